"""The command's flags. Their values are checked where Python callers' are."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from importlib.metadata import version

from evaluation import comparison
from evaluation.cli import commands
from policies import NAMES
from racs_env.generator import DEMAND_MODELS
from solvers.settings import BOUNDS, CEILINGS, DEFAULT_GAP, DEFAULT_TIME_LIMIT_S, STARTS

INSTANCE = "a file, a shipped case such as d2s30, or a name such as A4K1F2C30-d2s30"
POLICY = f"{', '.join(NAMES)}, or path/to/file.py:name"


def parser() -> ArgumentParser:
    racs = ArgumentParser(prog="racs", description="Recoverable air cargo scheduling.", allow_abbrev=False)
    racs.add_argument("--version", action="version", version=f"racs {version('racs')}")
    subparsers = racs.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[..., int]) -> ArgumentParser:
        sub = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    generate = command(commands.generate)
    generate.add_argument("name", metavar="NAME", help="such as A4K1F2C30-d2s30")
    _seed_and_demand(generate)
    generate.add_argument("-o", "--output", metavar="FILE", required=True)

    solve = command(commands.solve)
    solve.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    solve.add_argument("--policy", required=True, help=POLICY)
    _seed_and_demand(solve)
    _policy_settings(solve)
    _result_output(solve)

    score = command(commands.score)
    score.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    score.add_argument("schedule", metavar="SCHEDULE", help="a schedule or result file")
    _recovery(score, "none, fast, thorough, exact")
    score.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: none")
    _seed_and_demand(score)
    _solver_and_jobs(score)
    _result_output(score)

    compare = command(commands.compare)
    compare.add_argument(
        "instances",
        metavar="INSTANCE",
        nargs="*",
        help=f"{INSTANCE} (default: {comparison.DEFAULT_INSTANCE})",
    )
    compare.add_argument("--policy", action="append", help=f"{POLICY}; repeat it for more (default: naive and def)")
    _count(compare, "--seeds", comparison.DEFAULT_SEEDS, "run seeds 0 to N − 1")
    _count(compare, "--outsample", comparison.DEFAULT_OUTSAMPLE, "scenarios to score on")
    _recovery(compare, "none, fast, thorough")
    _demand(compare)
    _policy_settings(compare)
    compare.add_argument("--out", metavar="DIR", default="racs-results", help="for results.csv (default: %(default)s)")

    bench = command(commands.bench)
    bench.add_argument("parts", metavar="PART", nargs="*", help="which parts to run (default: all)")
    bench.add_argument("--quick", action="store_true", help="small cases and short limits, to see that it works")
    bench.add_argument(
        "--case", action="append", metavar="FILE", help="a further case, with its known values beside it"
    )
    _count(bench, "--seed", 1000, "the first seed of the fresh instances")
    bench.add_argument("--out", metavar="DIR", default="racs-results", help="for bench.md (default: %(default)s)")
    return racs


def _count(sub: ArgumentParser, flag: str, default: int, meaning: str) -> None:
    sub.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})")


def _demand(sub: ArgumentParser) -> None:
    sub.add_argument("--demand", choices=DEMAND_MODELS, help="for a name (default: calibrated)")


def _seed_and_demand(sub: ArgumentParser) -> None:
    _count(sub, "--seed", 0, "of a generated instance, and of a policy's random choices")
    _demand(sub)


def _recovery(sub: ArgumentParser, names: str) -> None:
    sub.add_argument(
        "--recovery",
        type=lambda value: int(value) if value.isdecimal() else value,
        default="thorough",
        help=f"{names}, or a number of iterations (default: thorough)",
    )


def _solver_and_jobs(sub: ArgumentParser) -> None:
    sub.add_argument("--solver", default="scip", help="scip (the default), highs, or another of cvxpy's MIP solvers")
    sub.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def _policy_settings(sub: ArgumentParser) -> None:
    limit = f"wall-clock for each solve (default: {DEFAULT_TIME_LIMIT_S:g}, or none with --work)"
    sub.add_argument("--time-limit", type=float, metavar="SECONDS", help=limit)
    sub.add_argument("--gap", type=float, default=DEFAULT_GAP, help="that counts as optimal (default: %(default)s)")
    sub.add_argument("--start", choices=STARTS, default="naive", help="of def or a decomposition; cold also for naive")
    sub.add_argument("--work", type=int, metavar="N", help="iterations for search, for a result that repeats")
    sub.add_argument("--bound", choices=BOUNDS, help="to spend time on (default: best for search, else none)")
    sub.add_argument("--no-bound", dest="bound", action="store_const", const="none", help="short for --bound none")
    sub.add_argument("--sizebounding", action=BooleanOptionalAction, help="in a decomposition's master problem")
    sub.add_argument("--ceiling", choices=CEILINGS, help="how a decomposition finds U (default: big-m)")
    _solver_and_jobs(sub)


def _result_output(sub: ArgumentParser) -> None:
    sub.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    sub.add_argument("-o", "--output", metavar="FILE", help="save the result as JSON too")
