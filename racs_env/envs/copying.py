"""A copy of an env for looking ahead, with a seed of its own."""

from copy import deepcopy
from typing import TypeVar

import gymnasium
import numpy as np

from racs_env.envs.base import COPIES_STREAM, CargoEnv
from racs_env.support import checks

Env = TypeVar("Env", bound=gymnasium.Env)


def copy_env(env: Env, seed: int | None = None) -> Env:
    """`copy.deepcopy(env)`, with a seed for all that the copy draws. `env` is left as it is.

    Copies with the same seed meet the same demand, so rollouts of two actions can be paired. Like any copy, it ignores
    a scenario that `reset` pinned, and until it is reset it draws none that `split="test"` holds out.

    Args:
        env: Any RACS env, with or without wrappers.
        seed: Of the copy's demand, and of its `action_space`. By default each copy has another.

    Returns:
        The copy, with copies of the wrappers.

    Raises:
        InputError: If `env` is not one of RACS's.
    """
    checks.typed(CargoEnv, getattr(env, "unwrapped", env), "env")
    copied = deepcopy(env)
    entropy = None if seed is None else checks.whole(seed, "seed")
    rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(COPIES_STREAM,)))
    copied.action_space.seed(int(rng.integers(2**63)))
    checks.typed(CargoEnv, copied.unwrapped, "env")._forget_the_future(rng)
    return copied
