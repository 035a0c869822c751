"""The commands that make and score schedules. The docstrings are the help texts."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout

import policies
import solvers
from evaluation.cli import display, inputs, outputs
from evaluation.cli.given import Given
from evaluation.comparison.contenders import OPTIONS
from policies.adapters.seeding import seeded
from racs_env import InputError
from racs_env.io.schedule_table import is_sheet
from racs_env.io.times import Clock
from racs_env.support import checks, files
from racs_env.support.budget import Progress


def solve(arguments: Namespace) -> int:
    """Make a schedule, or improve on yours, with its recovered plan for each scenario."""
    instance, settings = inputs.instance(arguments), inputs.given(arguments, "seed", "jobs", *OPTIONS)
    settings["start"], given, path = arguments.method_start or solvers.Settings.start, None, arguments.start_from
    outputs.check(arguments.output, [arguments.instance, path if path and is_sheet(path) else None], instance)
    if path is not None:
        began, given = time.monotonic(), Given.read(path, instance, arguments)
        settings["start_from"] = given.as_start(instance)
        if (limit := arguments.time_limit or 0) > 0:  # reading and snapping count too
            settings["time_limit"] = max(limit - (time.monotonic() - began), limit / 2)
    elif arguments.snap:
        raise InputError("--snap applies to a given schedule: add --start-from SCHEDULE")

    def run(progress: Progress) -> solvers.Result:
        with seeded(checks.whole(arguments.seed, "seed")):
            return policies.solve(instance, arguments.policy, progress=progress, **settings)

    return _report(arguments, f"{arguments.policy} on {arguments.instance}", run, given)


def score(arguments: Namespace) -> int:
    """Recover a given schedule or timetable in each scenario, and price it."""
    instance, afresh = inputs.instance(arguments), arguments.rolling or "given_recovery" in arguments
    sources = [arguments.instance, arguments.forecast, arguments.schedule if arguments.snap else None]
    outputs.check(arguments.output, sources, instance)
    given = Given.read(arguments.schedule, instance, arguments, with_plans=not afresh)
    with redirect_stdout(sys.stderr):  # a user's file may print
        rolling = inputs.rolling_recovery(arguments)

    def run(progress: Progress) -> solvers.Result:
        settings = solvers.Settings(
            arguments.time_limit, progress=progress, **inputs.given(arguments, "solver", "jobs")
        )
        return given.scored(instance, rolling or arguments.recovery, settings)

    how = f"day by day with {arguments.rolling}" if rolling else f"recovery {arguments.recovery}"
    title = f"{arguments.schedule} on {arguments.instance}" + f", {how}" * (given.stored is None)
    return _report(arguments, title, run, given)


def _report(arguments: Namespace, title: str, run: Callable[[Progress], solvers.Result], given: Given | None) -> int:
    start, moves = (given.start, given.moves()) if given else (inputs.start(arguments), [])
    with redirect_stdout(sys.stderr), display.progress_bar() as progress:  # a user's policy may print
        result = given.noted(run(progress)) if given else run(progress)

    def write(path: str) -> None:
        if files.ending(path) in outputs.FOR_PEOPLE:
            outputs.write_for_people(result, path, start)
        else:
            files.write_json(path, outputs.as_json(result, start, moves))

    try:
        if arguments.json:
            print(json.dumps(outputs.as_json(result, start, moves), allow_nan=False))
        else:
            display.show_result(title, result, Clock(start))
    finally:
        with ExitStack() as writes:  # each is tried, whatever becomes of the others
            for path in reversed(arguments.output):
                writes.callback(write, path)
    return 0
