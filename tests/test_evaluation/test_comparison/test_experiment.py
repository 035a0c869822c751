import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

from evaluation import Contender, Experiment, Subject, compare, load_results, summarise
from evaluation.report.findings import summary_table
from policies import Agent
from racs_env import Family, InputError, Instance, Schedule, Uncertainty, cases
from racs_env.problem.scenario import AMOUNTS
from solvers import score
from tests.builders import cents, scenario, shuttle

NAME = "A3K1F1C8-d1s3"


def test_rows_are_what_solving_and_scoring_by_hand_give(tmp_path):
    seen = []

    def idle(instance):
        seen.append(instance)
        return Schedule()

    frame = compare(NAME, ["naive", idle], seeds=2, outsample=4, out=tmp_path, isolate=False)
    assert seen == [Instance.generate(NAME, seed) for seed in (0, 1)]
    assert list(zip(frame.seed, frame.policy, strict=True)) == [
        (0, "naive"),
        (0, "idle"),
        (1, "naive"),
        (1, "idle"),
    ]
    assert list(frame.overall) == cents(list(frame.q_out - frame.first_stage_cost))

    draw = Family(NAME).draw(1)
    future = Instance(draw.bookings.network, draw.bookings.items, draw.outsample(4))
    assert frame.overall[3] == cents(score(future, Schedule()).overall)
    assert frame.insample[3] == cents(score(draw.instance, Schedule()).overall)
    assert list(frame.mar_pct[2:]) == cents([0, 100 * (frame.overall[3] - frame.overall[2]) / abs(frame.overall[2])])
    naive = frame.overall[::2].sum()
    other = frame.overall[1::2].sum()
    assert summarise(frame).mar_pct[1] == cents(100 * (other - naive) / abs(naive))
    assert list(pd.read_csv(tmp_path / "results.csv").overall) == cents(list(frame.overall))


def test_a_failing_policy_gives_a_failed_row_and_harms_no_other():
    def broken(_):
        raise KeyError("oops")

    frame = compare(NAME, [broken, "greedy"], seeds=1, outsample=2, recovery=0, isolate=False)
    assert list(frame.status) == ["failed", "feasible"]
    assert "KeyError" in frame.reason[0]
    assert list(frame.overall.isna()) == [True, False]
    assert list(summarise(frame).failed) == [1, 0]


def test_a_file_is_judged_on_scenarios_that_the_policy_never_saw():
    instance = cases.load("d1s30").instance
    splits = [Subject(instance).trial(seed, 50) for seed in (0, 0, 1)]
    assert splits[0] == splits[1] != splits[2]
    inside, outside = (
        {s.weight_kg.tobytes() for s in part} for part in (splits[0].instance.scenarios, splits[0].future.scenarios)
    )
    assert (len(inside), len(outside), len(inside | outside)) == (15, 15, 30)
    assert len(Subject(instance).trial(0, 4).instance.scenarios) == 26
    with pytest.raises(InputError, match="too few to hold any out"):
        compare(shuttle())


def test_out_of_sample_mandatory_cargo_that_cannot_go_is_penalised_and_counted():
    impossible = scenario(probability=0.5, weight_kg=[5000, 0], mandatory=["out"])
    frame = compare(shuttle(scenarios=[scenario(probability=0.5), impossible]), "greedy", seeds=6, isolate=False)
    judged = frame[frame.status != "failed"]  # the other seeds have it in sample
    assert 0 < len(judged) < 6
    assert set(zip(judged.penalised_scenarios, judged.q_out, strict=True)) == {(1, -1_000_000)}


def test_ctrl_c_keeps_the_finished_rows(tmp_path):
    def impatient(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(NAME, ["greedy", impatient], outsample=2, out=tmp_path, isolate=False)
    assert list(pd.read_csv(tmp_path / "results.csv").policy) == ["greedy"]


def test_a_second_file_is_the_out_of_sample_demand(tmp_path):
    shuttle().save(first := tmp_path / "first.json")
    future = shuttle(scenarios=[scenario(probability=p, weight_kg=[kg, 0]) for p, kg in ((0.25, 100), (0.75, 900))])
    (record,) = compare(first, "greedy", seeds=1, outsample_file=future, recovery="exact", isolate=False).record
    assert record.overall == cents(score(future, record.schedule, "exact").overall)
    assert (record.probabilities, record.listed, record.exact) == ([0.25, 0.75], [0, 1], True)
    with pytest.raises(InputError, match="are in sample too: 0"):
        compare(first, outsample_file=first)
    with pytest.raises(InputError, match="another network"):
        compare(first, outsample_file=shuttle(horizon_h=20))
    with pytest.raises(InputError, match=r"are in sample too: 1\. .*--outsample-file"):
        Subject(future.only([1]), outsample=future)


def test_a_scenario_is_known_again_in_another_order_of_items_but_not_at_another_price():
    instance = shuttle()
    (only,) = instance.scenarios
    backwards = replace(only, name="other", **{name: getattr(only, name)[::-1] for name in AMOUNTS})
    with pytest.raises(InputError, match="in sample too"):
        Subject(instance, outsample=replace(instance, items=instance.items[::-1], scenarios=[backwards]))
    dearer = replace(instance, scenarios=[replace(only, income_usd=2 * only.income_usd)])
    assert Subject(instance, outsample=dearer).trial(0, 1).future == dearer


def test_an_agent_is_tested_on_a_files_scenarios_only_with_a_split(tmp_path):
    (mine := tmp_path / "mine.py").write_text("from policies import Agent\nwaiting = Agent(lambda obs: 0)")
    options = {"seeds": 2, "recovery": 0, "isolate": False}
    for agent in (Agent(lambda obs: 0), f"{mine}:waiting"):
        with pytest.raises(InputError, match=r"split='train'.*--split-seed 0"):
            compare("d1s30", agent, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
    frame = compare("d1s30", agent, split_seed=0, outsample=4, **options)
    said = "On d1s30, 4 scenarios were held out for scoring, the same for every seed. The policies saw 26 others."
    assert said in summary_table(frame).notes


class Model:
    """As much as RACS sees of a trained one."""

    def __init__(self, **options):
        env = gymnasium.make("RACSSequential-v0", instance="d1s30", **options)
        self.observation_space = pickle.loads(pickle.dumps(env.observation_space))

    def predict(self, obs, deterministic):
        return 0, None


def test_a_model_knows_which_scenarios_its_env_showed_it():
    instance = cases.load("d1s30").instance
    options = {"seeds": 1, "recovery": 0, "isolate": False}
    for training in ({}, {"split": "train", "split_seed": 1}, {"split": "test"}, {"demand": Uncertainty(0.1)}):
        with pytest.raises(InputError, match=r"was trained on \d+ of the 15 scenarios.*split='train', split_seed=0"):
            compare(instance, Agent(Model(**training)), split_seed=0, **options)
    with pytest.raises(InputError, match="was trained on 2 of the 2"):
        compare(instance.only([0]), Agent(Model()), outsample_file=instance.only([1, 2]), **options)
    assert compare(instance, Agent(Model(split="train")), split_seed=0, **options).status[0] == "feasible"


@pytest.mark.parametrize("source", ["held out", "second file", "uncertain", "generated"])
def test_a_controller_never_believes_the_scenario_that_it_is_scored_on(source):
    instance = cases.load("d1s30").instance
    priors = []
    subject = {
        "held out": Subject(instance),
        "second file": Subject(instance.only(range(5)), outsample=instance.only([5, 6])),
        "uncertain": Subject(instance, demand=Uncertainty(weight_sd=0.2)),
        "generated": Subject(NAME),
    }[source]

    def controller(state):
        priors.append(state.prior)
        return state.plan

    compare(subject, "greedy", rolling=controller, seeds=1, outsample=2, recovery=0, isolate=False)
    assert [prior.holds(truth) for prior in priors for truth in subject.trial(0, 2).future.scenarios] == [False] * 4


def test_one_booking_list_with_uncertainty_has_fresh_demand_on_every_seed():
    subject = Subject(shuttle(), demand=Uncertainty(weight_sd=0.3), scenarios=4)
    trials = [subject.trial(seed, 6) for seed in (0, 1)]
    drawn = [s.weight_kg[0] for trial in trials for part in trial[:2] for s in part.scenarios]
    assert len(set(drawn)) == len(drawn) == 20


def test_two_settings_of_one_policy(tmp_path):
    (mine := tmp_path / "mine.py").write_text("def f(instance, hour): return [('A', 'B', hour, 'T')]")
    policies = [f"{mine}:f,hour=2", f"{mine}:f,hour=4,name=later", Contender("search", work=500, bound="none")]
    frame = compare(shuttle(), policies, demand={"no_show": 0.5}, scenarios=2, seeds=1, outsample=2, isolate=False)
    assert list(frame.policy) == [policies[0], "later", "search,work=500,bound=none"]
    assert [record.schedule.flights[0].departure_h for record in frame.record[:2]] == [2, 4]
    assert (frame.record[2].settings["policy"]["time_limit"], frame.bound.isna().all()) == (None, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": "search,time_limt=3"}, "did you mean 'time_limit'"),
        ({"policies": "search,time_limit=-3"}, "time_limit must be above 0"),
        ({"policies": ["naive", "naive"]}, "duplicate name 'naive'"),
        ({"policies": {"name": "x"}}, "missing key 'policy'"),
        ({"policies": []}, "policies must not be empty"),
        ({"instances": [NAME, NAME]}, "duplicate name"),
        ({"instances": {"source": NAME, "demnd": "volatile"}}, "did you mean 'demand'"),
        ({"seeds": 10**12}, "more than 100,000 rows"),
        ({"outsample": 10**9}, "more than 10,000 scenarios"),
        ({"seed": 3}, "did you mean 'seeds'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        compare(**options)


def test_an_experiment_file_finds_its_files_beside_it(tmp_path):
    cases.load("two-aircraft").instance.save(tmp_path / "week.json")
    (tmp_path / "mine.py").write_text("def idle(instance): return []")
    (tmp_path / "e.toml").write_text(f"""
        instances = ["week.json", {{ source = "{NAME}", name = "small", demand = "regimes" }}]
        policies = ["greedy", {{ policy = "mine.py:idle", name = "idle", time_limit = 9 }}]
        seeds = [4, 7]
        recovery = "fast"
    """)
    frame = Experiment.load(tmp_path / "e.toml", outsample=2).run(tmp_path / "out", isolate=False)
    keys = [(i, s, p) for i in ("week.json", "small") for s in (4, 7) for p in ("greedy", "idle")]
    assert [record.key for record in frame.record] == keys
    assert list(load_results(tmp_path / "out").record) == list(frame.record)
    assert frame.record[7].settings["instance"]["demand"] == "regimes"


ROOT = Path(__file__).parents[3]
EXPERIMENTS = [path for path in sorted(ROOT.glob("ex*/**/*.toml")) if "racs-import/" not in path.read_text("utf-8")]


@pytest.mark.parametrize("path", EXPERIMENTS, ids=lambda path: path.stem)
def test_shipped_experiments_load(path, tmp_path):
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "ppo.zip").touch()
    assert Experiment.load(tmp_path / path.name, time_limit=1).settings["time_limit"] == 1


@pytest.mark.long
def test_scoring_that_is_stopped_stores_its_bounds(racs):
    command = "compare A4K1F2C30-d2s2 --policy greedy --policy random --seeds 1 --outsample 2 --out o"
    code, said, _ = racs(command, "--recovery", "exact", "--scoring-time-limit", 2)
    assert (code, "optimal recovery gives" in " ".join(said.split())) == (0, True)
    for row in load_results("o").record:
        assert (row.to_dict()["format"], row.exact) == ("racs-row/2", False)
        assert row.overall < row.overall_bound < np.inf
    assert "add --recovery exact" in racs(command, "--scoring-time-limit", 2)[2]
