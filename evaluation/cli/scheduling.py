"""The commands that make and score schedules. The docstrings are the help texts."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import datetime

import policies
import solvers
from evaluation.cli import display, inputs
from evaluation.cli.given import Given
from evaluation.comparison.contenders import OPTIONS
from evaluation.planning import outputs
from evaluation.report.dates import start_of
from policies.adapters.seeding import seeded
from racs_env import InputError
from racs_env.io.cells.times import Clock
from racs_env.io.formats.schedule_table import is_sheet
from racs_env.support import checks
from racs_env.support.budget import Progress


def solve(arguments: Namespace) -> int:
    """Make a schedule, or improve on yours, with its recovered plan for each scenario."""
    instance = inputs.instance(arguments)
    settings = inputs.given(arguments, "seed", "jobs", *OPTIONS)
    settings["start"] = arguments.method_start or solvers.Settings.start
    outputs.check(arguments.output, inputs.files_read(arguments, "instance", "start_from"), instance)
    given = None
    if arguments.start_from is not None:
        began = time.monotonic()
        given = Given.read(arguments.start_from, instance, arguments)
        settings["start_from"] = given.as_start(instance)
        limit = arguments.time_limit or 0
        if limit > 0:  # reading and snapping count too
            settings["time_limit"] = max(limit - (time.monotonic() - began), limit / 2)
    elif arguments.snap:
        raise InputError("--snap applies to a given schedule: add --start-from SCHEDULE")

    def run(progress: Progress) -> solvers.Result:
        with seeded(checks.whole(arguments.seed, "seed")):
            return policies.solve(instance, arguments.policy, progress=progress, **settings)

    start = given.start if given else start_of(instance.network, inputs.start(arguments))
    return _report(arguments, f"{arguments.policy} on {arguments.instance}", run, start, given)


def score(arguments: Namespace) -> int:
    """Recover a given schedule or timetable in each scenario, and price it."""
    instance = inputs.instance(arguments)
    afresh = arguments.rolling is not None or arguments.recovery is not None
    given = Given.read(arguments.schedule, instance, arguments, with_plans=not afresh)
    sources = [*inputs.files_read(arguments, "instance", "forecast"), *given.sources(arguments.output)]
    outputs.check(arguments.output, sources, instance)
    with redirect_stdout(sys.stderr):  # a user's file may print
        rolling = inputs.rolling_recovery(arguments)
    settings = solvers.Settings(**inputs.given(arguments, "time_limit", "solver", "jobs"))
    title = f"{arguments.schedule} on {arguments.instance}"
    if given.stored and is_sheet(given.path):  # so that the value is the one that they state
        return _report(arguments, f"{title}, with its own plans", lambda _: given.as_stored(), given.start, given)

    recovery = settings.effort_for(instance) if arguments.recovery is None else arguments.recovery

    def run(progress: Progress) -> solvers.Result:
        return given.scored(instance, rolling or recovery, replace(settings, progress=progress))

    title += f", day by day with {arguments.rolling}" if rolling else f", recovery {recovery}"
    if given.plans:
        title += ", or its own plans where they are better"
    return _report(arguments, title, run, given.start, given)


def _report(
    arguments: Namespace,
    title: str,
    run: Callable[[Progress], solvers.Result],
    start: datetime | None,
    given: Given | None,
) -> int:
    if given:
        given.show(aside=arguments.json)
    with redirect_stdout(sys.stderr), display.progress_bar() as progress:  # a user's policy may print
        result = given.noted(run(progress)) if given else run(progress)
    moves = given.moves() if given else None
    try:
        if arguments.json:
            print(json.dumps(outputs.as_json(result, start, moves=moves), allow_nan=False))
        else:
            display.show_result(title, result, Clock(start))
    finally:
        outputs.write(arguments.output, result, start, moves=moves)
    return 0
