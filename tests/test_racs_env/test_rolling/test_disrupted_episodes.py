"""A scenario's own disruptions are known from hour 0, and no other scenario's ever count."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from racs_env import Closure, RollingRecovery, Schedule, Stay, cases, copy_env, price, recover_all
from racs_env.envs import LaneFactors
from racs_env.rolling import Consensus, Myopic
from racs_env.rolling.belief import belief_from
from solvers import score
from tests.builders import back, cents, out, scenario, shuttle

TRUCK = {"origin": "B", "destination": "A", "departure_h": 8, "arrival_h": 12, "weight_kg": 500, "volume_m3": 5}
RULES = {"closures": (Closure("B", 8, 12),), "stays": (Stay("T", "A", 12, 16),), "partner_factors": {"truck": 0.5}}
CALM = {"closures": (), "stays": (), "partner_factors": {}}


def airline(*rules):
    """`late` is revealed in the second period."""
    items = [
        {"id": "out", "origin": "A", "destination": "B", "ready_h": 0, "due_h": 16},
        {"id": "late", "origin": "B", "destination": "A", "ready_h": 8, "due_h": 16},
    ]
    scenarios = [scenario(probability=1 / len(rules), weight_kg=[500, 100 * s], **own) for s, own in enumerate(rules)]
    partners = [TRUCK | {"id": "truck", "usd_kg": 1}]
    locks = [out(0)._asdict()]
    return shuttle(
        format="racs-instance/3", items=items, scenarios=scenarios, partner_flights=partners, locked_flights=locks
    )


@pytest.mark.parametrize(("truth", "others"), [(RULES, CALM), (CALM, RULES)])
def test_futures_have_the_true_disruptions_and_the_forecasts_change_nothing(truth, others):
    instance = airline(truth, others, others, others)
    seen = []

    def watched(state):
        seen.extend([state.known, state.belief.mean(), *state.belief.sample(state.rng(), 5)])
        return Consensus(4, 500)(state)

    arguments = instance, Schedule([out(0), back(10)]), instance.scenarios[0]
    plan = RollingRecovery(watched, period_h=8)(*arguments)
    assert len(seen) > 6
    assert all({name: getattr(each, name) for name in truth} == truth for each in seen)
    alike = airline(truth, truth, truth, truth)
    assert RollingRecovery(watched, period_h=8)(alike, *arguments[1:]) == plan


def test_the_same_demand_under_other_disruptions_is_another_scenario():
    instance = airline(CALM, RULES)
    twins = replace(instance, scenarios=[replace(each, weight_kg=[500, 100]) for each in instance.scenarios])
    rolled = score(twins, Schedule([out(0)]), RollingRecovery("forecast", period_h=8))
    assert rolled.overall == cents(score(twins, Schedule([out(0)])).overall)
    three = airline(CALM, CALM, CALM)
    first = replace(three.scenarios[0], probability=1 / 6)
    belief = belief_from(three, None).without(first, but=[replace(first, **RULES)])
    assert sorted(belief.probability) == pytest.approx([0.2, 0.4, 0.4])


@pytest.mark.parametrize("name", ["partners", "disruptions", "timetable-rules"])
def test_one_period_is_the_two_stage_recovery(name):
    case = cases.load(name)
    instance = case.instance
    for controller, effort in (("keep", "none"), (Myopic(5000), 5000), (Consensus(effort=5000), 5000)):
        rolled = recover_all(instance, case.schedule, instance.scenarios, RollingRecovery(controller, period_h=1000))
        assert rolled == recover_all(instance, case.schedule, instance.scenarios, effort)


def test_the_env_shows_the_rules_and_a_copy_keeps_them():
    instance = airline(RULES, CALM, CALM)
    env = gymnasium.make("RACSRolling-v0", instance=instance, schedule=[out(0)], period_h=8, render_mode="ansi")
    seen, _ = env.reset(seed=0, options={"scenario": 0})
    assert seen["closed"] == pytest.approx([0.25, 0, 1 / 3, 2 / 3])
    assert seen["staying"] == pytest.approx(np.tanh([0, 0, 1, 0]))
    assert seen["partner_room"] == pytest.approx(np.tanh([0, 0, 0, 0.125]))
    assert list(env.unwrapped.decode(seen["locked"])) == [out(0)]
    assert copy_env(env, 1).unwrapped._episode.scenario.stays == RULES["stays"]
    assert "partner_room" in LaneFactors(env).reset(seed=0)[0]
    calm, _ = env.reset(seed=0, options={"scenario": 1})
    assert (calm["closed"].any(), calm["staying"].any(), bool(env.render())) == (False, False, True)


@pytest.mark.parametrize("name", ["partners", "disruptions", "timetable-rules"])
def test_random_actions_give_valid_plans_whose_rewards_add_up(name):
    case = cases.load(name)
    env = gymnasium.make("RACSRolling-v0", instance=case.instance, schedule=case.schedule, period_h=8).unwrapped
    env.action_space.seed(0)
    for s in range(len(case.instance.scenarios)):
        env.reset(seed=s, options={"scenario": s})
        total, over = 0, False
        while not over:
            seen, reward, over, _, _ = env.step(env.action_space.sample())
            assert seen in env.observation_space
            total += reward
        assert total == cents(price(case.instance, case.schedule, env.scenario, env.plan, penalty_usd=1e6).profit)
