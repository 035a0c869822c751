import argparse
import json
from collections.abc import Mapping, Sequence
from dataclasses import fields

import pytest

from evaluation.cli import comparing, data, flags, scheduling
from evaluation.cli.arguments import parser
from evaluation.cli.declaring import Flag, Section, flags_of, given
from evaluation.comparison.contenders import OPTIONS
from evaluation.comparison.experiment import KEYS
from racs_env import ImportOptions, Schedule
from tests.brute_force import BruteForce
from tests.builders import aircraft, cents, scenario, shuttle

COMMANDS = (*data.COMMANDS, *scheduling.COMMANDS, *comparing.COMMANDS)


def flags_in(command):
    return [flag for part in command.parts for flag in (part.flags if isinstance(part, Section) else [part])]


def test_a_flag_takes_its_type_and_help_from_its_parameter():
    def load(
        share: float = 1,
        rows: int | str | None = None,
        skip: bool = False,
        tags: Sequence[str] = (),
        units: Mapping[str, str] | None = None,
    ):
        """Read a table.

        Args:
            share: The part, such as 10%,
                that is `offered`.
            rows: How many.
        """

    made = flags_of(load, ["share", "rows", "skip", "tags"], Flag("--unit NAME=UNIT", "of a column", key="units"))
    its_parser = argparse.ArgumentParser()
    Section("all", made).add_to(its_parser)
    arguments = its_parser.parse_args(
        ["--share", "0.5", "--rows", "3", "--no-skip", "--tags", "a", "--tags", "b", "--unit", "w=t"]
    )
    assert given(arguments, *made) == {"share": 0.5, "rows": 3, "skip": False, "tags": ["a", "b"], "units": {"w": "t"}}
    assert given(its_parser.parse_args([]), *made) == {}
    assert "the part, such as 10%, that is offered (default: 1)" in " ".join(its_parser.format_help().split())


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.run.__name__)
def test_every_flag_has_help(command, racs, capfd):
    assert [flag.names for flag in flags_in(command) if len(flag.text) < 10] == []
    with pytest.raises(SystemExit, match="0"):
        racs(f"{command.run.__name__.rstrip('_').replace('_', '-')} --help")
    printed = capfd.readouterr().out
    assert [flag.names for flag in flags_in(command) if flag.names[-1].lower() not in printed.lower()] == []


def test_every_option_of_a_file_is_a_flag_too():
    assert {field.name for field in fields(ImportOptions)} <= {flag.key for flag in flags_in(data.import_)}
    assert {*KEYS, *OPTIONS} <= {flag.key for flag in flags_in(comparing.compare)}


def test_the_date_and_the_warm_start_are_apart():
    arguments = parser().parse_args(
        ["solve", "i.json", "--policy", "def", "--start", "2026-03-16", "--warm-start", "cold"]
    )
    assert given(arguments, flags.SETTINGS) == {"start": "cold"}
    assert given(arguments, flags.TIMETABLES) == {"start": "2026-03-16"}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve i.json --policy def --start cold", "write --warm-start cold"),
        ("solve i.json --policy def --start cold --start 2026-03-16", "write --warm-start cold"),
        ("solve i.json --policy def --warm-start 2026-03-16", "invalid choice"),
        ("compare --start cold", "unrecognized arguments: --start"),
        ("solve i.json --policy search --no-bound", "unrecognized arguments: --no-bound"),
        ("solve i.json --policy search --output r.json", "unrecognized arguments: --output"),
        ("solve i.json --policy search --time 5", "unrecognized arguments: --time"),
        ("import b.csv --network n.json -o i.json --column weight", "expected NAME=HEADER"),
        ("import b.csv --network n.json -o i.json --unit weight=t --unit weight=kg", "weight is given twice"),
    ],
)
def test_a_wrong_flag_is_never_read_as_another(command, message, racs, capfd):
    with pytest.raises(SystemExit, match="2"):
        racs(command)
    assert message in capfd.readouterr().err


def test_risk_reaches_a_solve_and_every_kind_of_score(racs):
    """A crew for the flight pays on average, and is lost in the worse half."""
    shows = scenario(probability=0.5, weight_kg=[500, 0])
    absent = scenario(probability=0.5, weight_kg=[0, 0])
    instance = shuttle(scenarios=[shows, absent], aircraft_types=[aircraft(late_crew_usd_h=5000)])
    instance.save("i.json")
    brute = BruteForce(instance.to_dict())
    solve = "solve i.json --policy search --work 3000 --bound none --jobs 1 --json"
    assert json.loads(racs(f"{solve} --risk-weight 1 --risk-tail 0.5")[1])["flights"] == []
    assert json.loads(racs(f"{solve} -o plan.json -o plan.csv")[1])["overall"] == cents(brute.best_overall())
    expected = brute.overall(tuple(map(tuple, Schedule.load("plan.json"))), 0.5, 0.75)
    for source in ("plan.json", "plan.csv", "plan.json --rolling myopic"):
        output = racs(f"score i.json {source} --risk-weight 0.5 --risk-tail 0.75 --json")[1]
        assert json.loads(output)["risk_adjusted"] == cents(expected)
    code, _, errors = racs("score i.json plan.json --risk-weight 50")
    assert (code, "from 0 to 1" in errors) == (2, True)
