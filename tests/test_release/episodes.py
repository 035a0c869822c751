"""The episodes that are pinned: each env, with each demand model and each recovery effort."""

from itertools import product

import gymnasium
import numpy as np

from racs_env import Uncertainty
from solvers import ExactRecovery

ENVS = ("RACS-v0", "RACSRecovery-v0", "RACSSequential-v0")
MARKETS = {
    **{
        demand: {"instance": "A4K1F2C30-d2s5", "demand": demand}
        for demand in ("calibrated", "volatile", "regimes", "printed")
    },
    "uncertainty": {"instance": "A5K2F3C20-d1s5", "demand": Uncertainty(0.3, 0.2, 0.1)},
    "listed": {"instance": "mandatory-holding"},
    "ends": {"instance": "slots-ends-fees"},
}
SETUPS = [
    *product(ENVS, MARKETS, ("none", "fast", "thorough", 2500)),
    *product(("RACS-v0", "RACSSequential-v0"), ("listed",), ("exact",)),
]


def label(setup):
    return " ".join(map(str, setup))


def make(name, market, effort):
    effort = ExactRecovery() if effort == "exact" else effort
    options = {"loading" if name == "RACSRecovery-v0" else "recovery": effort}
    dense = {"dense": market != "calibrated"} if name == "RACSSequential-v0" else {}
    return gymnasium.make(f"racs_env:{name}", **MARKETS[market], **options, **dense).unwrapped


def play(env, act):
    """Two episodes, of which only the first is seeded. Gives each key's observations end to end, and the rewards."""
    seen = []
    rewards = []
    for seed in (7, None):
        observation = env.reset(seed=seed)[0]
        terminated = False
        seen.append(observation)
        while not terminated:
            observation, reward, terminated, *_ = env.step(act(observation))
            seen.append(observation)
            rewards.append(reward)
    return {key: np.stack([each[key] for each in seen]) for key in seen[0]}, rewards
