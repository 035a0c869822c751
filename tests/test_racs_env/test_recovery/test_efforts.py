import numpy as np
import pytest

from experiments.regional import regional
from racs_env import (
    InputError,
    Instance,
    Schedule,
    SearchRecovery,
    UnflyableError,
    cases,
    first_stage_cost,
    price,
    recover_all,
    repair,
)
from racs_env.recovery.annealer import Annealer
from racs_env.recovery.annealer.cooling import anneal
from tests.builders import aircraft, back, cents, out, scenario, shuttle


def values(instance, schedule, recovery, **options):
    plans = recover_all(instance, schedule, instance.scenarios, recovery, **options)
    return [price(instance, schedule, s, plan).value for s, plan in zip(instance.scenarios, plans, strict=True)]


def shortfall(case, recovery):
    instance = case.instance
    expected = np.dot([s.probability for s in instance.scenarios], values(instance, case.schedule, recovery))
    return 1 - (expected - first_stage_cost(instance.network, case.schedule)) / case.schedule_overall


def test_thorough_gives_the_proven_values(small_case):
    assert values(small_case.instance, small_case.schedule, "thorough") == cents(small_case.schedule_values)


@pytest.mark.parametrize("name", cases.THESIS_SIZE)
@pytest.mark.long
def test_fast_is_within_half_a_percent(name):
    assert shortfall(cases.load(name, records=False), "fast") <= 0.005


@pytest.mark.long
def test_thorough_is_within_a_tenth_of_a_percent_of_the_proven_thesis_size_values():
    assert -1e-7 <= shortfall(cases.load("d1s30"), "thorough") <= 0.001


def test_fast_on_real_shipments(fra_americas_path):
    assert shortfall(cases.read(fra_americas_path), "fast") <= 0.02


def test_none_keeps_the_flights(small_case):
    for plan in recover_all(small_case.instance, small_case.schedule, small_case.instance.scenarios, "none"):
        assert Schedule(plan.flights) == small_case.schedule


def test_a_plan_depends_on_nothing_but_its_inputs():
    case = cases.load("d2s30")
    instance, scenarios = case.instance, case.instance.scenarios[:6]
    alone = [SearchRecovery(2000)(instance, case.schedule, scenario) for scenario in scenarios]
    for jobs in (1, 3):
        assert recover_all(instance, case.schedule, scenarios[::-1], 2000, jobs=jobs) == alone[::-1]


@pytest.mark.parametrize(
    "instance",
    [regional(0, scenarios=2), Instance.generate("A8K3F9C90-d5s2")],
    ids=["regional", "many flights"],
)
def test_the_annealers_own_accounts_agree_with_the_pricer(instance):
    grid, start = instance.network.spacetime, repair(instance.network, [])
    for demand in instance.scenarios:
        annealer, arcs = Annealer(instance, demand), grid.sorted_arcs_of(start)
        solution = annealer.improve(annealer.empty(arcs), arcs, 20_000)
        plan = annealer.plan(solution)
        assert price(instance, start, demand, plan).value == cents(solution.value)
        assert annealer.improve(annealer.start_from(plan), arcs, 0).value >= solution.value - 0.01
        assert len(plan.cargo) > 64
        start = Schedule(plan.flights)
    assert len(anneal.signatures) == 1, "another signature means another compilation"


def test_mandatory_cargo_is_carried_at_any_loss():
    dear = aircraft(fixed_usd_h=1e7)
    instance = shuttle(aircraft_types=[dear], scenarios=[scenario(income_usd=[0, 0], mandatory=["back"])])
    assert list(SearchRecovery()(instance, Schedule(), instance.scenarios[0]).cargo) == ["back"]


def test_a_load_that_fits_exactly_is_carried():
    items = [{"id": f"{i}", "origin": "A", "destination": "B", "ready_h": 0, "due_h": 4} for i in range(3)]
    demand = scenario(weight_kg=[0.1, 0.1, 0.1], volume_m3=[0, 0, 0], income_usd=[900] * 3)
    instance = shuttle(aircraft_types=[aircraft(weight_kg=0.3)], items=items, scenarios=[demand])
    assert len(SearchRecovery("none")(instance, Schedule([out(0)]), instance.scenarios[0]).cargo) == 3


@pytest.mark.parametrize(
    "changes",
    [
        {"items": [], "scenarios": [scenario(weight_kg=[], volume_m3=[], income_usd=[])]},
        {"aircraft_types": [aircraft(start={})]},
        {"horizon_h": 2},
    ],
    ids=["no items", "no aircraft", "no time"],
)
def test_nothing_to_do(changes):
    assert values(shuttle(**changes), Schedule(), "fast") == [0]


def test_bad_input_never_reaches_compiled_code():
    instance = shuttle()
    with pytest.raises(UnflyableError):
        SearchRecovery()(instance, Schedule([back(0)]), instance.scenarios[0])
    with pytest.raises(InputError, match="there are 2 items"):
        SearchRecovery()(instance, Schedule(), cases.load("d1s30").instance.scenarios[0])
    for effort, cause in (("fats", "did you mean 'fast'"), (-1, "whole number"), ("exact", "ExactRecovery")):
        with pytest.raises(InputError, match=cause):
            SearchRecovery(effort)
