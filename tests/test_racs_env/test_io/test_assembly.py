import json
from pathlib import Path

import pandas as pd
import pytest

import policies
from racs_env import (
    Account,
    Flight,
    InputError,
    Instance,
    Join,
    Network,
    UnflyableError,
    build_network,
    first_stage_cost,
    starting_network,
)
from racs_env.problem.freighters import KNOWN
from racs_env.rules.terms import tariff
from tests.builders import INPUTS

EXAMPLES = Path(__file__).parents[3] / "examples"
CODES = ["SCL", "MIA", "BOG"]


def terms(network, origin, destination, kind):
    return tariff(network)[Flight(origin, destination, 0, kind)]


def test_a_737_does_not_fly_from_santiago_to_miami(racs):
    code, said, warned = racs("network SCL MIA --fleet B737-800BCF@SCL -o n.json")
    assert (code, "beyond every type's range: SCL→MIA" in said, "can fly no leg from SCL" in warned) == (0, True, True)
    assert racs("import --network n.json -o i.json", INPUTS / "range.csv")[0] == 0
    assert json.loads(racs("solve i.json --policy greedy --json")[1])["overall"] == 0
    with pytest.raises(UnflyableError, match="may not fly that leg; no type may"):
        first_stage_cost(Network.load("n.json"), [Flight("SCL", "MIA", 0, "B737-800BCF")])


def test_it_stops_on_the_way_with_what_it_can_lift():
    network = build_network(CODES, ["B737-800BCF@SCL"], days=1)
    assert ("SCL", "MIA") not in network.leg_index
    # SCL–BOG is 4,251 km, which is 561 of the 1,107 km over which the payload falls by 5,975 kg.
    assert terms(network, "SCL", "BOG", "B737-800BCF").weight_kg == pytest.approx(23_900 - 5975 * 561 / 1107, abs=15)
    items = [{"id": name, "origin": "SCL", "destination": "MIA", "ready_h": 0, "due_h": 24} for name in "ab"]
    demand = {"probability": 1, "weight_kg": [22_000, 20_000], "volume_m3": [1, 1], "income_usd": [2e5, 1e5]}
    assert policies.solve(Instance(network, items, [demand]), "search", work=20_000).plans[0].cargo == {"b": (0, 1)}


def test_each_type_has_its_own_speed():
    network = build_network(["BOG", "UIO"], ["ATR 72F", "B747-400F"])  # 710 km
    assert [terms(network, "BOG", "UIO", kind).flight_h for kind in network.type_index] == [1.9, 1.3]


@pytest.mark.parametrize("freighter", KNOWN.values(), ids=KNOWN)
def test_payload_never_grows_with_distance(freighter):
    payloads = [freighter.payload_kg(km) for km in range(0, 20_001, 100)]
    assert (payloads[0], payloads[-1]) == (freighter.kind.weight_kg, 0)
    assert payloads == sorted(payloads, reverse=True)


def test_names_as_people_type_them():
    fleet = ["747-400 ERF@KMIA", "boeing 757-200F", "md11", "B763", "a321p2f:2@skbo+30", "ATR 72F@BOG", "B747-400F"]
    network = build_network(["scel", "KMIA", "BOG", "SEQM"], fleet)
    assert list(network.airport_index) == ["SCL", "MIA", "BOG", "UIO"]
    names = ["B747-400ERF", "B757-200F", "MD-11F", "B767-300F", "A321P2F", "ATR72F", "B747-400F"]
    assert list(network.type_index) == names
    assert (network.aircraft_types[4].start, network.aircraft_types[4].joins) == ({}, (Join("BOG", 30),) * 2)


def test_without_ranges_it_is_the_released_network(racs):
    assert racs("network SCL MIA BOG --fleet B767-300F:2@SCL --days 3 --no-range -o n.json")[0] == 0
    assert json.loads(Path("n.json").read_text()) == json.loads((INPUTS / "network.json").read_text())
    assert starting_network(CODES, ["B767-300F:2@SCL"], days=3) == Network.load("n.json")


def test_a_network_that_needs_no_new_key_is_version_1():
    assert build_network(["MIA", "BOG"], ["B767-300F"]).to_dict()["format"] == "racs-instance/1"


def test_the_example_tables():
    network = build_network(fleet=EXAMPLES / "fleet.csv", legs=EXAMPLES / "legs.csv", both_ways=True)
    big, small = network.aircraft_types
    assert (big.weight_kg, big.late_crew_usd_h) == (pytest.approx(116_000 * 0.45359237), 4000)
    assert (small.start, small.joins) == ({"BOG": 1}, (Join("MIA", 30),))
    nonstop, short = terms(network, "MIA", "SCL", "B767-300F"), terms(network, "BOG", "MIA", "B737-800BCF")
    assert (nonstop.fixed_usd, nonstop.flight_h, nonstop.end) == (54_000, pytest.approx(25 / 3), 6)
    assert (short.fixed_usd, short.crew_usd) == pytest.approx((3300 * 11 / 3, 1300 * 11 / 3))
    assert network.legs[network.leg_index["SCL", "MIA"]].flown_by(small) is None


def test_one_workbook_has_both_tables(racs):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.read_csv(EXAMPLES / "legs.csv").rename(columns={"from": "DEP STN"}).to_excel(
            book, sheet_name="Rutas", startrow=2, index=False
        )
        pd.read_csv(EXAMPLES / "fleet.csv").rename(columns={"count": "Owned"}).to_excel(
            book, sheet_name="Flota", index=False
        )
    columns = "--column", "origin=DEP STN", "--column", "fleet.count=owned"
    assert racs("network --fleet book.xlsx --legs book.xlsx --both-ways -o n.json", *columns)[::2] == (0, "")
    expected = build_network(fleet=EXAMPLES / "fleet.csv", legs=EXAMPLES / "legs.csv", both_ways=True)
    assert Network.load("n.json") == expected


def test_own_types_between_made_up_airports():
    fleet = pd.DataFrame(
        {
            "Aircraft": ["Small", "Large"],
            "Cargo capacity [t]": [20, 100],
            "Speed [kt]": [400, 500],
            "Maximum range [nm]": [1000, 3000],
            "Average TAT [min]": [60, 150],
            "Cost per km (EUR)": [4, 10],
            "Cost per flight": [500, 900],
        }
    )
    legs = pd.DataFrame({"From": ["Lima", "Lima"], "To": ["North", "South"], "Distance (nm)": [1000, 2000]})
    network = build_network(fleet=fleet, legs=legs, both_ways=True, usd_per={"EUR": 1.5})
    near, far = terms(network, "Lima", "North", "Small"), terms(network, "South", "Lima", "Large")
    assert (near.flight_h, near.weight_kg, near.fixed_usd) == (3, 20_000, 1852 * 6 + 500)
    assert (far.flight_h, far.weight_kg, far.fixed_usd) == (4.5, 100_000, 3704 * 15 + 900)
    assert {leg.turnaround_h for leg in network.legs} == {2.5}
    assert network.legs[1].flown_by(network.aircraft_types[0]) is None


def test_a_fleet_table_may_have_a_column_for_each_type(tmp_path):
    (path := tmp_path / "f.csv").write_text(
        "Our fleet;;;\n;;Small;Large\nSpeed;kt;400;500\nPayload;t;20;100\nRange;nm;2000;4000\nNumber;;3;1\n"
    )
    network = build_network(["MIA", "SCL", "BOG"], path)
    assert [kind.count for kind in network.aircraft_types] == [3, 1]
    assert [network.legs[0].flown_by(kind) for kind in network.aircraft_types] == [None, (7.7, 100_000)]
    path.write_text(path.read_text().replace("500", "quick"))
    with pytest.raises(InputError, match=r"column 4, row Speed \(kt\): 'quick' is not a number"):
        build_network(["MIA", "SCL", "BOG"], path)


def test_miles_without_their_unit_are_refused():
    legs = pd.DataFrame({"from": ["SCL"], "to": ["MIA"], "distance": [3590]})
    with pytest.raises(InputError, match=r"3,590 km, but its great circle has 6,6\d\d.*--unit legs.distance=nm"):
        build_network(fleet="B763", legs=legs, both_ways=True)


def test_a_further_aircraft_takes_the_tables_figures():
    table = pd.DataFrame({"type": ["B767-300F"], "payload": [48_000]})
    (kind,) = build_network(CODES, ["B763@MIA", table]).aircraft_types
    assert (kind.weight_kg, dict(kind.start)) == (48_000, {"SCL": 1, "MIA": 1})


def test_a_types_own_row_overrules_its_range():
    legs = pd.DataFrame(
        {"origin": ["SCL", "MIA"], "destination": ["MIA", "SCL"], "type": "B738", "payload": [5000, None]}
    )
    with pytest.raises(InputError, match=r"MIA→SCL is beyond the 4,797 km.*give its payload"):
        build_network(fleet=["B737-800BCF"], legs=legs)
    network = build_network(fleet=["B737-800BCF"], legs=legs.fillna(9000))
    assert [leg.flown_by(network.aircraft_types[0])[1] for leg in network.legs] == [5000, 9000]


def test_all_of_a_tables_problems_are_told_at_once(racs):
    Path("f.csv").write_text("type;count;base;speed\nB763;1,5;SCL;800\nB763;1;LIM;900\nConcorde;1;;\nB738;1;;fast\n")
    code, _, errors = racs("network SCL MIA --fleet f.csv -o n.json")
    assert code == 2
    for told in (
        "1.5 is not a whole",
        "airport 'LIM'",
        "800 in an earlier row",
        "'Concorde' needs its payload",
        "'fast'",
    ):
        assert told in errors


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("SCL,SCL,,", "row 2: origin and destination are both SCL"),
        ("SCL,MIA,,8\nSCL,MIA,,9", "row 3: the leg 'SCL→MIA' has other figures in row 2"),
        ("SCL,Nowhere,,", "or its block time or distance"),
        ("SCL,MIA,,0", "must be above 0"),
        ("SCL,MIA,B777F,8", "row 2: unknown aircraft type 'B777F'"),
        ("", "no legs below the header"),
        ("SCL,MIA,,8\n" * 100_200, "more than 100,000 rows"),
    ],
    ids=range(7),
)
def test_bad_legs(rows, cause, tmp_path):
    (path := tmp_path / "legs.csv").write_text(f"origin,destination,type,flight time\n{rows}")
    with pytest.raises(InputError, match=cause):
        build_network(fleet=["B763"], legs=path)


@pytest.mark.parametrize(
    ("fleet", "legs", "cause"),
    [
        ({"payload": 100}, {}, "100 may be in more than one unit.*--unit weight="),
        ({"speed": 0.8}, {}, "0.8 may be in more than one unit"),
        ({"payload": 116_000}, {}, "--unit weight=lb"),
        ({"range": 3255}, {}, "--unit range=nm"),
        ({"Owned": 3}, {}, "'Owned': it is not read, but has dates or figures.*--ignore Owned"),
        ({"status": "retired"}, {}, "--skip-rows status=retired"),
        ({}, {"Landing fee": 900}, "--ignore .Landing fee."),
        ({}, {"block time": 0.35}, "no freighter flies 'SCL→MIA' in 0.35 h"),
        ({}, {"to": "Kobe"}, "not between two known airports"),
        ({}, {"to": "FARO"}, "not between two known airports"),
        ({}, {"to": "Goa"}, "'Goa' may be a town"),
        ({}, {"turnaround": 90}, "90 h is not plausible.*--unit legs.turnaround=min"),
        ({}, {"block time (hh:mm)": "0820"}, "820 h is not plausible"),
        ({}, {"from": None, "Dep": "SCL"}, "missing column 'origin'"),
    ],
)
@pytest.mark.filterwarnings("ignore::racs_env.InputWarning")
def test_impossible_figures_are_refused(fleet, legs, cause):
    tables = [{"type": "B763", **fleet}], [{"from": "SCL", "to": "MIA", **legs}]
    with pytest.raises(InputError, match=cause):
        build_network((), *(pd.DataFrame(table).dropna(axis=1) for table in tables))


def test_both_ways_gives_each_type_its_own_return():
    rows = [("BOG", "MIA", "B763", 3.5), ("BOG", "MIA", "B738", 4), ("MIA", "BOG", "B767-300F", 3.2)]
    legs = pd.DataFrame(rows, columns=["from", "to", "type", "block"])
    network = build_network(fleet=["B763", "B738"], legs=legs, both_ways=True)
    assert [terms(network, "MIA", "BOG", kind).flight_h for kind in network.type_index] == [3.2, 4]


def test_a_stated_unit_is_believed():
    drone = pd.DataFrame({"type": ["Drone"], "payload (kg)": [100]})
    assert build_network(["MIA", "FLL"], drone).aircraft_types[0].weight_kg == 100


@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_row_that_is_left_out_lends_its_type_no_figure():
    fleet = pd.DataFrame({"type": ["B767-300F"] * 2, "payload": [116_000, None]})
    (kind,) = build_network(CODES, fleet, skip_bad=True).aircraft_types
    assert (kind.count, kind.weight_kg) == (1, 52_700)


def test_the_account_names_an_airport_that_is_not_real():
    account = Account()
    legs = pd.DataFrame({"from": ["**SCL**"], "to": ["MIA"], "block time": ["8:20"]})
    build_network(fleet=["B777F"], legs=legs, both_ways=True, account=account)
    assert "names that are no airport's code are airports of your own: '**SCL**'" in account.assumed
