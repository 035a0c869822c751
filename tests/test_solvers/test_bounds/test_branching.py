"""The trees, their leaves' cuts, and what DEF learns from them."""

from itertools import islice

import numpy as np
import pytest

import policies
from racs_env import Instance, Schedule, cases
from racs_env.problem.reach import fleet_arcs
from racs_env.support.budget import Budget
from solvers.bounds import dual_decomposition, leaves
from solvers.bounds.branching import Tree
from solvers.bounds.crew_linking import CrewLinking
from solvers.bounds.dual_decomposition import DualDecomposition
from solvers.bounds.lessons import lessons_of
from solvers.bounds.subgradient import StepRule
from solvers.core.risk import Risk
from tests.builders import aircraft, cents, scenario, shuttle
from tests.tiny import FEW_RULED, FEW_SEEDS, feasible


def indicator(instance, flights):
    return np.isin(fleet_arcs(instance.network), instance.network.spacetime.arcs_of(Schedule(flights)))


def grown(instance, steps, risk=None):
    dual = DualDecomposition(instance, Budget(jobs=1), risk=risk or Risk())
    list(islice(dual.steps(), steps))
    return dual


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_the_cuts_of_packed_leaves_hold_at_any_costs(seed, monkeypatch):
    monkeypatch.setattr(leaves, "MOST_ACTIVE", 1)
    instance, brute = feasible(seed)
    first = instance.scenarios[0]
    linking = CrewLinking(instance.network)
    rng = np.random.default_rng(seed)
    flown = np.array([indicator(instance, flights) for flights in brute.flight_sets])
    profits = np.array([brute.profit(flights, 0) for flights in brute.flight_sets])
    tree = Tree(instance, first)
    for effort in (0, 200, 200, 1, 1, 1):
        crew_usd = 2 * rng.random(flown.shape[1]) * linking.late_crew_usd
        tree.descend(linking.fixed_usd(first) + crew_usd, StepRule(4, 0.3, 1.0, 100.0), Budget().stop, effort)
        values = profits - flown @ crew_usd
        assert tree.bound >= values.max() - 1e-6
        assert (values <= tree.bound - (flown * tree.losses()).max(axis=1, initial=0) + 1e-6).all()


@pytest.mark.parametrize("seed", FEW_SEEDS + FEW_RULED)
def test_the_lessons_keep_every_good_schedule_and_hold_for_all(seed, monkeypatch):
    monkeypatch.setattr(dual_decomposition, "ROOT_ROUNDS", (40,))
    monkeypatch.setattr(dual_decomposition, "BLOCK_ROUNDS", 20)
    instance, brute = feasible(seed)
    if seed % 2:
        monkeypatch.setattr(dual_decomposition, "best_cuts", lambda *_: [instance.network.spacetime.ticks // 2])
    best = brute.best_overall()
    dual = grown(instance, 100)
    lessons = lessons_of(dual, best, Budget(jobs=1))
    assert lessons.bound >= best - 1e-6
    ranked = sorted(brute.flight_sets, key=brute.overall, reverse=True)
    for flights in ranked[:10] + ranked[:: len(ranked) // 10 + 1]:
        y = indicator(instance, flights)
        limit = dual.probability @ (lessons.constants + lessons.prices @ y)
        assert brute.overall(flights) + brute.crew_cost(flights) <= limit
        assert brute.overall(flights) < best - 1e-6 or not (y & lessons.never_scheduled).any()


@pytest.mark.parametrize("name", ["two-aircraft", "disruptions"])
def test_the_lessons_fix_many_flights_but_none_of_an_optimal_answer(name):
    case = cases.load(name)
    result = policies.solve(case.instance, "search", work=300_000, bound="none")
    assert result.overall == cents(case.best_overall)
    lessons = lessons_of(grown(case.instance, 300), result.overall, Budget(jobs=1))
    assert lessons.share_fixed > 0.2
    assert not (indicator(case.instance, result.schedule) & lessons.never_scheduled).any()
    assert not (lessons.never_flown & [indicator(case.instance, plan.flights) for plan in result.plans]).any()


@pytest.mark.long
def test_branching_all_but_closes_two_days_and_then_stops():
    instance = Instance.generate("A4K1F2C20-d2s1", 7)
    overall = policies.solve(instance, "search", work=2_000_000, bound="none").overall
    assert grown(instance, 180).bound > 1.03 * overall
    assert overall - 0.01 <= grown(instance, None).bound <= 1.005 * overall


@pytest.mark.long
def test_def_proves_the_optimum_with_the_lessons(monkeypatch):
    monkeypatch.setattr("solvers.bounds.bound_search.TINY_COLUMNS", 0)
    monkeypatch.setattr("solvers.methods.extensive.BOUNDING_S", 0)
    case = cases.load("disruptions")
    result = policies.solve(case.instance, "def", time_limit=None, gap=0, work=30_000)
    assert (result.status, result.overall) == ("optimal", cents(case.best_overall))
    assert any("ruled out" in note for note in result.notes)
    assert result.statistics["added"] > 0


@pytest.mark.long
def test_small_items_are_held_to_both_capacities():
    """The heavy items fill the weight, and the bulky ones the volume. Either capacity alone would let in far more."""
    hold = aircraft()
    items = [{"id": str(i), "origin": "A", "destination": "B", "ready_h": 0, "due_h": 4} for i in range(120)]
    weight = np.tile([0.04, 0.01], 60) * hold["weight_kg"]
    volume = np.tile([0.01, 0.04], 60) * hold["volume_m3"]
    instance = shuttle(items=items, scenarios=[scenario(weight_kg=weight, volume_m3=volume, income_usd=[5000] * 120)])
    overall = policies.solve(instance, "search", work=300_000, bound="none").overall
    assert overall - 0.01 <= grown(instance, 180).bound <= 1.02 * overall
