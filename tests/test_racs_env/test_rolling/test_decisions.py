"""What becomes of a decision, and the annealer's own account of a plan that has a past."""

import random
from dataclasses import replace

import numpy as np
import pytest

from racs_env import Flight, Plan, RollingRecovery, Schedule, price
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.recovery.annealer.manifest import bonus_unit_usd
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.past import Past
from racs_env.rolling.belief import belief_from
from racs_env.rolling.decisions import take
from racs_env.rolling.episode import Episode
from racs_env.rolling.periods import Periods
from tests.builders import aircraft, back, cents, out, scenario, shuttle
from tests.scenario_tree import tiny_tree
from tests.tiny import RULED, SEEDS

ONWARD = Flight("B", "C", 4, "T")


def via_b(**changes):
    """One item from A to C, which must change flights at B and arrive by hour 8."""
    legs = [{"origin": a, "destination": b, "flight_h": 3, "turnaround_h": 1} for a, b in ("AB", "BA", "BC")]
    items = [{"id": "x", "origin": "A", "destination": "C", "ready_h": 0, "due_h": 8}]
    demand = [scenario(weight_kg=[100], volume_m3=[1], income_usd=[5000])]
    return shuttle(airports=[{"code": code} for code in "ABC"], legs=legs, items=items, scenarios=demand, **changes)


def begin(instance, schedule=(), period_h=4):
    return Episode(Schedule(schedule), instance.scenarios[0], belief_from(instance, None), Periods(period_h))


@pytest.mark.parametrize("second", [[], [back(4)], [back(6), out(0)], Plan([out(0), ONWARD], {})])
def test_cargo_under_way_is_delivered_whatever_is_asked(second):
    episode = begin(via_b())
    episode.advance(take(episode.state, [out(0), ONWARD]).plan)
    assert episode.state.under_way == (("x", "B", 4),)
    assert episode.state.aircraft == (("T", "B", 4),)
    plan, fault = take(episode.state, second)
    assert (plan, bool(fault)) == (Plan([out(0), ONWARD], {"x": [0, 1]}), True)


def test_no_cargo_is_sent_where_no_later_flight_is_intended():
    assert take(begin(via_b()).state, [out(0)]) == (Plan([out(0)], {}), None)
    assert take(begin(via_b(), [out(0), ONWARD]).state, [out(0)]).plan.cargo == {"x": (0, 1)}


def test_end_positions_stay_reachable():
    instance = shuttle(aircraft_types=[aircraft(end={"A": 1})])
    for hour, flown in ((8, [out(8), back(12)]), (10, [])):
        plan = RollingRecovery(lambda state, hour=hour: [out(hour)] * (state.now_h == 8), period_h=4)(
            instance, Schedule(), instance.scenarios[0]
        )
        assert list(plan.flights) == flown


def test_a_decision_is_not_overridden_for_mandatory_cargo():
    state = begin(shuttle(scenarios=[scenario(mandatory=["out"])]), period_h=16).state
    assert take(state, []) == (Plan([], {}), None)


def test_a_valid_plan_stands_as_it_is_and_an_invalid_one_lends_its_flights():
    state = begin(shuttle()).state
    assert take(state, Plan([out(2)], {})) == (Plan([out(2)], {}), None)
    plan, fault = take(state, Plan([out(2)], {"back": [0]}))
    assert (plan.cargo, "'back'" in str(fault)) == ({"out": (0,)}, True)


@pytest.mark.parametrize("seed", SEEDS + RULED)
def test_the_annealer_values_a_plan_with_a_past_as_the_validator_does(seed):
    instance, schedule, _, tree = tiny_tree(seed)
    grid, demand, rng = instance.network.spacetime, instance.scenarios[0], np.random.default_rng(seed)
    plans, crews = list(tree.plans[0]), instance.network.spacetime.sorted_arcs_of(schedule)
    for k in rng.integers(len(plans), size=5):
        plan = PlanArrays.of(instance, tree.plan(plans[k]))
        past = Past.of(instance, plan, tick := int(rng.integers(grid.ticks)))
        annealer = ResidualAnnealer(past, demand, must := instance.must_carry(demand))
        best = annealer.improve(annealer.start_with(plan.split(grid, tick)[1]), crews, 300, window=(tick, grid.ticks))
        whole = past.followed_by(annealer.arrays(best))
        bonus = (must & whole.carried).sum() * bonus_unit_usd(instance.network, demand)
        money = price(instance, schedule, demand, whole.plan(instance), penalty_usd=0)
        assert annealer.whole_value(best) - bonus == cents(money.value)


@pytest.mark.parametrize("seed", RULED)
def test_flights_that_keep_every_rule_are_flown_and_any_others_are_repaired(seed):
    instance, schedule, periods, tree = tiny_tree(seed)
    instance = replace(instance, scenarios=[replace(s, weight_kg=0 * s.weight_kg) for s in instance.scenarios])
    rng, prior = random.Random(seed), belief_from(instance, None)
    for s, demand in enumerate(instance.scenarios):
        for _ in range(4):
            flights = rng.choice(tree.plan_sets(s))
            episode = Episode(schedule, demand, prior, Periods(**periods))
            while not episode.finished:
                plan, fault = take(episode.state, episode.state.in_period(Schedule(flights)))
                assert fault is None
                episode.advance(plan)
            assert tuple(sorted(plan.flights)) == flights

            episode = Episode(schedule, demand, prior, Periods(**periods))
            while not episode.finished:
                plan, _ = take(episode.state, [f for f in instance.network.spacetime.flights if rng.random() < 0.3])
                assert tuple(sorted(plan.flights)) in tree.plan_sets(s)
                episode.advance(plan)


def test_cargo_that_a_partner_brings_to_a_hub_is_under_way():
    truck = {"id": "truck", "origin": "A", "destination": "B", "departure_h": 0, "arrival_h": 3, "usd_kg": 1}
    instance = via_b(
        format="racs-instance/3",
        partner_flights=[truck | {"weight_kg": 100, "volume_m3": 1}],
        aircraft_types=[aircraft(start={"B": 1})],
    )
    episode = begin(instance)
    episode.advance(take(episode.state, [ONWARD]).plan)
    assert episode.state.under_way == (("x", "B", 4),)
    assert take(episode.state, []).plan == Plan([ONWARD], {"x": ["truck", 0]})
