"""Exact recovery that is stopped short of a proof still has a valid bound."""

import random
from itertools import islice

import numpy as np
import pytest

from racs_env import Schedule, cases
from racs_env.support.budget import Budget
from solvers import ExactRecovery, Settings, score
from solvers.bounds.dual_decomposition import DualDecomposition
from solvers.recourse import proving
from tests.builders import cents, presses_ctrl_c
from tests.tiny import FEW_SEEDS, SEEDS, feasible


def some_schedule(seed):
    """With Q(y, s) by brute force."""
    instance, brute = feasible(seed)
    flights = random.Random(seed).choice(list(brute.flight_sets))
    return instance, Schedule(flights), [brute.value(flights, s) for s in range(len(instance.scenarios))]


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_no_scenarios_bound_is_below_its_optimum_however_far_it_branches(seed):
    instance, schedule, optima = some_schedule(seed)
    relaxed = DualDecomposition(instance, Budget(jobs=1), schedule=instance.network.spacetime.arcs_of(schedule))
    assert list(islice(relaxed.steps(), 340))
    assert (relaxed.recourse_bounds >= np.array(optima) - 0.01).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_with_time_every_scenario_is_proved_without_enumeration(seed):
    instance, schedule, optima = some_schedule(seed)
    runs = proving.prove_recoveries(instance, schedule, instance.scenarios, "scip", Budget(60), enumerating=False)
    assert [run.bound for run in runs] == cents(optima)
    assert all(run.proved for run in runs)


@pytest.mark.long
def test_branching_alone_comes_near_the_known_values(case, monkeypatch):
    monkeypatch.setattr(proving._Prover, "solve", lambda *_: None)
    instance = case.instance
    runs = proving.prove_recoveries(instance, case.schedule, instance.scenarios, "scip", Budget(), enumerating=False)
    assert all(known - 0.01 <= run.bound <= 1.01 * known for run, known in zip(runs, case.schedule_values, strict=True))


@pytest.mark.parametrize("seconds", [0.001, pytest.param(3, marks=pytest.mark.long)])
def test_there_is_always_a_bound(seconds):
    case = cases.load("d3s30")
    result = score(case.instance, case.schedule, "exact", Settings(seconds))
    assert (result.status, result.timed_out) == ("feasible", True)
    assert result.bound >= case.schedule_overall
    alone = ExactRecovery(time_limit=seconds).solve(case.instance, case.schedule, case.instance.scenarios[0])
    assert case.schedule_values[0] <= alone.bound < np.inf


def test_ctrl_c_gives_plans_and_a_bound(ctrl_c_works):
    case, settings = cases.load("d2s30"), Settings(time_limit=None, progress=presses_ctrl_c("recovering"))
    result = score(case.instance, case.schedule, "exact", settings)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.overall < case.schedule_overall < result.bound
