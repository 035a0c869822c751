"""One week of a repeating schedule, against the brute force's circle."""

import random
from dataclasses import replace

import gymnasium
import pytest

from racs_env import Closure, InputError, Item, Plan, RollingRecovery, Schedule, Stay, first_stage_cost, price
from racs_env.rolling import dated_week, revise
from solvers import score
from tests.brute_force import BruteForce
from tests.builders import back, cents, out, scenario, shuttle
from tests.tiny import REPEATING, tiny

FLIGHTS = Schedule([back(4), out(14)])


def season(**changes):
    """The flight at 14 h ends at 2 h of the next round. `late` takes it, and `later` takes the one after."""
    items = [
        {"id": "late", "origin": "A", "destination": "B", "ready_h": 12, "due_h": 20},
        {"id": "later", "origin": "B", "destination": "A", "ready_h": 10, "due_h": 24},
        {"id": "early", "origin": "B", "destination": "A", "ready_h": 0, "due_h": 10},
    ]
    demand = scenario(weight_kg=[500, 200, 300], volume_m3=[1, 1, 2], income_usd=[3000, 1000, 2000])
    usual = {"format": "racs-instance/3", "repeats": True, "items": items, "scenarios": [demand]}
    return shuttle(**usual | changes)


def test_a_week_earns_what_a_round_does():
    week, notes = dated_week(season(), FLIGHTS)
    (kind,) = week.network.aircraft_types
    assert (dict(kind.start), [(join.airport, join.hour) for join in kind.joins]) == ({}, [("B", 2)])
    assert [item[3:] for item in week.items] == [(12, 20), (0, 8), (0, 10)]
    result = score(week, FLIGHTS, "none")
    assert result.plans[0].cargo == {"late": (1,), "later": (0,), "early": (0,)}
    assert result.overall == cents(score(season(), FLIGHTS, "none").overall)
    assert "Of those, 1 wait" in notes[1]


def test_cargo_across_the_end_goes_on_in_the_room_that_next_week_leaves():
    legs = [{"origin": a, "destination": b, "flight_h": 3, "turnaround_h": 1} for a, b in ("AB", "BC", "CA")]
    items = [("through", "A", "C", 12, 24), ("local", "B", "C", 0, 10)]
    items = [dict(zip(Item._fields, item, strict=True)) for item in items]
    instance = season(airports=[{"code": code} for code in "ABC"], legs=legs, items=items, scenarios=[scenario()])
    flights = Schedule([("B", "C", 4, "T"), ("C", "A", 8, "T"), out(14)])
    week = dated_week(instance, flights).instance
    (onward,) = week.network.partner_flights
    assert (onward.departure_h, onward.weight_kg, onward.volume_m3) == (20, 800, 9)
    result = score(week, flights, "none")
    assert result.plans[0].cargo == {"through": (2, onward.id), "local": (0,)}
    assert result.overall == cents(score(instance, flights, "none").overall)


def test_a_curfew_recurs_and_a_disruption_that_leaves_no_plan_is_named():
    (demand,) = season().scenarios
    grounded = replace(demand, stays=[Stay("T", "A", 0, 2)], closures=[Closure("A", 7, 8)], name="snow")
    week, notes = dated_week(replace(season(closures=[Closure("A", 15, 17)]), scenarios=[grounded]), FLIGHTS)
    assert week.network.closures == (Closure("A", 0, 1), Closure("A", 15, 17))
    assert (week.scenarios[0].stays, week.scenarios[0].closures) == ((), (Closure("A", 7, 8),))
    assert "snow" in notes[-1]


@pytest.mark.parametrize("seed", REPEATING)
def test_the_week_has_the_rounds_flights_costs_and_rules(seed):
    instance, brute = tiny(seed)
    cycle = instance.network
    for flights in random.Random(seed).sample(brute.flight_sets, 4):
        week = dated_week(instance, Schedule(flights)).instance
        assert (week.item_index, len(week.network.fleet)) == (instance.item_index, len(cycle.fleet))
        assert first_stage_cost(week.network, flights) == cents(brute.crew_cost(flights))
        for flight in cycle.spacetime.flights:
            if brute.end(flight) <= week.network.horizon_h:
                assert flight in week.network.spacetime.flights
        for flight in week.network.spacetime.flights:
            assert flight._replace(departure_h=flight.departure_h % cycle.horizon_h) in cycle.spacetime.flights
        for demand in week.scenarios:
            plan = RollingRecovery("keep", week, period_h=2 * cycle.step_h)(week, Schedule(flights), demand)
            price(week, Schedule(flights), demand, plan, penalty_usd=0)


def test_every_plan_of_the_week_leaves_the_fleet_ready_for_the_next():
    items = [{"id": "late", "origin": "A", "destination": "B", "ready_h": 12, "due_h": 24}]
    demand = scenario(weight_kg=[500], volume_m3=[1], income_usd=[3000])
    data = dated_week(season(items=items, scenarios=[demand]), FLIGHTS).instance.to_dict()
    going_on = BruteForce(
        data | {"stays": [], "horizon_h": 24, "aircraft_types": [data["aircraft_types"][0] | {"end": {}}]}
    )
    sets = BruteForce(data).flight_sets
    assert len(sets) > 10
    assert all(tuple(sorted([*flights, back(20)])) in going_on.flight_sets for flights in sets)


def test_what_needs_an_end_refuses_a_circle_and_names_the_command():
    instance = season()
    attempts = [
        lambda: score(instance, FLIGHTS, RollingRecovery("myopic")),
        lambda: revise(instance, FLIGHTS, instance.scenarios[0], Plan(FLIGHTS.flights, {}), 0),
        lambda: gymnasium.make("RACSRolling-v0", instance=instance),
    ]
    for attempt in attempts:
        with pytest.raises(InputError, match="`repeats`; `racs week`"):
            attempt()
    with pytest.raises(InputError, match="no `repeats`"):
        dated_week(shuttle(), Schedule())
