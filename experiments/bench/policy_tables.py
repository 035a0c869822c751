"""The tables on finding a schedule, and on proving how good it is."""

import math
from functools import partial
from itertools import cycle, product
from typing import Any

from evaluation.report.tables import Table
from experiments.bench import cells, probes, rivals
from experiments.bench.suite import SOLVERS, Measured, Subject, Suite
from racs_env import Instance, Schedule, cases
from racs_env.recovery.annealer import fast_iterations
from racs_env.support.errors import warn
from solvers import Result, score, upper_bound
from solvers.core.result import relative_gap
from solvers.lshaped import VARIANTS

HEADER = "instance", "policy", "overall", "shortfall", "proved bound", "gap", "time", "peak MB"

DEMANDS = "calibrated", "volatile", "regimes"

Row = tuple[str, ...]


def _solving(subject: Subject, policy: str, seconds: float, **settings: Any) -> partial[Result | None]:
    return partial(probes.solved_by, subject.instance, policy, time_limit=seconds, **settings)


def _rows(suite: Suite, subject: Subject, runs: dict[str, Measured]) -> list[Row]:
    """The shortfall is against the known value, or else the best of these runs."""
    best = max((run.answer for run in runs.values() if run.answer), key=lambda result: result.overall)
    suite.keep_if_better(best, subject.best_overall, f"{subject.name}.best-plans.json")

    def row(label: str, run: Measured) -> Row:
        result = run.answer
        overall, bound, gap = (result.overall, result.bound, result.gap) if result else (None, None, None)
        short = cells.shortfall(overall, subject.best_overall or best.overall)
        spent = cells.time(result.seconds if result else run.seconds), cells.megabytes(run)
        return subject.name, label, cells.usd(overall), short, cells.usd(bound), cells.percent(gap), *spent

    return [row(*pair) for pair in runs.items()]


def search(suite: Suite) -> Table:
    rows = []
    for subject in suite.subjects:
        limit = suite.seconds(120 if len(subject.instance.items) > 1000 else 60)
        (found,) = suite.measure(f"{subject.name}, search", _solving(subject, "search", limit))
        plain = (_solving(subject, "def", limit, start="cold", solver=solver) for solver in SOLVERS)
        mips = zip(SOLVERS.values(), suite.measure(f"{subject.name}, plain DEF", *plain), strict=True)
        rows += _rows(suite, subject, {"`search`": found, **{f"cold DEF, {label}": run for label, run in mips}})
    return Table.section("Search", HEADER, rows)


def gaps(suite: Suite) -> Table:
    rows = []
    sizes = [] if suite.quick else ["d2s30", "d3s30", "d5s30"]
    fresh = {f"{size} seed {suite.seed}": Instance.generate(f"A4K1F2C30-{size}", suite.seed) for size in sizes}
    for subject in (*suite.calibrated, *(Subject(*pair, Schedule([])) for pair in fresh.items())):
        (run,) = suite.measure(f"{subject.name}, search", _solving(subject, "search", suite.seconds(240)))
        rows += _rows(suite, subject, {"`search`": run})
    return Table.section("Gaps in four minutes", HEADER, rows)


def defaults(suite: Suite) -> Table:
    """Each of the five runs has another seed, so that the worst of them speaks of the search's steadiness too."""
    rows = []
    decompositions = cycle(VARIANTS)
    for days, demand in product([1] if suite.quick else range(1, 6), DEMANDS):
        size = f"A3K1F1C6-d{days}s2" if suite.quick else f"A4K1F2C30-d{days}s30"
        instance = Instance.generate(size, suite.seed, demand)
        name = f"d{days}s30 {demand}"
        runs = []
        names = ("search", "search", "search", "def", next(decompositions))
        for seed, policy in enumerate(names):
            call = partial(probes.solved_by, instance, policy, time_limit=suite.seconds(60), seed=seed)
            runs += suite.measure(f"{name}, {policy}", call)
        results: list[Result] = [run.answer for run in runs]
        overalls = [r.overall for r in results]
        added = max(r.statistics.get("added", 0) for r in results)
        shortfalls = (cells.shortfall(each, max(overalls)) for each in (min(overalls[:3]), *overalls[3:]))
        gap = max(result.gap or 0 for result in results)
        peak = max(runs, key=lambda run: run.peak_mb)
        extremes = cells.usd(added), cells.percent(gap), cells.megabytes(peak)
        rows.append((name, f"`{names[-1]}`", cells.usd(max(overalls)), *shortfalls, *extremes))
    shortfall_titles = "worst `search` short by", "`def`", "the decomposition"
    header = "instance", "decomposition", "best", *shortfall_titles, "most added", "widest gap", "peak MB"
    return Table.section("Default settings", header, rows)


def methods(suite: Suite) -> Table:
    rows = []
    for subject in suite.calibrated[:2]:
        entrants = {
            f"`{policy}`": (policy, "auto") for policy in ("random", "greedy", "naive", "search", "def", "lshaped")
        }
        entrants |= {f"cold `{policy}`": (policy, "cold") for policy in ("def", *VARIANTS)}
        runs = {}
        for label, (policy, start) in entrants.items():
            call = _solving(subject, policy, suite.seconds(20), start=start)
            (runs[label],) = suite.measure(f"{subject.name}, {label}", call)
        rows += _rows(suite, subject, runs)
    return Table.section("Every method at equal time", HEADER, rows)


def field(suite: Suite) -> Table:
    """The other programs' schedules get `thorough` recovery, outside their time. Their bounds are as stated."""
    rows = []
    limit = suite.seconds(120)
    programs = {"progressive hedging, mpi-sppy": rivals.progressive_hedging, "Benders, SCIP": rivals.scip_benders}
    for name in ["one-aircraft"] if suite.quick else ["two-aircraft", "d1s30", "d2s30-volatile"]:
        case = cases.load(name)
        found = dict[str, tuple[float | None, float | None, float]]()
        for label, policy in (("`search`", "search"), ("cold `lshaped-dual`", "lshaped-dual")):
            call = partial(probes.solved_by, case.instance, policy, time_limit=limit, start="cold")
            result = suite.measure(f"{name}, {label}", call)[0].answer
            found[label] = result.overall, result.bound, result.seconds
        for label, program in programs.items():
            if program is rivals.progressive_hedging and not rivals.mpiexec():
                warn("progressive hedging is left out: it needs `pip install '.[mpi]'`")
                continue
            (run,) = suite.measure(f"{name}, {label}", partial(program, case.instance, limit))
            schedule, bound, seconds = run.answer
            overall = None if schedule is None else score(case.instance, schedule).overall
            found[label] = overall, bound if math.isfinite(bound) else None, seconds
        best = max(case.best_overall, *(overall for overall, _, _ in found.values() if overall is not None))
        for label, (overall, bound, seconds) in found.items():
            refuted = bool(bound is not None and bound < best - 1)
            gap = None if refuted or bound is None or not overall else relative_gap(overall, max(overall, bound))
            stated = cells.usd(bound) + ", which is wrong" * refuted
            worth = cells.usd(overall), cells.shortfall(overall, best)
            rows.append((name, label, *worth, stated, cells.percent(gap), cells.time(seconds)))
    header = "instance", "method", "overall", "shortfall", "stated bound", "gap", "time"
    return Table.section("Against general software", header, rows)


def bounds(suite: Suite) -> Table:
    rows = []
    names = ("lagrangian", "hindsight", "dual")
    for name, instance, _, _, known in suite.calibrated:
        calls = (partial(upper_bound, instance, method, time_limit=suite.seconds(15)) for method in names)
        found = [suite.measure(f"{name}, bounds", call)[0].answer for call in calls]
        rows.append((name, cells.usd(known), *(cells.percent(bound / known - 1) for bound in found)))
    return Table.section("Bounds above the known value", ("instance", "known value", *(f"`{n}`" for n in names)), rows)


def scale(suite: Suite) -> Table:
    rows = []

    def add(name: str, how: str, measured: Measured, *ratios: str) -> None:
        spent = cells.time(measured.answer.seconds), cells.megabytes(measured)
        rows.append((name, how, cells.usd(measured.answer.overall), *spent, *(ratios or ("", ""))))

    name = "A3K1F2C5-d1s2" if suite.quick else "A10K2F8C150-d7s30"
    large = Instance.generate(name, suite.seed)
    for policy, seconds in (("greedy", 60), ("search", 180)):
        call = partial(probes.solved_by, large, policy, time_limit=suite.seconds(seconds))
        add(name, f"`{policy}`", suite.measure(f"{name}, {policy}", call)[0])

    pattern, items, scenarios = ("A3K1F2C{}-d1s{}", 5, 1) if suite.quick else ("A10K2F8C{}-d7s{}", 150, 3)
    base = None
    for name in (
        pattern.format(*size) for size in ((items, scenarios), (10 * items, scenarios), (items, 10 * scenarios))
    ):
        instance = Instance.generate(name, suite.seed)
        work = fast_iterations(instance.network) * len(instance.scenarios) // 2
        (run,) = suite.measure(name, partial(probes.solved_by, instance, "search", work=work, bound="none"))
        base = base or run
        add(
            name,
            f"`search`, work {work:,}",
            run,
            cells.ratio(run.answer.seconds / base.answer.seconds),
            cells.ratio(run.peak_mb / base.peak_mb),
        )
    return Table.section(
        "Scale", ("instance", "policy", "overall", "time", "peak MB", "time ratio", "memory ratio"), rows
    )
