"""The Lagrangian cuts and the trust region of `lshaped-dual`."""

import random

import pytest

import policies
from racs_env import Schedule, cases
from racs_env.support.budget import Budget
from solvers.lshaped import method, trust_region
from solvers.lshaped.cuts import Cutter
from solvers.lshaped.lagrangian import LagrangianCuts
from tests.brute_force import BruteForce
from tests.builders import cents, shuttle
from tests.tiny import FEW_RULED, FEW_SEEDS, feasible


@pytest.mark.parametrize("seed", FEW_SEEDS + FEW_RULED)
def test_no_cut_is_below_any_schedules_true_value_in_its_scenario(seed):
    instance, brute = feasible(seed)
    lagrangian, cutter = LagrangianCuts(instance, Budget(jobs=1)), Cutter(instance, 0)
    points = {flights: cutter.point(Schedule(flights)) for flights in brute.flight_sets}
    bounds = list(lagrangian.improve_root(Budget(), branching=False))
    cuts = list(lagrangian.root)
    for visited in random.Random(seed).sample(brute.flight_sets, 3):
        cuts += lagrangian.at(points[visited])
        for _, bound in zip(range(30), lagrangian.improve_root(Budget(), branching=True), strict=False):
            bounds.append(bound)
            cuts += lagrangian.root
    assert min(bounds) >= brute.best_overall() - 1e-6
    possible = [s for s, scenario in enumerate(instance.scenarios) if scenario.probability]
    for cut in {id(cut): cut for cut in cuts}.values():
        assert all(cut.limit(y) >= brute.value(f, possible[cut.scenario]) - 1e-6 for f, y in points.items())


def test_proposals_stay_near_the_centre_and_never_repeat(monkeypatch):
    propose, proposals = trust_region.TrustRegion._propose, []

    def watched(region, radius, budget):
        if (y := propose(region, radius, budget)) is not None:
            assert region.centre is None or 0 < (y != region.centre.y).sum() <= radius
            proposals.append(y.tobytes())
        return y

    monkeypatch.setattr(trust_region.TrustRegion, "_propose", watched)
    policies.solve(cases.load("one-aircraft").instance, "lshaped-dual", start="cold", gap=0, time_limit=None)
    assert len(set(proposals)) == len(proposals) > 2


def test_without_room_for_the_relaxation_the_linear_cut_does_the_work(monkeypatch):
    monkeypatch.setattr(method, "affordable", lambda *_: False)
    result = policies.solve(instance := shuttle(), "lshaped-dual", start="cold")
    assert (result.status, result.overall) == ("optimal", cents(BruteForce(instance.to_dict()).best_overall()))
    assert (result.statistics["lagrangian_cuts"], "no Lagrangian cuts" in result.notes[0]) == (0, True)


@pytest.mark.parametrize("start", ["auto", "cold"])
def test_a_horizon_with_no_room_for_a_flight(start):
    result = policies.solve(shuttle(horizon_h=2), "lshaped-dual", start=start)
    assert (result.status, result.overall) == ("optimal", 0)
