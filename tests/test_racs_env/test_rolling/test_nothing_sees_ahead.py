"""Change only what has not been revealed, and every earlier state, observation and decision must be identical."""

import pickle
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from policies import greedy_schedule
from racs_env import Family, Instance, RollingRecovery, copy_env
from racs_env.envs import LaneFactors
from racs_env.rolling import Consensus, Keep, Myopic, RollingHorizon
from solvers import score
from tests.builders import mostly_long

DRAW = Family("A3K2F2C10-d3s12", "regimes").draw(1)
INSTANCE, SCHEDULE = DRAW.instance, greedy_schedule(DRAW.instance)
CONTROLLERS = [Keep(), Myopic(1500), RollingHorizon(1500), Consensus(4, 1500)]
PERIODS = mostly_long([(24, 0, 1), (24, 0, 2), (12, 12, 1), (10, 3, 2), (30, 0, 1)])  # period, notice, how many agree


def twins(period_h, notice_h, agreeing):
    """Two scenarios that differ in all that is hidden throughout the first `agreeing` periods."""
    hidden = np.array([item.ready_h >= agreeing * period_h + notice_h for item in INSTANCE.items])
    one, other = DRAW.outsample(2)
    amounts = {
        n: np.where(hidden, 3 * getattr(other, n), getattr(one, n)) for n in ("weight_kg", "volume_m3", "income_usd")
    }
    must = [item.id for item, unseen in zip(INSTANCE.items, hidden, strict=True) if unseen][:2]
    return one, replace(one, **amounts, mandatory=must, name="other", probability=0.01)


@pytest.mark.parametrize("periods", PERIODS)
@pytest.mark.parametrize("forecast", [None, DRAW.demand], ids=["listed", "model"])
@pytest.mark.parametrize("controller", CONTROLLERS, ids=lambda controller: type(controller).__name__)
def test_a_controller_is_given_and_does_the_same(controller, forecast, periods):
    runs = []
    for scenario in twins(*periods):
        seen = []

        def watched(state, seen=seen):
            given = pickle.dumps(replace(state, bookings=None, prior=None)), state.belief.amounts.tobytes()
            seen.append((given, decision := controller(state)))
            assert not isinstance(state.bookings, Instance) and state.prior.bookings is state.bookings
            return decision

        RollingRecovery(watched, forecast, *periods[:2])(INSTANCE, SCHEDULE, scenario)
        runs.append(seen)
    assert runs[0][: periods[2]] == runs[1][: periods[2]]
    assert runs[0][-1] != runs[1][-1], "or the test shows nothing"


@pytest.mark.parametrize("periods", PERIODS)
@pytest.mark.parametrize(
    ("version", "wrap"),
    [(0, lambda env: env), (1, lambda env: env), (0, lambda env: LaneFactors(env, effort=500))],
    ids=["v0", "v1", "wrapped"],
)
def test_the_env_shows_and_does_the_same(version, wrap, periods):
    runs, (period_h, notice_h, agreeing) = [], periods
    for scenario in twins(*periods):
        options = {"period_h": period_h, "notice_h": notice_h, "render_mode": "ansi"}
        env = wrap(gymnasium.make(f"RACSRolling-v{version}", instance=INSTANCE, schedule=SCHEDULE, **options))
        env.action_space.seed(0)
        observation, info = env.reset(seed=0, options={"scenario": scenario})
        seen = []
        for _ in range(agreeing):
            seen += [observation, copy_env(env, 0).step(env.action_space.sample())]
            observation, *outcome = env.step(env.action_space.sample())
            seen += [info, outcome, env.render(), env.unwrapped.plan.to_dict()]
        runs.append(seen)
    assert data_equivalence(*runs, exact=True)


@pytest.mark.parametrize("controller", CONTROLLERS[2:], ids=lambda controller: type(controller).__name__)
def test_a_scenarios_position_does_not_matter(controller):
    instance = INSTANCE.only(range(5))
    backwards = replace(instance, scenarios=[replace(s, name="x") for s in instance.scenarios[::-1]])
    plans, others = (score(each, SCHEDULE, RollingRecovery(controller)).plans for each in (instance, backwards))
    assert plans == others[::-1]
