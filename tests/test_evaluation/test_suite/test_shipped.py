import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from evaluation import TRACKS, rank
from evaluation.suite import shipped as storage
from evaluation.suite import tracks
from evaluation.suite.entry_files import earned
from evaluation.suite.packed_plans import pack_flights
from evaluation.suite.ranking import remake
from evaluation.suite.shipped import check_instances, shipped
from experiments.record_best import record_best
from policies.registry import SCHEDULERS
from racs_env import InputError, price, recover_all
from racs_env.demand import lognormal
from tests.builders import cents

EACH_TRACK = pytest.mark.parametrize("track", TRACKS.values(), ids=str)
PORTABLE = SCHEDULERS.keys() - tracks.SURROGATES  # those two depend on the last bit of NumPy's exp, log and tanh


@EACH_TRACK
def test_every_baseline_has_every_instance_and_none_passes_the_bound(track):
    check_instances(track)
    rows, best = shipped(track)
    records = [record for row in rows for record in row.by_controller()]
    assert [(r.instance, r.seed, tracks.competitor(r)) for r in records] == [
        (*case, name) for case in track.cases for name in track.baselines
    ]
    for record in records:
        known = best[record.case]
        assert record.overall <= known.overall <= known.bound
        assert record.two_stage.overall <= known.bound


@EACH_TRACK
def test_seeds_are_kept_apart_and_some_sizes_are_unseen(track):
    seeds = [seed for _, seed in track.cases]
    assert len(set(seeds)) == len(seeds)
    assert track.training_seeds.stop <= track.validation_seeds.start < track.validation_seeds.stop <= min(seeds)
    assert {size.unseen for size in track.sizes} == {False, True}


SAMPLES = [
    *((track, 0) for track in TRACKS.values() if track.name != "airline"),
    *(pytest.param(track, 0 if track.name == "airline" else -1, marks=pytest.mark.long) for track in TRACKS.values()),
]


@pytest.mark.parametrize(("track", "which"), SAMPLES, ids=str)
def test_a_sample_scored_afresh_gives_the_stored_values(track, which):
    """Each baseline on one seed: a controller by all its plans, and a policy on a few scenarios."""
    size = track.sizes[which]
    seed = int(np.random.default_rng(which + 1).choice(size.seeds))
    instance, future, _ = track.subject(size).trial(seed, track.outsample)
    records = [record for row in shipped(track).rows if row.case == (size.name, seed) for record in row.by_controller()]
    assert len(records) == len(track.baselines)
    for position, record in enumerate(records):
        if record.policy in PORTABLE:
            assert SCHEDULERS[record.policy](seed)(instance) == record.schedule
        if track.rolling:
            row = {"flights": pack_flights(record.schedule), "plans": record.example["plans"]}
            assert earned(track, future, row) == cents(record.overall)
        else:
            some = slice(position, None, 25)
            scenarios = future.scenarios[some]
            plans = recover_all(future, record.schedule, scenarios, track.recovery)
            values = [price(future, record.schedule, *pair).value for pair in zip(scenarios, plans, strict=True)]
            assert values == cents(record.values[some])


def test_a_best_known_schedule_earns_its_value():
    track = TRACKS["regimes"]
    size = track.sizes[0]
    best = shipped(track).best[size.name, size.seeds[0]]
    future = track.subject(size).trial(size.seeds[0], track.outsample).future
    assert earned(track, future, best._asdict()) == cents(best.overall)


def test_instances_that_are_drawn_otherwise_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(lognormal, "_NO_SHOW_BELOW", -1.28)  # as slight as a change in NumPy might be
    with pytest.raises(InputError, match=r"fingerprint is not that of calibrated-v1.*NumPy"):
        rank("calibrated", "greedy,name=again", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_the_baselines_can_be_made_again(monkeypatch, tmp_path):
    whole = TRACKS["regimes"]
    small = whole._replace(sizes=(whole.sizes[0]._replace(seeds=whole.sizes[0].seeds[:1], time_limit=4),))
    monkeypatch.setitem(tracks.TRACKS, "regimes", small)
    monkeypatch.setattr(tracks, "ALL", [small])
    stored = shipped(small)
    monkeypatch.setattr(storage, "FOLDER", remake("regimes", tmp_path).parent)
    again = shipped(small)
    for old, new in zip(stored.rows, again.rows, strict=True):
        assert (old.key, old.trial, old.network) == (new.key, new.trial, new.network)
        if old.policy in PORTABLE:
            assert old.values == new.values
    ((old, new),) = zip(stored.best.values(), again.best.values(), strict=True)
    assert max(old.overall, new.overall) <= min(old.bound, new.bound)
    with pytest.raises(InputError, match="failed: lost"):
        storage.write_shipped(small, [replace(again.rows[0], status="failed", reason="lost")], tmp_path)


@pytest.mark.long
@pytest.mark.usefixtures("short_tracks")
def test_an_entry_that_beats_a_best_known_value_is_told_so_and_can_be_recorded(racs, monkeypatch):
    track = TRACKS["regimes"]
    first, second = track.cases
    monkeypatch.setattr(storage, "FOLDER", shutil.copytree(storage.FOLDER, Path("data").absolute()))
    before = shipped(track)
    storage.raise_best(track, {first: before.best[first]._replace(overall=-1e6)})
    (entry,) = rank("regimes", "greedy,name=mine", out="out", isolate=False).entries
    code, shown, _ = racs("verify", entry)
    claim = "mine beats the best known value on 1 of the 2 instances: A4K1F2C30-d2s30, seed 900000 by"
    assert (code, claim in " ".join(shown.split())) == (0, True)

    assert "Raised 1 values" in record_best(entry)
    after = shipped(track)
    assert (after.rows, after.best[second], after.best[first].by) == (before.rows, before.best[second], "mine")
    future = track.subject(track.sizes[0]).trial(first[1], track.outsample).future
    assert earned(track, future, after.best[first]._asdict()) == cents(after.best[first].overall)
    assert "beats" not in racs("verify", entry)[1]
