import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import policies
from evaluation import compare, write_plan_page, write_sheets
from racs_env import InputError, InvalidPlanError, NoSolutionError, Schedule, loads
from solvers import Result, Settings, score
from tests.builders import back, cents, out, scenario, shuttle
from tests.tiny import FEW_OF_EACH, feasible


def tolls(flight):
    return 40 * (flight[2] % 3 - 1)  # some are subsidies


def few_changes(stage):
    """A toll in each stage, at most one added flight, and a cost for each flight beyond the first."""
    stage.charge(np.array([tolls(flight) for flight in stage.flights]) @ stage.flown)
    stage.require(cp.sum(cp.pos(stage.flown - stage.scheduled)) <= 1)
    excess = cp.Variable(integer=True, nonneg=True)
    stage.require(excess >= stage.count(lambda flight: True) - 1)
    stage.charge(25 * excess)


def by_brute_force(brute, schedule):
    def extra(flights):
        return sum(map(tolls, flights)) + 25 * max(len(flights) - 1, 0)

    overall = -brute.crew_cost(schedule) - extra(schedule)
    for s, own in enumerate(brute.data["scenarios"]):
        factor = own.get("late_crew_factor", 1)
        values = (
            brute.profit(flights, s) - brute.recovery_cost(schedule, flights, factor) - extra(flights)
            for flights in brute.plan_sets(s)
            if len(set(flights) - set(schedule)) <= 1
        )
        best = max(values, default=-math.inf)
        overall += best if best == -math.inf else own["probability"] * best
    return overall


@pytest.mark.parametrize("seed", FEW_OF_EACH)
def test_def_and_exact_recovery_match_the_brute_force(seed):
    instance, brute = feasible(seed)
    best = max(by_brute_force(brute, schedule) for schedule in brute.flight_sets)
    if best == -math.inf:
        with pytest.raises(NoSolutionError, match="No schedule has plans that meet the extension few_changes"):
            policies.solve(instance, "def", extension=few_changes)
        return
    result = policies.solve(instance, "def", extension=few_changes, gap=0, start="cold" if seed % 2 else "auto")
    assert (result.overall, result.bound, result.status) == (cents(best), cents(best), "optimal")
    scored = score(instance, result.schedule, "exact", Settings(extension=few_changes))
    assert (scored.overall, scored.status) == (cents(best), "optimal")


def test_cargo_that_loses_money_is_carried_if_the_extension_pays_for_it():
    instance = shuttle(scenarios=[scenario(income_usd=[0, 0])])

    def subsidised(stage):
        stage.charge(-10_000 * stage.carried)

    result = policies.solve(instance, "def", extension=subsidised)
    assert set(result.plans[0].cargo) == {"out", "back"}
    assert result.extra_costs == (0, -20_000)
    assert result.bound == cents(result.overall) and result.overall > instance.expected_income


def test_a_least_load_holds_in_every_plan(case):
    def half_full(stage):
        if stage.scenario is not None:
            stage.require(stage.load_kg >= 30_000 * stage.flown)

    result = score(case.instance.only([0, 1]), case.schedule, "exact", Settings(extension=half_full))
    plain = score(result.instance, case.schedule, "exact")
    for each, expected in ((result, True), (plain, False)):
        pairs = zip(each.instance.scenarios, each.plans, strict=True)
        assert all(load.weight_kg >= 30_000 for pair in pairs for load in loads(each.instance, *pair)) == expected
    with pytest.raises(InvalidPlanError, match=r"plans\[\d\]: the plan breaks a constraint of the extension half_full"):
        replace(plain, bound=None, extension=half_full)


@pytest.mark.parametrize("weight", [0.5, 1])
def test_risk_counts_the_extensions_costs(weight):
    instance = shuttle(scenarios=[scenario(probability=0.5, name="taxed"), scenario(probability=0.5)])

    def taxed(stage):
        if stage.scenario and stage.scenario.name:
            tax = cp.Variable()
            stage.require(tax >= 500)
            stage.charge(tax)

    plain, result = (policies.solve(instance, "def", extension=each, risk_weight=weight) for each in (None, taxed))
    assert (result.overall, result.cvar, result.status) == (
        cents(plain.overall - 250),
        cents(plain.cvar - 500),
        "optimal",
    )


def grounded(stage):
    stage.require(stage.flown == 0)


def test_what_it_forbids_is_named():
    with pytest.raises(InvalidPlanError, match="the schedule breaks a constraint of the extension grounded"):
        score(shuttle(), Schedule([out(2), back(10)]), "exact", Settings(extension=grounded))
    with pytest.raises(NoSolutionError, match="scenario 0: no plan meets the extension grounded"):
        score(shuttle(scenarios=[scenario(mandatory=["out"])]), [], "exact", Settings(extension=grounded))


SHARED = cp.Variable()


@pytest.mark.parametrize(
    ("extension", "message"),
    [
        (lambda stage: [stage.flown <= 0], "must return nothing"),
        (lambda stage: stage.require(True), "not bool"),
        (lambda stage: stage.require(cp.norm(stage.flown, 2) <= 1), "constraint must be linear"),
        (lambda stage: stage.charge(cp.sum_squares(stage.flown)), "cost must be linear"),
        (lambda stage: stage.charge(-cp.max(stage.flown)), "cost must be linear"),
        (lambda stage: stage.require(cp.sum(stage.flown) <= SHARED), "belongs to one stage"),
        (lambda stage: stage.require(cp.sum(stage.flown) <= cp.Parameter(value=1)), "cannot use a cvxpy Parameter"),
        (lambda stage: stage.charge([1, np.nan * cp.sum(stage.flown)]), "not finite"),
        (lambda stage: stage.require(stage.flown <= np.nan), "is NaN"),
        (lambda stage: stage.require(cp.Variable((2, 2), symmetric=True) >= 0), "cannot be symmetric"),
        ("mine.py:rule", "extension must be a function"),
    ],
)
def test_what_the_mip_would_get_wrong_is_refused(extension, message):
    with pytest.raises(InputError, match=message):
        policies.solve(shuttle(), "def", extension=extension, start="cold")


def test_a_cost_without_a_floor_is_refused():
    with pytest.raises(InputError, match="has no least value"):
        score(shuttle(), [], "exact", Settings(extension=lambda stage: stage.charge(cp.Variable())))


def test_all_else_refuses_an_extension(tmp_path):
    instance = shuttle()
    for policy in (*set(policies.NAMES) - {"def"}, lambda instance: []):
        with pytest.raises(InputError, match="cannot honour an extension"):
            policies.solve(instance, policy, extension=grounded)
    for recovery in (None, "none", "thorough", lambda *_: None):
        with pytest.raises(InputError, match="cannot honour an extension"):
            score(instance, [], recovery, Settings(extension=grounded))
    with pytest.raises(InputError, match="`start_from` cannot honour"):
        policies.solve(instance, "def", extension=grounded, start_from=Schedule())
    with pytest.raises(InputError, match="unknown key 'extension'"):
        compare("two-aircraft", "def", extension=grounded)
    result = policies.solve(instance, "def", extension=grounded)
    with pytest.raises(InputError, match="cannot honour that result's extension"):
        policies.solve(instance, "greedy", start_from=result)
    for write, name in ((write_sheets, "plan.xlsx"), (write_plan_page, "plan.html")):
        with pytest.raises(InputError, match="cannot show an extension's costs"):
            write(result, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_saved_result_needs_its_extension_again(tmp_path, racs):
    result = policies.solve(shuttle(), "def", extension=few_changes)
    result.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json", shuttle(), few_changes)
    assert (loaded.overall, loaded.extra_costs) == (result.overall, result.extra_costs)
    assert any(result.extra_costs)
    assert result.to_dict()["format"] == "racs-result/2"
    with pytest.raises(InputError, match="made with the extension few_changes"):
        Result.load(tmp_path / "result.json", shuttle())
    shuttle().save("instance.json")
    code, _, errors = racs("replan instance.json result.json --now 4 -o again.json")
    assert (code, "extension" in errors) == (2, True)
