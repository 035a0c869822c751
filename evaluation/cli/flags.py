"""The flags that several commands share."""

from argparse import Action, ArgumentError, ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

from evaluation.comparison import experiment
from racs_env.generator import DEMAND_MODELS, GRIDS
from racs_env.generator.uncertainty import DEFAULT_SCENARIOS
from racs_env.io import numbers, times
from racs_env.rolling import CONTROLLERS
from racs_env.rolling.periods import DEFAULT_PERIOD_H
from solvers.core.settings import BOUNDS, CEILINGS, DEFAULT_GAP, DEFAULT_TIME_LIMIT_S, STARTS


def instance_output(sub: ArgumentParser) -> None:
    sub.add_argument("-o", "--output", metavar="FILE", required=True)
    sub.add_argument("--outsample-output", metavar="FILE", help="a second instance, with out-of-sample scenarios")
    count(sub, "--outsample", experiment.DEFAULT_OUTSAMPLE, "how many of those")
    seed_and_demand(sub)


class _Pairs(Action):
    """Gathers each `NAME=VALUE` into one mapping."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None) -> None:
        name, equals, given = (part.strip() for part in value.partition("="))
        if not (name and equals and given):
            raise ArgumentError(self, f"expected {self.metavar}, not {value!r}")
        if (pairs := getattr(namespace, self.dest) or {}).setdefault(name, given) != given:
            raise ArgumentError(self, f"{name} is given twice")
        setattr(namespace, self.dest, pairs)


def conventions(sub: ArgumentParser, *, money: bool = False) -> None:
    group = sub.add_argument_group("sheets")
    group.add_argument("--start", metavar="DATETIME", help="the date and time of hour 0, such as 2026-03-31T00:00")
    group.add_argument("--dates", choices=times.ORDERS, help="how to read 03/04/2026, if no other date shows it")
    group.add_argument("--decimal", choices=numbers.MARKS, help="how to read 1.234, if no other number shows it")
    group.add_argument("--encoding", help="of a CSV file that is neither Unicode nor Windows-1252")
    group.add_argument("--sheet", metavar="NAME", help="which worksheet to read")
    column = "which header stands for a column, as in weight='Gross (lb)'; repeat it for more"
    group.add_argument("--column", dest="columns", metavar="NAME=HEADER", action=_Pairs, help=column)
    unit = "of a column whose header does not say, as in weight=t, or ready=local; repeat it for more"
    group.add_argument("--unit", dest="units", metavar="NAME=UNIT", action=_Pairs, help=unit)
    if money:
        rate = "what one of a currency is worth in USD, as in EUR=1.08; repeat it for more"
        group.add_argument("--usd-per", metavar="CODE=RATE", action=_Pairs, help=rate)
    else:
        sub.set_defaults(usd_per=None)


def import_options(sub: ArgumentParser) -> None:
    """No flag has a default here, so that only those that are given override a file of options."""
    conventions(sub, money=True)
    group = sub.add_argument_group("bookings")
    group.add_argument("--options", metavar="FILE", help="a TOML file of these flags, such as --save-options writes")
    group.add_argument("--rate-usd-kg", type=float, metavar="R", help="for rows without an income")
    group.add_argument("--density-kg-m3", type=float, metavar="D", help="for rows without a volume")
    group.add_argument("--window-h", type=float, metavar="H", help="from ready to due, for rows that lack either")
    split = "divide heavier items, and any that fit in no aircraft, into equal parts"
    group.add_argument("--split-kg", type=float, metavar="KG", help=split)
    for flag, meaning in (
        ("--pieces", "take rows that share an id as separate items"),
        ("--skip-outside", "leave out, and count, the rows that are not between two airports of the network"),
        ("--skip-bad", "leave out, and count, the rows that have any other problem"),
    ):
        group.add_argument(flag, action=BooleanOptionalAction, help=meaning)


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


class _Noted(Action):
    """Stores the value, and also as `given_<name>`, so that it can be told from the default."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None) -> None:
        vars(namespace).update({self.dest: value, f"given_{self.dest}": value})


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


def recovery(sub: ArgumentParser, default: str | None, otherwise: str = "thorough") -> None:
    sub.add_argument(
        "--recovery",
        type=effort,
        default=default,
        action=_Noted,
        help=f"none, fast, thorough, polished, exact, or a number of iterations (default: {otherwise})",
    )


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
