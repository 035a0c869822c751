"""The last release's examples still run. They are shortened here, and otherwise as they were released."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import evaluation
from racs_env import Instance, cases
from racs_env.support.fingerprints import fingerprint
from tests.test_release import samples

RELEASE = Path(__file__).parent / "01c8779"
SHORT = {"seeds": 1, "outsample": 2}


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


@pytest.fixture
def python(monkeypatch):
    """Runs a script in this process, and gives its globals."""

    def run(command):
        monkeypatch.setattr(sys, "argv", command.split())
        return runpy.run_path(sys.argv[0], run_name="__main__")

    return run


def test_the_heuristic_is_compared(python, monkeypatch):
    compare = evaluation.compare
    monkeypatch.setattr(evaluation, "compare", lambda *given, **more: compare(*given, **more | SHORT, isolate=False))
    frame = python("examples/heuristic.py")["frame"]
    assert list(frame.status) == ["feasible"] * 3


def test_the_known_values_hold(python):
    tests = [test for name, test in python("examples/test_known_values.py").items() if name.startswith("test_")]
    assert len(tests) == 2
    for test in tests:
        test(cases.load("one-aircraft"))


def test_the_tables_give_the_instances_that_they_gave(racs):
    for name, command in samples.IMPORTS.items():
        code, _, errors = racs(command, "-o", name)
        assert code == 0, errors
    before = json.loads((RELEASE / "imports.json").read_text())
    assert {name: fingerprint(samples.imported(name)) for name in samples.IMPORTS} == before


def test_the_timetable_is_scored_and_the_week_is_planned_again(racs):
    commands = [f"{samples.IMPORTS[name]} -o {name}" for name in ("three-days.json", "booked.json")]
    commands += [
        "score booked.json examples/timetable.csv --start 2026-03-16T00:00Z --snap --recovery fast -o monday.json",
        "replan booked.json monday.json --bookings examples/bookings-wednesday.csv --start 2026-03-16 "
        "--now 2026-03-18T05:00 --recovery fast -o wednesday.json",
    ]
    for command in commands:
        code, _, errors = racs(command)
        assert code == 0, errors
    assert json.loads(Path("wednesday.json").read_text())["now_h"] == 53


@pytest.mark.extra
def test_ppo_is_trained_and_compared(python):
    pytest.importorskip("sb3_contrib")
    python("examples/train_ppo.py --steps 1 -o examples/ppo.zip")
    frame = evaluation.Experiment.load("examples/learning.toml", **SHORT).run(isolate=False)
    assert list(frame.status) == ["feasible"] * 4


@pytest.mark.extra
@pytest.mark.filterwarnings("ignore:You have specified a mini-batch size")
def test_ppo_steers_day_by_day_recovery(python, capsys):
    pytest.importorskip("stable_baselines3")
    python("examples/train_rolling.py --instance A3K1F1C6-d2s4 --steps 8 --episodes 2")
    assert "95% interval" in capsys.readouterr().out


@pytest.mark.extra
def test_the_scorer_is_trained_and_makes_a_schedule(python):
    pytest.importorskip("torch")
    scorer = python("examples/train_scorer.py 0 --batches 1")["scorer"]
    assert scorer(Instance.generate("A4K1F2C30-d2s3"), run=0).flights
