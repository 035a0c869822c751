"""Who is kept for crossover, and what a child inherits."""

import numpy as np
import pytest

from racs_env import Flight, Instance, Schedule
from racs_env.recovery.annealer import Annealer
from solvers.search.elite import SIZE, Elite
from solvers.search.pools import Evaluation
from tests.tiny import SEEDS, feasible

NETWORK = Instance.generate("A4K1F1C10-d5s1").network


def trip(hour, overall):
    (kind,) = NETWORK.aircraft_types
    flights = [Flight("SCL", "VCP", hour, kind.name), Flight("VCP", "SCL", hour + 8, kind.name)]
    return Evaluation(NETWORK.spacetime.sorted_arcs_of(flights), [], overall)


def overalls(elite):
    return [member.overall for member in elite.members]


def test_like_schedules_share_one_place():
    elite = Elite(NETWORK)
    for member in trip(0, 5), trip(48, 1), trip(2, 7), trip(0, 6):
        elite.admit(member)
    assert overalls(elite) == [7, 1]


def test_a_child_never_takes_a_new_place():
    elite = Elite(NETWORK)
    elite.admit(trip(0, 5))
    elite.admit(trip(48, 9), related=True)
    assert overalls(elite) == [9]


def test_the_worst_makes_way():
    elite = Elite(NETWORK)
    for place in range(SIZE + 1):
        elite.admit(trip(16 * place, place))
    assert overalls(elite) == list(range(SIZE, 0, -1))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_child_and_its_plans_can_be_flown(seed):
    (instance, brute), rng = feasible(seed), np.random.default_rng(seed)
    grid, annealer = instance.network.spacetime, Annealer(instance, instance.scenarios[0])
    sets, elite = [np.sort(grid.arcs_of(Schedule(flights))) for flights in brute.flight_sets], Elite(instance.network)
    for overall in range(20):
        arcs, flown = (sets[i] for i in rng.integers(len(sets), size=2))
        elite.admit(Evaluation(arcs, [annealer.improve(annealer.empty(flown), arcs, 0)], overall))
        child, _, _ = elite.child(rng)
        for flights in child.arcs, child.plans[0].arcs:
            assert Schedule(grid.flights_of(flights)) in set(map(Schedule, brute.flight_sets))
