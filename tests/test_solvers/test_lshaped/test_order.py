"""Examples built from the text and captions of the thesis's §3.6."""

import random
from dataclasses import replace
from itertools import permutations

import pytest

import policies
from racs_env import AircraftType, Airport, Flight, InputError, Instance, Leg, Network, Schedule, UnflyableError
from solvers import in_order_relation, similar_flights, vicinity
from tests.tiny import REPEATING, RULED, tiny


def network(hours, start, flight_h=6):
    legs = [Leg(a, b, flight_h, 0) for a, b in permutations("ABCD", 2)]
    fleet = [AircraftType("T", 1, 1, 0, 0, 0, 0, start)]
    return Network(hours, 1, 0, 0, [Airport(code) for code in "ABCD"], legs, fleet)


def flight(text):
    return Flight(text[0], text[1], int(text[2:]), "T")


def schedule(text):
    return Schedule(map(flight, text.split()))


def hours(net, flights, moved):
    return [each.departure_h for each in similar_flights(net, schedule(flights), flight(moved))]


@pytest.mark.parametrize(
    ("one", "other", "related"),
    [
        pytest.param("AB6 BA14", "AB4 BA12", True, id="3.7: the same flights at other hours"),
        pytest.param("AB2 CB4 BA12", "CB1 AB5 BA14", True, id="3.8: arrivals may change places"),
        pytest.param("AB2 CB4 BA12", "AB2 BA9 CB4", False, id="3.8: C→B→A is lost"),
        pytest.param("AB0 CB0 BA8 BC10", "AB0 CB0 BC8 BA10", False, id="3.8: departures may not change places"),
        pytest.param("AB0 CB8 BD7", "CB0 AB8 BD7", False, id="as many arrivals, but from another airport"),
        pytest.param("AB10", "AB18", True, id="3.9: it still arrives by the end of the day"),
        pytest.param("AB10", "AB19", False, id="3.9: a day flight becomes a night flight"),
        pytest.param("AB20", "AB23", True, id="3.10: a night flight stays one"),
        pytest.param("AB20", "AB18", False, id="3.10: it can deliver on the day before"),
        pytest.param("AB20", "AB24", False, id="3.10: it can take the next day's cargo"),
        pytest.param("AB2", "AB26", False, id="another day"),
        pytest.param("AB2", "AB2 BA10", False, id="another number of flights"),
        pytest.param("", "", True, id="no flights"),
    ],
)
def test_order_relation(one, other, related):
    net = network(48, {"A": 1, "C": 1})
    assert in_order_relation(net, schedule(one), schedule(other)) is related
    assert in_order_relation(net, schedule(other), schedule(one)) is related


@pytest.mark.parametrize(
    ("others", "first", "last"),
    [
        pytest.param("", 0, 21, id="1 and 10: the day"),
        pytest.param("AB5", 8, 21, id="2: an earlier arrival, included"),
        pytest.param("BD7", 8, 21, id="3: an earlier departure, excluded"),
        pytest.param("AB13", 0, 15, id="5: a later arrival, excluded"),
        pytest.param("BD17", 0, 16, id="6: a later departure, excluded"),
        pytest.param("AC9 DC16", 0, 21, id="8 and 11: other arrivals at the destination do not count"),
        pytest.param("CD10", 8, 21, id="9: an earlier departure from the destination, excluded"),
        pytest.param("CD13", 11, 21, id="9: one that leaves while this flight is under way"),
        pytest.param("CD19", 0, 16, id="12: a later departure from the destination, included"),
    ],
)
def test_each_interaction_of_figure_3_11(others, first, last):
    net = network(48, dict.fromkeys("ABCD", 2), flight_h=3)
    assert hours(net, f"BC12 {others}", "BC12") == [hour for hour in range(first, last + 1) if hour != 12]


def test_night_flights_stay_in_their_night():
    assert hours(network(48, {"A": 1}), "AB21", "AB21") == [19, 20, 22, 23]


def test_flights_that_touch_midnight_are_day_flights():
    net = network(48, {"A": 1})
    assert hours(net, "AB24", "AB24") == list(range(25, 43))
    assert hours(net, "AB18", "AB18") == list(range(18))


def test_tied_flights_cannot_move():
    assert list(vicinity(network(24, {"A": 2}), schedule("AB5 AC5"))) == []


@pytest.mark.parametrize("seed", range(8))
def test_the_vicinity_is_every_related_schedule_with_one_flight_moved(seed):
    instance = Instance.generate(f"A4K{1 + seed % 2}F3C1-d2s1", seed)
    net, flown = instance.network, policies.random_schedule(instance, seed)
    moved = random.Random(seed).choice(flown.flights)
    same_leg = [each.departure_h for each in flown if each[:2] == moved[:2] and each != moved]
    expected = []
    for other in net.spacetime.flights:
        overtakes = any(min(moved[2], other[2]) <= hour <= max(moved[2], other[2]) for hour in same_leg)
        if other._replace(departure_h=moved.departure_h) == moved and other != moved and not overtakes:
            try:
                if in_order_relation(net, flown, Schedule(other if each == moved else each for each in flown)):
                    expected.append(other)
            except UnflyableError:
                pass
    assert list(similar_flights(net, flown, moved)) == expected
    assert all(in_order_relation(net, flown, near) for near in vicinity(net, flown))


@pytest.mark.parametrize("seed", RULED + REPEATING)
def test_the_vicinity_keeps_to_the_rules_and_to_the_order(seed):
    instance, brute = tiny(seed)
    for flights in brute.flight_sets[::5]:
        for near in vicinity(instance.network, Schedule(flights), day_h=brute.horizon):
            assert tuple(sorted(near)) in brute.flight_sets
            assert in_order_relation(instance.network, Schedule(flights), near, day_h=brute.horizon)


def test_a_flight_into_the_next_round_must_land_before_its_aircraft_leaves_again():
    net = replace(network(24, {"A": 1}), repeats=True)
    assert hours(net, "BA4 AB21", "AB21") == [19, 20, 22]
    assert hours(net, "BA4 AB21", "BA4") == [3, *range(5, 16)]


def test_bad_arguments():
    net = network(24, {"A": 1})
    with pytest.raises(InputError, match="not in the schedule"):
        similar_flights(net, schedule("AB5"), flight("AB6"))
    with pytest.raises(UnflyableError, match="no T is free at B"):
        in_order_relation(net, schedule("BA5"), schedule(""))
