import pyscipopt
import pytest

import solvers
from racs_env import InputError, Instance, cases
from tests.brute_force import BruteForce
from tests.builders import cents, scenario, shuttle, shuttle_data, tiny_data


def solved(path):
    """HiGHS writes the file, and SCIP reads it."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_another_solver_reaches_the_known_optima(ending, racs):
    assert racs(f"model def retiming-rules -o def.{ending}")[0] == 0
    assert solved(f"def.{ending}").getObjVal() == cents(cases.load("retiming-rules").best_overall)
    assert racs(f"model deterministic slots-ends-fees -o mean.{ending}")[0] == 0
    assert solved(f"mean.{ending}").getObjVal() == cents(cases.load("slots-ends-fees").mean_scenario_value)


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(15))
def test_files_agree_with_brute_force(seed, ending, tmp_path):
    solvers.write_model(Instance.from_dict(tiny_data(seed)), path := tmp_path / f"m.{ending}")
    model, best = solved(path), BruteForce(tiny_data(seed)).best_overall()
    assert (model.getObjVal() if model.getStatus() == "optimal" else -float("inf")) == cents(best)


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
