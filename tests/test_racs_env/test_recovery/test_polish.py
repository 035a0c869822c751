"""Bundles, the loading LP, and the `polished` effort."""

import random
from dataclasses import replace

import numpy as np
import pytest

import policies
import solvers
from evaluation import compare
from evaluation.comparison import measuring
from experiments.regional import regional
from racs_env import Plan, Schedule, SearchRecovery, cases, price, recover_all
from racs_env.recovery.annealer import Annealer
from racs_env.recovery.polishing import Bundles, is_fine
from racs_env.recovery.polishing.flow import Flow
from racs_env.support.budget import Budget
from solvers.recourse import scoring
from solvers.recourse.incumbents import incumbents
from tests.builders import back, cents, out, parcels, scenario, shuttle
from tests.tiny import SEEDS, feasible

GO_ON = np.zeros(1, dtype=np.int64)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lp_is_at_least_the_best_load_and_its_rounding_is_valid(seed):
    instance, brute = feasible(seed)
    grid = instance.network.spacetime
    for flights in random.Random(seed).sample(brute.flight_sets, 4):
        schedule, arcs = Schedule(flights), np.sort(grid.arcs_of(Schedule(flights)))
        for s, demand in enumerate(instance.scenarios):
            annealer = Annealer(instance, demand)
            flow = Flow(annealer, arcs)
            money = price(instance, schedule, demand, annealer.plan(flow.rounded(GO_ON)), penalty_usd=0)
            assert money.missed or money.value <= brute.profit(flights, s) + 1e-6
            relaxed = flow._lp.getObjectiveValue() - annealer.manifest.bonus_usd - grid.fixed_usd[arcs].sum()
            assert relaxed >= brute.profit(flights, s) - 0.01


def test_a_plan_for_the_bundles_is_worth_the_same_for_the_items():
    instance, schedule = parcels(mandatory=["p7"]), Schedule([out(0), back(6)])
    bundles = Bundles(instance, instance.scenarios)
    assert len(bundles.bookings.items) < len(instance.items) / 5
    for s, (tied, loose) in enumerate(zip(bundles.scenarios, instance.scenarios, strict=True)):
        plan = SearchRecovery()(bundles.bookings, schedule, tied)
        worth = price(bundles.bookings, schedule, tied, plan).value
        assert price(instance, schedule, loose, bundles.untied(s, plan)).value == cents(worth)
        assert "p7" in bundles.untied(s, plan).cargo


def test_only_many_small_items_are_fine():
    coarse = cases.load("d5s30").instance, regional(0), parcels(100)
    assert [is_fine(each, each.scenarios[0]) for each in (*coarse, parcels())] == [False, False, False, True]
    promised = parcels(mandatory=[f"p{i}" for i in range(400)])
    assert not is_fine(promised, promised.scenarios[0])


def test_polished_is_no_worse_than_thorough_on_other_cargo(small_case):
    case = small_case
    polished, thorough = (solvers.score(case.instance, case.schedule, e).values for e in ("polished", "thorough"))
    assert all(mine >= theirs - 1e-6 for mine, theirs in zip(polished, thorough, strict=True))


@pytest.mark.long
def test_polished_comes_near_the_proved_bound_on_small_items_and_repeats():
    instance, schedule = parcels(mandatory=["p7"]), Schedule([out(0)])
    one, two = (solvers.score(instance, schedule, "polished", solvers.Settings(None, jobs=jobs)) for jobs in (1, 2))
    proved = solvers.score(instance, schedule, "exact", solvers.Settings(time_limit=10))
    assert one.plans == two.plans
    assert solvers.Result(instance, schedule, incumbents(instance, schedule, Budget())).overall >= one.overall
    assert 0.997 * proved.overall <= one.overall <= proved.bound + 0.01


def test_polished_can_keep_the_flights():
    instance, schedule = parcels(), Schedule([out(0)])
    plan = SearchRecovery("polished", keep_flights=True)(instance, schedule, instance.scenarios[0])
    assert (plan.flights, len(plan.cargo) > 50) == (schedule.flights, True)


def test_search_on_bundles_answers_for_the_items():
    instance = parcels(mandatory=["p7"])
    result = policies.solve(instance, "search", work=200_000)
    assert all("p7" in plan.cargo for plan in result.plans)
    assert result.overall >= solvers.score(instance, result.schedule, "fast").overall - 0.01
    assert result.gap < 0.05


def test_a_scenario_in_which_nothing_shows_beside_one_that_is_bundled():
    instance = parcels()
    empty = replace(instance.scenarios[1], weight_kg=np.zeros(400))
    result = policies.solve(replace(instance, scenarios=[instance.scenarios[0], empty]), "search", work=50_000)
    assert [bool(plan.cargo) for plan in result.plans] == [True, False]


@pytest.mark.parametrize(
    "command", ["score {} schedule.json", "export {} schedule.json -o plan.xlsx", "solve {} --policy random"]
)
def test_many_small_items_are_polished_by_default(command, racs, monkeypatch):
    efforts = []

    def recover(self, bookings, schedule, scenarios, *_):
        efforts.append(self.effort)
        return [Plan(schedule.flights, {}) for _ in scenarios]

    monkeypatch.setattr(SearchRecovery, "recover_all", recover)
    Schedule([out(0)]).save("schedule.json")
    for instance, effort in ((parcels(), "polished"), (shuttle(), "thorough")):
        instance.save("week.json")
        assert (racs(command.format("week.json"))[0], efforts[-1]) == (0, effort)


def test_a_comparison_records_the_recovery_that_each_instance_got(monkeypatch):
    efforts = []
    monkeypatch.setattr(
        measuring, "recover_all", lambda *given, **_: efforts.append(given[3]) or recover_all(*given[:3], 0)
    )
    monkeypatch.setattr(
        scoring, "recover_in_time", lambda *given: (recover_all(*given[:2], given[0].scenarios, 0), 0, 0)
    )
    subjects = [{"source": each, "demand": {"weight_sd": 0.1}, "scenarios": 1} for each in (parcels(), shuttle())]
    frame = compare(subjects, "random", seeds=1, outsample=1, isolate=False)
    assert efforts == ["polished", "thorough"]
    assert [record.settings["instance"].get("recovery") for record in frame.record] == ["polished", None]


def test_bundles_fit_the_small_trucks_that_feed_a_flight():
    count = 400
    truck = {"origin": "C", "destination": "A", "departure_h": 0, "arrival_h": 2, "usd_kg": 0.1}
    instance = shuttle(
        format="racs-instance/3",
        airports=[{"code": code} for code in "ABC"],
        partner_flights=[truck | {"id": f"t{k}", "weight_kg": 80, "volume_m3": 1} for k in range(10)],
        items=[{"id": f"i{k}", "origin": "C", "destination": "B", "ready_h": 0, "due_h": 16} for k in range(count)],
        scenarios=[scenario(weight_kg=[2.4] * count, volume_m3=[0.01] * count, income_usd=[20] * count)],
    )
    (demand,) = instance.scenarios
    assert is_fine(instance, demand)
    plan = SearchRecovery("fast")(instance, Schedule([out(2)]), demand)
    assert len(plan.cargo) == 10 * int(80 / 2.4)
