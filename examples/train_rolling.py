"""Train PPO to steer day-by-day recovery through `LaneFactors`, and judge it. It needs the `learn` extra.

python examples/train_rolling.py -o lanes.zip
"""

import argparse
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

from evaluation.results.intervals import interval
from racs_env.envs import LaneFactors

FIRST_SEED = 1_000_000  # far from the seeds that it is judged on
REWARD_USD = 20_000


def make(instance: str) -> gymnasium.Env:
    """One week's bookings and schedule, with fresh demand in each episode."""
    env = gymnasium.make("racs_env:RACSRolling-v1", instance=instance, demand="volatile", keep_bookings=True)
    return LaneFactors(env, effort=2000)


def profit(env: gymnasium.Env, act: Callable[[Any], Any], seed: int) -> float:
    observation, info = env.reset(seed=seed)
    over = False
    while not over:
        observation, _, over, _, info = env.step(act(observation))
    return info["profit"]


class OverForecast(gymnasium.Wrapper):
    """Pays, at the end, the gain over `forecast` on the same demand. Luck would otherwise drown what an action did."""

    def __init__(self, instance: str) -> None:
        super().__init__(make(instance))
        self.twin = make(instance)
        self.episode = FIRST_SEED

    def reset(self, **_: Any) -> Any:
        self.episode += 1
        return self.env.reset(seed=self.episode)

    def step(self, action: Any) -> Any:
        observation, _, over, truncated, info = self.env.step(action)
        gain = info["profit"] - profit(self.twin, lambda _: 0 * action, self.episode) if over else 0
        return observation, gain / REWARD_USD, over, truncated, info


def train(instance: str, steps: int) -> PPO:
    torch.set_num_threads(1)  # the network is too small to gain from more
    envs = DummyVecEnv([lambda: OverForecast(instance)])
    network = {"net_arch": [64, 64], "log_std_init": -1.2}
    model = PPO(
        "MultiInputPolicy", envs, n_steps=min(steps, 768), batch_size=128, gamma=1, policy_kwargs=network, seed=0
    )
    return model.learn(steps)


def judge(model: PPO, instance: str, episodes: int) -> str:
    env = make(instance)
    zeros = np.zeros(env.action_space.shape)

    def profits(act: Callable[[Any], Any]) -> np.ndarray:
        return np.array([profit(env, act, seed) for seed in range(episodes)])

    plain = profits(lambda _: zeros)
    learned = profits(lambda seen: model.predict(seen, deterministic=True)[0])
    gain = interval((learned - plain) / plain.mean())
    spread = f"95% interval {gain.low:+.2%} to {gain.high:+.2%}"
    return f"Over forecast's {plain.mean():,.0f} USD: {gain.mean:+.2%}, {spread}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--instance", default="A4K1F2C30-d3s30")
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--episodes", type=int, default=500, help="to judge it on")
    parser.add_argument("-o", "--out", default="lanes.zip")
    arguments = parser.parse_args()
    model = train(arguments.instance, arguments.steps)
    model.save(arguments.out)
    print(judge(model, arguments.instance, arguments.episodes))
