"""Real processes, really killed."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from evaluation import compare, load_results, summarise
from racs_env import InputError

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends signals")

NAME = "A3K1F1C8-d1s3"
QUICK = {"outsample": 3, "recovery": "fast"}
RACS = Path(sys.executable).with_name("racs")
POLICIES = """
import os, random, signal, time
from contextlib import suppress
from pathlib import Path
from policies import greedy_schedule, random_schedule

asked = []

def logged(instance):
    with open("log", "a") as log:
        print(os.getpid(), file=log)
    with suppress(FileNotFoundError):  # deleting `hold` lets go
        while len(Path("log").read_text().split()) >= int(Path("hold").read_text()):
            time.sleep(0.02)
    return greedy_schedule(instance)

def stateful(instance):
    asked.append(instance)
    return random_schedule(instance, len(asked) + random.randrange(1000))

def raises(instance): raise KeyError("oops")
def hangs(instance): sum(range(10**15))
def exits(instance): os._exit(0)
def crashes(instance): os.kill(os.getpid(), signal.SIGKILL)
def kills_the_parent(instance): os.kill(os.getppid(), signal.SIGKILL), time.sleep(60)
def unflyable(instance): return [("MIA", "VCP", 0, "B767-300F")]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """With files that shadow our packages."""
    (tmp_path / "policies.py").write_text(POLICIES)
    (tmp_path / "solvers.py").write_text("raise SystemExit('this is not the package')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


@pytest.fixture
def start():
    started = []

    def run(*command):
        started.append(subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


def command(*more):
    return RACS, "compare", NAME, "--outsample=3", "--recovery=fast", "--policy=policies.py:logged", "--out=o", *more


def until(condition):
    deadline = time.monotonic() + 240  # the first run may have to compile
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def calls():
    return Path("log").read_text().split() if Path("log").exists() else []


def values(frame):
    return [(r.key, r.status, r.schedule, r.insample, r.values) for r in frame.record]


def running(pid):
    return (
        subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout.strip()[:1] not in "Z"
    )


@pytest.mark.long
def test_each_way_to_fail_gives_a_reason_and_harms_no_other_row():
    reasons = {
        "raises": "KeyError: 'oops' (policies.py, line",
        "hangs,time_limit=0.1": "it timed out: no answer after 5.11 s",
        "exits": "its worker died (exit code 0)",
        "crashes": "its worker died (signal SIGKILL)",
        "unflyable": "no B767-300F is free at MIA",
    }
    if sys.platform == "linux":
        reasons["kills_the_parent"] = "its worker died (signal SIGKILL)"
    frame = compare(NAME, [*(f"policies.py:{name}" for name in reasons), "greedy"], seeds=1, jobs=2, out="o", **QUICK)
    assert [wanted in got for wanted, got in zip(reasons.values(), frame.reason, strict=False)] == [True] * len(reasons)
    assert list(summarise(frame).failed) == [1] * len(reasons) + [0]
    assert values(frame[-1:]) == values(compare(NAME, "greedy", seeds=1, isolate=False, **QUICK))
    assert list(pd.read_csv("o/results.csv").overall.isna()) == [True] * len(reasons) + [False]


def test_a_missing_function_is_bad_input():
    with pytest.raises(InputError, match="did you mean 'logged'"):
        compare(NAME, ["greedy", "policies.py:loged"], out="o", **QUICK)
    assert not list(Path("o").glob("rows/*"))


@pytest.mark.long
def test_rows_are_the_same_on_any_number_of_workers():
    policies = ["naive", "search", "random", "policies.py:stateful", lambda instance: []]
    alone, together = (compare(NAME, policies, seeds=2, jobs=jobs, **QUICK) for jobs in (1, 3))
    assert not alone.timed_out.any()
    assert values(alone) == values(together)


@pytest.mark.long
def test_a_killed_run_resumes_and_leaves_no_worker(start):
    Path("hold").write_text("3")
    run = start(*command("--seeds=4", "--jobs=1"))
    until(lambda: len(calls()) == 3)
    run.kill()
    until(lambda: not running(calls()[-1]))
    assert list(pd.read_csv("o/results.csv").seed) == [0, 1]
    Path("hold").unlink()
    assert start(*command("--seeds=4", "--jobs=1")).wait() == 0
    assert len(calls()) == 5
    assert list(load_results("o").overall) == list(compare(NAME, "greedy", seeds=4, isolate=False, **QUICK).overall)


@pytest.mark.long
def test_two_runs_share_a_folder_and_do_each_row_once(start):
    Path("hold").write_text("1")
    runs = [
        start(*command("--seeds=6", "--jobs=1")),
        start(sys.executable, "-m", "evaluation", *command("--seeds=5", "--jobs=1")[1:]),
    ]
    until(lambda: len(calls()) == 2)
    Path("hold").unlink()
    assert [run.wait() for run in runs] == [0, 0]
    assert (len(calls()), list(pd.read_csv("o/results.csv").seed)) == (6, [*range(6)])


def test_a_run_extends_and_refuses_conflicts():
    def run(policies="policies.py:logged", **options):
        return compare(NAME, policies, out="o", isolate=False, **{"seeds": 1, **QUICK, **options})

    run()
    run(["policies.py:logged", "greedy"], seeds=2)
    assert (len(calls()), len(pd.read_csv("o/results.csv"))) == (2, 4)
    stored = Path("o/results.csv").read_bytes()
    for options, message in (
        ({"outsample": 4}, "outsample was 3 and is now 4"),
        ({"time_limit": 5, "policies": "naive"}, "time_limit was 60.0 and is now 5"),
        ({"demand": "volatile"}, "demand was 'calibrated' and is now 'volatile'"),
        ({"policies": "random,name=greedy"}, "for policy greedy, policy was 'greedy' and is now 'random'"),
    ):
        with pytest.raises(InputError, match=message):
            run(**options)
    Path("policies.py").write_text(POLICIES + "# edited")
    with pytest.raises(InputError, match="the code changed"):
        run()
    assert Path("o/results.csv").read_bytes() == stored


def test_a_failed_row_is_tried_again_once_its_policy_is_mended():
    for body, status in (("1 / 0", "failed"), ("[]", "feasible")):
        Path("mine.py").write_text(f"def f(instance): return {body}")
        compare(NAME, "mine.py:f", seeds=1, out="o", isolate=False, **QUICK)
        assert list(pd.read_csv("o/results.csv").status) == [status]


def test_a_damaged_row_is_named():
    compare(NAME, "greedy", seeds=1, out="o", isolate=False, **QUICK)
    (row,) = Path("o").glob("rows/*")
    row.write_bytes(row.read_bytes()[:200])
    with pytest.raises(InputError, match=f"{row.name}.*delete it.*ends too early"):
        load_results("o")


@pytest.mark.extra
def test_a_dask_cluster_gives_the_same_rows_though_a_worker_is_killed(start):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster, cluster.get_client() as client:
        worker = sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--nthreads=1"
        workers = [start(*worker, "--host=127.0.0.1", "--no-nanny", "--no-dashboard") for _ in range(2)]
        client.wait_for_workers(2)
        Path("hold").write_text("1")
        run = start(*command("--seeds=4", "--policy=policies.py:crashes", f"--scheduler={cluster.scheduler_address}"))
        until(lambda: len(calls()) == 2)
        workers[0].kill()
        until(lambda: sum(map(running, calls())) == 1)
        Path("hold").unlink()
        assert run.wait() == 1
    frame = load_results("o")
    assert (len(calls()), list(frame.status)) == (5, ["feasible", "failed"] * 4)
    assert values(frame[::2]) == values(compare(NAME, "policies.py:logged", seeds=4, isolate=False, **QUICK))
