"""The command's flags. Their values are checked where Python callers' are."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from importlib.metadata import version

from evaluation import experiment
from evaluation.cli import experiments, scheduling
from policies import NAMES
from racs_env.generator import DEMAND_MODELS
from racs_env.uncertainty import DEFAULT_SCENARIOS
from solvers.settings import BOUNDS, CEILINGS, DEFAULT_GAP, DEFAULT_TIME_LIMIT_S, STARTS

INSTANCE = "a file, a shipped case such as d2s30, or a name such as A4K1F2C30-d2s30"
POLICY = f"{', '.join(NAMES)}, path/to/file.py:name, or a Stable-Baselines3 model.zip"


def parser() -> ArgumentParser:
    racs = ArgumentParser(prog="racs", description="Recoverable air cargo scheduling.", allow_abbrev=False)
    racs.add_argument("--version", action="version", version=f"racs {version('racs')}")
    subparsers = racs.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[..., int]) -> ArgumentParser:
        sub = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    generate = command(scheduling.generate)
    generate.add_argument("name", metavar="NAME", help="such as A4K1F2C30-d2s30")
    _seed_and_demand(generate)
    generate.add_argument("-o", "--output", metavar="FILE", required=True)

    solve = command(scheduling.solve)
    solve.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    solve.add_argument("--policy", required=True, help=POLICY)
    _seed_and_demand(solve)
    _policy_settings(solve)
    _result_output(solve)

    score = command(scheduling.score)
    score.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    score.add_argument("schedule", metavar="SCHEDULE", help="a schedule or result file")
    _recovery(score, default="thorough")
    score.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: none")
    _seed_and_demand(score)
    _solver_and_jobs(score)
    _result_output(score)

    _compare(command(experiments.compare))
    _plot(command(experiments.plot))

    report = command(experiments.report)
    report.add_argument("folder", metavar="DIR", help="that `racs compare` wrote")
    report.add_argument("--baseline", metavar="POLICY", help="for the paired differences (default: naive)")
    report.add_argument("--out", metavar="DIR", help="for report.html and tables/ (default: the same)")

    bench = command(experiments.bench)
    bench.add_argument("parts", metavar="PART", nargs="*", help="which parts to run (default: all)")
    bench.add_argument("--quick", action="store_true", help="small cases and short limits, to see that it works")
    bench.add_argument(
        "--case", action="append", metavar="FILE", help="a further case, with its known values beside it"
    )
    _count(bench, "--seed", 1000, "the first seed of the fresh instances")
    bench.add_argument("--out", metavar="DIR", default="racs-results", help="for bench.md (default: %(default)s)")
    return racs


def _compare(sub: ArgumentParser) -> None:
    """No flag has a default here, so that only those that are given override an experiment file."""
    instances = f"{INSTANCE}; or one experiment file, *.toml (default: {experiment.DEFAULT_INSTANCE})"
    sub.add_argument("instances", metavar="INSTANCE", nargs="*", help=instances)
    policy = f"{POLICY}, with any options, as in search,time_limit=5; repeat it for more (default: naive and def)"
    sub.add_argument("--policy", dest="policies", metavar="POLICY", action="append", help=policy)
    sub.add_argument(
        "--seeds", type=int, metavar="N", help=f"run seeds 0 to N − 1 (default: {experiment.DEFAULT_SEEDS})"
    )
    outsample = f"scenarios to score on (default: {experiment.DEFAULT_OUTSAMPLE})"
    sub.add_argument("--outsample", type=int, metavar="N", help=outsample)
    sub.add_argument("--outsample-file", metavar="FILE", help="a second instance, whose scenarios to score on")
    _recovery(sub, default=None)
    yardsticks = "also estimate the value of perfect information and the true optimality gap"
    sub.add_argument("--yardsticks", action=BooleanOptionalAction, help=yardsticks)
    _demand(sub)
    _policy_settings(sub)
    sub.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run the rows on")
    sub.add_argument(
        "--out", metavar="DIR", default="racs-results", help="to store and resume in (default: %(default)s)"
    )


def _plot(sub: ArgumentParser) -> None:
    sub.add_argument("kind", choices=experiments.PLOTS)
    sub.add_argument(
        "source", metavar="SOURCE", help="a folder that `racs compare` wrote, or a schedule or result file"
    )
    sub.add_argument("--instance", help="which of the folder's; or the file's own")
    sub.add_argument("--policy", help="which of the folder's")
    sub.add_argument("--seed", type=int, metavar="N", help="which of the folder's; or of a generated instance")
    sub.add_argument("--scenario", type=int, metavar="N", help="which plan of a result file (default: 0)")
    _demand(sub)
    sub.add_argument("-o", "--output", metavar="FILE", required=True, help="ending in .png, .svg or .pdf")


def _count(sub: ArgumentParser, flag: str, default: int, meaning: str) -> None:
    sub.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})")


def _demand(sub: ArgumentParser) -> None:
    group = sub.add_argument_group("demand")
    models = f"for a name: {', '.join(DEMAND_MODELS)} (default: calibrated); for any instance: path/to/file.py:name"
    group.add_argument("--demand", metavar="MODEL", help=models)
    group.add_argument("--weight-sd", type=float, metavar="SD", help="attach a spread to each item's size, such as 0.3")
    group.add_argument("--lane-sd", type=float, metavar="SD", help="attach a swing that each lane's items share")
    group.add_argument("--no-show", type=float, metavar="P", help="attach a chance that an item does not turn up")
    scenarios = f"to draw in sample where any of these is attached to a file (default: {DEFAULT_SCENARIOS})"
    group.add_argument("--scenarios", type=int, metavar="N", help=scenarios)


def _seed_and_demand(sub: ArgumentParser) -> None:
    _count(sub, "--seed", 0, "of a generated instance, and of a policy's random choices")
    _demand(sub)


def _recovery(sub: ArgumentParser, default: str | None) -> None:
    sub.add_argument(
        "--recovery",
        type=lambda value: int(value) if value.isdecimal() else value,
        default=default,
        help="none, fast, thorough, exact, or a number of iterations (default: thorough)",
    )


def _solver_and_jobs(sub: ArgumentParser) -> None:
    sub.add_argument("--solver", help="scip (the default), highs, or another of cvxpy's MIP solvers")
    sub.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def _policy_settings(sub: ArgumentParser) -> None:
    limit = f"wall-clock for each solve (default: {DEFAULT_TIME_LIMIT_S:g}, or none with --work)"
    sub.add_argument("--time-limit", type=float, metavar="SECONDS", help=limit)
    sub.add_argument("--gap", type=float, help=f"that counts as optimal (default: {DEFAULT_GAP})")
    sub.add_argument("--start", choices=STARTS, help="of def or a decomposition (default: naive); cold also for naive")
    sub.add_argument("--work", type=int, metavar="N", help="iterations for search, for a result that repeats")
    sub.add_argument("--bound", choices=BOUNDS, help="to spend time on (default: best for search, else none)")
    sub.add_argument("--no-bound", dest="bound", action="store_const", const="none", help="short for --bound none")
    sub.add_argument("--sizebounding", action=BooleanOptionalAction, help="in a decomposition's master problem")
    sub.add_argument("--ceiling", choices=CEILINGS, help="how a decomposition finds U (default: big-m)")
    _solver_and_jobs(sub)


def _result_output(sub: ArgumentParser) -> None:
    sub.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    sub.add_argument("-o", "--output", metavar="FILE", help="save the result as JSON too")
