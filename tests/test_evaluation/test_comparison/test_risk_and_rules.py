import json
from dataclasses import fields, make_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evaluation import Experiment, Subject, compare, differences, load_results, summarise, write_report
from evaluation.report import findings, plots
from evaluation.results.frames import results_frame
from evaluation.results.records import Record
from evaluation.suite.packed_plans import pack_plan, unpack_plan
from racs_env import InputError, Instance, SearchRecovery, cases, price
from racs_env.support.fingerprints import fingerprint
from solvers import Risk, Settings
from tests.brute_force import BruteForce
from tests.builders import cents, scenario, shuttle, shuttle_data
from tests.tiny import FEW_REPEATING, FEW_RULED, feasible

QUICK = {"seeds": 1, "isolate": False, "jobs": 1, "work": 20_000, "bound": "none", "recovery": "fast"}
TRUCK = {"id": "truck", "origin": "B", "destination": "A", "departure_h": 0, "arrival_h": 16}
TRUCK |= {"weight_kg": 300, "volume_m3": 10, "usd_kg": 0.5}


def gamble(*incomes):
    """A crew costs 180 USD, and is worth that on average only."""
    scenarios = [scenario(probability=1 / len(incomes), income_usd=[usd, 0], late_crew_factor=100) for usd in incomes]
    return shuttle(scenarios=scenarios)


def test_a_policy_gets_the_risk_and_is_judged_by_it():
    subject = Subject(gamble(0, 3000), "gamble", outsample=gamble(1, 2000, 2500, 4000))
    frame = compare(subject, ["search,risk_weight=0", "search"], risk_weight=0.9, risk_tail=0.375, **QUICK)
    bold, careful = frame.record
    assert (len(bold.schedule), len(careful.schedule)) == (1, 0)
    worst, second, *_ = sorted(bold.profits)
    assert list(frame.cvar) == cents([(2 * worst + second) / 3, 0])
    assert list(frame.risk_adjusted.isna()) == [True, False]
    (gain,) = differences(frame).itertuples()
    assert gain.risk_difference == cents(-0.1 * bold.overall - 0.9 * bold.cvar)
    assert gain.risk_verdict == "too few samples"
    assert "In risk-adjusted profit, it has too few samples" in findings.verdicts(frame)[0]


@pytest.mark.parametrize("seed", FEW_RULED[:2] + FEW_REPEATING[:2])
def test_rows_are_worth_what_the_brute_force_says_under_every_rule(seed):
    instance, _ = feasible(seed)
    subject = Subject(instance, "tiny", demand={"weight_sd": 0.2}, scenarios=2)
    frame = compare(subject, "search", outsample=3, risk_weight=0.5, risk_tail=0.4, **QUICK | {"recovery": "exact"})
    (row,) = frame.itertuples()
    future = subject.trial(0, 3).future
    assert {(s.closures, s.stays) for s in future.scenarios} <= {(s.closures, s.stays) for s in instance.scenarios}
    brute = BruteForce(future.to_dict())
    flights = tuple(sorted(map(tuple, row.record.schedule)))
    expected = [brute.overall(flights, weight, 0.4) for weight in (0, 0.5, 1)]
    assert [row.overall, row.risk_adjusted, row.cvar] == cents(expected)
    for plot in (plots.plot_example, plots.plot_dispersion):
        assert plot(row.record).axes


def test_rows_of_another_risk_are_never_reused(tmp_path):
    def run(folder, **risk):
        return compare("A2K1F1C3-d1s2", "greedy", outsample=3, out=tmp_path / folder, **QUICK, **risk)

    (plain,) = run("plain").record
    assert (plain.format, "risk" in json.dumps(plain.to_dict())) == ("racs-row/1", False)
    assert run("plain", risk_weight=0, risk_tail=0.2).record[0] == plain
    with pytest.raises(InputError, match=r"risk_weight was 0\.0 and is now 0\.5"):
        run("plain", risk_weight=0.5)
    with pytest.raises(InputError, match=r"risk_tail was 0\.2 and is now 0\.1"):
        run("plain", risk_tail=0.1)
    (careful,) = run("careful", risk_weight=0.5).record
    assert (careful.format, careful.risk) == ("racs-row/5", Risk(0.5))
    with pytest.raises(InputError, match=r"risk_weight was 0\.5 and is now 0\.0"):
        run("careful")
    assert load_results(tmp_path / "careful").record[0] == careful


def test_settings_without_risk_keep_their_fingerprint():
    older = [each.name for each in fields(Settings) if not each.name.startswith(("risk", "extension"))]
    before = make_dataclass("Settings", older)(*(getattr(Settings(), name) for name in older))
    assert fingerprint(before) == fingerprint(Settings()) != fingerprint(Settings(risk_weight=0.5))


def test_the_command_and_a_file_take_the_risk_and_say_what_the_bound_is_of(racs):
    Path("study.toml").write_text('instances = "A2K1F1C3-d1s3"\npolicies = "search"\nrisk_tail = 0.5\n')
    how = "--seeds 1 --outsample 4 --work 5000 --bound none --recovery fast --jobs 1"
    code, shown, _ = racs(f"compare study.toml --risk-weight 0.25 {how}")
    assert code == 0
    assert "worst 50% of the probability, out of sample. Risk-adjusted is 0.75 × Overall + 0.25 × CVaR" in shown
    assert findings.RISK_NOTE in shown
    (row,) = pd.read_csv("racs-results/results.csv").itertuples()
    assert row.risk_adjusted == cents(0.75 * row.overall + 0.25 * row.cvar)
    (record,) = load_results("racs-results").record
    worst, second, _ = sorted(record.insample_values)
    cvar = (2 * worst + second) / 3 - row.first_stage_cost
    assert row.insample_risk_adjusted == cents(0.75 * row.insample + 0.25 * cvar)
    assert "risk_weight must be from 0 to 1" in racs("compare --risk-weight 2")[2]
    assert "fixes --risk-weight" in racs("compare --suite trade --risk-weight 0.5")[2]


def test_the_yardsticks_measure_expected_profit_whatever_the_risk():
    subject = Subject(gamble(0, 3000), "gamble", outsample=gamble(*[1, 3001] * 5))
    frame = compare(subject, "search", yardsticks=True, risk_weight=1, **QUICK)
    best = BruteForce(subject.second.to_dict()).best_overall()
    assert best > 0
    assert (frame.overall[0], frame.saa_gap[0]) == cents((0, best))


def test_an_interval_over_scenarios_covers_a_risk_adjusted_gain():
    """The CVaR of a normal's worst fifth is 1.4 deviations below its mean."""

    def record(policy, profits, **terms):
        found = {"values": profits.tolist(), "probabilities": [1 / 60] * 60, "status": "feasible"}
        return Record(instance="i", seed=0, policy=policy, settings={"policy": terms}, place=(0, 0), **found)

    covered = 0
    for luck in np.random.default_rng(0).normal(size=(40, 60)):
        rows = record("naive", 100 * luck), record("careful", 50 * luck, risk_weight=0.5)
        (gain,) = differences(results_frame(rows)).itertuples()
        covered += gain.risk_low <= 0.5 * 1.4 * 50 <= gain.risk_high
    assert covered >= 36


def test_partners_tonnes_and_costs_are_apart_from_our_own(tmp_path):
    def instance(*scenarios):
        halves = [scenario(probability=0.5, **each) for each in scenarios]
        airports = [{"code": "A"}, {"code": "B"}]
        data = shuttle_data(format="racs-instance/3", airports=airports, partner_flights=[TRUCK], scenarios=halves)
        return Instance.from_dict(data)

    seen = instance({"weight_kg": [400, 100]}, {"weight_kg": [600, 100]})
    unseen = instance({"income_usd": [3000, 300]}, {"income_usd": [3000, 301], "partner_factors": {"truck": 0.5}})
    frame = compare([Subject(seen, "trucks", outsample=unseen), "A2K1F1C1-d1s1"], "search", outsample=2, **QUICK)
    means = summarise(frame).iloc[0]
    assert list(means[["own_tonnes", "own_cost", "partner_tonnes", "partner_cost"]]) == cents([0.5, 630, 0.1, 50])
    assert [row[0] for row in findings.carriage_table(frame).rows] == ["trucks"]
    assert "tonnes on partners" in write_report(frame[:1], tmp_path).read_text("utf-8")


def test_a_packed_plan_keeps_its_partner_flights():
    case = cases.load("partners")
    demand = case.instance.scenarios[0]
    plan = SearchRecovery("fast")(case.instance, case.schedule, demand)
    assert price(case.instance, case.schedule, demand, plan).partner_kg > 0
    assert unpack_plan(json.loads(json.dumps(pack_plan(plan)))) == plan


def test_scenarios_that_differ_only_in_a_disruption_are_not_the_same():
    closed = shuttle(
        format="racs-instance/3", scenarios=[scenario(closures=[{"airport": "B", "from_h": 0, "to_h": 16}])]
    )
    frame = compare(Subject(shuttle(), "storm", outsample=closed), "search", **QUICK)
    assert frame.overall[0] == cents(-frame.first_stage_cost[0])
    assert frame.first_stage_cost[0] > 0
    assert "closed" in [text.get_text() for text in plots.plot_example(frame.record[0]).axes[0].get_legend().texts]


@pytest.mark.parametrize("name", ["partners", "disruptions"])
def test_controllers_are_judged_under_the_rules_and_the_risk(name):
    frame = compare(name, "search", rolling="keep", risk_weight=0.5, **QUICK | {"work": 2000, "recovery": 200})
    (row,) = frame.itertuples()
    assert row.cvar - 0.01 <= row.risk_adjusted <= row.overall + 0.01 <= row.hindsight + 0.02
    assert ("partner_tonnes" in frame) == (name == "partners")
    assert plots.plot_unfolding(row.record).axes


def test_day_by_day_recovery_refuses_a_week_that_repeats_before_any_work():
    with pytest.raises(InputError, match="`repeats`"):
        Experiment("repeating", "search", rolling="keep")
