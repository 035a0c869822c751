"""The commands that make, score, revise and export plans."""

import json
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from evaluation.cli import display, flags
from evaluation.cli.declaring import Flag, Section, command, given, number_or_word
from evaluation.cli.flags import (
    BOOKINGS,
    DEMAND,
    DISRUPTIONS,
    INSTANCE,
    JOBS,
    RISK,
    SEED,
    SETTINGS,
    SOLVER,
    TABLES,
    TIMETABLES,
)
from evaluation.planning import outputs, solving
from evaluation.planning.dating import write_week
from evaluation.planning.outputs import SSIM, DatedResult
from evaluation.planning.replan import replanned
from evaluation.planning.sampling import rolling_recovery
from evaluation.planning.solving import GivenSchedule
from evaluation.planning.unseen import unseen_demand
from evaluation.report.dates import start_of
from policies.adapters.user import named_recovery
from racs_env import InputError, Instance, load_instance
from racs_env.problem.instance import DEFAULT_OUTSAMPLE
from solvers import Settings

SCHEDULES = "a schedule or result file, a schedule's sheet, or a timetable in CSV, xlsx or SSIM"
SCHEDULE = Flag("SCHEDULE", SCHEDULES)
SNAP = Flag("--snap", "move its flights to the grid, as little as leaves them flyable, and list each move")
OUTPUTS = [
    Flag("--json", "print the result as JSON, and nothing else"),
    Flag(
        "-o --out FILE",
        f"save the result too: as JSON, a planner's sheets (.xlsx, .csv), a page (.html) or .ssim{flags.REPEAT}",
        action="append",
        default=[],
    ),
]
SCORING = [Flag("--time-limit SECONDS", "default: none", type=float), SOLVER, JOBS]
ROLLING = Section(
    "day-by-day recovery",
    [
        Flag("--rolling CONTROLLER", f"{flags.A_CONTROLLER}. --recovery is its effort (default: fast)"),
        *flags.PERIODS,
        Flag(
            "--forecast INSTANCE", "whose scenarios it expects (default: the demand model, or else the instance's own)"
        ),
    ],
)

UNSEEN = Section(
    "with --start-from, the demand on which the gain is measured out of sample",
    [
        Flag("--hold-out N", "so many of the instance's scenarios, which the policy then does not see", type=int),
        Flag("--outsample-file FILE", "the scenarios of a second instance, such as --outsample-output writes"),
        Flag(
            "--outsample N",
            f"so many fresh ones, where the scenarios are drawn (default: {DEFAULT_OUTSAMPLE}; 0 for none)",
            type=int,
        ),
    ],
)


@command(
    INSTANCE,
    Flag("--policy POLICY", flags.POLICIES, required=True),
    Flag("--start-from SCHEDULE", f"to improve on, and never fall below: {SCHEDULES}"),
    SNAP,
    *OUTPUTS,
    SEED,
    JOBS,
    SETTINGS,
    UNSEEN,
    DEMAND,
    TIMETABLES,
)
def solve(arguments: Namespace) -> None:
    """Make a schedule, or improve on yours, with its recovered plan for each scenario."""
    for flag in given(arguments, SNAP, UNSEEN) if arguments.start_from is None else ():
        raise InputError(f"--{flag.replace('_', '-')} applies to a given schedule: add --start-from SCHEDULE")
    source = flags.sampling(arguments).open(arguments.instance)
    instance = load_instance(source, arguments.seed)
    settings = given(arguments, SEED, JOBS, SETTINGS)
    outputs.check(arguments.out, [arguments.instance, arguments.start_from, arguments.outsample_file], instance)
    if arguments.start_from is None:
        start = start_of(instance.network, arguments.start, arguments.dates)
        outputs.check_ssim(arguments.out, instance.network, start)
        with display.working() as progress:
            answer = DatedResult(solving.solve(instance, arguments.policy, progress=progress, **settings), start)
    else:
        unseen = unseen_demand(source, instance, arguments.seed, **given(arguments, UNSEEN))
        schedule = _read(arguments.start_from, instance, arguments)
        display.show_reading(schedule, aside=arguments.json)
        with display.working() as progress:
            answer = schedule.improve(arguments.policy, unseen, progress=progress, **settings)
    _deliver(f"{arguments.policy} on {arguments.instance}", answer, arguments)


@command(
    INSTANCE,
    SCHEDULE,
    SNAP,
    flags.recovery("the file's own plans where they are better than a new recovery, which is ", own=True),
    *SCORING,
    *OUTPUTS,
    SEED,
    *RISK,
    DEMAND,
    ROLLING,
    DISRUPTIONS,
    TIMETABLES,
)
def score(arguments: Namespace) -> None:
    """Recover a given schedule or timetable in each scenario, and price it."""
    rolling = given(arguments, ROLLING)
    if rolling and arguments.rolling is None:
        raise InputError(f"--{next(iter(rolling))} applies to day-by-day recovery only: add --rolling CONTROLLER")
    sampling = flags.sampling(arguments)
    instance = sampling.instance(arguments.instance)
    recovery = arguments.recovery
    named = given(arguments, DISRUPTIONS)
    schedule = _read(arguments.schedule, instance, arguments, with_plans=not (rolling or named) and recovery is None)
    disruptions = schedule.disruptions(named, arguments.dates) if named else None
    outputs.check(arguments.out, [arguments.instance, arguments.forecast, schedule.protected(arguments.out)], instance)
    if rolling:
        how = f"day by day with {arguments.rolling}"
        with redirect_stdout(sys.stderr):  # a user's file may print
            recovery = rolling_recovery(arguments.instance, sampling, recovery, **rolling)
    elif schedule.is_unedited_sheet:
        how = "with its own plans"
    else:
        how = f"recovery {Settings().effort_for(instance) if recovery is None else recovery}"
        if schedule.plans:
            how += ", or its own plans where they are better"
        with redirect_stdout(sys.stderr):
            recovery = named_recovery(recovery)
    display.show_reading(schedule, aside=arguments.json)
    with display.working() as progress:
        settings = Settings(progress=progress, **given(arguments, *SCORING, *RISK))
        if disruptions is None:
            answer = schedule.score(recovery, settings)
        else:
            answer = schedule.score_disrupted(disruptions, recovery, settings)
    _deliver(f"{arguments.schedule} on {arguments.instance}, {how}", answer, arguments)


@command(
    Flag("INSTANCE", "the file or shipped case that the schedule was made for"),
    Flag("PLAN", "last time's plan: the JSON of `racs solve`, `score` or `replan`"),
    Flag(
        "--now TIME",
        "the present: hours, `day 3 06:00`, or with --start a date and time. Earlier flights have departed",
        required=True,
    ),
    Flag(
        "--bookings FILE",
        "as they now stand, those that have flown too: CSV, xlsx, or an instance (default: INSTANCE's)",
    ),
    Flag(
        "--change-cost USD",
        "what each added, cancelled or re-timed flight must earn (default: a tenth of a typical flight's cost)",
        type=float,
    ),
    Flag(
        "--late HOURS",
        "how late cargo under way may arrive, if it cannot be in time (default: 0)",
        type=float,
        default=0,
    ),
    Flag("--miss-ends", "give up the end positions that the fleet cannot meet any more, and list them"),
    Flag("--scenario N", "which of PLAN's plans was flown, if it has several", type=int),
    Flag(
        "--recovery EFFORT",
        "none, which keeps the flights; fast; thorough (the default); or a number of iterations",
        type=number_or_word,
        default="thorough",
    ),
    Flag(
        "-o --out FILE",
        f"a new file: JSON, which the next replan reads, sheets (.xlsx, .csv) or a page (.html){flags.REPEAT}",
        action="append",
        required=True,
    ),
    DISRUPTIONS,
    flags.OPTIONS_FILE,
    TABLES,
    BOOKINGS,
)
def replan(arguments: Namespace) -> None:
    """Keep what has departed, plan the rest again for updated bookings or disruptions, and list what changed."""
    outputs.check_new(arguments.out)
    answer = replanned(
        load_instance(arguments.instance),
        arguments.plan,
        arguments.bookings,
        arguments.now,
        flags.import_options(arguments, TABLES, BOOKINGS),
        flown=arguments.scenario,
        effort=arguments.recovery,
        change_usd=arguments.change_cost,
        late_h=arguments.late,
        miss_ends=bool(arguments.miss_ends),
        named=given(arguments, DISRUPTIONS),
        on_account=print,
    )
    try:
        display.show_revised(answer)
    finally:
        answer.write(arguments.out)
    print(outputs.wrote(arguments.out))


@command(
    Flag("INSTANCE", "one that repeats: a file, a shipped case or a name"),
    SCHEDULE,
    Flag("--on DATE", "a date in the week that is wanted (default: the week of the instance's own start)"),
    Flag("-o --out FILE", "for the week's instance, as JSON", required=True),
    Flag(
        "--plan-output FILE",
        f"for the schedule and its plans in that week: JSON, which `racs replan` reads, sheets or a page{flags.REPEAT}",
        action="append",
        required=True,
    ),
    SNAP,
    flags.recovery(),
    *SCORING,
    SEED,
    DEMAND,
    TIMETABLES,
)
def week(arguments: Namespace) -> None:
    """Turn a repeating instance and its schedule into one dated week, for `racs replan` and day-by-day recovery."""
    instance = flags.sampling(arguments).instance(arguments.instance)
    schedule = _read(arguments.schedule, instance, arguments, with_plans=False)
    display.show_reading(schedule)
    with display.working() as progress:
        answer = write_week(
            schedule,
            arguments.instance,
            arguments.out,
            arguments.plan_output,
            arguments.recovery,
            Settings(progress=progress, **given(arguments, *SCORING)),
            arguments.on,
            arguments.dates,
        )
    try:
        display.show_result(f"{arguments.schedule} in one week of {arguments.instance}", answer)
    finally:
        written = answer.write(arguments.plan_output)
    print(outputs.wrote([arguments.out, *written]))


@command(
    INSTANCE,
    SCHEDULE,
    Flag("--scenario N", "list only this one's flights and cargo", type=int),
    SNAP,
    flags.recovery("the file's own plans, or a new recovery, which is "),
    Flag("-o --out FILE", f"ending in .xlsx, .csv, .html or .ssim{flags.REPEAT}", action="append", required=True),
    SEED,
    DEMAND,
    TIMETABLES,
)
def export(arguments: Namespace) -> None:
    """Write a schedule and its recovered plans for a planner, in xlsx or CSV, or as an HTML page or SSIM."""
    outputs.check_endings(arguments.out, (*outputs.FOR_PEOPLE, SSIM))
    instance = flags.sampling(arguments).instance(arguments.instance)
    schedule = _read(arguments.schedule, instance, arguments, with_plans=arguments.recovery is None)
    protected = schedule.protected(arguments.out) if arguments.scenario is None else schedule.path
    outputs.check(arguments.out, [arguments.instance, protected], instance, arguments.scenario)
    display.show_reading(schedule)
    with display.working() as progress:
        answer = schedule.export(arguments.recovery, Settings(progress=progress))
    print(outputs.wrote(answer.write(arguments.out, arguments.scenario)))


def _read(path: str, instance: Instance, arguments: Namespace, with_plans: bool = True) -> GivenSchedule:
    schedule = GivenSchedule(path, instance, with_plans=with_plans, **given(arguments, SNAP, TIMETABLES))
    outputs.check_ssim(arguments.out, instance.network, schedule.start, schedule.numbers.values())
    return schedule


def _deliver(title: str, answer: DatedResult, arguments: Namespace) -> None:
    """The files are written even if standard output has been closed."""
    try:
        if arguments.json:
            print(json.dumps(answer.to_dict(), allow_nan=False))
        else:
            display.show_result(title, answer)
    finally:
        answer.write(arguments.out)


COMMANDS = (solve, score, replan, week, export)
