"""The table on how long the envs' steps take here, as a ratio to another checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from experiments.bench import cells
from experiments.bench.harness import Harness, Rows
from racs_env import InputError

HERE = Path(__file__).resolve().parents[2]
TURNS = 7


def steps(harness: Harness) -> Rows:
    """The checkouts take turns, in a new process each time. A time is the least that any turn took."""
    other = Path(harness.against or HERE).resolve()
    if not (other / "racs_env").is_dir():
        raise InputError(f"{harness.against}: it is not a checkout of RACS")
    yield "what", "rewards", "there", "here", "here ÷ there"
    theirs = []
    ours = []
    for _ in range(1 if harness.quick else TURNS):
        theirs.append(_turn(other, harness.quick))
        ours.append(_turn(HERE, harness.quick))
    for what, first in theirs[0].items():
        there = min(turn[what]["seconds"] for turn in theirs)
        here = min(turn[what]["seconds"] for turn in ours)
        rewards = "the same" if all(turn[what]["rewards"] == first["rewards"] for turn in ours) else "**different**"
        yield what, rewards if first["rewards"] else "", cells.time(there), cells.time(here), f"{here / there:.2f}"


def _turn(checkout: Path, quick: bool) -> dict[str, Any]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("step_probe.py")), "1" if quick else "5"]
    environment = {**os.environ, "PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, env=environment))
