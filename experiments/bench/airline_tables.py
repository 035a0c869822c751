"""The tables on airlines of 2 to 200 aircraft."""

from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np

from experiments.bench import cells, probes
from experiments.bench.harness import Harness, Measured, Rows
from racs_env import Instance, NoSolutionError, RollingRecovery, Schedule, SearchRecovery, price
from racs_env.problem.flows import summing
from racs_env.problem.reach import fleet_arcs
from racs_env.recovery.annealer import fast_iterations, warm_up
from racs_env.support.budget import Budget
from solvers import Result, Settings, score
from solvers.formulation.fleet import FirstStage
from solvers.methods.deterministic import search_plan, solve_deterministic
from solvers.mip import maximise

SIZES = {2: "A4K1F2C40-d7s12", 6: "A8K2F6C110-d7s12", 20: "A25K2F20C300-d7s12", 60: "A32K3F60C900-d7s12"}
LIMITS_S = (10, 20, 60)


def _airlines(harness: Harness) -> dict[int, Instance]:
    sizes = {2: "A3K1F2C20-d2s2"} if harness.quick else SIZES
    return {aircraft: Instance.generate(name, harness.seed, "airline") for aircraft, name in sizes.items()}


def airlines(harness: Harness) -> Rows:
    """The shortfall is against the best row of that size."""
    yield "aircraft", "policy", "limit", "overall", "shortfall", "time", "peak MB"
    entrants = [("greedy", LIMITS_S[0]), *(("search", seconds) for seconds in LIMITS_S)]
    for aircraft, instance in _airlines(harness).items():
        runs = [
            harness.measure(probes.solved_by, instance, name, time_limit=harness.seconds(s)) for name, s in entrants
        ]
        best = max(run.answer.overall for run in runs)
        for (name, seconds), run in zip(entrants, runs, strict=True):
            worth = cells.usd(run.answer.overall), cells.shortfall(run.answer.overall, best)
            yield (
                str(aircraft),
                f"`{name}`",
                f"{seconds} s",
                *worth,
                cells.time(run.answer.seconds),
                cells.megabytes(run),
            )


def week(harness: Harness) -> Rows:
    """On the last of the known cases, which `--case` can give. The shortfall is against its best known value."""
    yield "what", "overall", "shortfall", "bound", "time", "peak MB"
    _, instance, schedule, _, best = harness.known[-1]

    def row(what: str, result: Result, run: Measured, seconds: float) -> tuple[str, ...]:
        worth = cells.usd(result.overall), cells.shortfall(result.overall, best or result.overall)
        return what, *worth, cells.usd(result.bound), cells.time(seconds), cells.megabytes(run)

    solves = [("greedy", 10, 0), ("search", 10, 0), ("naive", 60, 0)]
    solves += [*(("search", 60, seed) for seed in range(3)), ("search", 240, 0)]
    for policy, seconds, seed in solves:
        run = harness.measure(probes.solved_by, instance, policy, time_limit=harness.seconds(seconds), seed=seed)
        yield row(f"`{policy}`, {seconds} s, seed {seed}", run.answer, run, run.answer.seconds)
    run = harness.measure(probes.solved_by, _repeating(instance), "search", time_limit=harness.seconds(180))
    yield row("`search` with `repeats`, 180 s", run.answer, run, run.answer.seconds)

    run = harness.measure(probes.through_the_env, instance, schedule, "fast")
    yield row("a step", run.answer.result, run, run.answer.seconds)
    run = harness.measure(score, instance, schedule)
    yield row("a default score", run.answer, run, run.answer.seconds)
    run = harness.measure(score, instance, schedule, RollingRecovery("forecast"))
    yield row("day by day, for each scenario", run.answer, run, run.answer.seconds / len(instance.scenarios))


def peer(harness: Harness) -> Rows:
    """The mean week, on one core each. All methods' flights are then loaded alike, outside their time."""
    yield "aircraft", "method", "profit", "shortfall", "time", "peak MB"
    methods = {"annealing": annealed_week, "path model, HiGHS": path_model_week, "arc model, HiGHS": arc_model_week}
    for aircraft, instance in _airlines(harness).items():
        runs = harness.side_by_side([partial(method, instance, harness.seconds(60)) for method in methods.values()])
        profits = [None if run.answer is None else _loaded_profit(instance, run.answer) for run in runs]
        best = max(profit for profit in profits if profit is not None)
        for name, run, profit in zip(methods, runs, profits, strict=True):
            spent = cells.time(run.seconds), cells.megabytes(run)
            yield str(aircraft), name, cells.usd(profit), cells.shortfall(profit, best), *spent


def scale(harness: Harness) -> Rows:
    """`search` with the same work for each aircraft and scenario. The ratios are to the first row."""
    yield "instance", "work", "overall", "time", "peak MB", "time ratio", "memory ratio"
    names = "A25K2F20C300-d7s2", "A25K2F200C3000-d7s2", "A25K2F20C3000-d7s2", "A25K2F20C300-d7s20"
    base = None
    for name in ("A3K1F2C5-d1s1", "A3K1F2C50-d1s1") if harness.quick else names:
        instance = Instance.generate(name, harness.seed, "airline")
        work = 2 * fast_iterations(instance.network) * len(instance.scenarios)
        run = harness.measure(probes.solved_by, instance, "search", work=work, bound="none")
        base = base or run
        spent = cells.time(run.answer.seconds), cells.megabytes(run)
        ratios = cells.ratio(run.answer.seconds / base.answer.seconds), cells.ratio(run.peak_mb / base.peak_mb)
        yield name, f"{work:,}", cells.usd(run.answer.overall), *spent, *ratios


def rules(harness: Harness) -> Rows:
    """One airline without and with the rules, with equal work. The ratios are to the first row."""
    yield "demand", "partner flights", "overall", "search", "ratio", "step", "ratio"
    name = "A3K1F2C20-d7s2" if harness.quick else SIZES[20]
    base = None
    for demand in ("airline", "airline-rules", "airline-repeating", "airline-rules-repeating"):
        instance = Instance.generate(name, harness.seed, demand)
        work = 2000 if harness.quick else 4_000_000
        solved = harness.measure(probes.solved_by, instance, "search", work=work, bound="none").answer
        step_s = harness.measure(probes.through_the_env, instance, solved.schedule, "fast").answer.seconds
        base = base or (solved.seconds, step_s)
        yield (
            f"`{demand}`",
            str(len(instance.network.partner_flights)),
            cells.usd(solved.overall),
            cells.time(solved.seconds),
            cells.ratio(solved.seconds / base[0]),
            cells.time(step_s),
            cells.ratio(step_s / base[1]),
        )


def annealed_week(instance: Instance, seconds: float) -> Schedule:
    warm_up()
    return Schedule(search_plan(instance, instance.mean_scenario(), Budget(seconds, jobs=1)).flights)


def path_model_week(instance: Instance, seconds: float) -> Schedule | None:
    """Whole flights and divisible cargo, on direct paths. With connections too, 20 aircraft have millions of paths."""
    budget = Budget(seconds, jobs=1)
    grid = instance.network.spacetime
    mean = instance.mean_scenario()
    origin, destination, ready, due = instance.windows
    has_cargo = np.zeros((grid.airports, grid.airports), dtype=bool)
    has_cargo[origin, destination] = has_cargo[destination, origin] = True
    arcs = fleet_arcs(instance.network)
    arcs = arcs[has_cargo[grid.origin[arcs], grid.destination[arcs]]]
    direct = (origin[:, None] == grid.origin[arcs]) & (destination[:, None] == grid.destination[arcs])
    item, flight = np.nonzero(direct & (ready[:, None] <= grid.departure[arcs]) & (grid.arrival[arcs] <= due[:, None]))

    fleet = FirstStage(grid, arcs)
    share = cp.Variable(len(item), bounds=[0, 1])
    holds = (mean.weight_kg, grid.payload_kg[grid.kind, grid.leg]), (mean.volume_m3, grid.volume_m3[grid.kind])
    rows = [summing(item, len(origin)) @ share <= 1, *fleet.constraints()]
    for size, room in holds:
        rows.append(summing(flight, len(arcs), size[item]) @ share <= cp.multiply(room[arcs], fleet.flown))
    margin = mean.income_usd[item] - mean.weight_kg[item] * grid.variable_usd_kg[arcs[flight]]
    problem = cp.Problem(cp.Maximize(margin @ share - fleet.fixed_cost - fleet.cost), rows)
    outcome = maximise(problem, solver="highs", gap=1e-4, budget=budget)
    return None if outcome.solution is None else Schedule(fleet.flights())


def arc_model_week(instance: Instance, seconds: float) -> Schedule | None:
    """Naive's own MIP from a cold start, with whole items and connections. At 20 aircraft it is too large to build."""
    budget = Budget(seconds, jobs=1)
    try:
        return solve_deterministic(instance, instance.mean_scenario(), None, Settings(solver="highs"), budget).schedule
    except NoSolutionError:
        return None


def _repeating(instance: Instance) -> Instance:
    """With `repeats` in place of its end positions."""
    fleets = [replace(fleet, end=None) for fleet in instance.network.aircraft_types]
    return replace(instance, network=replace(instance.network, aircraft_types=fleets, repeats=True))


def _loaded_profit(instance: Instance, schedule: Schedule) -> float:
    mean = instance.mean_scenario()
    return price(instance, schedule, mean, SearchRecovery("none")(instance, schedule, mean)).profit
