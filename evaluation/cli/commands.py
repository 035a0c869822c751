"""What each command does. The docstrings are the help texts."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import policies
import solvers
from evaluation import comparison
from evaluation.cli import display
from racs_env import Instance, Schedule, files, first_stage_cost, load_instance
from racs_env.budget import Progress
from racs_env.errors import located

POLICY_SETTINGS = "time_limit", "gap", "solver", "start", "work", "jobs", "bound", "sizebounding", "ceiling"


def generate(arguments: Namespace) -> int:
    """Write an instance of the thesis's family."""
    instance = Instance.generate(arguments.name, arguments.seed, arguments.demand or "calibrated")
    instance.save(arguments.output)
    print(f"Wrote {arguments.output}: {instance}")
    return 0


def solve(arguments: Namespace) -> int:
    """Make a schedule, with its recovered plan for each scenario."""
    instance = load_instance(arguments.instance, arguments.seed, arguments.demand)
    settings = _given(arguments, "seed", *POLICY_SETTINGS)
    return _report(
        arguments,
        f"{arguments.policy} on {arguments.instance}",
        lambda progress: policies.solve(instance, arguments.policy, progress=progress, **settings),
    )


def score(arguments: Namespace) -> int:
    """Recover a given schedule in each scenario, and price it."""
    instance = load_instance(arguments.instance, arguments.seed, arguments.demand)
    schedule = Schedule.load(arguments.schedule)
    with located(arguments.schedule):
        first_stage_cost(instance.network, schedule)

    def run(progress: Progress) -> solvers.Result:
        settings = solvers.Settings(arguments.time_limit, progress=progress, **_given(arguments, "solver", "jobs"))
        return solvers.score(instance, schedule, arguments.recovery, settings)

    return _report(arguments, f"{arguments.schedule} on {arguments.instance}, recovery {arguments.recovery}", run)


def compare(arguments: Namespace) -> int:
    """Solve in sample, and score every policy on the same out-of-sample demand."""
    options = _given(arguments, "seeds", "outsample", "demand", "recovery", "out", *POLICY_SETTINGS)
    with display.progress_bar() as progress:
        frame = comparison.compare(
            arguments.instances or comparison.DEFAULT_INSTANCE,
            arguments.policy or comparison.DEFAULT_POLICIES,
            progress=progress,
            **options,
        )
    display.show_comparison(frame, comparison.summarise(frame), arguments.recovery)
    print(f"Wrote {Path(arguments.out) / 'results.csv'}")
    return int((frame["status"] == "failed").any())


def bench(arguments: Namespace) -> int:
    """Measure shortfall, time and memory, beside the plain MIP."""
    from evaluation.bench import run_benchmark

    with display.progress_bar() as progress:
        run_benchmark(
            arguments.parts,
            quick=arguments.quick,
            extra_cases=arguments.case or (),
            seed=arguments.seed,
            out=arguments.out,
            progress=progress,
            on_table=display.show_benchmark,
        )
    print(f"Wrote {Path(arguments.out) / 'bench.md'}")
    return 0


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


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
