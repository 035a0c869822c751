"""SCIP and mpi-sppy read the stochastic formats, and reach the values that are known."""

import re
import subprocess
import sys

import pyscipopt
import pytest

from racs_env import InputError, cases
from solvers import write_model
from solvers.core.risk import NEUTRAL, Risk
from tests.brute_force import BruteForce
from tests.builders import cents, scenario, shuttle
from tests.tiny import FEW_REPEATING, FEW_RULED, SEEDS, feasible


def by_scip(instance, folder, risk=NEUTRAL):
    write_model(instance, path := folder / "next week.smps", risk=risk)  # SCIP crashes on a listed name with a space
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getStatus() == "optimal"
    return -model.getObjVal()


@pytest.mark.parametrize("seed", SEEDS)
def test_smps_agrees_with_brute_force(seed, tmp_path):
    instance, brute = feasible(seed)
    assert by_scip(instance, tmp_path) == cents(brute.best_overall())


@pytest.mark.parametrize("seed", FEW_RULED + FEW_REPEATING)
def test_smps_holds_the_rules_and_the_risk(seed, tmp_path):
    instance, brute = feasible(seed)
    weight = seed % 3 / 2
    assert by_scip(instance, tmp_path, Risk(weight, 0.4)) == cents(brute.best_overall(weight, 0.4))


@pytest.mark.long
@pytest.mark.parametrize("name", ["one-aircraft", "retiming-rules"])
def test_scip_reaches_a_proven_value(name, tmp_path):
    assert by_scip(cases.load(name).instance, tmp_path) == cents(cases.load(name).best_overall)


def test_awkward_names_and_an_impossible_scenario(tmp_path):
    demand = [scenario(probability=0), scenario(probability=0.5), scenario(probability=0.5, weight_kg=[0, 900])]
    way = {"origin": "A", "destination": "B", "ready_h": 0, "due_h": 12}
    instance = shuttle(
        horizon_h=12, scenarios=demand, items=[way | {"id": name} for name in ("obj.MINI", "ob_j MI_NI")]
    )
    assert by_scip(instance, tmp_path) == cents(BruteForce(instance.to_dict()).best_overall())


def test_a_folder_with_another_model_is_refused(racs, tmp_path):
    assert racs("model scenarios two-aircraft -o out")[0] == 0
    assert len(list((tmp_path / "out").iterdir())) == 8
    with pytest.raises(InputError, match=r"holds scenario3\.mps"):
        write_model(cases.load("one-aircraft").instance, "out", "scenarios")


@pytest.mark.extra
@pytest.mark.parametrize("name", ["retiming-rules", "one-aircraft"])
@pytest.mark.parametrize(("model", "flag"), [("def", "--smps-dir"), ("scenarios", "--mps-files-directory")])
def test_mpi_sppy_reaches_a_proven_value(model, flag, name, tmp_path):
    pytest.importorskip("mpisppy", reason="it needs the `sppy` extra")
    case = cases.load(name)
    write_model(case.instance, tmp_path / "problem.smps" if model == "def" else tmp_path, model)
    command = [
        sys.executable,
        "-m",
        "mpisppy.generic_cylinders",
        flag,
        tmp_path,
        "--EF",
        "--EF-solver-name",
        "appsi_highs",
    ]
    run = subprocess.run(
        [*command, "--EF-solver-options", "mip_rel_gap=0"], capture_output=True, text=True, cwd=tmp_path
    )
    found = re.search(r"EF objective: (\S+)", run.stdout)
    assert found, run.stdout + run.stderr
    assert -float(found[1]) == cents(case.best_overall)
