"""The flags that several commands share."""

from argparse import ArgumentParser, BooleanOptionalAction

from evaluation.comparison import experiment
from policies import NAMES
from racs_env.demand import DEMAND_MODELS, GRIDS
from racs_env.problem.instance import DEFAULT_SCENARIOS
from racs_env.rolling import CONTROLLERS
from racs_env.rolling.periods import DEFAULT_PERIOD_H
from solvers.core.settings import BOUNDS, CEILINGS, DEFAULT_GAP, DEFAULT_TIME_LIMIT_S, STARTS

INSTANCE = "a file, a shipped case such as d2s30, or a name such as A4K1F2C30-d2s30"
SCHEDULE = "a schedule or result file, a schedule's sheet, or a timetable in CSV, xlsx or SSIM"
POLICY = f"{', '.join(NAMES)}, path/to/file.py:name, or a Stable-Baselines3 model.zip"


def instance_output(sub: ArgumentParser) -> None:
    sub.add_argument("-o", "--output", metavar="FILE", required=True)
    sub.add_argument("--outsample-output", metavar="FILE", help="a second instance, with out-of-sample scenarios")
    count(sub, "--outsample", experiment.DEFAULT_OUTSAMPLE, "how many of those")
    seed_and_demand(sub)


def count(sub: ArgumentParser, flag: str, default: int, meaning: str) -> None:
    sub.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})")


def demand(sub: ArgumentParser) -> None:
    group = sub.add_argument_group("demand")
    models = f"for a name: {', '.join(DEMAND_MODELS)} (default: calibrated); for any instance: path/to/file.py:name"
    group.add_argument("--demand", metavar="MODEL", help=models)
    grids = "for a name: coarse has a 4 h step, and ends 4 h early, as the thesis seems to (default: standard)"
    group.add_argument("--grid", choices=GRIDS, help=grids)
    group.add_argument("--weight-sd", type=float, metavar="SD", help="attach a spread to each item's size, such as 0.3")
    group.add_argument("--lane-sd", type=float, metavar="SD", help="attach a swing that each lane's items share")
    group.add_argument("--no-show", type=float, metavar="P", help="attach a chance that an item does not turn up")
    scenarios = (
        f"to draw in sample where any of these is attached to a file, or from lanes (default: {DEFAULT_SCENARIOS})"
    )
    group.add_argument("--scenarios", type=int, metavar="N", help=scenarios)


def seed_and_demand(sub: ArgumentParser) -> None:
    count(sub, "--seed", 0, "of a generated instance, and of a policy's random choices")
    demand(sub)


def rolling(sub: ArgumentParser, several: bool) -> None:
    group = sub.add_argument_group("day-by-day recovery")
    names = f"{', '.join(CONTROLLERS)} or path/to/file.py:name, with any options, as in consensus,futures=8"
    more = "; repeat it for more. --recovery is then hindsight's" if several else ". --recovery is its effort (fast)"
    group.add_argument("--rolling", metavar="CONTROLLER", action="append" if several else "store", help=names + more)
    group.add_argument(
        "--period", type=float, metavar="H", help=f"hours between decisions (default: {DEFAULT_PERIOD_H})"
    )
    notice = "items that are ready up to so many hours after a period are known in it (default: 0)"
    group.add_argument("--notice", type=float, metavar="H", help=notice)
    if not several:
        believed = "whose scenarios the controller believes (default: the demand model, or else the instance's own)"
        group.add_argument("--forecast", metavar="INSTANCE", help=believed)


def effort(value: str) -> str | int:
    return int(value) if value.isdecimal() else value


def recovery(sub: ArgumentParser, default: str = "") -> None:
    efforts = "none, fast, thorough, polished, exact, or a number of iterations"
    default += "polished for many small items, and else thorough"
    sub.add_argument("--recovery", type=effort, help=f"{efforts} (default: {default})")


def solver_and_jobs(sub: ArgumentParser) -> None:
    sub.add_argument("--solver", help="scip (the default), highs, or another of cvxpy's MIP solvers")
    sub.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def policy_settings(sub: ArgumentParser) -> None:
    limit = f"wall-clock for each solve (default: {DEFAULT_TIME_LIMIT_S:g}, or none with --work)"
    sub.add_argument("--time-limit", type=float, metavar="SECONDS", help=limit)
    sub.add_argument("--gap", type=float, help=f"that counts as optimal (default: {DEFAULT_GAP})")
    start = "of def or a decomposition (default: auto, the search with its plans and bound); cold also for naive"
    sub.add_argument("--start", choices=STARTS, help=start)
    sub.add_argument("--work", type=int, metavar="N", help="iterations for search, for a result that repeats")
    sub.add_argument("--bound", choices=BOUNDS, help="to spend time on (default: best for search and --start auto)")
    sub.add_argument("--no-bound", dest="bound", action="store_const", const="none", help="short for --bound none")
    sub.add_argument("--sizebounding", action=BooleanOptionalAction, help="in a decomposition's master problem")
    sub.add_argument("--ceiling", choices=CEILINGS, help="how a decomposition finds U (default: big-m)")
    solver_and_jobs(sub)


def result_output(sub: ArgumentParser) -> None:
    sub.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    saved = "save the result too: as JSON, or as a planner's sheets if it ends in .xlsx or .csv; repeat it for both"
    sub.add_argument("-o", "--output", metavar="FILE", action="append", default=[], help=saved)
