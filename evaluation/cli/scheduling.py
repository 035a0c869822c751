"""The commands that make and score schedules. The docstrings are the help texts."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout

import policies
import solvers
from evaluation.cli import display, inputs
from evaluation.contenders import OPTIONS
from racs_env import Instance, files
from racs_env.budget import Progress


def generate(arguments: Namespace) -> int:
    """Write an instance of the thesis's family."""
    instance = Instance.generate(arguments.name, arguments.seed, inputs.demand(arguments) or "calibrated")
    instance.save(arguments.output)
    print(f"Wrote {arguments.output}: {instance}")
    return 0


def solve(arguments: Namespace) -> int:
    """Make a schedule, with its recovered plan for each scenario."""
    instance, settings = inputs.instance(arguments), inputs.given(arguments, "seed", "jobs", *OPTIONS)
    return _report(
        arguments,
        f"{arguments.policy} on {arguments.instance}",
        lambda progress: policies.solve(instance, arguments.policy, progress=progress, **settings),
    )


def score(arguments: Namespace) -> int:
    """Recover a given schedule in each scenario, and price it."""
    instance = inputs.instance(arguments)
    schedule = inputs.schedule(arguments.schedule, instance)

    def run(progress: Progress) -> solvers.Result:
        settings = solvers.Settings(
            arguments.time_limit, progress=progress, **inputs.given(arguments, "solver", "jobs")
        )
        return solvers.score(instance, schedule, arguments.recovery, settings)

    return _report(arguments, f"{arguments.schedule} on {arguments.instance}, recovery {arguments.recovery}", run)


def _report(arguments: Namespace, title: str, run: Callable[[Progress], solvers.Result]) -> int:
    if arguments.output:
        files.check_writable(arguments.output)
    with redirect_stdout(sys.stderr), display.progress_bar() as progress:  # a user's policy may print
        result = run(progress)
    try:
        if arguments.json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        else:
            display.show_result(title, result)
    finally:
        if arguments.output:
            result.save(arguments.output)
    return 0
