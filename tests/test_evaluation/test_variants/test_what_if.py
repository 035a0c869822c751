from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from evaluation import Subject, WhatIf, load_results, what_if
from evaluation.variants.answers import INVALID, Answer, mended, merit
from evaluation.variants.variant import Variant
from racs_env import InputError, Instance, NoSolutionError, Schedule, recover_all
from racs_env.recovery.annealer import is_large
from racs_env.support.budget import Budget
from solvers import Result, Risk
from tests.brute_force import BruteForce
from tests.builders import aircraft, back, cents, out, scenario, shuttle, shuttle_data
from tests.tiny import FEW_OF_EACH, feasible

QUICK = {"work": 4000, "recovery": 300, "jobs": 1}
SHORT = {"format": "racs-instance/3", "horizon_h": 12, "step_h": 4, "retime_limit_h": 4}
ITEMS = [
    {"id": "out", "origin": "A", "destination": "B", "ready_h": 0, "due_h": 8},
    {"id": "back", "origin": "B", "destination": "A", "ready_h": 0, "due_h": 4},
]


def demand(*incomes, factors=(1, 1), **more):
    def scaled(amounts):
        return [factor * amounts[i % 2] for i, factor in enumerate(factors)]

    amounts = {"weight_kg": scaled([900, 200]), "volume_m3": scaled([4, 1]), "probability": 1 / len(incomes)}
    return [scenario(**amounts, income_usd=scaled(each), **more) for each in incomes]


@pytest.mark.parametrize(("repeats", "weight"), [(False, 0), (True, 0.5)])
def test_each_variant_is_worth_what_the_brute_force_says(repeats, weight):
    seen = [3000, 1500], [500, 900]
    unseen = [2800, 1400], [3100, 200], [900, 1700]
    two = {"aircraft_types": [aircraft(start={"A": 1, "B": 1})]}
    copy = {"items": [*ITEMS, ITEMS[0] | {"id": "more"}], "factors": (1, 1, 0.5)}
    by_hand = {
        "base": {},
        "add T@B lease 1680": two,
        "fixed costs +50%": {"aircraft_types": [aircraft(fixed_usd_h=150)]},
        "close B": {"closures": [{"airport": "B", "from_h": 0, "to_h": 12}]},
        "demand A-B +50%": copy,
        "add T@B lease 1680; demand A-B +50%": two | copy,
    }

    def data(incomes, factors=(1, 1), **changes):
        scenarios = demand(*incomes, factors=factors)
        return shuttle_data(**SHORT, **{"items": ITEMS, **changes}, repeats=repeats, scenarios=scenarios)

    first, second = (Instance.from_dict(data(each)) for each in (seen, unseen))
    options = QUICK | {"recovery": "exact", "risk_weight": weight, "risk_tail": 0.5}
    found = what_if(first, list(by_hand)[1:], outsample_file=second, **options)
    worth = []
    for record, (name, changes) in zip(found.results.record, by_hand.items(), strict=True):
        lease = 120 if "lease" in name else 0
        best = BruteForce(data(seen, **changes)).best_overall(weight, 0.5)
        assert (record.insample_risk_adjusted if weight else record.insample) == cents(best - lease), name
        flights = tuple(sorted(map(tuple, record.schedule)))
        worth.append(BruteForce(data(unseen, **changes)).overall(flights, weight, 0.5) - lease)
        assert record.risk_adjusted == cents(worth[-1]), name
    assert list(found.differences.own_difference[1:]) == cents([each - worth[0] for each in worth[1:]])
    assert len({round(each) for each in worth}) >= 5


def other_rates(bookings, booked, rng):
    return replace(booked, income_usd=booked.income_usd * rng.lognormal(0, 0.5, len(bookings.items)))


@pytest.mark.parametrize("seed", FEW_OF_EACH[::2])
def test_more_freedom_never_shows_as_a_loss_however_poor_the_search(seed):
    instance, _ = feasible(seed)
    kind = instance.network.aircraft_types[0]
    add = f"add {kind.name}@{instance.network.airports[0].code} lease 0"
    subject = Subject(instance, "tiny", demand=other_rates, scenarios=2)
    variants = {"one": add, "two": f"{add}; {add}", "cheap": "costs -1%", "both": f"{add}; demand +30%"}
    found = what_if(subject, variants, outsample=3, work=50, recovery=5, jobs=1)
    for profits in (found.results.insample, found.differences.overall):
        base, one, two, cheap, both = profits
        assert min(one - base, two - one, cheap - base, both - one) > -0.011


def test_a_schedule_that_does_worse_out_of_sample_gives_way_but_is_no_proof():
    first, second = (
        shuttle(**SHORT, items=ITEMS, scenarios=demand(*incomes, late_crew_factor=100))
        for incomes in ([[3000, 2000]], [[3000 + usd, 0] for usd in range(8)])
    )
    found = what_if(first, "add T@B lease 0", outsample_file=second, **QUICK)
    row = found.differences.iloc[1]
    assert (row.schedule_of, row.verdict) == ("base", "within noise")
    assert (row.difference, row.own_difference, row.low, row.high) == cents((0, -180, -180, 0))
    assert "its own did worse out of sample" in found.conclusions[0]
    assert found.results.overall[1] == cents(found.results.overall[0] - 180)


def test_an_answer_is_mended_for_a_smaller_fleet_and_keeps_what_it_can():
    base = shuttle(aircraft_types=[aircraft(start={"A": 1, "B": 1})])
    schedule = Schedule([out(2), back(0)])
    answer = Answer(schedule, recover_all(base, schedule, base.scenarios, "none"))
    smaller = Variant.of("remove T@B", base.network).applied_to(base)
    assert merit(smaller, answer, Risk()) is INVALID
    repaired = mended(smaller, answer, Budget(jobs=1))
    assert repaired.schedule == Schedule([out(2)])
    assert Result(smaller, *repaired).overall == cents(BruteForce(smaller.to_dict()).overall((tuple(out(2)),)))


@pytest.mark.long
def test_a_large_airlines_variants_go_on_from_a_given_schedule():
    name = "A6K1F6C10-d7s2"
    options = {"demand": "airline-rules", "outsample": 2, "recovery": 200, "jobs": 1}
    instance = Instance.generate(name, 0, "airline-rules")
    assert is_large(instance.network)
    good = what_if(name, "costs +1%", work=100_000, **options).results.record[0]
    add = f"add {instance.network.fleet[0].aircraft_type}@{instance.network.fleet[0].airport} lease 0"
    cold, warm = (what_if(name, add, work=100, start_from=start, **options) for start in (None, good.schedule))
    assert min(warm.results.insample) > max(cold.results.insample)
    assert warm.differences.difference[1] >= 0


def test_mandatory_cargo_that_a_variant_cannot_carry_names_the_variant():
    scenarios = demand([3000, 2000], [3001, 2000], mandatory=["back"])
    base = shuttle(**SHORT, items=ITEMS, aircraft_types=[aircraft(start={"A": 1, "B": 1})], scenarios=scenarios)
    with pytest.raises(NoSolutionError, match=r"remove T@B: .*back"):
        what_if(base, "remove T@B", **QUICK)


def test_ctrl_c_loses_no_finished_step(tmp_path):
    question = WhatIf("A3K1F1C6-d1s3", "costs +5%", seeds=2, outsample=3, work=2000, recovery=200)
    said = []

    def progress(what, done, total):
        said.append(done)
        if interrupts and done > 1.5:
            raise KeyboardInterrupt

    interrupts = True
    with pytest.raises(KeyboardInterrupt):
        question.run(tmp_path, jobs=1, progress=progress)
    assert set(load_results(tmp_path).seed) == {0}
    interrupts = False
    said.clear()
    resumed = question.run(tmp_path, jobs=1, progress=progress)
    assert min(said) > 1.4
    pd.testing.assert_frame_equal(resumed.differences, question.run(jobs=1).differences)
    assert "the luck of the scenarios and of the search" in resumed.table.markdown()
    assert not (tmp_path / "steps").exists()
    said.clear()
    question.run(tmp_path, progress=progress)
    assert said == []


def test_the_command_takes_a_planners_file_and_writes_a_table_and_a_page(racs):
    shuttle().save("booked.json")
    Schedule([out(2)]).save("now.json")
    command = "what-if booked.json --start-from now.json --work 2000 --recovery 100 --jobs 1 --variant"
    variant = "<b>=Two: add T@B lease 1680"
    code, _, errors = racs(command, variant)
    assert (code, "--weight-sd" in errors, Path("racs-what-if").exists()) == (2, True, False)

    drawn = "--weight-sd", 0.2, "--scenarios", 2, "--outsample", 6
    code, shown, _ = racs(command, variant, *drawn)
    assert (code, "and not that of the search" in shown, "160 USD of lease" in shown) == (0, True, True)
    table = pd.read_csv("racs-what-if/what-if.csv")
    rows = pd.read_csv("racs-what-if/results.csv")
    assert list(rows.overall) == cents(list(rows.q_out - rows.first_stage_cost - [0, 160]))
    assert table["difference†"][1] == cents(rows.overall[1] - rows.overall[0])
    page = Path("racs-what-if/what-if.html").read_text("utf-8")
    assert ("&lt;b&gt;=Two" in page, "<b>" in page) == (True, False)
    larger = Instance.load("racs-what-if/variants/1-b-Two.json")
    assert Result.load("racs-what-if/variants/1-b-Two.result.json", larger).overall == cents(rows.insample[1] + 160)

    assert "variants was" in racs(command, "costs +1%", *drawn)[2]
    Path("racs-what-if/what-if.html").write_text("my notes")
    assert "would replace this file" in racs(command, variant, *drawn)[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start_from": Schedule([back(0)])}, "start_from: "),
        ({"recovery": "none"}, "unknown recovery"),
        ({"time_limit": 0}, "time_limit must be above 0"),
        ({"seed": 1}, "did you mean 'seeds'"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        what_if(shuttle(), "costs +1%", demand={"weight_sd": 0.1}, **options)
