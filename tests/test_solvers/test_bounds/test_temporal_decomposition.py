"""Blocks of time. Tiny instances are too short to be cut, so these tests choose the cuts."""

import random
from itertools import islice

import numpy as np
import pytest

from experiments.regional import regional
from racs_env import Instance, Schedule, cases
from racs_env.support.budget import Budget
from solvers import score
from solvers.bounds import dual_decomposition
from solvers.bounds.dual_decomposition import BLOCK_ROUNDS, ROOT_ROUNDS, DualDecomposition
from solvers.bounds.temporal_decomposition import TemporalDecomposition, best_cuts
from solvers.methods.deterministic import search_plan
from tests.builders import scenario, shuttle
from tests.tiny import FEW_RULED, FEW_SEEDS, feasible

ROOT = sum(ROOT_ROUNDS)


def cut(monkeypatch, cuts):
    monkeypatch.setattr(dual_decomposition, "best_cuts", lambda *_: cuts)


def bound_after(steps, instance, schedule=None):
    arcs = None if schedule is None else instance.network.spacetime.arcs_of(schedule)
    decomposition = DualDecomposition(instance, Budget(jobs=1), schedule=arcs)
    return min(decomposition.bound for _ in islice(decomposition.steps(), steps))


@pytest.mark.parametrize("seed", FEW_SEEDS + FEW_RULED)
def test_with_any_cuts_no_bound_is_below_the_optimum(seed, monkeypatch):
    (instance, brute), rng = feasible(seed), random.Random(seed)
    inner = range(1, instance.network.spacetime.ticks)
    cut(monkeypatch, sorted(rng.sample(inner, rng.randint(1, len(inner)))))
    monkeypatch.setattr(dual_decomposition, "ROOT_ROUNDS", (20,))
    assert bound_after(250, instance) >= brute.best_overall() - 1e-6
    flights = rng.choice(brute.flight_sets)
    assert bound_after(250, instance, Schedule(flights)) >= brute.overall(flights) + brute.crew_cost(flights) - 1e-6


def test_the_blocks_come_to_agree(monkeypatch):
    case = cases.load("two-aircraft")
    cut(monkeypatch, [3, 7])
    decomposition = DualDecomposition(case.instance, Budget(jobs=1))
    root, *_ = (decomposition.bound for _ in islice(decomposition.steps(), ROOT - 1, ROOT + BLOCK_ROUNDS))
    assert all(isinstance(tree, TemporalDecomposition) for tree in decomposition.trees)
    blocks = decomposition.first_stage.bound + decomposition.probability @ [t.bound for t in decomposition.trees]
    assert case.best_overall <= blocks <= 1.03 * root


@pytest.mark.long
def test_a_valid_plan_is_within_the_bound_where_cargo_waits_and_changes_planes():
    instance = regional(3, items=60, scenarios=1)
    result = score(instance, Schedule(search_plan(instance, instance.mean_scenario(), Budget()).flights))
    assert best_cuts(instance, instance.scenarios[0])
    bound = bound_after(600, instance, result.schedule) - result.first_stage_cost
    assert result.overall - 0.01 <= bound <= 1.02 * result.overall


@pytest.mark.long
def test_blocks_gain_more_from_branching_than_one_tree(monkeypatch):
    instance = Instance.generate("A4K1F2C30-d5s1", 7)
    root, blocks = (bound_after(steps, instance) for steps in (ROOT, 310))
    cut(monkeypatch, [])
    assert root - blocks > 1.5 * (root - bound_after(260, instance)) > 0


def test_cuts_fall_where_no_item_is_under_way():
    items = [{"id": str(h), "origin": "A", "destination": "B", "ready_h": h, "due_h": h + 46} for h in (0, 46, 92)]
    demand = scenario(weight_kg=[1] * 3, volume_m3=[1] * 3, income_usd=[9000] * 3)
    instance = shuttle(horizon_h=138, items=items, scenarios=[demand])
    assert list(np.multiply(best_cuts(instance, instance.scenarios[0]), 2)) == [46, 92]


def test_a_short_horizon_is_not_cut():
    instance = cases.load("d2s30").instance
    assert best_cuts(instance, instance.scenarios[0]) == []
