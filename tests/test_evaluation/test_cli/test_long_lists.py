"""The terminal sums up a long list, and the files keep all of it."""

import json
import re
from pathlib import Path

import pytest

from tests.builders import shuttle


@pytest.fixture(autouse=True)
def busy_week(racs):
    """Six flights a day, each some minutes off the grid, for two items."""
    shuttle(format="racs-instance/3", repeats=True, horizon_h=168).save("season.json")
    rows = [f"XX{k + 1},daily,{'B,A' if k % 2 else 'A,B'},{4 * k:02}:{5 * k + 5:02}" for k in range(6)]
    Path("timetable.csv").write_text("\n".join(["flight,days,from,to,departure", *rows]))


def test_a_score_shows_the_largest_moves_and_the_timetable(racs):
    code, output, _ = racs("score season.json timetable.csv --snap --recovery none -o scored.json")
    assert (code, len(json.loads(Path("scored.json").read_text())["moves"])) == (0, 42)
    assert re.findall(r"grid +(\S+)", output)[:10] == ["-30"] * 7 + ["-25"] * 3
    assert "the 10 largest of 42 moves" in output
    assert re.search(r"T#1 +42 +126\.0", output)
    assert re.search(r"XX6 +1234567 +B +A +20:00 +23:00", output)


def test_a_solve_counts_its_changes_and_its_flight_numbers(racs):
    command = "solve season.json --policy search --work 5000 --bound none --start-from timetable.csv --snap"
    code, output, _ = racs(f"{command} --risk-weight 0.5 -o best.json")
    steps = json.loads(Path("best.json").read_text())["improvement"]["steps"]
    listed = output[output.index(" step ") : output.index("The given schedule was worth")]
    counts = re.findall(r"(\d+) (?:added|cancelled|re-timed)", listed)
    assert (code, sum(map(int, counts))) == (0, sum(len(step["changes"]) for step in steps))
    assert ("→" in listed, "risk-adjusted profit" in listed) == (False, True)
    assert "times of day: 42 on 6 before, and 2 on 2 now." in output
