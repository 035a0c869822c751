"""Each command's arguments. Their values are checked where Python callers' are."""

from argparse import Action, ArgumentError, ArgumentParser, Namespace
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from evaluation.cli import (
    comparing,
    data,
    experiments,
    flags,
    importing,
    networks,
    ranks,
    revision,
    scheduling,
    table_flags,
)
from evaluation.cli.flags import INSTANCE, POLICY, SCHEDULE
from racs_env.io.cells import times
from solvers.core.settings import STARTS
from solvers.methods import diagnosis

DATED_AXES = "the date and time of hour 0, for dates on the axes"


def parser() -> ArgumentParser:
    racs = ArgumentParser(prog="racs", description="Recoverable air cargo scheduling.", allow_abbrev=False)
    racs.add_argument("--version", action="version", version=f"racs {version('racs')}")
    subparsers = racs.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[..., int], **options: Any) -> ArgumentParser:
        sub = subparsers.add_parser(
            run.__name__.rstrip("_"), help=run.__doc__, description=run.__doc__, allow_abbrev=False, **options
        )
        sub.set_defaults(run=run)
        return sub

    _generate(command(data.generate))
    networks.add_arguments(command(networks.network))
    importing.add_arguments(command(importing.import_))

    check = command(data.check)
    check.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    limit = "for the checks that search (default: %(default)s)"
    check.add_argument("--time-limit", type=float, default=diagnosis.TIME_LIMIT_S, metavar="SECONDS", help=limit)
    flags.seed_and_demand(check)

    _solve(command(scheduling.solve, conflict_handler="resolve"))

    score = command(scheduling.score)
    score.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    score.add_argument("schedule", metavar="SCHEDULE", help=SCHEDULE)
    _snap(score)
    flags.recovery(score, "the file's own plans where they are better than a new recovery, which is ")
    score.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: none")
    flags.seed_and_demand(score)
    flags.solver_and_jobs(score)
    flags.result_output(score)
    flags.rolling(score, several=False)
    table_flags.conventions(score)

    _replan(command(revision.replan))
    _export(command(data.export))
    _model(command(data.model))

    comparing.add_arguments(command(comparing.compare))
    ranks.add_verify_arguments(command(ranks.verify))
    ranks.add_baselines_arguments(command(ranks.baselines))
    _plot(command(experiments.plot))

    report = command(experiments.report)
    report.add_argument("folder", metavar="DIR", help="that `racs compare` wrote")
    report.add_argument("--baseline", metavar="POLICY", help="for the paired differences (default: naive)")
    report.add_argument("--start", metavar="DATETIME", help=DATED_AXES)
    report.add_argument("--out", metavar="DIR", help="for report.html and tables/ (default: the same)")
    return racs


def _generate(sub: ArgumentParser) -> None:
    sub.add_argument("name", metavar="NAME", help="such as A4K1F2C30-d2s30")
    flags.instance_output(sub)


class _DateOrMethod(Action):
    """`--start` is a method's start in `solve`, and a date wherever there are sheets. No value could be both."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None) -> None:
        if value not in STARTS and not times.readings(value.strip()):
            raise ArgumentError(self, f"{value!r} is neither a date such as 2026-03-31 nor one of {', '.join(STARTS)}")
        setattr(namespace, "method_start" if value in STARTS else "start", value)


def _solve(sub: ArgumentParser) -> None:
    sub.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    sub.add_argument("--policy", required=True, help=POLICY)
    sub.add_argument("--start-from", metavar="SCHEDULE", help=f"to improve on, and never fall below: {SCHEDULE}")
    _snap(sub)
    flags.seed_and_demand(sub)
    flags.policy_settings(sub)
    flags.result_output(sub)
    table_flags.conventions(sub)
    start = (
        f"the date and time of hour 0; or what def or a decomposition borrows: {', '.join(STARTS)} (default: auto, "
        "the search with its plans and bound; cold also for naive). Repeat it for both"
    )
    sub.add_argument("--start", metavar="DATETIME|START", action=_DateOrMethod, help=start)
    sub.set_defaults(method_start=None)


def _snap(sub: ArgumentParser) -> None:
    moving = "move its flights to the grid, as little as leaves them flyable, and list each move"
    sub.add_argument("--snap", action="store_true", help=moving)


def _replan(sub: ArgumentParser) -> None:
    sub.add_argument("instance", metavar="INSTANCE", help="the file or shipped case that the schedule was made for")
    sub.add_argument("plan", metavar="PLAN", help="last time's plan: the JSON of `racs solve`, `score` or `replan`")
    now = "the present: hours, `day 3 06:00`, or with --start a date and time. Earlier flights have departed"
    sub.add_argument("--now", metavar="TIME", required=True, help=now)
    updated = "all bookings as they now stand, those that have flown too: CSV, xlsx, or an instance file"
    sub.add_argument("--bookings", metavar="FILE", required=True, help=updated)
    sub.add_argument("--scenario", type=int, metavar="N", help="which of PLAN's plans was flown, if it has several")
    effort = "none, which keeps the flights; fast; thorough (the default); or a number of iterations"
    sub.add_argument("--recovery", type=flags.effort, default="thorough", help=effort)
    saved = "a new file: JSON, which the next replan reads, or sheets in .xlsx or .csv; repeat it for both"
    sub.add_argument("-o", "--output", metavar="FILE", action="append", required=True, help=saved)
    table_flags.import_options(sub)


def _export(sub: ArgumentParser) -> None:
    sub.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    sub.add_argument("schedule", metavar="SCHEDULE", help=SCHEDULE)
    sub.add_argument("--scenario", type=int, metavar="N", help="list only this one's flights and cargo")
    _snap(sub)
    flags.recovery(sub, "the file's own plans, or a new recovery, which is ")
    saved = "ending in .xlsx, .csv or .html; repeat it for more"
    sub.add_argument("-o", "--output", metavar="FILE", action="append", required=True, help=saved)
    flags.seed_and_demand(sub)
    table_flags.conventions(sub)


def _model(sub: ArgumentParser) -> None:
    sub.add_argument("model", choices=("def", "deterministic", "scenarios"))
    sub.add_argument("instance", metavar="INSTANCE", help=INSTANCE)
    sub.add_argument("--scenario", type=int, metavar="N", help="of the deterministic model (default: Naive's mean)")
    sub.add_argument(
        "-o", "--output", metavar="FILE", required=True, help=".mps, .lp or .smps; for scenarios, a folder"
    )
    sense = "leave out the section of an MPS file that says it maximises, which GLPK rejects"
    sub.add_argument("--no-objsense", dest="objsense", action="store_false", help=sense)
    flags.seed_and_demand(sub)


def _plot(sub: ArgumentParser) -> None:
    sub.add_argument("kind", choices=experiments.PLOTS)
    sub.add_argument(
        "source", metavar="SOURCE", help="a folder that `racs compare` wrote, or a schedule or result file"
    )
    sub.add_argument("--instance", help="which of the folder's; or the file's own")
    sub.add_argument("--policy", help="which of the folder's")
    sub.add_argument("--rolling", dest="controller", help="which of the folder's")
    sub.add_argument("--seed", type=int, metavar="N", help="which of the folder's; or of a generated instance")
    sub.add_argument("--scenario", type=int, metavar="N", help="which plan of a result file (default: 0)")
    sub.add_argument("--start", metavar="DATETIME", help=f"{DATED_AXES} (default: the file's own)")
    flags.demand(sub)
    sub.add_argument("-o", "--output", metavar="FILE", required=True, help="ending in .png, .svg or .pdf")
