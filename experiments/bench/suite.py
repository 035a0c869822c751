"""What the benchmark runs on, and how each measurement is kept apart from the others."""

import math
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from experiments.regional import regional
from racs_env import Instance, Schedule, cases
from racs_env.support import files
from racs_env.support.budget import Budget, Progress, cores
from solvers import Result
from solvers.methods.deterministic import search_plan

SOLVERS = {"scip": "SCIP", "highs": "HiGHS"}


class Subject(NamedTuple):
    """An instance and a schedule for it. A fresh instance has no known values."""

    name: str
    instance: Instance
    schedule: Schedule
    schedule_overall: float | None = None
    best_overall: float | None = None


class Measured(NamedTuple):
    answer: Any
    seconds: float
    peak_mb: float


class Suite:
    def __init__(
        self, quick: bool, extra_cases: Iterable[files.PathLike], seed: int, out: Path, progress: Progress
    ) -> None:
        self.quick = quick
        self.seed = seed
        self.out = out
        self.progress = progress
        names = ["one-aircraft"] if quick else cases.THESIS_SIZE
        known = [*(cases.load(name, records=False) for name in names), *map(cases.read, extra_cases)]
        self.known = [Subject(c.name, c.instance, c.schedule, c.schedule_overall, c.best_overall) for c in known]
        self.calibrated = [subject for subject in self.known[: len(names)] if "volatile" not in subject.name]
        self._records: dict[str, float] = {}

    @cached_property
    def subjects(self) -> list[Subject]:
        """The known cases, and fresh instances."""
        seed = self.seed
        fresh = {f"regional seed {seed}": regional(seed, hours=12, items=20, scenarios=2)}
        if not self.quick:
            fresh = {
                f"d2s10 volatile seed {seed}": Instance.generate("A4K1F2C30-d2s10", seed, "volatile"),
                f"d5s10 seed {seed}": Instance.generate("A4K1F2C30-d5s10", seed),
                f"small regional seed {seed}": regional(seed, hours=20, items=60, scenarios=3),
                f"regional seed {seed}": regional(seed),
            }
        return [*self.known, *(fresh_subject(*pair) for pair in fresh.items())]

    def seconds(self, full: float) -> float:
        """A time limit, which a quick run shortens."""
        return 1.0 if self.quick else full

    def measure(self, what: str, *calls: Callable[[], Any]) -> list[Measured]:
        """Run each call in a new process. Several run at once, so each must use one core."""
        self.progress(what, 0, 0)
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(min(len(calls), cores()), context, max_tasks_per_child=1) as pool:
            return list(pool.map(_measured, calls))

    def keep_if_better(self, result: Result, known: float | None, name: str) -> None:
        if known is not None and result.overall > self._records.get(name, known) + 0.01:
            self._records[name] = result.overall
            result.save(self.out / name)


def fresh_subject(name: str, instance: Instance) -> Subject:
    """With the schedule that Naive's search gives it."""
    return Subject(name, instance, Schedule(search_plan(instance, instance.mean_scenario(), Budget()).flights))


def first_scenarios(instance: Instance, count: int) -> Instance:
    kept = instance.scenarios[:count]
    return replace(instance, scenarios=[replace(scenario, probability=1 / len(kept)) for scenario in kept])


def _measured(call: Callable[[], Any]) -> Measured:
    began = time.perf_counter()
    answer = call()
    return Measured(answer, time.perf_counter() - began, _peak_mb())


def _peak_mb() -> float:
    """This process's peak resident memory, plus that of its largest child, which is a MIP solver's."""
    try:
        import resource
    except ImportError:  # on Windows
        return math.nan
    unit = 2**20 if sys.platform == "darwin" else 2**10
    own, child = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, `ru_maxrss` is inherited from the parent
        own = int(status.read_text().partition("VmHWM:")[2].split()[0])
    return (own + child) / unit
