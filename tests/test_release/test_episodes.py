"""The released envs give the released observations and rewards."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.test_release import episodes

RELEASE = Path(__file__).parent / "00a8873"
PLAYED = json.loads((RELEASE / "episodes.json").read_text())


@pytest.mark.parametrize(
    "setup",
    [pytest.param(setup, marks=[pytest.mark.long] * ("thorough" in setup)) for setup in episodes.SETUPS],
    ids=episodes.label,
)
def test_observations_and_rewards(setup):
    env = episodes.make(*setup)
    played = PLAYED[episodes.label(setup)]
    size = env.action_space.n
    actions = (a if np.isscalar(a) else np.isin(range(size), a).astype(np.int8) for a in played["actions"])
    observations, rewards = episodes.play(env, lambda _: next(actions))
    assert rewards == pytest.approx(played["rewards"], abs=1e-4)
    with np.load(RELEASE / "observations.npz") as stored:
        prefix = episodes.label((*setup[:2], ""))
        before = {name.removeprefix(prefix): stored[name] for name in stored if name.startswith(prefix)}
    assert observations.keys() == before.keys()
    for key, values in before.items():
        np.testing.assert_allclose(observations[key], values, rtol=1e-6, atol=1e-7, err_msg=key, strict=True)
