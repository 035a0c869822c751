"""What becomes of a decision, and the annealer's own account of a plan that has a past."""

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
from tests.tiny import SEEDS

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


@pytest.mark.parametrize("seed", SEEDS)
def test_the_annealer_values_a_plan_with_a_past_as_the_validator_does(seed):
    instance, schedule, _, tree = tiny_tree(seed)
    grid, demand, rng = instance.network.spacetime, instance.scenarios[0], np.random.default_rng(seed)
    plans, crews = list(tree.plans[0]), instance.network.spacetime.sorted_arcs_of(schedule)
    for k in rng.integers(len(plans), size=5):
        loads = sorted((load for decision in plans[k] for load in decision), key=lambda load: load[0][2])
        paths = {item.id: [f for f, (_, on) in enumerate(loads) if i in on] for i, item in enumerate(instance.items)}
        plan = PlanArrays.of(
            instance, Plan([f for f, _ in loads], {item: path for item, path in paths.items() if path})
        )
        past = Past.of(instance, plan, tick := int(rng.integers(grid.ticks)))
        annealer = ResidualAnnealer(past, demand, must := instance.must_carry(demand))
        best = annealer.improve(annealer.start_with(plan.split(grid, tick)[1]), crews, 300, window=(tick, grid.ticks))
        whole = past.followed_by(annealer.arrays(best))
        bonus = (must & whole.carried).sum() * bonus_unit_usd(instance.network, demand)
        money = price(instance, schedule, demand, whole.plan(instance), penalty_usd=0)
        assert annealer.whole_value(best) - bonus == cents(money.value)
