"""The validator on the rules of a real network, with figures worked out by hand."""

import pytest

from racs_env import (
    InvalidPlanError,
    NoSolutionError,
    Plan,
    Schedule,
    SearchRecovery,
    UnflyableError,
    changes,
    first_stage_cost,
    partner_loads,
    price,
    route_tails,
)
from tests.builders import aircraft, back, cents, out, scenario, shuttle, shuttle_data


def ruled(**rules):
    return shuttle(format="racs-instance/3", **rules)


def priced(instance, flights, cargo, schedule=None):
    return price(
        instance, Schedule(flights if schedule is None else schedule), instance.scenarios[0], Plan(flights, cargo)
    )


def with_trucks(factor=1):
    """A→C from 2 h to 4 h on the grid, and C→B from 6 h to 10 h."""
    room = {"weight_kg": 600, "volume_m3": 5}
    trucks = [
        {"id": "in", "origin": "A", "destination": "C", "departure_h": 3, "arrival_h": 3.5, "usd_kg": 0.5} | room,
        {"id": "on", "origin": "C", "destination": "B", "departure_h": 7.9, "arrival_h": 9, "usd_kg": 0.25} | room,
    ]
    airports = [each | {"transfer_usd_kg": 9} for each in shuttle_data()["airports"]]
    airports.append({"code": "C", "holding_usd_kg_h": 0.1, "transfer_usd_kg": 0.3})
    return ruled(airports=airports, partner_flights=trucks, scenarios=[scenario(partner_factors={"on": factor})])


def test_partners_charge_by_the_kg_and_only_stops_between_flights_pay_a_fee():
    instance = with_trucks()
    money = priced(instance, [], {"out": ["in", "on"]})
    assert (money.partner_cost, money.transfer_cost, money.holding_cost) == (375, 150, cents(100))
    assert (money.variable_cost, money.partner_kg, money.profit) == (0, 1000, cents(3000 - 625))
    loads = partner_loads(instance, instance.scenarios[0], Plan([], {"out": ["in", "on"]}))
    assert {name: load.weight_factor for name, load in loads.items()} == {"in": 500 / 600, "on": 500 / 600}


@pytest.mark.parametrize(
    ("factor", "path", "message"),
    [
        (0.8, ["in", "on"], "partner flight on: 500 kg is over its 480 kg"),
        (1, ["in", "onn"], "the plan has no flight 'onn'"),
        (1, [0], "the plan has no flight 0"),
        (1, ["on"], "flight on leaves C, but the item is at A"),
    ],
)
def test_bad_paths_on_partners(factor, path, message):
    with pytest.raises(InvalidPlanError, match=message):
        priced(with_trucks(factor), [], {"out": path})


@pytest.mark.parametrize(
    ("airport", "span", "is_open"),
    [("A", (2, 3), False), ("A", (0, 2), True), ("B", (5, 6), False), ("B", (2, 5), True), ("B", (5.5, 9), True)],
)
def test_a_closure_binds_the_hours_of_leaving_and_landing(airport, span, is_open):
    network = ruled(closures=[{"airport": airport, "from_h": span[0], "to_h": span[1]}]).network
    assert (out(2) in network.spacetime.flights) == is_open
    if not is_open:
        with pytest.raises(UnflyableError, match=f"{airport} is closed from {span[0]} h"):
            first_stage_cost(network, [out(2)])


def test_a_stay_is_named_by_the_flight_that_breaks_it():
    network = ruled(stays=[{"aircraft_type": "T", "airport": "B", "from_h": 5, "to_h": 7}]).network
    assert first_stage_cost(network, [out(0), back(8)]) == 360
    with pytest.raises(UnflyableError, match=r"flight B→A at 6 h .* since a T must stay at B from 5 h to 7 h"):
        first_stage_cost(network, [out(0), back(6)])
    with pytest.raises(UnflyableError, match="a T must stay at B from 5 h to 7 h: no T is free at B"):
        first_stage_cost(network, [out(2)])


def test_a_locked_flight_may_go_only_where_a_scenario_closes_it():
    locked = [out(2)._asdict()]
    with pytest.raises(UnflyableError, match=r"the locked flight A→B at 2 h \(T\) is missing"):
        priced(ruled(locked_flights=locked), [out(4)], {}, [out(2)])
    fog = ruled(locked_flights=locked, scenarios=[scenario(closures=[{"airport": "A", "from_h": 0, "to_h": 3}])])
    assert priced(fog, [out(4)], {}, [out(2)]).retimed == 1
    with pytest.raises(UnflyableError, match="A is closed"):
        priced(fog, [out(2)], {})


def test_disruptions_that_leave_no_plan_are_named():
    instance = ruled(
        scenarios=[scenario(name="storm", stays=[{"aircraft_type": "T", "airport": "B", "from_h": 2, "to_h": 6}])]
    )
    with pytest.raises(NoSolutionError, match=r"scenario 'storm' leave no plan: .* 1 T on the ground at B at 2 h"):
        SearchRecovery("none")(instance, Schedule(), instance.scenarios[0])


def test_flights_at_the_same_hour_of_the_day_share_a_number():
    network = ruled(horizon_h=48, flight_number_usd=1000).network
    assert first_stage_cost(network, [out(2), back(8), out(26), back(34)]) == 4 * 180 + 3000


def test_a_round_wraps_flights_cargo_and_crews():
    items = [{"id": "late", "origin": "A", "destination": "B", "ready_h": 15, "due_h": 24}, shuttle_data()["items"][1]]
    instance = ruled(repeats=True, items=items)
    money = priced(instance, [out(2), back(12)], {"late": [0], "back": [1]}, [out(14), back(4)])
    assert money.holding_cost == cents(500 * (2 * 0.01 + 2 * 0.02) + 200 * 12 * 0.02)
    assert changes(instance.network, [out(14)], [out(2)]).retime_cost == 4 * 50
    with pytest.raises(InvalidPlanError, match="'back': it arrives at 18 h"):
        priced(instance, [out(2), back(14)], {"back": [1]})


def test_a_round_must_balance_with_the_aircraft_that_there_are():
    one, two = (ruled(repeats=True, aircraft_types=[aircraft(start={"B": n})]).network for n in (1, 2))
    with pytest.raises(UnflyableError, match="do not repeat: the T has 1 departures and 0 arrivals at A"):
        first_stage_cost(two, [out(0)])
    with pytest.raises(UnflyableError, match="need 2 T, but there are 1"):
        first_stage_cost(one, [out(0), back(2)])
    assert [(tail.start, tail.flights) for tail in route_tails(two, [out(0), back(2)])] == [
        ("A", (out(0),)),
        ("B", (back(2),)),
    ]
