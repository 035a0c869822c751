"""One turn of the part `steps`: print the processor time of each kind of step, and its rewards, as JSON.

It runs as a script with either checkout on the path, so it uses only names that the released manual shows.
"""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from racs_env import cases

IMPORT = "import time; began = time.process_time(); import racs_env; print(time.process_time() - began)"

Play = Callable[[], list[Any]]  # takes the same steps each time, and gives their rewards


def one_shot(case: str, recovery: str, episodes: int) -> Play:
    env: Any = gymnasium.make("RACS-v0", instance=case, recovery=recovery)
    action = env.unwrapped.encode(cases.load(case).schedule)

    def episode(seed: int) -> float:
        env.reset(seed=seed)
        return env.step(action)[1]

    return lambda: [episode(seed) for seed in range(episodes)]


def random_steps(env: Any, count: int) -> list[Any]:
    """Of an env or a vector env, among the actions that its mask allows."""
    rng = np.random.default_rng(0)
    rewards = []
    seen, _ = env.reset(seed=0)
    for _ in range(count):
        if "action_mask" in seen:
            action = (seen["action_mask"] * rng.random(seen["action_mask"].shape)).argmax(axis=-1)
        else:
            action = rng.random(env.action_space.shape) < 0.1
        seen, reward, over, _, _ = env.step(action)
        rewards.append(reward)
        if isinstance(env, gymnasium.Env) and over:
            seen, _ = env.reset()
    return rewards


def plays() -> dict[str, Play]:
    found = {
        "`RACS-v0`, `fast`, d1s30": one_shot("d1s30", "fast", 20),
        "`RACS-v0`, `fast`, d5s30": one_shot("d5s30", "fast", 3),
        "`RACS-v0`, `none`, d1s30": one_shot("d1s30", "none", 100),
        "`RACS-v0`, `none`, d5s30": one_shot("d5s30", "none", 50),
    }
    for name in ("RACSSequential-v0", "RACSSequential-v1"):
        found[f"`{name}`, `none`"] = partial(random_steps, gymnasium.make(name, recovery="none"), 500)
    for name, recovery, envs, steps in (("RACSSequential-v1", "none", 64, 100), ("RACS-v0", "fast", 4, 4)):
        vector = gymnasium.make_vec(name, envs, recovery=recovery, jobs=1)
        found[f"{envs} of `{name}`, `{recovery}`"] = partial(random_steps, vector, steps)
    return found


def timed(play: Play, repeats: int) -> dict[str, Any]:
    """The seconds are for one step, with its share of the resets. The first play may compile, and is not timed."""
    rewards = play()
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        play()
        seconds.append(time.process_time() - began)
    return {"seconds": min(seconds) / len(rewards), "rewards": np.array(rewards).tolist()}


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium says so of a version 0
    times = {what: timed(play, int(sys.argv[1])) for what, play in plays().items()}
    import_s = float(subprocess.check_output([sys.executable, "-P", "-c", IMPORT]))
    print(json.dumps({**times, "`import racs_env`": {"seconds": import_s, "rewards": []}}))
