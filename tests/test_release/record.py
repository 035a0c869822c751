"""Record a release's behaviour and files, for the tests beside this script to hold later versions to.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/test_release/record.py tests/test_release/COMMIT PART...

The parts of 00a8873 are `episodes files fingerprints`, and those of 01c8779 `folders later-files suite imports
fingerprints`. The folder must have the `study` and the `examples` that they read. A recorded value changes only where
it was wrong.
"""

import json
import os
import re
import runpy
import shutil
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import episodes
import numpy as np
import samples

import evaluation
import policies
import racs_env
import solvers
from evaluation import Experiment, compare, load_results, write_report, write_sheets
from evaluation.cli import main
from racs_env import cases

SUPPORT = "racs_env.support" if hasattr(racs_env, "support") else "racs_env"  # 00a8873 has no such package
fingerprint = import_module(f"{SUPPORT}.fingerprints").fingerprint


def dump(name, data):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_episodes():
    played = {}
    observed = {}
    for setup in episodes.SETUPS:
        env = episodes.make(*setup)
        rng = np.random.default_rng(0)
        actions = []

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
    evaluation.rank("trade", "study/mine.py:drawn,name=mine,group=ours", out=track, jobs=1)
    for row in track.glob("rows/*"):  # the baselines' rows ship, and a run puts them back
        if not re.search(r"-90000[01]-mine-", row.name):
            row.unlink()


def record_later_files():
    """A network by aircraft type, sheets that hold their plans, the options of an import, and narrow weights."""
    from policies.learned.graph_network import shapes
    from policies.learned.player import write_weights

    case = cases.load("fleet-networks")
    result = solvers.score(case.instance, case.schedule, "fast")
    case.instance.save("instance.json")
    case.instance.network.save("network.json")
    result.schedule.save("schedule.json")
    result.save("result.json")
    write_sheets(result, "sheets.xlsx", start="2026-03-16")
    write_sheets(result, "sheets.csv")
    racs_env.ImportOptions.load("examples/export.toml").save("options.toml")

    rng = np.random.default_rng(0)
    layers = {name: rng.normal(0, 0.3, (inputs + 1, outputs)) for name, (inputs, outputs) in shapes(2).items()}
    write_weights("weights.npz", {name: layer.astype(np.float32) for name, layer in layers.items()})
    policies.Learned("weights.npz")(cases.load("d1s30").instance).save("weights-schedule.json")


def record_suite():
    """A track's baselines on one seed, and a controller's entry on two."""
    from evaluation.suite import ranking, tracks

    for name, seeds in (("regimes", 1), ("rolling", 2)):
        track = tracks.TRACKS[name]
        size = track.sizes[0]
        tracks.TRACKS[name] = track._replace(sizes=(size._replace(seeds=size.seeds[:seeds]),))
    tracks.ALL = tuple(tracks.TRACKS.values())
    with TemporaryDirectory() as scratch:
        shutil.copy(ranking.remake("regimes", scratch, isolate=False), ".")
        entered = evaluation.rank("rolling", "study/mine.py:steady,name=steady", out=scratch, isolate=False)
        shutil.copy(entered.entries[0], "rolling-entry.json")


def record_imports():
    """The fingerprints of what the manual's commands make of the examples' tables."""
    with TemporaryDirectory() as scratch:
        shutil.copytree("examples", Path(scratch, "examples"))
        with chdir(scratch):
            for name, command in samples.IMPORTS.items():
                assert main([*command.split(), "-o", name]) == 0
            digests = {name: fingerprint(samples.imported(name)) for name in samples.IMPORTS}
    dump("imports.json", digests)


def record_fingerprints():
    dump("fingerprints.json", {name: fingerprint(each) for name, each in samples.fingerprinted(Path()).items()})


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for part in sys.argv[2:]:
        globals()[f"record_{part.replace('-', '_')}"]()
    for scratch in [*Path("study").glob("*/locks"), *Path("study").glob("__pycache__")]:
        shutil.rmtree(scratch)
