"""What the benchmark runs on, and how each measurement is kept apart from the others."""

import math
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from experiments.regional import regional
from racs_env import Instance, Schedule, cases
from racs_env.support import checks, files
from racs_env.support.budget import Budget, cores
from solvers import Result
from solvers.methods.deterministic import search_plan

SOLVERS = {"scip": "SCIP", "highs": "HiGHS"}

Rows = Iterator[Sequence[str]]  # of a part's table, with the header first


class Workload(NamedTuple):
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


class Harness:
    """`out` gets any result that beats a known value. `against` is another checkout."""

    def __init__(
        self,
        out: Path,
        quick: bool = False,
        extra_cases: Iterable[files.PathLike] = (),
        seed: int = 1000,
        against: Path | None = None,
    ) -> None:
        self.out = out
        self.quick = quick
        self.seed = checks.whole(seed, "seed")
        self.against = against
        names = ["one-aircraft"] if quick else cases.THESIS_SIZE
        known = [*(cases.load(name, records=False) for name in names), *map(cases.read, extra_cases)]
        self.known = [Workload(c.name, c.instance, c.schedule, c.schedule_overall, c.best_overall) for c in known]
        self.calibrated = [workload for workload in self.known[: len(names)] if "volatile" not in workload.name]
        self.extra = self.known[len(names) :]
        self._records: dict[str, float] = {}

    @cached_property
    def workloads(self) -> list[Workload]:
        """The known cases, and fresh instances."""
        if self.quick:
            return [*self.known, self.fresh("regional", regional(self.seed, hours=12, items=20, scenarios=2))]
        return [
            *self.known,
            self.generated("d2s10", "volatile"),
            self.generated("d5s10"),
            self.fresh("small regional", regional(self.seed, hours=20, items=60, scenarios=3)),
            self.fresh("regional", regional(self.seed)),
        ]

    def fresh(self, name: str, instance: Instance) -> Workload:
        """With the schedule that Naive's search gives it."""
        plan = search_plan(instance, instance.mean_scenario(), Budget())
        return Workload(f"{name} seed {self.seed}", instance, Schedule(plan.flights))

    def generated(self, size: str, demand: str = "calibrated") -> Workload:
        """On the thesis's network."""
        instance = Instance.generate(f"A4K1F2C30-{size}", self.seed, demand)
        return self.fresh(size if demand == "calibrated" else f"{size} {demand}", instance)

    def seconds(self, full: float) -> float:
        """A time limit, which a quick run shortens."""
        return 1.0 if self.quick else full

    def measure(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Measured:
        """Make this call in a new process."""
        return self.side_by_side([partial(function, *arguments, **keywords)])[0]

    def with_each_solver(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> dict[str, Measured]:
        """By the name of the MIP solver, which the function gets as `solver`."""
        calls = [partial(function, *arguments, **keywords, solver=solver) for solver in SOLVERS]
        return dict(zip(SOLVERS.values(), self.side_by_side(calls), strict=True))

    def side_by_side(self, calls: Sequence[Callable[[], Any]]) -> list[Measured]:
        """Each in a new process. If there are several, each must use one core."""
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(min(len(calls), cores()), context, max_tasks_per_child=1) as pool:
            return list(pool.map(_measured, calls))

    def keep_if_better(self, result: Result, known: float | None, name: str) -> None:
        if known is not None and result.overall > self._records.get(name, known) + 0.01:
            self._records[name] = result.overall
            result.save(self.out / name)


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
