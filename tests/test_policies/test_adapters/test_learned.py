"""Through `Agent` and a zip, a model makes the schedule that it makes in its own loop, or is refused."""

import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, NormalizeObservation, TransformObservation

import policies
from evaluation import Contender, compare
from policies import Agent, PolicyError
from racs_env import InputError, InputWarning, Instance, Schedule

pytestmark = pytest.mark.extra

NAME = "A3K1F2C10-d2s6"
INSTANCE = Instance.generate(NAME)
SEQUENTIAL = "racs_env:RACSSequential-v0"
MIRROR = """
from gymnasium.wrappers import TransformObservation

def mirror(env):
    return TransformObservation(env, lambda obs: {key: -obs[key] for key in obs}, None)
"""


@pytest.fixture(autouse=True)
def sb3():
    pytest.importorskip("sb3_contrib", reason="it needs the `learn` extra")
    return pytest.importorskip("stable_baselines3")


def mirror(env):
    return TransformObservation(env, lambda obs: {key: -obs[key] for key in obs}, None)


def trained(algorithm="MaskablePPO", env=SEQUENTIAL, wrap=lambda env: env, instance=INSTANCE, **normalize):
    """Barely trained, with large weights, so that what it does depends on what it sees."""
    import sb3_contrib
    import stable_baselines3
    import torch
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    envs = DummyVecEnv([lambda: wrap(gymnasium.make(env, instance=instance))])
    envs = VecNormalize(envs, **normalize) if normalize else envs
    kind = "MultiInput" if isinstance(envs.observation_space, gymnasium.spaces.Dict) else "Mlp"
    kind += "LstmPolicy" if algorithm == "RecurrentPPO" else "Policy"
    options = {"buffer_size": 100} if algorithm == "DQN" else {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
    model = (getattr(sb3_contrib, algorithm, None) or getattr(stable_baselines3, algorithm))(
        kind, envs, seed=0, **options
    )
    model.learn(32)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.3)
    return model


def own_loop(model, seed=0, remember=True):
    """As Stable-Baselines3's documentation plays a model."""
    envs, state, starts = model.get_env(), None, np.ones(1, dtype=bool)
    envs.training = False
    envs.seed(seed)
    obs, infos = envs.reset(), [{}]
    while "schedule" not in infos[0]:
        masks = {"action_masks": np.array(envs.env_method("action_masks"))} if "Mask" in type(model).__name__ else {}
        action, state = model.predict(obs, state if remember else None, starts, deterministic=True, **masks)
        obs, _, starts, infos = envs.step(action)
    return infos[0]["schedule"]


def saved_schedule(reference):
    return policies.solve(INSTANCE, str(reference), recovery=0).schedule


@pytest.mark.parametrize("wrap", [lambda env: env, FlattenObservation], ids=["dict", "flat"])
@pytest.mark.parametrize("algorithm", ["MaskablePPO", "DQN"])
def test_statistics_come_from_the_env_an_argument_or_a_file(algorithm, wrap, tmp_path):
    model = trained(algorithm, wrap=wrap, norm_obs=True)
    model.save(saved := tmp_path / "model.zip")
    loaded, statistics = type(model).load(saved), tmp_path / "elsewhere.pkl"
    model.get_env().save(statistics)
    expected = own_loop(model)
    assert algorithm == "DQN" or Agent(model, normalize=False)(INSTANCE) != expected
    assert Agent(model)(INSTANCE) == Agent(loaded, normalize=statistics)(INSTANCE) == expected
    assert saved_schedule(f"{saved},normalize={statistics}") == expected
    for attempt in (lambda: Agent(loaded), lambda: saved_schedule(saved)):
        with pytest.raises(InputError, match=r"VecNormalize had scaled: .*normalize=FILE"):
            attempt()
    for name in ("model.vecnormalize.pkl", "model_vecnormalize.pkl", "vec_normalize.pkl", "model/vecnormalize.pkl"):
        (beside := tmp_path / name).parent.mkdir(exist_ok=True)
        statistics = statistics.rename(beside)
        assert saved_schedule(saved) == expected


def test_a_checkpoint_takes_its_own_statistics_to_a_worker(tmp_path):
    model = trained(norm_obs=True, instance=NAME)
    model.save(saved := tmp_path / "rl_model_32_steps.zip")
    model.get_env().save(statistics := tmp_path / "rl_model_vecnormalize_32_steps.pkl")
    (tmp_path / "rl_model_vecnormalize_16_steps.pkl").write_text("another's")
    entrant = f"{saved},forecast=exact"
    options = {"seeds": 1, "outsample": 2, "recovery": "none", "jobs": 1, "out": tmp_path / "out"}
    (row,) = compare(NAME, entrant, **options).record
    (live,) = compare(NAME, Agent(model, forecast="exact"), **options | {"out": None, "isolate": False}).record
    assert row.schedule == live.schedule == own_loop(model)
    model.get_env().clip_obs = 1
    model.get_env().save(statistics)
    with pytest.raises(InputError, match="the code changed"):
        compare(NAME, entrant, isolate=False, **options)


@pytest.mark.parametrize("wrap", [lambda env: env, FlattenObservation], ids=["dict", "flat"])
def test_the_one_shot_envs_scaling_is_noticed_too(wrap, tmp_path):
    trained("PPO", "RACS-v0", wrap, norm_obs=True).save(saved := tmp_path / "model.zip")
    with pytest.raises(InputError, match="VecNormalize had scaled"):
        saved_schedule(saved)


def test_scaled_rewards_alone_need_no_statistics(tmp_path):
    (model := trained(norm_obs=False)).save(saved := tmp_path / "model.zip")
    with pytest.raises(InputError, match=r"may have scaled.*normalize=False"):
        saved_schedule(saved)
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert saved_schedule(f"{saved},normalize=false") == Agent(model)(INSTANCE) == own_loop(model)
        trained("DQN").save(saved)
        saved_schedule(saved)
    trained(norm_obs=True).get_env().save(tmp_path / "vec_normalize.pkl")
    with pytest.raises(InputError, match="file is another's"):
        saved_schedule(saved)


def test_a_recurrent_model_keeps_its_state(tmp_path):
    (model := trained("RecurrentPPO")).save(saved := tmp_path / "model.zip")
    agent = Agent(model)
    assert agent(INSTANCE) == agent(INSTANCE) == saved_schedule(saved) == own_loop(model)
    assert own_loop(model, remember=False) != own_loop(model)


@pytest.mark.parametrize("env", ["RACS-v0", "RACSRecovery-v0", SEQUENTIAL])
def test_a_flattened_model(env, tmp_path):
    (model := trained("PPO", env, FlattenObservation)).save(saved := tmp_path / "model.zip")
    assert Agent(model)(INSTANCE) == saved_schedule(saved) == own_loop(model)


def test_a_users_wrappers_are_named_or_asked_for(tmp_path):
    (model := trained(wrap=mirror)).save(saved := tmp_path / "model.zip")
    (tmp_path / "mine.py").write_text(MIRROR)
    with pytest.raises(InputError, match="behind TransformObservation: name its wrappers"):
        Agent(model)
    assert Agent(model, wrappers=[])(INSTANCE) != own_loop(model)
    assert Agent(model, wrappers=mirror)(INSTANCE) == own_loop(model)
    assert saved_schedule(f"{saved},wrappers={tmp_path / 'mine.py'}:mirror") == own_loop(model)
    assert Contender("model.zip", folder=tmp_path, wrappers=["mine.py:mirror"]).load()(INSTANCE) == own_loop(model)


def test_any_wrapper_that_changes_an_episode_is_noticed():
    from sb3_contrib.common.wrappers import ActionMasker
    from stable_baselines3.common.vec_env import VecFrameStack

    class Shaped(gymnasium.Wrapper):
        def step(self, action):
            obs, reward, *rest = self.env.step(action)
            return obs, reward / 1000, *rest

    class Timeless(gymnasium.Wrapper):
        def step(self, action):
            obs, *rest = self.env.step(action)
            return obs | {"time": 0 * obs["time"]}, *rest

    def masker(allowed):
        return lambda env: ActionMasker(env, lambda env: env.unwrapped.action_masks() & allowed)

    for harmless in (Shaped, masker(True)):
        assert Agent(model := trained(wrap=harmless))(INSTANCE) == own_loop(model)
    for name, wrap in {"Timeless": Timeless, "ActionMasker": masker(np.array([1, 0, 1, 1], bool))}.items():
        with pytest.raises(InputError, match=f"behind {name}"):
            Agent(model := trained(wrap=wrap))
        assert Agent(model, wrappers=wrap)(INSTANCE) == own_loop(model)
    model.env = VecFrameStack(trained().get_env(), 2)
    with pytest.raises(InputError, match="VecFrameStack"):
        Agent(model)


def test_statistics_that_may_be_missing_or_stale(tmp_path):
    (model := trained(norm_obs=True)).get_env().save(tmp_path / "model.vecnormalize.pkl")
    model.save(saved := tmp_path / "model.zip")
    with warnings.catch_warnings(action="error", category=InputWarning):
        saved_schedule(saved)
    with pytest.raises(InputError, match="may have scaled"):
        Agent(type(model).load(saved, env=gymnasium.make(SEQUENTIAL, instance=INSTANCE)))
    model.learn(64).save(saved)
    with pytest.raises(InputError, match=r"at another step or in another run.*normalize=FILE"):
        saved_schedule(saved)
    statistics = tmp_path / "model.vecnormalize.pkl"
    assert saved_schedule(f"{saved},normalize={statistics}") == Agent(model, normalize=statistics)(INSTANCE)
    trained(norm_obs=False).get_env().save(statistics)
    with pytest.raises(InputError, match="in another run"):
        saved_schedule(saved)


@pytest.mark.parametrize("wrap", [lambda env: env, FlattenObservation], ids=["dict", "flat"])
@pytest.mark.parametrize(("algorithm", "env"), [("PPO", SEQUENTIAL), ("DQN", SEQUENTIAL), ("PPO", "RACS-v0")])
def test_a_checkpoint_is_played_with_its_own_statistics_alone(algorithm, env, wrap, tmp_path):
    from stable_baselines3.common.callbacks import CheckpointCallback

    for seed, run in enumerate(("ours", "other")):
        model = trained(algorithm, env, wrap, instance=NAME, norm_obs=True)
        model.set_random_seed(seed)
        model.learn(32, CheckpointCallback(13, tmp_path / run, save_vecnormalize=True))
    saved, statistics = tmp_path / "ours/rl_model_26_steps.zip", "rl_model_vecnormalize_{}_steps.pkl".format
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert saved_schedule(saved) == saved_schedule(f"{saved},normalize={saved.with_name(statistics(26))}")
    for another in (tmp_path / "ours" / statistics(13), tmp_path / "other" / statistics(26)):
        another.replace(saved.with_name(statistics(26)))
        with pytest.raises(InputError, match="another run"):
            saved_schedule(saved)


def test_gymnasiums_own_normalisation_is_refused(tmp_path):
    def wrap(env):
        return NormalizeObservation(FlattenObservation(env))

    (model := trained("PPO", wrap=wrap)).save(saved := tmp_path / "model.zip")
    with pytest.raises(PolicyError, match="another range: name its wrappers"):
        saved_schedule(saved)
    with pytest.raises(InputError, match="obs_rms"):
        Agent(model, wrappers=wrap)(INSTANCE)


def test_a_model_is_not_tested_on_scenarios_that_it_was_trained_on(tmp_path):
    options = {"seeds": 1, "recovery": "none", "isolate": False}
    (model := trained()).save(saved := tmp_path / "model.zip")
    with pytest.raises(InputError, match=r"split='train'.*--split-seed 0"):
        compare(INSTANCE, str(saved), **options)
    for entrant in (str(saved), Agent(model.policy), Agent(trained(wrap=FlattenObservation))):
        with pytest.raises(InputError, match="was trained on 3 of the 3 scenarios"):
            compare(INSTANCE, entrant, split_seed=0, **options)
    trained(wrap=lambda _: gymnasium.make(SEQUENTIAL, instance=INSTANCE, split="train")).save(saved)
    for seeds in (1, 2):
        frame = compare(INSTANCE, str(saved), split_seed=0, out=tmp_path / "out", **options | {"seeds": seeds})
    assert list(frame.status) == ["feasible"] * 2


def test_a_function_that_samples_with_torch_repeats(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "from policies import random_schedule\n"
        "def sample(instance):\n    import torch\n    return random_schedule(instance, int(torch.randint(10**6, ())))\n"
    )
    policy = f"{file}:sample"
    (imported_already,) = compare(NAME, policy, seeds=[1], outsample=1, recovery="none", isolate=False).record
    command = [sys.executable, "-m", "evaluation", "solve", NAME, "--seed", "1", "--policy", policy]
    subprocess.run([*command, "-o", tmp_path / "result.json"], check=True, capture_output=True)
    assert imported_already.schedule == Schedule.load(tmp_path / "result.json")
