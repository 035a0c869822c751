"""Record a release's behaviour and files, for the tests beside this script to hold later versions to.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/test_release/record.py tests/test_release/COMMIT PART...

The parts are `episodes`, `files` and `folders`. For `files` the folder must have a `study` like that of 00a8873, and
for `folders` one like that of 01c8779. A recorded value changes only where it was wrong.
"""

import json
import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import episodes
import numpy as np

import policies
from evaluation import Experiment, compare, load_results, rank, write_report, write_sheets
from racs_env import cases


def dump(name, data):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_episodes():
    played, observed = {}, {}
    for setup in episodes.SETUPS:
        env, rng, actions = episodes.make(*setup), np.random.default_rng(0), []

        def act(observation, env=env, rng=rng, actions=actions):
            if "action_mask" in observation:
                action = int(rng.integers(env.action_space.n))  # masked ones too
            else:
                action = (rng.random(env.action_space.n) < 0.1).astype(np.int8)  # it will be repaired
            actions.append(action if np.isscalar(action) else np.flatnonzero(action).tolist())
            return action

        observations, rewards = episodes.play(env, act)
        played[episodes.label(setup)] = {"actions": actions, "rewards": rewards}
        for key, values in observations.items():  # they do not depend on the effort
            assert np.array_equal(observed.setdefault(episodes.label((*setup[:2], key)), values), values)
    dump("episodes.json", played)
    np.savez_compressed("observations.npz", **observed)


def record_files():
    instance = cases.load("mandatory-holding").instance
    result = policies.solve(instance, "search", work=100_000)
    for name, made in (("instance", instance), ("network", instance.network), ("schedule", result.schedule)):
        made.save(f"{name}.json")
    result.save("result.json")
    write_sheets(result, "sheets.xlsx", start="2026-03-16")
    write_sheets(result, "sheets.csv")

    Experiment.load("study/experiment.toml", seeds=1).run("study/from-file")
    compare(**runpy.run_path("study/entrants.py")["COMPARISON"], seeds=1, out="study/from-python")


def record_folders():
    """Rows with bounds and with controllers, a report, and what a track leaves beside its rows."""
    for name in ("bounded", "rolling"):
        Experiment.load(f"study/{name}.toml", seeds=1).run(f"study/{name}", jobs=1)
    page = write_report(load_results("study/rolling"), "study/rolling")
    page.write_text(re.sub(r"base64,[^\"]*", "base64,", page.read_text("utf-8")), "utf-8")  # the pictures are large

    track = Path("study/track")
    rank("trade", "study/mine.py:drawn,name=mine,group=ours", out=track, jobs=1)
    for row in track.glob("rows/*"):  # the baselines' rows ship, and a run puts them back
        if not re.search(r"-90000[01]-mine-", row.name):
            row.unlink()


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for part in sys.argv[2:]:
        {"episodes": record_episodes, "files": record_files, "folders": record_folders}[part]()
    for scratch in [*Path("study").glob("*/locks"), *Path("study").glob("__pycache__")]:
        shutil.rmtree(scratch)
