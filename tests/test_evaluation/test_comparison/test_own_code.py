"""A stored row is not reused once the user's code has changed, and is reused for as long as it has not."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evaluation import compare, load_results
from policies import random_schedule
from racs_env import InputError, Instance

NAME = "A3K1F1C8-d1s3"
INSTANCE = Instance.generate(NAME)
OPTIONS = {"seeds": 1, "outsample": 2, "recovery": 0, "jobs": 1}
MINE = """
import importlib, importlib.util, runpy, threading
from dataclasses import replace
from pathlib import Path
from policies import random_schedule
import settings_of_mine

SEED, LOCK, HERE = 1, threading.Lock(), Path(__file__).parent

class Config:
    MORE = 0

def mine(instance):
    return random_schedule(instance, SEED + settings_of_mine.OFFSET + Config.MORE)

def locking(instance):
    with LOCK:
        return mine(instance)

def model(bookings, booked, rng):
    from kit import inner
    return replace(booked, income_usd=booked.income_usd * SEED * inner.SEED)

def recovery(bookings, schedule, scenario):
    from kit import inner
    from racs_env import SearchRecovery
    return SearchRecovery(inner.SEED)(bookings, schedule, scenario)

def controller(state):
    from kit import inner
    return state.plan

def by_package(instance):
    from kit import inner
    return random_schedule(instance, inner.SEED)

def by_relative_import(instance):
    import kit.outer
    return random_schedule(instance, kit.outer.seed())

def by_importlib(instance):
    return random_schedule(instance, importlib.import_module("kit." + "inner").SEED)

def by_location(instance):
    spec = importlib.util.spec_from_file_location("unlisted", HERE / "kit" / "inner.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return random_schedule(instance, module.SEED)

def editing(instance):
    from kit import inner
    Path(inner.__file__).write_text("SEED = 22")
    return random_schedule(instance, inner.SEED)
"""


def forget():
    """As a new process would begin."""
    for name in [name for name in sys.modules if name.split(".")[0] in ("kit", "policy_of_mine", "settings_of_mine")]:
        del sys.modules[name]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    folder = tmp_path / "study"
    (folder / "kit").mkdir(parents=True)
    (folder / "policy_of_mine.py").write_text(MINE)
    (folder / "settings_of_mine.py").write_text("import time\nOFFSET, BEGAN = 0, time.time()")
    (folder / "kit" / "inner.py").write_text("SEED = 1")
    (folder / "kit" / "outer.py").write_text("def seed():\n    from . import inner\n    return inner.SEED")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield folder
    forget()


@pytest.fixture
def module(study):
    sys.path.append(str(study))
    return importlib.import_module("policy_of_mine")


def run(policy, **changes):
    return compare(NAME, policy, **{"out": "out", "isolate": False, **OPTIONS, **changes})


def edit_helper():
    Path("kit/inner.py").write_text("SEED = 22")
    forget()


@pytest.mark.parametrize("function", ["by_package", "by_relative_import", "by_importlib", "by_location"])
def test_a_helper_file_counts_however_it_is_imported(function):
    policy = f"policy_of_mine.py:{function}"
    assert run(policy).record[0].to_dict()["format"] == "racs-row/4"
    forget()
    assert len(run(policy, seeds=2)) == 2
    edit_helper()
    with pytest.raises(InputError, match=r"the file kit/inner\.py changed.*--out.*--same-code"):
        run(policy)
    assert run(f"{policy},name=new").record[0].schedule == random_schedule(INSTANCE, 22)


@pytest.mark.parametrize(
    ("option", "scope"),
    [("demand", f"instance {NAME}"), ("recovery", "the run"), ("rolling", "controller controller")],
)
def test_so_does_that_of_a_demand_model_a_recovery_or_a_controller(module, option, scope):
    options = {option: getattr(module, {"demand": "model", "rolling": "controller"}.get(option, option))}
    assert run("greedy", **options).status[0] == "feasible"
    Path("kit/inner.py").write_text("SEED = 22")
    del sys.modules["kit"], sys.modules["kit.inner"]
    with pytest.raises(InputError, match=rf"for {scope}, the file kit/inner\.py changed"):
        run("greedy", **options)


def test_an_edit_can_be_vouched_for_once():
    policy = "policy_of_mine.py:by_package"
    (before,) = run(policy).record
    Path("kit/inner.py").write_text("SEED = 1  # as it was")
    forget()
    (kept,) = run(policy, same_code=True).record
    assert (kept.seconds, kept.values) == (before.seconds, before.values)
    assert list(run(policy).record) == [kept]
    with pytest.raises(InputError, match="outsample was 2"):
        run(policy, same_code=True, outsample=3)


@pytest.mark.long
@pytest.mark.parametrize("out", ["out", None])
def test_an_edit_during_a_run_stops_it(out):
    with pytest.raises(InputError, match=r"seed 1, .* was not kept.*the file kit/inner\.py changed"):
        run("policy_of_mine.py:editing", seeds=3, isolate=True, out=out)
    assert not out or [row.schedule for row in load_results(out).record] == [random_schedule(INSTANCE, 1)]


@pytest.mark.long
def test_a_worker_records_only_what_its_row_imported_and_the_study_can_move(study):
    (row,) = run("policy_of_mine.py:by_location", isolate=True).record
    assert {name for name in row.settings["policy"] if name.startswith("file")} == {
        "file settings_of_mine.py",
        "file kit/inner.py",
    }
    os.chdir(shutil.move(study, study.with_name("moved")))
    Path("kit/outer.py").write_text("never imported")
    assert list(run("policy_of_mine.py:by_location", isolate=True).record) == [row]


@pytest.mark.parametrize("isolate", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_global_that_was_set_is_used_and_counts(module, isolate):
    run(module.mine, isolate=isolate)
    module.SEED = 2
    module.settings_of_mine.OFFSET = 5
    module.Config.MORE = 10
    with pytest.raises(InputError, match="a global or other data that your code uses changed"):
        run(module.mine, isolate=isolate)
    assert run(module.mine, isolate=isolate, out="new").record[0].schedule == random_schedule(INSTANCE, 17)


@pytest.mark.long
def test_a_worker_has_the_demand_models_globals_as_they_are_now(module):
    module.SEED = 3
    apart, here = (
        run("greedy", demand=module.model, isolate=isolate, out=None).overall[0] for isolate in (True, False)
    )
    assert apart == here


@pytest.mark.long
def test_what_cannot_be_sent_is_imported_unless_a_value_would_be_lost(module):
    assert run(module.locking, isolate=True).record[0].schedule == random_schedule(INSTANCE, 1)
    module.SEED = 2
    with pytest.raises(InputError, match=r"cannot be sent to a worker.*isolate=False"):
        run(module.locking, isolate=True, out=None)


@pytest.mark.long
def test_a_global_that_a_worker_would_not_get_is_refused(module):
    inner = importlib.import_module("kit.inner")
    assert run(module.by_package, isolate=True).record[0].schedule == random_schedule(INSTANCE, 1)
    inner.SEED = 2
    with pytest.raises(InputError, match=r"kit\.inner\.SEED is not what its file makes it.*isolate=False"):
        run(module.by_package, isolate=True)


SCRIPT = """
import sys
from evaluation import compare
from policies import random_schedule

HUBS, SEED = {"SCL", "VCP", "MIA"}, 1

def mine(instance):
    return random_schedule(instance, SEED + len(HUBS))

print(compare(%r, mine, out="out", **%r | {"seeds": int(sys.argv[1])}).seconds.to_json())
"""


@pytest.mark.long
def test_a_script_resumes_in_another_process_and_folder_though_its_other_lines_change(study):
    def seconds(seeds):
        environment = os.environ | {"PYTHONHASHSEED": str(seeds)}
        done = subprocess.run([sys.executable, "script.py", str(seeds)], capture_output=True, env=environment)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    Path("script.py").write_text(SCRIPT % (NAME, OPTIONS))
    first = seconds(1)
    os.chdir(shutil.move(study, study.with_name("moved")))
    Path("script.py").write_text("# two seeds now\n" + SCRIPT % (NAME, OPTIONS))
    assert seconds(2).items() > first.items()
