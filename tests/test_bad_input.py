"""Whatever is passed to the public functions, or is in a file, the only exceptions are RACS's own."""

import json
import random
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import evaluation
import policies
import racs_env
import solvers
from racs_env import InputError, Instance, Plan, RacsError, Schedule, Uncertainty
from tests.builders import mutated, out, shuttle, tiny_data

INSTANCE, SCHEDULE, PLAN = shuttle(), Schedule([out(2)]), Plan([out(2)], {"out": [0]})
NETWORK, SCENARIO, RESULT = INSTANCE.network, INSTANCE.scenarios[0], solvers.Result(INSTANCE, SCHEDULE, [PLAN])
WRONG = [None, "x", -1, float("nan"), [], {}, [None], True, 1.5, object(), b"x"]
CALLS = {
    Instance: (NETWORK, INSTANCE.items, INSTANCE.scenarios),
    Instance.generate: ("A2K1F1C2-d1s1", 0, "volatile"),
    racs_env.load_instance: ("one-aircraft", 0, None),
    racs_env.import_bookings: ("b.csv", NETWORK),
    racs_env.import_table: ("b.csv", NETWORK, None),
    racs_env.read_schedule: ("r.json", NETWORK),
    racs_env.starting_network: (["SCL", "MIA"], ["B777F"]),
    racs_env.price: (INSTANCE, SCHEDULE, SCENARIO, PLAN),
    racs_env.repair: (NETWORK, []),
    racs_env.first_stage_cost: (NETWORK, SCHEDULE),
    racs_env.route_tails: (NETWORK, SCHEDULE),
    racs_env.recover_all: (INSTANCE, SCHEDULE, [SCENARIO], "none"),
    racs_env.Uncertain: (INSTANCE, Uncertainty(), 2),
    solvers.score: (INSTANCE, SCHEDULE, "none", solvers.Settings()),
    solvers.Result: (INSTANCE, SCHEDULE, [PLAN]),
    solvers.Result.load: ("r.json", INSTANCE),
    solvers.write_model: (INSTANCE, "m.lp", "deterministic", None),
    solvers.diagnose: (INSTANCE, 1),
    policies.solve: (INSTANCE, "greedy", solvers.Settings(time_limit=None, recovery="fast")),
    evaluation.write_sheets: (RESULT, "p.csv"),
    evaluation.Experiment: ("A2K1F1C2-d1s1", "greedy"),
}


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)
def test_wrong_arguments(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("b.csv").write_text("item,origin,destination,ready,due,weight_kg,volume_m3,income_usd\nx,A,B,0,9,500,1,3000")
    RESULT.save("r.json")
    function(*(right := CALLS[function]))
    for i in range(len(right)):
        with pytest.raises(InputError):
            function(*right[:i], object(), *right[i + 1 :])
        for wrong in WRONG:
            with suppress(RacsError):
                function(*right[:i], wrong, *right[i + 1 :])


EXPERIMENT = """format = "racs-experiment/1"
instances = ["A2K1F1C2-d1s1", { source = "one-aircraft", name = "año", demand = { weight_sd = 0.3 }, scenarios = 2 }]
policies = ["greedy", { policy = "search", name = "quick", work = 10 }, "naive,gap=0.1"]
seeds = [1, 2]
time_limit = 5
"""


@pytest.mark.filterwarnings("ignore::racs_env.InputWarning")
@pytest.mark.parametrize(
    ("read", "content"),
    [
        (Instance.load, json.dumps(tiny_data(1))),
        (lambda path: solvers.Result.load(path, INSTANCE), json.dumps(RESULT.to_dict())),
        (evaluation.Experiment.load, EXPERIMENT),
    ],
    ids=["instance", "result", "experiment"],
)
def test_damaged_files(read, content, tmp_path):
    (path := tmp_path / "file").write_text(content, "utf-8")
    read(path)
    refused = 0
    for seed in range(400):
        path.write_bytes(mutated(content.encode(), random.Random(seed)))
        try:
            read(path)
        except InputError as error:
            refused += str(error).startswith(str(path))
    assert refused > 300


def test_a_message_does_not_echo_a_huge_value():
    with pytest.raises(InputError) as refusal:
        racs_env.starting_network(["SCL", "MIA"], ["B777F@" + "x " * 10**6])
    assert len(str(refusal.value)) < 1100


CAPPED = """
import resource, sys
from evaluation.cli import main
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 2**30, resource.RLIM_INFINITY))
print([main(command.split()) for command in sys.argv[1:]])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps memory as Linux does")
@pytest.mark.long
def test_what_is_too_large_is_refused_before_it_is_allocated(tmp_path):
    NETWORK.save(tmp_path / "n.json")
    (tmp_path / "deep.json").write_text("[" * 10**6)
    (tmp_path / "deep.toml").write_text("a = " + "[" * 10**5)
    with (tmp_path / "huge.json").open("wb") as stream:
        stream.truncate(2**31)
    rows = "".join(f"{i},{i},A,B,0,9,1,1,1\n" for i in range(9000))
    (tmp_path / "b.csv").write_text(
        "scenario,item,origin,destination,ready,due,weight_kg,volume_m3,income_usd\n" + rows
    )
    causes = {
        "generate A4K1F2C30-d99999s99999 -o i.json": "d (days) must be",
        "solve A32K1F1000C500-d366s1 --policy search": "items × flights",
        "check deep.json": "nested too deeply",
        "compare deep.toml": "nested too deeply",
        "check huge.json": "bytes",
        "import b.csv --network n.json -o i.json": "items × scenarios",
        "check d1s30 --no-show 0.1 --scenarios 999999999": "scenarios",
        "compare d1s30 --seeds 999999999999": "rows",
        "solve A30K2F40C1600-d31s2 --policy def": "use the `search` policy",
    }
    run = subprocess.run([sys.executable, "-c", CAPPED, *causes], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.stdout == f"{[2] * len(causes)}\n"
    assert all(cause in line for cause, line in zip(causes.values(), run.stderr.splitlines(), strict=True))
