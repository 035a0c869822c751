"""An agent of the day-by-day envs as a controller."""

from pathlib import Path
from types import SimpleNamespace

import gymnasium
import numpy as np
import pandas as pd
import pytest

import solvers
from evaluation import compare, rank, verify
from policies import Agent, greedy_schedule
from policies.adapters.training_env import wrappers_that_matter
from racs_env import Family, InputError, RollingRecovery, cases
from racs_env.envs import LaneFactors
from tests.builders import cents

AGENT = """
from policies import Agent

steady = Agent(lambda seen: seen["planned"], "RACSRolling-v1")
broken = Agent(lambda seen: seen["no such key"], "RACSRolling-v1")
"""


def planned(seen):
    return seen["planned"]


def wilful(seen):
    return (np.arange(len(seen["open"])) % 7 == 0) * seen["open"]


def bullish(seen):
    return seen["next"] - 0.3


@pytest.mark.parametrize("name", ["RACSRolling-v0", "RACSRolling-v1"])
@pytest.mark.parametrize(("act", "wrappers"), [(planned, []), (wilful, []), (bullish, [LaneFactors])])
def test_it_earns_what_it_does_in_its_own_loop(name, act, wrappers):
    draw = Family("A3K1F2C8-d3s6", "disrupted").draw(1)
    schedule = greedy_schedule(draw.instance)
    future = draw.future(2)
    periods = {"period_h": 18, "notice_h": 6}
    result = solvers.score(
        future, schedule, RollingRecovery(Agent(act, name, wrappers=wrappers), draw.demand, **periods)
    )

    env = gymnasium.make(name, instance=draw.instance, schedule=schedule, forecast=draw.demand, **periods)
    for wrapper in wrappers:
        env = wrapper(env)
    for scenario, value in zip(future.scenarios, result.values, strict=True):
        seen, info = env.reset(options={"scenario": scenario})
        over = False
        while not over:
            seen, _, over, _, info = env.step(act(seen))
        assert info["profit"] == cents(value - result.first_stage_cost)
    assert any("had to be repaired" in note for note in result.notes) == (act is wilful)


def test_a_policy_and_a_controller_are_not_mixed_up(case):
    with pytest.raises(InputError, match="is a controller, not a policy"):
        Agent(planned, "RACSRolling-v1")(case.instance)
    with pytest.raises(InputError, match="is no controller; if it plays day by day, give env=RACSRolling-v1"):
        solvers.score(case.instance, case.schedule, RollingRecovery(Agent(planned)))


def test_a_controller_that_has_a_method_named_play_is_still_a_controller(case):
    class TreeSearch:
        def play(self, *_):
            raise AssertionError("it was handed the episode")

        def __call__(self, state):
            return state.in_period(state.schedule)

    assert solvers.score(case.instance, case.schedule, RollingRecovery(TreeSearch())).overall > 0


def test_the_time_limit_ends_the_envs_own_search():
    instance = Family("A4K1F2C30-d3s2").draw(0).instance
    recovery = RollingRecovery(Agent(planned, "RACSRolling-v1"))
    schedule = greedy_schedule(instance)
    whole, hurried = (solvers.score(instance, schedule, recovery, solvers.Settings(limit)) for limit in (None, 1e-6))
    assert (hurried.timed_out, hurried.overall < whole.overall) == (True, True)


def test_a_models_own_env_tells_which_wrappers_matter():
    def make():
        return gymnasium.make("RACSRolling-v1", instance="A3K1F2C8-d2s2")

    assert wrappers_that_matter(SimpleNamespace(envs=[make()])) == []
    assert wrappers_that_matter(SimpleNamespace(envs=[LaneFactors(make())])) == ["LaneFactors"]


def test_it_is_not_tested_on_a_file_that_its_env_has_shown_it():
    options = {"rolling": Agent(planned, "RACSRolling-v1"), "seeds": 1, "recovery": "none", "isolate": False}
    with pytest.raises(InputError, match="split"):
        compare(cases.load("two-aircraft").instance, "greedy", **options)
    assert list(compare(cases.load("two-aircraft").instance, "greedy", split_seed=0, **options).status) == ["feasible"]


@pytest.mark.long
@pytest.mark.usefixtures("short_tracks")
def test_it_is_ranked_on_the_rolling_track_and_its_entry_verifies(racs):
    Path("mine.py").write_text(AGENT)
    code, _, errors = racs("compare --suite rolling --rolling mine.py:steady,name=steady --rolling mine.py:broken")
    assert (code, "controller mine.py:broken raised KeyError" in " ".join(errors.split())) == (1, True)
    gains = pd.read_csv("racs-results/ranking.csv").query("Instance == 'all'").set_index("Controller")["Over forecast"]
    assert -15 < gains["steady"] < 0
    assert not verify("racs-results/entries/steady.json").faults


@pytest.mark.extra
@pytest.mark.usefixtures("short_tracks")
@pytest.mark.parametrize("wrapper", [None, gymnasium.wrappers.FlattenObservation])
def test_a_saved_model_is_ranked(tmp_path, wrapper):
    sb3 = pytest.importorskip("stable_baselines3")
    env = gymnasium.make("RACSRolling-v1", instance="A4K1F2C30-d3s30", demand="volatile")
    model = sb3.PPO("MlpPolicy" if wrapper else "MultiInputPolicy", wrapper(env) if wrapper else env, seed=0)
    model.save(tmp_path / "model.zip")
    ranking = rank("rolling", controllers=f"{tmp_path / 'model.zip'},name=mine", isolate=False)
    assert not ranking.faults
    assert ranking.standings.set_index("policy")["gain_pct"]["mine"].max() < 0
