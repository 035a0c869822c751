import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import highspy
import pyscipopt
import pytest

import policies
import solvers
from racs_env import InputError, Instance, cases
from tests.brute_force import BruteForce
from tests.builders import aircraft, cents, scenario, shuttle, shuttle_data, tiny_data
from tests.tiny import FEW_REPEATING, FEW_RULED, feasible


def solved(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model


def scip(path):
    return model.getObjVal() if (model := solved(path)).getStatus() == "optimal" else -math.inf


def highs(path):
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", 1)
    model.setOptionValue("mip_rel_gap", 0)
    model.readModel(str(path))
    model.run()
    return model.getObjectiveValue() if model.getModelStatus() == highspy.HighsModelStatus.kOptimal else -math.inf


def run(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def cbc(path):
    said = run(
        "cbc", path, *["-max"] * (path.suffix == ".mps"), "-solve", "-solution", answer := path.with_suffix(".a")
    )
    assert answer.exists() and "###" not in said, said
    found = re.match(r"Optimal (?:\(within gap tolerance\) )?- objective value (\S+)", answer.read_text())
    return float(found[1]) if found else -math.inf


def glpk(path):
    reading = ("--lp", path) if path.suffix == ".lp" else ("--freemps", path, "--max")
    run("glpsol", *reading, "-o", answer := path.with_suffix(".a"))
    found = re.search(r"Status: +(?:INTEGER )?OPTIMAL\nObjective: +\w+ = (\S+)", answer.read_text())
    return float(found[1]) if found else -math.inf


readers = pytest.mark.parametrize("reader", [scip, highs, cbc, glpk])
endings = pytest.mark.parametrize("ending", ["mps", "lp"])


@readers
@endings
def test_other_solvers_reach_the_known_optima(reader, ending, racs):
    options = f"-o m.{ending}" + " --no-objsense" * (reader is glpk)
    assert racs(f"model def retiming-rules {options}")[0] == 0
    assert reader(Path(f"m.{ending}")) == cents(cases.load("retiming-rules").best_overall)
    assert racs(f"model deterministic slots-ends-fees {options}")[0] == 0
    assert reader(Path(f"m.{ending}")) == cents(cases.load("slots-ends-fees").mean_scenario_value)


def test_the_command_takes_the_risk(racs):
    case = cases.load("disruptions")
    assert racs(f"model def disruptions -o m.lp --risk-weight {case.risk_weight} --risk-tail {case.risk_tail}")[0] == 0
    assert scip(Path("m.lp")) == cents(case.best_risk_adjusted)


def test_the_command_says_which_options_an_mps_file_needs(racs):
    said = racs("model def one-aircraft -o m.mps")[1]
    assert "cbc m.mps -max -solve" in said
    assert "add --no-objsense and run: glpsol --freemps m.mps --max" in said


NO_COSTS = aircraft(fixed_usd_h=0, crew_usd_h=0, late_crew_usd_h=0)
LONG = {"A": "airport with a long name " * 3 + "A", "B": "B" * 70, "T": "type " * 20 + "T", "out": "o" * 300}
ODD = {
    "nothing at stake": shuttle_data(aircraft_types=[NO_COSTS], scenarios=[scenario(weight_kg=[0, 0])]),
    "no flight": shuttle_data(horizon_h=2),
    "long names": json.loads(re.sub(r'"(A|B|T|out)"', lambda name: f'"{LONG[name[1]]}"', json.dumps(shuttle_data()))),
}


@readers
@endings
@pytest.mark.parametrize("seed", [*range(8), *ODD])
def test_files_agree_with_brute_force(seed, reader, ending, tmp_path):
    data = ODD.get(seed) or tiny_data(seed)
    solvers.write_model(Instance.from_dict(data), path := tmp_path / f"m.{ending}", objsense=reader is not glpk)
    assert reader(path) == cents(BruteForce(data).best_overall())


@pytest.mark.parametrize("seed", FEW_RULED + FEW_REPEATING)
def test_files_hold_the_rules_and_the_risk(seed, tmp_path):
    instance, brute = feasible(seed)
    path = tmp_path / ("m.lp" if seed % 2 else "m.mps")
    solvers.write_model(instance, path, risk=solvers.Risk(0.6, 0.4))
    assert highs(path) == cents(brute.best_overall(0.6, 0.4))


def test_a_model_that_highs_refuses_is_an_error_and_no_file(tmp_path):
    instance = shuttle(aircraft_types=[aircraft(volume_m3=1e15)])
    with pytest.raises(InputError, match=r"HiGHS refuses the model.*below 1e15"):
        solvers.write_model(instance, tmp_path / "m.mps")
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="HiGHS refuses the model"):
        policies.solve(instance, "def", solver="highs", start="cold")
    assert "HiGHS refuses the model" in policies.solve(instance, "def", solver="highs", start="naive").notes[0]


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_names_mean_what_they_say(ending, tmp_path):
    first, second = shuttle_data()["items"]
    items = [first | {"id": "café 1", "due_h": 6}, second | {"id": "cafe+1"}]
    solvers.write_model(
        shuttle(items=items, scenarios=[scenario(weight_kg=[500, 0])]), path := tmp_path / f"m.{ending}"
    )
    model = solved(path)
    chosen = {variable.name for variable in model.getVars() if model.getVal(variable) > 0.5}
    assert {"schedule.fly.T.A.B.h2", "s0.fly.T.A.B.h2", "s0.aboard.cafe_1#0.T.A.B.h2", "s0.carried.cafe_1#0"} <= chosen
    model.freeTransform()
    rows = {row.name: model.getValsLinear(row) for row in model.getConss()}
    assert rows["s0.weight.T.A.B.h2"] == {"s0.aboard.cafe_1#0.T.A.B.h2": 500, "s0.fly.T.A.B.h2": -1000}
    assert set(rows["s0.changes.T.B.A.h8"]) == {
        f"{family}.T.B.A.h8" for family in ("s0.fly", "schedule.fly", "s0.added", "s0.cancelled")
    }


def test_a_model_that_is_too_large_points_to_search(tmp_path):
    with pytest.raises(InputError, match=r"too large to build.*`search`"):
        solvers.write_model(Instance.generate("A12K1F8C100-d7s30"), tmp_path / "m.mps")
