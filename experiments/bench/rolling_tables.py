"""The table on what the day-by-day envs' action space costs an agent."""

from functools import partial

import numpy as np

from evaluation.results.intervals import interval
from experiments.bench import cells
from experiments.bench.harness import Harness, Rows
from racs_env.envs import RacsRollingEnv, RacsRollingV1Env
from racs_env.rolling import RollingHorizon
from racs_env.support.budget import Budget

EPISODES = {"A4K1F2C30-d3s30": 150, "A4K1F2C30-d5s30": 60}


def encoding(harness: Harness) -> Rows:
    """The `forecast` controller plays each episode with its whole plans, and again with those encoded as actions."""
    yield "instance", "env", "loss", "95% from", "to"
    for name, episodes in ({"A3K1F2C8-d2s2": 3} if harness.quick else EPISODES).items():
        seeds = range(harness.seed, harness.seed + episodes)
        whole = np.array(Budget().map(partial(_profit, RacsRollingEnv, name, False), seeds))
        for version, kind in enumerate((RacsRollingEnv, RacsRollingV1Env)):
            encoded = np.array(Budget().map(partial(_profit, kind, name, True), seeds))
            yield name, f"`RACSRolling-v{version}`", *map(cells.percent, interval((whole - encoded) / whole.mean()))


def _profit(kind: type[RacsRollingEnv], name: str, encodes: bool, seed: int) -> float:
    env = kind(name, demand="volatile")
    _, info = env.reset(seed=seed)
    over = False
    while not over:
        plan = RollingHorizon()(env.state)
        _, _, over, _, info = env.step(env.encode(plan) if encodes else plan)
    return info["profit"]
