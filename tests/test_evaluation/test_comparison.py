import pandas as pd
import pytest

from evaluation import compare, summarise
from evaluation.trials import trial
from racs_env import Family, InputError, Instance, Schedule, cases
from solvers import score
from tests.builders import cents, scenario, shuttle

NAME = "A3K1F1C8-d1s3"


def test_rows_are_what_solving_and_scoring_by_hand_give(tmp_path):
    seen = []

    def idle(instance):
        seen.append(instance)
        return Schedule()

    frame = compare(NAME, ["naive", idle], seeds=2, outsample=4, out=tmp_path)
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
    naive, other = frame.overall[::2].sum(), frame.overall[1::2].sum()
    assert summarise(frame).mar_pct[1] == cents(100 * (other - naive) / abs(naive))
    assert list(pd.read_csv(tmp_path / "results.csv").overall) == cents(list(frame.overall))


def test_a_failing_policy_gives_a_failed_row_and_harms_no_other():
    def broken(_):
        raise KeyError("oops")

    frame = compare(NAME, [broken, "greedy"], seeds=1, outsample=2)
    assert list(frame.status) == ["failed", "feasible"]
    assert "KeyError" in frame.reason[0]
    assert list(frame.overall.isna()) == [True, False]
    assert list(summarise(frame).failed) == [1, 0]


def test_a_file_is_judged_on_scenarios_that_the_policy_never_saw():
    instance = cases.load("d1s30").instance
    splits = [trial(instance, seed, 50) for seed in (0, 0, 1)]
    assert splits[0] == splits[1] != splits[2]
    inside, outside = (
        {s.weight_kg.tobytes() for s in part} for part in (splits[0].instance.scenarios, splits[0].outsample)
    )
    assert (len(inside), len(outside), len(inside | outside)) == (15, 15, 30)
    assert len(trial(instance, 0, 4).instance.scenarios) == 26
    with pytest.raises(InputError, match="too few to hold any out"):
        compare(shuttle())


def test_out_of_sample_mandatory_cargo_that_cannot_go_is_penalised_and_counted():
    impossible = scenario(probability=0.5, weight_kg=[5000, 0], mandatory=["out"])
    frame = compare(shuttle(scenarios=[scenario(probability=0.5), impossible]), "greedy", seeds=6)
    judged = frame[frame.status != "failed"]  # the other seeds have it in sample
    assert 0 < len(judged) < 6
    assert set(zip(judged.penalised_scenarios, judged.q_out, strict=True)) == {(1, -1_000_000)}


def test_ctrl_c_keeps_the_finished_rows(tmp_path):
    def impatient(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(NAME, ["greedy", impatient], outsample=2, out=tmp_path)
    assert list(pd.read_csv(tmp_path / "results.csv").policy) == ["greedy"]
