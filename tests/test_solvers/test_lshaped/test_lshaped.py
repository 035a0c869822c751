import json
import math
import random

import cvxpy as cp
import numpy as np
import pytest

import policies
from racs_env import Instance, NoSolutionError, Schedule, cases
from racs_env.support.budget import Budget
from solvers import Risk, vicinity
from solvers.formulation.fleet import Fleet
from solvers.formulation.sizebounding import SizeBound
from solvers.lshaped import VARIANTS, subproblems
from solvers.lshaped.ceiling import big_m, lp_relaxation
from solvers.lshaped.cuts import Cutter
from solvers.lshaped.master import Master
from solvers.mip import maximise
from tests.brute_force import BruteForce
from tests.builders import aircraft, back, cents, given_time, out, scenario, shuttle
from tests.tiny import EVERY_SEED, FEW_REPEATING, FEW_RULED, FEW_SEEDS, SEEDS, feasible

RULES = Cutter.laporte_louveaux, Cutter.proactive, Cutter.global_1fv, Cutter.global_nfv, Cutter.linear
OWN_CUTS = {
    "lshaped": {"laporte_louveaux"},
    "lshaped-sb": {"laporte_louveaux"},
    "qt-reactive": {"laporte_louveaux", "reactive"},
    "qt-proactive": {"laporte_louveaux", "reactive", "proactive"},
    "qt-global-1fv": {"laporte_louveaux", "reactive", "global_1fv"},
    "qt-global-nfv": {"laporte_louveaux", "reactive", "global_nfv"},
    "qt-linear": {"linear"},
    "lshaped-dual": {"linear", "lagrangian"},
}


def q_of(brute, risk):
    return {fs: brute.overall(fs, risk.weight, risk.tail) + brute.crew_cost(fs) for fs in brute.flight_sets}


def risk_of(seed):
    return Risk(seed % 3 / 2, 0.3)


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.long
def test_each_proves_the_optimum_from_a_cold_start_with_its_own_cuts(name):
    instance, brute = feasible(5)  # it has enough schedules for every kind of cut to be needed
    result = policies.solve(instance, name, start="cold", time_limit=None)
    assert (result.status, result.overall) == ("optimal", cents(brute.best_overall()))
    made = {key.removesuffix("_cuts") for key, count in result.statistics.items() if key.endswith("_cuts") and count}
    assert made == OWN_CUTS[name]
    assert all(result.statistics[f"{kind}_seconds_per_cut"] > 0 for kind in made)
    assert result.statistics["U"] == big_m(instance)
    seconds, incumbents, bounds = zip(*result.trace, strict=True)
    assert (list(seconds), list(incumbents)) == (sorted(seconds), sorted(incumbents))
    assert (bounds[0], bounds[-1], incumbents[-1]) == (max(bounds), result.bound, result.overall)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["trace"][-1]["bound"] == result.bound


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_no_cut_removes_any_schedules_true_value(seed):
    instance, brute = feasible(seed)
    q = q_of(brute, risk_of(seed))
    for ceiling in (big_m(instance), max(q.values())):  # the tightest U is the hardest on the Big-M terms
        cutter = Cutter(instance, ceiling, risk_of(seed))
        points = {flights: cutter.point(Schedule(flights)) for flights in q}
        for visited in random.Random(seed).sample(brute.flight_sets, 4):
            cuts = [cut for rule in RULES for cut in rule(cutter, points[visited], q[visited])]
            for flights, y in points.items():
                assert min(cut.limit(y) for cut in cuts) >= q[flights] - 1e-6
                assert q[visited] + cutter.transformation_cost(points[visited], y) >= q[flights] - 1e-6


@pytest.mark.parametrize("seed", SEEDS + FEW_RULED + FEW_REPEATING)
def test_u_and_the_size_bound_are_at_least_q(seed):
    instance, brute = feasible(seed)
    q = q_of(brute, risk_of(seed))
    assert max(q.values()) - 1e-4 <= lp_relaxation(instance, "scip", Budget(), risk_of(seed)) <= big_m(instance) + 1e-4
    flights = random.Random(seed).choice(brute.flight_sets)
    size = SizeBound(instance, Fleet(instance.network.spacetime).indicator(Schedule(flights)))
    q_sb = maximise(cp.Problem(cp.Maximize(size.value), size.constraints())).bound
    assert q_sb >= max(brute.value(flights, s) for s in range(len(instance.scenarios))) - 1e-4


def test_the_size_bound_by_hand():
    heavy = scenario(probability=0.5, weight_kg=[1500, 0], volume_m3=[0, 0], income_usd=[3000, 9999])
    instance = shuttle(
        airports=[{"code": "A"}, {"code": "B"}],
        horizon_h=6,
        scenarios=[scenario(probability=0.5, late_crew_factor=0.5), heavy],
    )
    size = SizeBound(instance, Fleet(instance.network.spacetime).indicator([]))
    # 1,000 kg of the heavy scenario's item, at the other's 6 USD/kg and with the other's cheaper late crew.
    expected = 1000 * (6 - 0.3) - 300 - 0.5 * 360
    assert maximise(cp.Problem(cp.Maximize(size.value), size.constraints())).bound == cents(expected)


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_every_variant_equals_brute_force(seed, monkeypatch):
    instance, brute = feasible(seed)
    if seed % 5 == 0 and len(brute.flight_sets) < 40:
        monkeypatch.setattr(
            subproblems, "enumerate_patterns", lambda *_: None
        )  # so the relaxation and the MIPs do the work
    settings = {
        "solver": "highs" if seed % 4 == 1 and len(brute.flight_sets) < 40 else "scip",
        "sizebounding": seed % 3 == 0,
        "ceiling": "lp" if seed % 2 else "big-m",
    }
    best = cents(brute.best_overall())
    for name in list(VARIANTS)[1:]:
        result = policies.solve(instance, name, start="cold", gap=0, time_limit=None, **settings)
        assert (result.overall, result.bound, result.timed_out) == (best, best, False)


@pytest.mark.parametrize("seed", FEW_RULED[:4] + FEW_REPEATING[::3])
def test_the_variants_honour_the_rules_and_the_risk(seed):
    """They take turns, since each schedule may need a MIP for each scenario."""
    instance, brute = feasible(seed)
    risk = risk_of(seed)
    best = cents(brute.best_overall(risk.weight, risk.tail))
    settings = {"risk_weight": risk.weight, "risk_tail": risk.tail, "recovery": "fast", "jobs": 1}
    for name in list(VARIANTS)[seed % 4 :: 4]:
        result = policies.solve(instance, name, start="cold", gap=0, time_limit=None, **settings)
        assert (result.risk_adjusted, result.bound, result.timed_out) == (best, best, False)


def test_with_risk_the_linear_cut_has_the_late_crews_of_the_tail():
    """The poor scenario is the tail, and its late crews are dear. The mean factor would cut off the optimum."""
    poor = scenario(probability=0.2, income_usd=[3000, 0], late_crew_factor=4)
    rich = scenario(probability=0.8, income_usd=[9000, 0])
    instance = shuttle(horizon_h=8, airports=[{"code": "A"}, {"code": "B"}], scenarios=[poor, rich])
    q = q_of(BruteForce(instance.to_dict()), Risk(1, 0.2))
    cutter = Cutter(instance, 9000, Risk(1, 0.2))
    (cut,) = cutter.linear(cutter.point(Schedule([])), q[()])
    assert cut.limit(cutter.point(Schedule([out(2)]))) == cents(q[(out(2),)]) == q[()] + 4 * 360


def test_an_item_that_exactly_fills_the_hold_counts_in_the_size_bound():
    demand = scenario(weight_kg=[100, 200], volume_m3=[7, 1])  # 7 / 100 × 100 is just over 7
    instance = shuttle(aircraft_types=[aircraft(volume_m3=7)], scenarios=[demand])
    result = policies.solve(instance, "lshaped-sb", start="cold", gap=0)
    assert result.overall == cents(BruteForce(instance.to_dict()).best_overall())


def test_the_spreading_cuts_bind_on_the_vicinity_and_nowhere_else():
    instance, visited = shuttle(), Schedule([out(2), back(10)])
    cutter = Cutter(instance, 9000)

    def limit(rule, flights):
        return min(
            9000, *(cut.limit(cutter.point(Schedule(flights))) for cut in rule(cutter, cutter.point(visited), 50))
        )

    for rule in (Cutter.proactive, Cutter.global_1fv):
        assert [limit(rule, near) for near in vicinity(instance.network, visited)] == [50 + 360] * 6
        assert limit(rule, [out(0), back(12)]) == limit(rule, [out(2)]) == 9000
    assert limit(Cutter.global_nfv, [out(0), back(12)]) == 50 + 2 * 360
    assert limit(Cutter.global_nfv, [out(0), back(10)]) == limit(Cutter.global_nfv, [out(0)]) == 9000


@pytest.mark.parametrize("flights", [[out(0), back(12)], [out(0)], [out(0), back(4), out(8), back(12)], [out(2)]])
def test_a_global_cuts_rows_allow_exactly_its_limit(flights):
    instance = shuttle()
    cutter, master = Cutter(instance, 9000), Master(instance, 9000, sizebounding=False)
    (cut,) = cutter.global_nfv(cutter.point(Schedule([out(2), back(10)])), 50)
    y, theta, nu = cutter.point(Schedule(flights)), cp.Variable(1), cp.Variable(4, bounds=[0, 1])
    columns = cp.hstack([1.0 * y, theta, nu])
    rows = [values @ columns[at] <= most for at, values, most in master.add(cut)]
    assert maximise(cp.Problem(cp.Maximize(cp.sum(theta)), rows)).bound == cents(cut.limit(y))


def test_the_lagrangian_bound_is_reported_beside_the_masters(case):
    result = policies.solve(case.instance, "lshaped", start="naive", bound="lagrangian", gap=5, time_limit=None)
    figures = result.statistics
    assert case.best_overall < result.bound == figures["lagrangian_bound"] < figures["master_bound"]


@pytest.mark.parametrize(
    ("name", "start"),
    [("lshaped", "auto"), ("qt-global-1fv", "naive"), ("qt-linear", "auto"), ("lshaped-dual", "naive")],
)
@pytest.mark.long
def test_a_time_limit_leaves_valid_plans_and_a_valid_bound(name, start):
    case = cases.load("d5s30")
    result = given_time(
        lambda s: policies.solve(case.instance, name, start=start, time_limit=s), 4, until=lambda r: r.bound is not None
    )
    assert (result.status, result.timed_out) == ("feasible", True)
    assert 0 < result.overall <= case.best_overall * 1.01 <= result.bound < math.inf


@pytest.mark.long
def test_the_master_can_run_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr("solvers.mip.SMALL_COLUMNS", 0)
    case = cases.load("one-aircraft")
    result = policies.solve(case.instance, "qt-global-1fv", sizebounding=False, start="cold", time_limit=None)
    assert (result.status, result.overall) == ("optimal", cents(case.best_overall))


@pytest.mark.parametrize("start", ["cold", "naive", "auto"])
def test_mandatory_cargo_that_cannot_be_carried_is_named(start):
    instance = shuttle(scenarios=[scenario(weight_kg=[5000, 200], mandatory=["out"])])
    with pytest.raises(NoSolutionError, match=r"mandatory cargo.*out"):
        policies.solve(instance, "qt-linear", start=start)


def test_a_failure_in_a_subproblem_is_not_swallowed_by_the_solver(monkeypatch):
    monkeypatch.setattr(subproblems.Recourse, "evaluate", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        policies.solve(shuttle(), "lshaped", start="cold")


def test_no_cargo_at_all():
    instance = Instance(
        shuttle().network, [], [scenario(**dict.fromkeys(["weight_kg", "volume_m3", "income_usd"], np.zeros(0)))]
    )
    for name in (*VARIANTS, "search"):
        result = policies.solve(instance, name, start="cold")
        assert (result.status, result.overall) == ("optimal", 0)


@pytest.mark.long
def test_one_coarse_day_takes_the_625_cuts_of_the_thesis_table_4_7():
    instance = Instance.generate("A4K1F2C30-d1s10", grid="coarse")
    result = policies.solve(instance, "lshaped", start="cold", time_limit=None)
    assert (result.status, result.statistics["laporte_louveaux_cuts"]) == ("optimal", 625)
