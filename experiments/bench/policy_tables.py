"""The tables on finding a schedule, and on proving how good it is."""

import math
from itertools import cycle, product
from typing import Any

from evaluation.report.tables import ONLY_START
from experiments.bench import cells, probes, rivals
from experiments.bench.harness import Harness, Measured, Rows
from racs_env import Instance, cases
from racs_env.support.errors import warn
from solvers import score
from solvers.core.result import is_only_start, relative_gap
from solvers.lshaped import VARIANTS

HEADER = "instance", "policy", "overall", "shortfall", "proved bound", "gap", "time", "peak MB"


def _solve(harness: Harness, instance: Instance, policy: str, seconds: float, **settings: Any) -> Measured:
    return harness.measure(probes.solved_by, instance, policy, time_limit=harness.seconds(seconds), **settings)


def _rows(harness: Harness, name: str, known: float | None, runs: dict[str, Measured]) -> Rows:
    """The shortfall is against the known value, or else the best of these runs."""
    best = max((run.answer for run in runs.values() if run.answer), key=lambda result: result.overall)
    harness.keep_if_better(best, known, f"{name}.best-plans.json")
    for label, run in runs.items():
        result = run.answer
        overall, bound, gap = (result.overall, result.bound, result.gap) if result else (None, None, None)
        short = cells.shortfall(overall, known or best.overall)
        spent = cells.time(result.seconds if result else run.seconds), cells.megabytes(run)
        if result and is_only_start(result.statistics, result.notes):
            label += f", {ONLY_START}"
        yield name, label, cells.usd(overall), short, cells.usd(bound), cells.percent(gap), *spent


def search(harness: Harness) -> Rows:
    yield HEADER
    for name, instance, _, _, known in harness.workloads:
        limit = harness.seconds(120 if len(instance.items) > 1000 else 60)
        runs = {"`search`": _solve(harness, instance, "search", limit)}
        mips = harness.with_each_solver(probes.solved_by, instance, "def", time_limit=limit, start="cold")
        runs |= {f"cold DEF, {solver}": run for solver, run in mips.items()}
        yield from _rows(harness, name, known, runs)


def gaps(harness: Harness) -> Rows:
    yield HEADER
    fresh = [] if harness.quick else [harness.generated(size) for size in ("d2s30", "d3s30", "d5s30")]
    for name, instance, _, _, known in (*harness.calibrated, *fresh, *harness.extra):
        runs = {"`search`": _solve(harness, instance, "search", 240)}
        if name == "d2s30":
            runs["cold `lshaped-dual`"] = _solve(harness, instance, "lshaped-dual", 240, start="cold")
        yield from _rows(harness, name, known, runs)


def methods(harness: Harness) -> Rows:
    yield HEADER
    for name, instance, _, _, known in harness.calibrated[:2]:
        runs = {}
        for policy in ("random", "greedy", "naive", "search", "def", "lshaped"):
            runs[f"`{policy}`"] = _solve(harness, instance, policy, 20)
        for policy in ("def", *VARIANTS):
            runs[f"cold `{policy}`"] = _solve(harness, instance, policy, 20, start="cold")
        yield from _rows(harness, name, known, runs)


def defaults(harness: Harness) -> Rows:
    """Each of the five runs has another seed, so that the worst of them speaks of the search's steadiness too."""
    shortfall_titles = "worst `search` short by", "`def`", "the decomposition"
    yield "instance", "decomposition", "best", *shortfall_titles, "most added", "peak MB"
    setups = product([1] if harness.quick else range(1, 6), ("calibrated", "volatile", "regimes"))
    for (days, demand), decomposition in zip(setups, cycle(VARIANTS)):
        size = f"A3K1F1C6-d{days}s2" if harness.quick else f"A4K1F2C30-d{days}s30"
        instance = Instance.generate(size, harness.seed, demand)
        policies = "search", "search", "search", "def", decomposition
        runs = [_solve(harness, instance, policy, 60, seed=seed) for seed, policy in enumerate(policies)]
        overalls = [run.answer.overall for run in runs]
        shortfalls = (cells.shortfall(each, max(overalls)) for each in (min(overalls[:3]), *overalls[3:]))
        added = max(run.answer.statistics.get("added", 0) for run in runs)
        peak = max(runs, key=lambda run: run.peak_mb)
        extremes = cells.usd(added), cells.megabytes(peak)
        yield f"d{days}s30 {demand}", f"`{decomposition}`", cells.usd(max(overalls)), *shortfalls, *extremes


def field(harness: Harness) -> Rows:
    """The other programs' schedules get `thorough` recovery, outside their time. Their bounds are as stated."""
    yield "instance", "method", "overall", "shortfall", "stated bound", "gap", "time"
    programs = {"Benders, SCIP": rivals.scip_benders}
    if rivals.mpiexec():
        programs = {"progressive hedging, mpi-sppy": rivals.progressive_hedging, **programs}
    else:
        warn("progressive hedging is left out: it needs `pip install '.[mpi]'`")
    for name in ["one-aircraft"] if harness.quick else ["two-aircraft", "d1s30", "d2s30-volatile"]:
        case = cases.load(name)
        found: dict[str, tuple[float | None, float, float]] = {}
        for label, policy in (("`search`", "search"), ("cold `lshaped-dual`", "lshaped-dual")):
            result = _solve(harness, case.instance, policy, 120, start="cold").answer
            found[label] = result.overall, math.inf if result.bound is None else result.bound, result.seconds
        for label, program in programs.items():
            schedule, bound, seconds = harness.measure(program, case.instance, harness.seconds(120)).answer
            found[label] = None if schedule is None else score(case.instance, schedule).overall, bound, seconds
        best = max(case.best_overall, *(overall for overall, _, _ in found.values() if overall is not None))
        for label, (overall, bound, seconds) in found.items():
            stated = cells.usd(bound)
            gap = None
            if bound < best - 1:
                stated += ", which is wrong"
            elif overall and math.isfinite(bound):
                gap = relative_gap(overall, max(overall, bound))
            worth = cells.usd(overall), cells.shortfall(overall, best)
            yield name, label, *worth, stated, cells.percent(gap), cells.time(seconds)
