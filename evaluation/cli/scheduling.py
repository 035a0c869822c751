"""The commands that make and score schedules. The docstrings are the help texts."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from datetime import datetime

import policies
import solvers
from evaluation.cli import display, inputs
from evaluation.comparison.contenders import OPTIONS
from evaluation.report import plan_sheets
from policies.adapters.seeding import seeded
from racs_env import Instance
from racs_env.support import checks, files
from racs_env.support.budget import Progress


def solve(arguments: Namespace) -> int:
    """Make a schedule, with its recovered plan for each scenario."""
    instance, settings = inputs.instance(arguments), inputs.given(arguments, "seed", "jobs", *OPTIONS)

    def run(progress: Progress) -> solvers.Result:
        with seeded(checks.whole(arguments.seed, "seed")):
            return policies.solve(instance, arguments.policy, progress=progress, **settings)

    return _report(arguments, instance, f"{arguments.policy} on {arguments.instance}", run)


def score(arguments: Namespace) -> int:
    """Recover a given schedule in each scenario, and price it."""
    instance = inputs.instance(arguments)
    schedule, start = inputs.schedule(arguments, instance)
    with redirect_stdout(sys.stderr):  # a user's file may print
        rolling = inputs.rolling_recovery(arguments)

    def run(progress: Progress) -> solvers.Result:
        settings = solvers.Settings(
            arguments.time_limit, progress=progress, **inputs.given(arguments, "solver", "jobs")
        )
        return solvers.score(instance, schedule, rolling or arguments.recovery, settings)

    how = f"day by day with {arguments.rolling}" if rolling else f"recovery {arguments.recovery}"
    title = f"{arguments.schedule} on {arguments.instance}, {how}"
    return _report(arguments, instance, title, run, start)


def _report(
    arguments: Namespace,
    instance: Instance,
    title: str,
    run: Callable[[Progress], solvers.Result],
    start: datetime | None = None,
) -> int:
    inputs.check_outputs(arguments.output, filter(None, [arguments.instance, vars(arguments).get("forecast")]))
    for path in arguments.output:
        if files.ending(path) in plan_sheets.ENDINGS:
            plan_sheets.check_fits(path, len(instance.items) * len(instance.scenarios))
        else:
            files.check_json_name(path)
    with redirect_stdout(sys.stderr), display.progress_bar() as progress:  # a user's policy may print
        result = run(progress)
    try:
        if arguments.json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        else:
            display.show_result(title, result)
    finally:
        with ExitStack() as writes:  # each is tried, whatever becomes of the others
            for path in reversed(arguments.output):
                if files.ending(path) in plan_sheets.ENDINGS:
                    writes.callback(plan_sheets.write_sheets, result, path, start=start)
                else:
                    writes.callback(result.save, path)
    return 0
