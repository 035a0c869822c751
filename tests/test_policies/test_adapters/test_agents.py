import runpy
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import policies
from evaluation import compare, differences
from policies import Agent, PolicyError
from policies.adapters.agents import PLAYABLE
from racs_env import InputError, Instance

NAME = "A3K1F2C10-d1s3"
EXAMPLES = Path(__file__).parents[3] / "examples"
needs_sb3 = partial(pytest.importorskip, reason="it needs the `learn` extra")


@pytest.mark.parametrize("name", PLAYABLE)
def test_a_function_plays_any_env(name, case):
    env = gymnasium.make(name, instance=case.instance).unwrapped
    env.reset()

    def follow(obs):
        env.step(action := env.encode(case.schedule))
        return action

    with warnings.catch_warnings(action="error"):
        assert Agent(follow, name)(case.instance) == case.schedule


@pytest.mark.long
def test_the_example_heuristic_beats_random():
    entrants = ["random", f"{EXAMPLES / 'heuristic.py'}:look_ahead"]
    frame = compare("A4K1F2C30-d1s5", entrants, seeds=12, outsample=5, recovery="none", time_limit=0.2, isolate=False)
    assert differences(frame).verdict[0] == "better"


@pytest.mark.parametrize("name", PLAYABLE)
@pytest.mark.extra
@pytest.mark.filterwarnings(
    "ignore::UserWarning:stable_baselines3.common.env_checker"
)  # it takes `onward` for an image
def test_stable_baselines3_checks_and_trains(name, tmp_path):
    sb3 = needs_sb3("stable_baselines3")
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_checker import check_env

    masked = "Sequential" in name
    env = gymnasium.make(name, instance=NAME, on_unflyable="raise" if masked else "repair")
    check_env(gymnasium.make(name, instance=NAME))
    algorithm = MaskablePPO if masked else sb3.PPO
    model = algorithm("MultiInputPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(32)
    model.save(saved := tmp_path / "model.zip")

    agent = Agent(model)
    instance = Instance.generate(NAME)
    assert agent.env == name
    assert policies.solve(instance, str(saved), recovery="fast").schedule == agent(instance)
    with pytest.raises(PolicyError, match="trained on an instance of another size"):
        policies.solve(Instance.generate("A4K1F2C10-d1s3"), agent)


@pytest.mark.extra
def test_a_model_whose_envs_are_live_subprocesses_goes_to_a_worker():
    contrib = needs_sb3("sb3_contrib")
    from stable_baselines3.common.vec_env import SubprocVecEnv

    make = partial(gymnasium.make, "racs_env:RACSSequential-v1", instance=NAME, on_unflyable="raise")
    with closing(SubprocVecEnv([make], "spawn")) as envs:
        model = contrib.MaskablePPO("MultiInputPolicy", envs, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(32)
        agent = Agent(model)
        (record,) = compare(NAME, agent, seeds=1, outsample=2, recovery="fast", jobs=1).record
    assert record.schedule == agent(Instance.generate(NAME))


@pytest.mark.extra
def test_the_training_example_learns():
    needs_sb3("sb3_contrib")
    train = runpy.run_path(str(EXAMPLES / "train_ppo.py"))["train"]
    entrants = ["random", Agent(train(NAME, steps=12_000))]
    frame = compare(NAME, entrants, seeds=20, outsample=5, recovery="none", time_limit=0.2, isolate=False)
    assert differences(frame).verdict[0] == "better"


@pytest.mark.extra
def test_what_is_no_model(tmp_path):
    (path := tmp_path / "model.zip").write_text("nonsense")
    with pytest.raises(InputError, match=r"model\.zip: .*Stable-Baselines3"):
        policies.solve(Instance.generate(NAME), str(path))
    with pytest.raises(InputError, match="must be a function or have `predict`"):
        Agent(np.zeros(3))
