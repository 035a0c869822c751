"""The search's ways out of a local optimum."""

import numpy as np
import pytest

from racs_env import Flight, Instance, Schedule, first_stage_cost
from racs_env.support.budget import Budget
from solvers import Result, Risk
from solvers.search.alternation import Alternation
from solvers.search.perturbations import borrowed, shortened, slid, truncated
from solvers.search.pools import Evaluation
from solvers.search.race import Rung
from solvers.search.two_stage import TwoStageSearch
from tests.builders import cents, scenario, shuttle
from tests.tiny import SEEDS, feasible


def test_only_a_continuation_finds_a_trip_that_no_scenario_would_add():
    instance = shuttle(scenarios=[scenario(probability=0.5, late_crew_factor=factor) for factor in (50, 60)])
    candidates = TwoStageSearch(instance, Risk(), 0, None, Budget()).candidates
    plain = Alternation(candidates.best, (0, instance.network.spacetime.ticks), 2000)
    stuck, freed = candidates.alternate([plain, plain._replace(late_crew=0.02)])
    assert (len(stuck.arcs), stuck.overall) == (0, 0)
    assert Result(instance, *candidates.answer(freed)).overall == cents(freed.overall)
    assert freed.overall > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_perturbed_schedules_can_be_flown(seed):
    (instance, brute), rng = feasible(seed), np.random.default_rng(seed)
    network, grid = instance.network, instance.network.spacetime
    flyable = set(map(Schedule, brute.flight_sets))
    for flights in brute.flight_sets[:40]:
        arcs = np.sort(grid.arcs_of(Schedule(flights)))
        cut = truncated(network, arcs, int(rng.integers(grid.ticks)), rng)
        donor = np.sort(grid.arcs_of(Schedule(brute.flight_sets[rng.integers(len(brute.flight_sets))])))
        for changed in (
            slid(network, arcs, rng),
            shortened(network, arcs, rng),
            cut,
            borrowed(network, arcs, donor, rng),
        ):
            assert Schedule(grid.flights_of(changed)) in flyable


def test_a_slide_keeps_the_legs_and_changes_the_hours():
    instance, rng = Instance.generate("A4K1F1C10-d3s1"), np.random.default_rng(0)
    network, grid = instance.network, instance.network.spacetime
    search = TwoStageSearch(instance, Risk(), 0, None, Budget())
    search.step(0)
    arcs = search.population.members[0].arcs
    for changed in (slid(network, arcs, rng) for _ in range(20)):
        assert first_stage_cost(network, grid.flights_of(changed)) == first_stage_cost(network, grid.flights_of(arcs))
        assert list(grid.leg[changed]) == list(grid.leg[arcs])
        assert list(changed) != list(arcs)


def test_shortening_drops_a_round_trip_or_flies_direct():
    network, rng = Instance.generate("A4K1F1C10-d2s1").network, np.random.default_rng(0)
    grid, (kind,) = network.spacetime, network.aircraft_types
    stops = ["SCL", "VCP", "SCL", "UIO", "MIA", "UIO"]
    arcs = np.sort(grid.arcs_of([Flight(*stops[i : i + 2], 8 * i, kind.name) for i in range(5)]))
    schedules = (Schedule(grid.flights_of(shortened(network, arcs, rng))) for _ in range(100))
    routes = {" ".join(flight.destination for flight in schedule) for schedule in schedules}
    assert {"UIO MIA UIO", "VCP UIO MIA UIO", "VCP SCL UIO"} <= routes
    assert all(len(route.split()) < 5 for route in routes)


def test_the_best_third_of_a_rung_moves_up():
    rung, promoted = Rung(), []
    rung.add([Evaluation(np.zeros(0), [], overall) for overall in (3, 8, 1, 7, 2, 6, 4, 5)])
    while rung.has_winner():
        promoted.append(rung.waiting.pop(0).overall)
    assert promoted == [8, 7, 6]
