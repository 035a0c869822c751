"""Tonnes by lane become items and scenarios whose expectation is the history's."""

from collections import Counter
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from racs_env import InputError, InputWarning, LegType, Network, import_table, starting_network
from racs_env.io.formats.lane_table import LaneHeader
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from tests.builders import INPUTS

NETWORK = Network.load(INPUTS / "network.json")  # three days
EXAMPLE = Path(__file__).parents[3] / "examples" / "lanes.csv"
OUT, BACK = ("SCL", "MIA"), ("MIA", "SCL")
TONNES = {1: (310, 62), 2: (560, 28), 3: (930, 93)}  # by month of 2025: 10, 20 and 30 t a day out, and 2, 1 and 3 back

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


def lanes(table, network=NETWORK, **options):
    return import_table(table, network, **{"lanes": True, "rate_usd_kg": 2, **options})


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "h.csv").write_text("\n".join(lines), "utf-8")
        return lanes(tmp_path / "h.csv", **options)

    return read


def history(header="month", spell=lambda month: f"2025-{month:02}"):
    rows = (
        f"{spell(m)},{a},{b},{t}" for m, both in TONNES.items() for (a, b), t in zip((OUT, BACK), both, strict=True)
    )
    return [f"{header},origin,destination,tonnes", *rows]


def tonnes(instance, scenario=None):
    found = Counter()
    for item, kg in zip(instance.items, (scenario or instance.mean_scenario()).weight_kg, strict=True):
        found[item.origin, item.destination] += kg / 1000
    return dict(found)


def means(frame, days):
    """Each lane's tonnes in so many days, computed apart from the product."""
    whole = pd.PeriodIndex(frame["month"].unique(), freq="M").days_in_month.to_numpy().sum()
    return (frame.groupby(["origin", "destination"])["tonnes"].sum() * days / whole).to_dict()


def test_each_period_is_a_scenario(read):
    instance, account, _ = read(*history(), share=0.5, density_kg_m3=200)
    assert [(s.name, s.probability) for s in instance.scenarios] == [
        (f"2025-0{month}", pytest.approx(days / 90)) for month, days in ((1, 31), (2, 28), (3, 31))
    ]
    expected = [{OUT: 15, BACK: 3}, {OUT: 30, BACK: 1.5}, {OUT: 45, BACK: 4.5}]
    assert [tonnes(instance, s) for s in instance.scenarios] == list(map(pytest.approx, expected))
    assert [instance.scenarios[0].total(name) for name in ("volume_m3", "income_usd")] == pytest.approx([90, 36_000])
    assert account.totals[0] == "1,983.0 t on 2 lanes in 90 days, 3 periods from 2025-01 to 2025-03"


@pytest.mark.parametrize(
    "lines",
    [
        history("Period", lambda m: f"2025{m:02}"),
        history("Mes", lambda m: f"{['ene', 'feb', 'mar'][m - 1]}-25"),
        history("month", lambda m: f"{m}/2025"),
        history("date", lambda m: f"01/{m:02}/2025"),
        history("date", lambda m: f"{m}/1/2025"),
        history("date", lambda m: f"2025-{m:02}-{(31, 28, 31)[m - 1]}"),
        history("month", lambda m: (date(2025, m, 1) - date(1899, 12, 30)).days),
        history("YEAR,MONTH", lambda m: f"2025,{m}"),
        history("Año,Mes", lambda m: f"2025,{['enero', 'febrero', 'marzo'][m - 1]}"),
        [history()[0].replace("tonnes", "Freight (kg)"), *(f"{line}000" for line in history()[:0:-1])],
        ["Cargo by lane (t)", "lane;Jan 2025;Feb 2025;Mar 2025", "SCEL-KMIA;310;560;930", "MIA→SCL;62;28;93"],
    ],
    ids=range(11),
)
def test_every_spelling_gives_the_same_instance(lines, read):
    assert read(*lines).instance == read(*history()).instance


def test_a_workbook_with_a_column_for_each_month(read, tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["From", "To", *(datetime(2025, month, 1) for month in TONNES)])
    for k, lane in enumerate((OUT, BACK)):
        sheet.append([*lane, *(both[k] for both in TONNES.values())])
    book.save(path := tmp_path / "h.xlsx")
    assert lanes(path, units={"weight": "t"}).instance == read(*history()).instance
    sheet["D2"] = "=1+1"
    book.save(path)
    with pytest.raises(InputError, match="cell D2 is a formula"):
        lanes(path)


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        (["origin,destination,tonnes_per_month", "SCL,MIA,304.375"], {}, {OUT: 30}),
        (["origin,destination,Weekly demand (kg)", "SCL,MIA,70000"], {}, {OUT: 30}),
        (["origin,destination,load (t)", "SCL,MIA,3652.5"], {"per": "year", "columns": {"weight": "load"}}, {OUT: 30}),
        (["year,origin,destination,tonnes a day", "2024,SCL,MIA,9", "2025,SCL,MIA,11"], {}, {OUT: 30}),
        (["year,origin,destination,tonnes", "2024,SCL,MIA,3660", "2025,SCL,MIA,3650"], {}, {OUT: 30}),
        (["period,origin,destination,tonnes", "2025-Q1,SCL,MIA,900", "Q2 2025,SCL,MIA,910"], {}, {OUT: 30}),
        (["period,origin,destination,tonnes", "2025-W52,SCL,MIA,60", "2026-W01,SCL,MIA,80"], {}, {OUT: 30}),
        (["date,origin,destination,tonnes", "2025-12-22,SCL,MIA,60", "2025-12-29,SCL,MIA,80"], {}, {OUT: 30}),
        (["week,origin,destination,tonnes", "1,SCL,MIA,60", "2,SCL,MIA,80"], {}, {OUT: 30}),
        ([",SCL,MIA,LIM", "SCL,-,70,5", "MIA,7,,5", "LIM,5,5,"], {"per": "week"}, {OUT: 30, BACK: 3}),
        (["SCL,From/To,MIA", ",SCL,70", "7,MIA,"], {"per": "week"}, {OUT: 30, BACK: 3}),
        (history(), {"season": "dec-feb"}, {OUT: 3 * 870 / 59, BACK: 3 * 90 / 59}),
        (history(), {"season": "3"}, {OUT: 90, BACK: 9}),
        (history("month", lambda m: f"{2022 + m}-01"), {"last_years": 2}, {OUT: 3 * 1490 / 62, BACK: 3 * 121 / 62}),
    ],
    ids=range(14),
)
def test_periods_are_scaled_to_the_horizon(lines, options, expected, read):
    assert tonnes(read(*lines, **options).instance) == pytest.approx(expected)


def test_a_figure_may_be_the_horizons(read):
    instance = read("origin,destination,tonnes,rate per kg", "SCL,MIA,30,3", "MIA,SCL,3,", per="horizon").instance
    assert (tonnes(instance), instance.scenarios[0].total("income_usd")) == ({OUT: 30, BACK: 3}, 96_000)


def test_gaps_repeats_and_other_lanes_are_told(read):
    instance, account, _ = read(*history()[:-1], "2025-01,SCL,MIA,90", "2025-05,SCL,LIM,7", pieces=True)
    assert tonnes(instance) == pytest.approx({OUT: 3 * 1890 / 121, BACK: 3 * 90 / 121})
    assert "no row for it: MIA→SCL in 2025-03, MIA→SCL in 2025-05, SCL→MIA in 2025-05" in "".join(account.assumed)
    assert account.skipped == [
        "1 row of 7,000 kg outside the network: SCL→LIM",
        "the time that has no row at all, after 2025-03",
    ]


@pytest.mark.parametrize("count", [1, 5, 24, 31])
def test_the_expected_tonnes_are_exact_for_any_number_of_scenarios(count):
    instance = lanes(EXAMPLE, scenarios=count, share=0.2, seed=count).instance
    assert len(instance.scenarios) == count
    assert tonnes(instance) == pytest.approx(means(pd.read_csv(EXAMPLE), 0.2 * 3))


def test_lanes_move_together_and_held_out_periods_are_others():
    instance, _, held_out = lanes(EXAMPLE, scenarios=6, outsample=50)
    assert (len(held_out.scenarios), held_out.items) == (18, instance.items)
    assert not {s.name for s in instance.scenarios} & {s.name for s in held_out.scenarios}
    assert tonnes(held_out) == pytest.approx(tonnes(instance))
    table = pd.read_csv(EXAMPLE).pivot(index="month", columns=["origin", "destination"], values="tonnes")
    table = table.div(pd.PeriodIndex(table.index, freq="M").days_in_month, axis=0)
    scales = np.array(
        [[t / table[lane][s.name] for lane, t in tonnes(instance, s).items()] for s in instance.scenarios]
    )
    assert np.allclose(scales, scales[0]), "each lane has one scale in all scenarios"
    ranks = sorted(table.sum(axis=1).rank()[s.name] for s in instance.scenarios)
    assert [(rank - 1) // 4 for rank in ranks] == list(range(6)), "one from each stratum"


def test_items_fit_every_leg_and_can_arrive_on_each_day():
    weak = replace(NETWORK.legs[0], aircraft_types=[LegType("B767-300F", weight_kg=20_000)])
    network = replace(NETWORK, legs=[weak, *NETWORK.legs[1:]], horizon_h=100)
    instance = lanes(EXAMPLE, network, window_h=6).instance
    assert max(s.weight_kg.max() for s in instance.scenarios) == 5000
    assert {item.ready_h for item in instance.items} == {0, 24, 48, 72}
    assert (earliest_arrivals(instance, fleet_arcs(network)) <= instance.windows.due).all()
    assert lanes(EXAMPLE, density_kg_m3=40).instance.scenarios[0].volume_m3.max() <= 438 / 4
    with pytest.warns(InputWarning, match="cannot serve these lanes .*: MIA→BOG, MIA→SCL$"):
        short = lanes(EXAMPLE, replace(NETWORK, horizon_h=14)).instance
    assert tonnes(short) == pytest.approx(means(pd.read_csv(EXAMPLE), 14 / 24))


@pytest.mark.parametrize(("tonnes_a_day", "lot_kg"), [(50, 250), (600, 1000), (2000, 1200)])
def test_lots_grow_with_the_demand(tonnes_a_day, lot_kg, read):
    (large,) = NETWORK.aircraft_types
    network = replace(NETWORK, aircraft_types=[large, replace(large, name="small", weight_kg=1000)])
    instance = read("origin,destination,tonnes a day", f"SCL,MIA,{tonnes_a_day}", network=network).instance
    assert instance.scenarios[0].weight_kg.max() == lot_kg


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (history(), {"rate_usd_kg": None}, "missing column 'rate'.*--rate-usd-kg R"),
        (
            [*history(), "soon,SCL,MIA,1", "2025-04,SCL,MIA,-1"],
            {},
            "(?s)row 8.*'soon' is not a period.*row 9.*at least 0",
        ),
        ([*history(), "2025,SCL,MIA,1"], {}, "2025-02 and 2025 are of different kinds"),
        ([*history(), "930,SCL,MIA,1"], {"last_years": 1}, "930 and 2025-03 are of different kinds"),
        (history("date", lambda m: f"2025-01-{10 * m}"), {}, "10 days apart.*--per"),
        (history(), {"season": "7"}, "leave no period"),
        (history(), {"season": "13"}, "--season: '13' is not a month"),
        (history("year", lambda m: 2020 + m), {"season": "7"}, "--season needs periods that are"),
        (history(), {"scenarios": 3, "outsample": 5}, "no period of 3 is left to hold out"),
        (history(), {"scenarios": 10**9}, "more than 10,000 scenarios"),
        (["origin,destination,tonnes a day", "SCL,MIA,0"], {}, "no tonnes"),
        (["origin,destination,tonnes a day", "SCL,MIA,1e12"], {}, "more than 200,000 items"),
    ],
    ids=range(12),
)
def test_errors_name_their_cause(lines, options, message, read):
    with pytest.raises(InputError, match=message):
        read(*lines, **options)


def test_a_history_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(LaneHeader, "most_rows", 5)
    with pytest.raises(InputError, match="more than 5 rows"):
        read(*history())


def test_real_volumes(real_lanes):
    network = starting_network(["SCL", "MIA", "BOG", "LIM", "UIO", "VCP"], ["B767-300F:2"])
    chile = lanes(path := real_lanes / "chile-monthly.csv", network, share=0.1).instance
    assert tonnes(chile) == pytest.approx(means(pd.read_csv(path), 0.7))
    six, account, _ = lanes(real_lanes / "six-airports.csv", network)
    assert tonnes(six)["BOG", "MIA"] == pytest.approx(30_388 * 7 / 30.4375)
    assert len(six.items) < 1500
    assert "--share" in account.totals[-1]


@pytest.mark.parametrize(
    "lines",
    [
        ["Ano;Trimestre;Origem;Destino;Carga (mil t)", "2024;1;SCL;MIA;0,91", "2024;2;SCL;MIA;0,91"],
        ["year,month,day,origin,destination,tonnes", *(f"2024,2,{day},SCL,MIA,10" for day in (27, 28, 29))],
    ],
)
def test_ten_tonnes_a_day_beside_a_year(lines, read):
    assert tonnes(read(*lines).instance) == pytest.approx({OUT: 30})


def test_a_scale_in_the_title_is_read(read):
    lines = "Air freight (thousand tonnes)", "origin,destination,2023,2024", "SCL,MIA,3.65,3.66"
    assert tonnes(read(*lines).instance) == pytest.approx({OUT: 30})
    assert tonnes(read(*lines, units={"weight": "1000_t"}).instance) == pytest.approx({OUT: 30})
