import json

import pandas as pd
import pytest

from evaluation.cli import comparing
from racs_env import Instance, Schedule, cases
from tests.builders import back, cents, scenario, shuttle
from tests.test_docs import README, blocks, matches, with_any_figures


def test_generate(racs):
    assert racs("generate A5K2F3C4-d2s3 --seed 3 --demand volatile -o i.json")[0] == 0
    assert Instance.load("i.json") == Instance.generate("A5K2F3C4-d2s3", 3, "volatile")


@pytest.mark.long
def test_a_solves_result_is_a_schedule_that_scores_the_same(racs):
    code, printed, _ = racs("solve retiming-rules --policy def --warm-start cold --json -o result.json")
    solved = json.loads(printed)
    assert (code, solved["status"], solved["overall"]) == (0, "optimal", cents(31983.2))
    scored = json.loads(racs("score retiming-rules result.json --recovery exact --json")[1])
    assert (scored["flights"], scored["overall"], scored["bound"]) == (
        solved["flights"],
        *[cents(31983.2)] * 2,
    )


def test_tables(racs):
    code, printed, _ = racs("score two-aircraft", cases.FOLDER / "two-aircraft.schedule.json")
    assert code == 0
    assert all(word in printed for word in ("126,128.1", "B767-300F#2", "late crews", "nothing is proved"))


def test_a_users_prints_stay_out_of_the_json(racs, tmp_path):
    (tmp_path / "mine.py").write_text("print('loading')\ndef f(instance):\n    print('thinking')\n    return []")
    _, printed, errors = racs("solve one-aircraft --policy mine.py:f --json")
    assert (json.loads(printed)["flights"], errors.split()) == ([], ["loading", "thinking"])


@pytest.mark.long
def test_real_shipments(racs, fra_americas_path):
    result = json.loads(racs("solve --policy search --work 1000000 --bound none --json", fra_americas_path)[1])
    assert result["overall"] >= 0.99 * cases.read(fra_americas_path).best_overall


def test_compare(racs, tmp_path):
    (tmp_path / "mine.py").write_text("def f(instance): raise ValueError('[/bold] no')")
    code, printed, errors = racs(
        "compare A3K1F1C8-d1s2 --policy naive --policy mine.py:f --seeds 2 --outsample 3 --out o"
    )
    frame = pd.read_csv("o/results.csv")
    assert (code, list(frame.status)) == (1, ["feasible", "failed"] * 2)
    assert all(word in printed for word in ("Overall", "MAR", f"{frame.overall[0]:,.0f}"))
    assert "ValueError: [/bold] no" in errors


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("solve missing.json --policy def", 2, "missing.json: cannot be read"),
        ("solve good.json --policy deff", 2, "did you mean 'def'"),
        ("solve good.json --policy def --solver nope", 2, "unknown MIP solver"),
        ("solve good.json --policy def --time-limit nan", 2, "time_limit must be above 0"),
        ("solve good.json --policy def -o no/such/folder.json", 2, "cannot be written"),
        ("score good.json unflyable.json", 2, "unflyable.json: flight B→A at 0 h (T): no T is free"),
        ("score unflyable.json good.json", 2, "unflyable.json: unknown format"),
        ("generate A4-d2 -o x.json", 2, "not an instance name"),
        ("compare --seeds 0", 2, "seeds must be a whole number, at least 1"),
        ("compare --policy nowhere.py:f", 2, "nowhere.py: cannot be read"),
        ("compare e.toml good.json", 2, "must come alone"),
        ("compare --demand volatil", 2, "did you mean 'volatile'"),
        ("report .", 2, "holds no results"),
        ("plot boxes good.json -o x.png", 2, "needs a folder"),
        ("plot plan unflyable.json --instance good.json -o x.png", 2, "a schedule without plans"),
        ("solve good.json --policy def --solver gurobi", 2, "not installed"),
        ("solve good.json --policy greedy -o good.json", 2, "would replace"),
        ("network SCL XXQ --fleet B777F -o n.json", 2, "unknown IATA airport code 'XXQ'"),
        ("network SCL MIA --fleet B777:2 -o n.json", 2, "did you mean 'B777F'"),
        ("network SCL MIA --fleet B777F --days 1e9 -o n.json", 2, "too large"),
        ("import b.csv --network good.json --start soon -o i.json", 2, "start: 'soon' is not a date"),
        ("import b.csv --network good.json -o i.json", 2, "b.csv: cannot be read"),
        ("check A4K1F2C30-d99999s99999", 2, "d (days) must be from 1"),
        ("check good.json --no-show 10", 2, "write 10% as 0.1"),
        ("export good.json unflyable.json -o plan.pdf", 2, "plan.pdf: unknown ending"),
        ("model deterministic good.json --scenario 1 -o m.lp", 2, "scenario must be from 0 to 0"),
        ("compare good.json", 2, "good.json: it has one scenario"),
        ("solve impossible.json --policy def --json", 1, "leaves: out"),
    ],
)
def test_errors(racs, command, code, message):
    shuttle().save("good.json")
    shuttle(scenarios=[scenario(weight_kg=[5000, 0], mandatory=["out"])]).save("impossible.json")
    Schedule([back(0)]).save("unflyable.json")
    got, printed, errors = racs(command)
    assert (got, printed, errors.count("\n")) == (code, "", 1)
    assert message in errors


@pytest.mark.long
def test_the_first_run_shows_def_beating_naive_on_one_screen(racs, monkeypatch):
    monkeypatch.setitem(comparing.FIRST_RUN, "seeds", [0, 1, 3, 6, 7, 9])  # the quickest to solve
    code, printed, errors = racs("compare")
    assert (code, errors, printed.count("\n") <= 20) == (0, "", True)
    assert all(words in printed for words in ("cold def is better than naive", "made to reward planning"))
    assert matches(with_any_figures(blocks(README)[0].output), printed)
