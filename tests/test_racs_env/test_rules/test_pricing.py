import pytest

from racs_env import (
    Flight,
    InvalidPlanError,
    Plan,
    Schedule,
    UnflyableError,
    changes,
    first_stage_cost,
    price,
    route_tails,
)
from tests.builders import aircraft, back, cents, out, scenario, shuttle, shuttle_data


def priced(instance, scheduled, flown, cargo, **options):
    return price(instance, Schedule(scheduled), instance.scenarios[0], Plan(flown, cargo), **options)


def test_breakdown_worked_by_hand():
    instance = shuttle(scenarios=[scenario(late_crew_factor=1.5)])
    money = priced(instance, [out(0)], [out(4), back(10)], {"out": [0], "back": [1]})
    assert money.figures() == cents(
        {
            "income": 4000,
            "fixed_cost": 2 * 3 * 100,
            "variable_cost": 3 * 0.1 * 700,
            # out waits from 2 to 4 at A and from 8 to 10 at B; back from 0 to 10 at B and 14 to 16 at A
            "holding_cost": 500 * (2 * 0.01 + 2 * 0.02) + 200 * (10 * 0.02 + 2 * 0.01),
            "late_crew_cost": 3 * 120 * 1.5,
            "retime_cost": 4 * 50,
            "penalty": 0,
            "first_stage_cost": 3 * 60,
            **{"kept": 0, "added": 1, "cancelled": 0, "retimed": 1, "carried": 2},
            **{"partner_cost": 0, "transfer_cost": 0, "partner_kg": 0},
            "value": 2376,
            "profit": 2196,
        }
    )


def test_last_matching_flight_cost_wins_for_each_cost():
    leg = {"origin": "A", "destination": "B"}
    costs = [leg | {"fixed_usd": 1, "variable_usd_kg": 2}, leg | {"departure_h": 2, "fixed_usd": 7}]
    instance = shuttle(flight_costs=[*costs, leg | {"departure_h": 3, "fixed_usd": 99}])
    money = priced(instance, [], [out(2)], {"out": [0]})
    assert (money.fixed_cost, money.variable_cost) == (7, 1000)


@pytest.mark.parametrize(
    ("scheduled", "flown", "counts", "cost"),
    [
        ([0], [4], (0, 0, 0, 1), 200),  # at the limit
        ([0], [6], (0, 1, 1, 0), 360),  # past it
        ([0, 4], [4, 8], (1, 1, 1, 0), 360),  # the kept flight cannot pass its crew on
        ([4], [2, 6], (0, 1, 0, 1), 460),  # one crew serves one flight
        ([0, 6], [4, 10], (0, 0, 0, 2), 400),  # the nearest pair is not the cheapest matching
    ],
)
def test_retiming(scheduled, flown, counts, cost):
    crews = changes(shuttle().network, map(out, scheduled), map(out, flown))
    assert tuple(map(len, crews[:4])) == counts
    assert crews.late_crew_cost + crews.retime_cost == cost


def test_a_late_crew_is_hired_when_retiming_would_cost_more():
    assert changes(shuttle().network, [out(0)], [out(4)], late_crew_factor=0.5)[4:] == (180, 0)


@pytest.mark.parametrize(
    ("flights", "cause"),
    [
        ([back(0)], "no T is free at B"),
        ([out(0), back(2)], "no T is free at B"),
        ([out(0), out(0)], "another aircraft"),
        ([out(1)], "not on the 2 h grid"),
        ([out(14)], "after the horizon"),
        ([out(0, "X")], "unknown aircraft type 'X'"),
        ([Flight("A", "Z", 0, "T")], "unknown airport 'Z'"),
    ],
)
def test_unflyable(flights, cause):
    with pytest.raises(UnflyableError, match=cause):
        first_stage_cost(shuttle().network, flights)
    with pytest.raises(UnflyableError, match=cause):
        priced(shuttle(), [], flights, {})


def test_slots_legs_and_end_positions():
    legs = [shuttle_data()["legs"][0] | {"departures_h": [4]}]
    network = shuttle(legs=legs, aircraft_types=[aircraft(end={"B": 1})]).network
    assert first_stage_cost(network, [out(4)]) == 180
    for flights, cause in (([out(2)], "no slot"), ([], "must end at B"), ([out(4), back(8)], "no such leg")):
        with pytest.raises(UnflyableError, match=cause):
            first_stage_cost(network, flights)


@pytest.mark.parametrize(
    ("flights", "cargo", "demand", "cause"),
    [
        ([out(0)], {"out": [0]}, {}, "before the item is free, at 2 h"),
        ([out(8)], {"out": [0]}, {}, "arrives at 12 h, but is due at 11 h"),
        ([out(2)], {"back": [0]}, {}, "leaves A, but the item is at B"),
        ([out(2)], {"out": []}, {}, "ends at A, not B"),
        ([out(2)], {"out": [-1]}, {}, "no flight -1"),
        ([out(2)], {"oot": [0]}, {}, "unknown item 'oot'"),
        ([out(2)], {"out": [0]}, {"weight_kg": [0, 0]}, "no-show"),
        ([out(2)], {"out": [0]}, {"weight_kg": [1000.01, 0]}, "over its 1000 kg"),
        ([out(2)], {"out": [0]}, {"volume_m3": [10.01, 0]}, "over its 10 m³"),
        ([out(2)], {}, {"mandatory": ["out"]}, "mandatory cargo is not carried: out"),
    ],
)
def test_invalid_cargo(flights, cargo, demand, cause):
    with pytest.raises(InvalidPlanError, match=cause):
        priced(shuttle(scenarios=[scenario(**demand)]), [], flights, cargo)


def test_penalty_is_for_mandatory_items_that_show():
    instance = shuttle(scenarios=[scenario(weight_kg=[500, 0], mandatory=["out", "back"])])
    money = priced(instance, [], [], {}, penalty_usd=77)
    assert (money.missed, money.value) == (("out",), -77)


def test_a_grid_of_tenths_is_exact():
    legs = [{"origin": "A", "destination": "B", "flight_h": 0.2, "turnaround_h": 0.1}]
    items = [{"id": i, "origin": "A", "destination": "B", "ready_h": 0.1 + 0.2, "due_h": 0.6} for i in "xy"]
    instance = shuttle(horizon_h=0.6, step_h=0.1, legs=legs, items=items)
    assert priced(instance, [out(0.3)], [out(0.1 * 3)], {"x": [0]}).kept == 1


def test_tails_fly_connected_itineraries_that_cover_the_schedule(small_case):
    network = small_case.instance.network
    tails = route_tails(network, small_case.schedule)
    assert Schedule(f for tail in tails for f in tail.flights) == small_case.schedule
    assert len({tail.name for tail in tails}) == sum(kind.count for kind in network.aircraft_types)
    for tail in tails:
        airport, free = tail.start, 0
        for flight in tail.flights:
            assert (flight.origin, flight.aircraft_type) == (airport, tail.aircraft_type)
            assert flight.departure_h >= free
            leg = network.legs[network.leg_index[flight[:2]]]
            airport, free = flight.destination, flight.departure_h + leg.flight_h + leg.turnaround_h
