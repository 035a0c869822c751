import json
import shutil
from pathlib import Path

import pytest

import solvers
from racs_env import Instance, Network, read_timetable
from tests.builders import INPUTS

EXAMPLES = Path(__file__).parents[3] / "examples"
EXPORT = "import export.csv --network network.json --start 2026-03-16T00:00Z"
FLAGS = "--column weight=gross --usd-per EUR=1.08 --density-kg-m3 170 --window-h 36 --split-kg 20000"
LANES = "import lanes.csv --lanes --network network.json --rate-usd-kg 2.5 --share 0.1"


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    for path in (*EXAMPLES.glob("export.*"), EXAMPLES / "lanes.csv", INPUTS / "network.json"):
        shutil.copy(path, tmp_path)


def test_one_run_names_every_flag_that_an_export_needs(racs):
    code, said, errors = racs(f"{EXPORT} -o i.json")
    assert (code, said, Path("i.json").exists()) == (2, "", False)
    flags = "--column weight=", "--window-h", "--density-kg-m3", "--usd-per EUR=", "--skip-outside", "--pieces"
    assert ([flag for flag in flags if flag not in errors], len(errors.splitlines())) == ([], 7)


def test_flags_are_kept_for_next_time_and_override_the_file(racs):
    code, said, errors = racs(f"{EXPORT} {FLAGS} --pieces --skip-outside --save-options o.toml -o a.json")
    assert (code, errors) == (0, "")
    kg = (24_250.5 + 17_600 + 4400 + 41_200) * 0.45359237 + 61_000 + 28_500
    assert f"Totals:    10 items, {kg:,.0f} kg" in said
    assert "1 row of 9,100 kg outside the network: SPJC→KMIA" in said
    assert Instance.load("a.json").scenarios[0].total("weight_kg") == pytest.approx(kg)
    assert racs(f"{EXPORT} --options o.toml -o b.json")[0] == 0
    assert Instance.load("b.json") == Instance.load("a.json")
    assert racs(f"{EXPORT} --options o.toml --usd-per eur=2 -o c.json")[0] == 0
    assert Instance.load("c.json").scenarios[0].income_usd[6] == pytest.approx(4400 * 0.45359237 * 1.45 * 2)
    assert "--pieces" in racs(f"{EXPORT} --options o.toml --no-pieces -o d.json")[2]


def test_replan_reads_the_same_export(racs):
    racs(f"{EXPORT} --options export.toml -o i.json")
    Path("none.json").write_text('{"flights": []}')
    replan = "replan i.json none.json --bookings export.csv --now 0 --options export.toml"
    code, said, _ = racs(f"{replan} --recovery fast -o p.json")
    carried = json.loads(Path("p.json").read_text())["plans"][0]["cargo"]
    assert (code, "999-10000022/1" in carried, "Converted: " in said) == (0, True, True)
    Path("export.csv").write_text(Path("export.csv").read_text().replace("AWB No", "Note"))
    assert "missing column 'item'" in racs(f"{replan} -o q.json")[2]


def test_lanes_with_periods_held_out_or_with_a_spread(racs):
    assert racs(f"{LANES} --season 11-2 --scenarios 5 -o in.json --outsample-output out.json")[0] == 0
    months = [{s.name[-2:] for s in Instance.load(name).scenarios} for name in ("in.json", "out.json")]
    assert (months[0] | months[1], len(Instance.load("out.json").scenarios)) == ({"11", "12", "01", "02"}, 3)
    assert racs(f"{LANES} --lane-sd 0.2 --scenarios 4 --outsample 7 -o in.json --outsample-output out.json")[0] == 0
    assert [len(Instance.load(name).scenarios) for name in ("in.json", "out.json")] == [4, 7]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o lanes.csv", "would replace one of"),
        ("-o i.json --outsample-output i.json", "would replace another"),
        ("-o i.json --save-options o.txt", "unknown ending"),
        ("-o i.json --options absent.toml", "absent.toml: cannot be read"),
        ("-o i.json --scenarios 0", "scenarios must be a whole number, at least 1"),
        ("-o i.json --window-h nan", "--window-h must be above 0"),
    ],
)
def test_wrong_flags(flags, message, racs):
    code, _, errors = racs(f"{LANES} {flags}")
    assert (code, message in errors, Path("i.json").exists()) == (2, True, False)


def test_an_airline_with_every_rule_loads_from_its_tables(racs):
    airline = Path(__file__).parents[3] / "examples" / "airline"
    flags = {
        "fleet": "fleet",
        "partners": "partners",
        "curfew": "curfews",
        "maintenance": "maintenance",
        "locked": "timetable",
    }
    tables = [word for flag, name in flags.items() for word in (f"--{flag}", airline / f"{name}.csv")]
    command = "network MIA BOG UIO LIM SCL VCP GUA SJO --repeat --step 1 --start 2026-06-01T00:00-04:00 -o n.json"
    code, printed, errors = racs(
        f"{command} --transfer-fee 0.05 --flight-number-usd 900 --unit locked.departure=local", *tables
    )
    assert (code, errors, "1 locked flight, on the grid: MIA→SCL 2026-06-07 02:00" in printed) == (0, "", True)

    code, printed, _ = racs(
        "import --lanes --network n.json --scenarios 2 --closure-chance 1 -o s.json", airline / "lanes.csv"
    )
    assert "has 41 partner flights, 10 transfer fees, 7 closures, 1 stay, 1 locked flight" in printed
    network = Instance.load("s.json").network
    assert (code, network.flight_number_usd, "disruptions in 2 scenarios together" in printed) == (0, 900, True)
    assert all(scenario.name.startswith("2026-W") for scenario in Instance.load("s.json").scenarios)
    assert len(solvers.snap(read_timetable(airline / "timetable.csv", network), network).schedule) == 95


def test_a_rules_table_is_not_replaced_and_needs_no_ranges(racs, tmp_path):
    (tmp_path / "fees").write_text("airport,fee\nMIA,0.1\n")
    command = "network SCL MIA --fleet B767-300F --no-range --repeat --transfer-fee fees -o"
    assert (racs(command, "fees")[0], racs(command, "n.json")[0]) == (2, 0)
    network = Network.load("n.json")
    assert (network.repeats, network.airports[1].transfer_usd_kg) == (True, 0.1)
