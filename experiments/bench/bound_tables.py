"""The tables on the dual bounds: how tight they are, what keeps them from being tighter, and what DEF gains by them."""

import numpy as np

from experiments.bench import cells, probes
from experiments.bench.harness import Harness, Rows
from experiments.regional import regional
from racs_env import Instance
from racs_env.problem.reach import fleet_arcs
from racs_env.recovery.annealer import Annealer, fast_iterations
from racs_env.support.budget import Budget
from solvers import upper_bound
from solvers.bounds import warm_up
from solvers.bounds.dual_decomposition import DualDecomposition

RESTARTS = 4  # of the annealer on each scenario…
EFFORT = 10  # …with so many `fast` each


def bounds(harness: Harness) -> Rows:
    methods = "lagrangian", "hindsight", "dual"
    yield "instance", "known value", *(f"`{method}`" for method in methods)
    for name, instance, _, _, known in harness.calibrated:
        runs = [harness.measure(upper_bound, instance, method, time_limit=harness.seconds(15)) for method in methods]
        yield name, cells.usd(known), *(cells.percent(run.answer / known - 1) for run in runs)


def first_bounds(harness: Harness) -> Rows:
    """What `search` proves of an airline in 15 s."""
    yield "instance", "policy", "overall", "bound", "income of all the cargo", "time", "peak MB"
    names = "A25K2F20C300-d7s12", "A32K3F60C900-d7s12", "A25K2F200C3000-d7s12"
    for name in ["A3K1F2C20-d2s2"] if harness.quick else names:
        instance = Instance.generate(name, harness.seed, "airline")
        run = harness.measure(probes.solved_by, instance, "search", time_limit=harness.seconds(15))
        figures = map(cells.usd, (run.answer.overall, run.answer.bound, instance.expected_income))
        yield name, "`search`", *figures, cells.time(run.answer.seconds), cells.megabytes(run)


def slack(harness: Harness) -> Rows:
    """The bound, and what the same multipliers would give if the annealer's plans were each scenario's best."""
    yield "instance", "known value", "the bound, above it", "with annealed scenarios"
    for name, instance, _, _, known in harness.calibrated[1:3] or harness.calibrated:
        run = harness.measure(bound_and_estimate, instance, harness.seconds(60))
        yield name, cells.usd(known), *(cells.percent(value / known - 1) for value in run.answer)


def bound_and_estimate(instance: Instance, seconds: float) -> tuple[float, float]:
    """The estimate is no bound, since the annealer may miss better plans."""
    warm_up()
    budget = Budget(seconds)
    dual = DualDecomposition(instance, budget)
    for _ in dual.steps():
        if budget.spent:
            break
    nothing = np.zeros(0, dtype=np.int64)
    iterations = EFFORT * fast_iterations(instance.network)

    def annealed(s: int) -> float:
        scenario = dual.scenarios[s]
        crew_usd, _ = dual.linking.crew_costs(dual.crew_multipliers[s], scenario.late_crew_factor, 1)
        surcharge_usd = np.zeros(instance.network.spacetime.arcs)
        surcharge_usd[fleet_arcs(instance.network)] = crew_usd - dual.linking.crew_usd
        annealer = Annealer(instance, scenario, hindsight=True, surcharge_usd=surcharge_usd)
        start = annealer.empty(nothing)
        return max(annealer.improve(start, nothing, iterations, seed=seed).value for seed in range(RESTARTS))

    values = Budget().map(annealed, range(len(dual.scenarios)))
    return dual.latest, dual.first_stage.bound + float(dual.weights @ values)


def closing(harness: Harness) -> Rows:
    """DEF from the search's schedule, alone and with the bound's cuts and fixed flights. Each solver has one core."""
    yield "instance", "DEF", "overall", "the MIP's own bound", "gap", "time", "notes"
    instances = {"small regional": regional(harness.seed, hours=20, items=60, scenarios=3)}
    if not harness.quick:
        instances |= {size: Instance.generate(f"A4K1F2C30-{size}", harness.seed) for size in ("d2s1", "d2s4")}
    for name, instance in instances.items():
        for label, start in ("alone", "search"), ("with the bound", "auto"):
            settings = {"time_limit": harness.seconds(30), "start": start, "jobs": 1}
            for solver, run in harness.with_each_solver(probes.solved_by, instance, "def", **settings).items():
                result = run.answer
                figures = cells.usd(result.overall), cells.usd(result.statistics.get("own_bound"))
                notes = " ".join(result.notes)
                yield name, f"{solver}, {label}", *figures, cells.percent(result.gap), cells.time(result.seconds), notes
