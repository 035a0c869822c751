"""Draw the animations that the envs' pages open with: python experiments/draw_envs.py"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from PIL import Image

from policies import Learned
from racs_env import Scenario, SearchRecovery
from racs_env.envs import diagram
from racs_env.rolling.controllers import controller_named

DOCS = Path(__file__).parents[1] / "docs"
Frames = Iterator[tuple[np.ndarray, int]]  # each with its milliseconds


def make(name: str, **options: Any) -> Any:
    return gymnasium.make(name, render_mode="rgb_array", **options).unwrapped


def one_shot() -> Frames:
    env = make("RACS-v0", demand="volatile", keep_bookings=True)
    schedule = Learned()(env.instance)
    yield diagram.as_pixels(env.network, schedule), 2000
    for seed in range(4):
        env.reset(seed=seed)
        env.step(env.encode(schedule))
        yield env.render(), 1500


def two_step() -> Frames:
    env = make("RACSRecovery-v0", demand="volatile")
    env.reset(seed=0)
    schedule = Learned()(env.instance)
    seen, *_ = env.step(env.encode(schedule))
    yield env.render(), 2000
    revealed = Scenario(1, seen["weight_kg"], seen["volume_m3"], seen["income_usd"])
    env.step(env.encode(SearchRecovery()(env.instance, schedule, revealed).flights))
    yield env.render(), 2000


def sequential() -> Frames:
    env = make("RACSSequential-v1", demand="volatile")
    player = Learned()
    over = False
    seen, _ = env.reset(seed=0)
    while not over:
        action = player.act(seen)
        seen, _, over, _, _ = env.step(action)
        if over:
            yield diagram.as_pixels(env.network, env.schedule), 1200
        if action or over:
            yield env.render(), 3000 if over else 500


def rolling() -> Frames:
    env = make("RACSRolling-v1", instance="A4K1F2C30-d3s30", demand="volatile")
    env.reset(seed=0)
    forecast = controller_named("forecast")
    over = False
    while not over:
        yield env.render(), 1500
        over = env.step(forecast(env.state))[2]
    yield env.render(), 3000


if __name__ == "__main__":
    animations = {"one-shot": one_shot, "two-step": two_step, "sequential": sequential, "rolling": rolling}
    for name, frames in animations.items():
        pixels, milliseconds = zip(*frames(), strict=True)
        first, *rest = (Image.fromarray(each).quantize(48, Image.Quantize.FASTOCTREE) for each in pixels)
        first.save(DOCS / f"{name}.gif", save_all=True, append_images=rest, duration=list(milliseconds), loop=0)
