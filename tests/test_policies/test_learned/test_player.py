import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from evaluation import TRACKS
from evaluation.suite.shipped import shipped
from experiments.regional import regional
from policies import Agent, Learned
from policies.adapters.saved import load_reference
from policies.learned.player import SHIPPED, read_weights, write_weights
from racs_env import Family, InputError, cases, first_stage_cost
from tests.tiny import RULED, SEEDS, tiny

SCRIPT = Path(__file__).parents[3] / "experiments" / "train_learned.py"


def test_the_weights_are_small_plain_arrays():
    assert SHIPPED.stat().st_size < 2_000_000
    with np.load(SHIPPED, allow_pickle=False) as stored:
        assert {stored[name].dtype.kind for name in stored} == {"f", "U"}


def test_it_needs_neither_torch_nor_a_solver_nor_the_annealer():
    code = """
import sys
from policies import Learned
from racs_env import Instance
from racs_env.recovery.annealer.cooling import anneal
assert len(Learned()(Instance.generate("A4K1F2C30-d2s30"))) > 5
assert not {"torch", "cvxpy", "pyscipopt"} & set(sys.modules) and not anneal.signatures
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("seed", SEEDS + RULED)
def test_it_makes_the_flyable_schedule_that_it_makes_in_the_env(seed):
    instance = tiny(seed)[0] if seed else regional(0, items=40)
    schedule = Learned()(instance)
    assert first_stage_cost(instance.network, schedule) >= 0
    assert schedule == Agent(Learned().act, "RACSSequential-v1")(instance)


def test_it_refuses_a_repeating_week_by_name():
    with pytest.raises(InputError, match="`learned` does not support `repeats`"):
        Learned()(cases.load("repeating").instance)


def test_the_order_of_the_airports_does_not_matter():
    instance = Family("A5K1F1C30-d3s10").draw(0).instance
    mirrored = replace(instance, network=replace(instance.network, airports=instance.network.airports[::-1]))
    assert Learned()(instance) == Learned()(mirrored)


@pytest.mark.parametrize(("track", "least"), [("calibrated", 0.975), ("regimes", 1)])
def test_its_stored_results_are_near_naives_or_above(track, least):
    rows = [row for row in shipped(TRACKS[track]).rows if row.instance == "A4K1F2C30-d2s30"]
    learned, naive = (sum(row.overall for row in rows if row.policy == name) for name in ("learned", "naive"))
    assert learned > least * naive


def test_other_files_are_refused_by_name(tmp_path):
    weights, path = dict(read_weights(SHIPPED)), tmp_path / "weights.npz"
    spoilers = {
        "cannot be read": lambda: None,
        "not an .npz": lambda: path.write_bytes(SHIPPED.read_bytes()[:5000]),
        "it is not an": lambda: path.write_bytes(re.sub(rb"(?s)(PK\x01\x02.{4}).", rb"\1!", SHIPPED.read_bytes())),
        "value must be": lambda: write_weights(path, weights | {"value": weights["value"] + np.float64(1e300)}),
        "plain arrays": lambda: np.savez(path, node=np.array([print])),
        "format is missing": lambda: np.savez(path, **weights),
        "missing": lambda: write_weights(path, {"node": weights["node"]}),
        "score must be": lambda: write_weights(path, weights | {"score": weights["score"] * np.nan}),
        "node must be": lambda: write_weights(path, weights | {"node": np.array("text")}),
    }
    for cause, spoil in spoilers.items():
        spoil()
        with pytest.raises(InputError, match=rf"weights\.npz.*{cause}"):
            Learned(path)


@pytest.mark.extra
def test_the_training_script_runs_in_a_shortened_form(tmp_path):
    pytest.importorskip("torch", reason="it needs the `learn` extra")
    subprocess.run([sys.executable, SCRIPT, tmp_path, "--share", "0.002", "--runs", "1", "--jobs", "1"], check=True)
    assert len(Learned(tmp_path / "weights.npz")(Family("A4K1F2C30-d2s5").draw(0).instance)) > 3


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_an_archive_that_would_swell_is_refused_unopened(method, tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "weights.zip", "w", method) as archive:
        archive.writestr("data", bytes(25_000_000 if method == zipfile.ZIP_DEFLATED else 10))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    for read in (Learned, lambda path: load_reference(str(path))):
        with pytest.raises(InputError, match=r"would unpack to 25,000,000|another method"):
            read(path)
