"""How long a step of `RACS-v0` takes in this checkout, as a ratio to another.

    git worktree add ../before 00a8873
    python experiments/step_time.py ../before

The two take turns, in a process each, on the same seeds. A step's time is the least of its repeats.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

SEEDS = {"d1s30": 30, "d5s30": 5}
REPEATS = 15


def serve() -> None:
    """Answer each case's name with the times and the rewards of its steps."""
    import gymnasium

    from racs_env import cases

    for line in sys.stdin:
        env = gymnasium.make("RACS-v0", instance=(name := line.strip()))
        action = env.unwrapped.encode(cases.load(name).schedule)
        seconds = []
        rewards = []
        for seed in range(SEEDS[name]):
            env.reset(seed=seed)
            began = time.perf_counter()
            rewards.append(env.step(action)[1])
            seconds.append(time.perf_counter() - began)
        print(json.dumps([seconds, rewards]), flush=True)


def start(checkout: Path) -> subprocess.Popen[str]:
    variables = {**os.environ, "PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, __file__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=variables)


def ask(server: subprocess.Popen[str], name: str) -> list[list[float]]:
    print(name, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def main(other: Path) -> None:
    with start(other) as theirs, start(Path(__file__).parents[1]) as ours:
        for name, seeds in SEEDS.items():
            turns = [(ask(theirs, name), ask(ours, name)) for _ in range(REPEATS)]
            before, now = (sum(map(min, *(turn[side][0] for turn in turns))) / seeds for side in (0, 1))
            rewards = "the same" if all(a[1] == b[1] for a, b in turns) else "DIFFERENT"
            times = f"{1000 * before:.2f} ms there and {1000 * now:.2f} ms here, or {now / before:.2f} of it"
            print(f"{name}: {times}, with {rewards} rewards")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if sys.argv[1:] else serve()
