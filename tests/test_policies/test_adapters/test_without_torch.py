"""The parts of the adapters that need no Stable-Baselines3, on stand-ins for its objects."""

import json
import sys
import zipfile
from importlib import import_module
from types import SimpleNamespace
from unittest.mock import patch

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, TransformObservation, TransformReward

from policies.adapters.normalisation import Normalisation, require_unscaled
from policies.adapters.saved import statistics_beside
from policies.adapters.seeding import seeded
from policies.adapters.training_env import wrappers_that_matter
from racs_env import InputError


def test_scaling_is_clipped_and_leaves_other_keys_alone():
    moments = {"a": SimpleNamespace(mean=np.array([1.0, 0]), var=np.array([4.0, 1]))}
    scale = Normalisation.of(SimpleNamespace(norm_obs=True, obs_rms=moments, epsilon=0, clip_obs=5))
    scaled = scale({"a": np.array([2, 70]), "b": 3})
    assert (list(scaled["a"]), scaled["b"]) == ([0.5, 5], 3)


def test_a_last_observation_outside_its_space_was_scaled():
    state = {"_last_original_obs": np.ones(2), "_last_obs": np.array([0.3, -2.5])}
    with pytest.raises(InputError, match="had scaled"):
        require_unscaled(state | {"observation_space": gymnasium.spaces.Box(-1, 1, (2,))})


@pytest.mark.parametrize(("raw", "found"), [("kept", "m_vecnormalize.pkl"), (None, None)])
def test_a_models_own_statistics_come_before_the_folders(raw, found, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "m.zip", "w") as archive:
        archive.writestr("data", json.dumps({"_last_original_obs": raw}))
    for name in ("a_vecnormalize.pkl", "m_vecnormalize.pkl", "vec_normalize.pkl"):
        (tmp_path / name).touch()
    assert statistics_beside(path, path.read_bytes()) == (found and tmp_path / found)


def test_only_wrappers_that_change_an_episode_matter():
    env = TransformReward(FlattenObservation(gymnasium.make("RACS-v0", instance="one-aircraft", recovery="none")), abs)
    assert wrappers_that_matter(SimpleNamespace(envs=[env])) == []
    env = TransformObservation(env, np.negative, None)
    assert wrappers_that_matter(SimpleNamespace(envs=[env])) == ["TransformObservation"]


def test_torch_is_seeded_when_it_is_imported_and_at_once_afterwards(tmp_path, monkeypatch):
    (tmp_path / "torch.py").write_text("seeds = []\nmanual_seed = seeds.append\n")
    monkeypatch.syspath_prepend(tmp_path)
    finders = list(sys.meta_path)
    with patch.dict(sys.modules):
        sys.modules.pop("torch", None)
        with seeded(3):
            assert "torch" not in sys.modules
        with seeded(4):
            torch = import_module("torch")
        with seeded(5):
            assert torch.seeds == [4, 5]
    assert sys.meta_path == finders
