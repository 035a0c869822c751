"""Headers, units, airport codes and local times, wherever a table puts them."""

from datetime import datetime, time

import openpyxl
import pytest

from racs_env import InputError, Item, Network, import_bookings, read_schedule
from tests.builders import INPUTS

NETWORK = Network.load(INPUTS / "network.json")
PLAIN = {
    **{"item": "a", "origin": "SCL", "destination": "MIA", "ready": 2, "due": 48},
    **{"weight": 4535.9237, "volume": 28.316846592, "income": 11_000},
}
START = {"start": "2026-03-16"}

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


def row(without, own):
    """The plain booking, with some columns replaced by the table's own."""
    return {name: cell for name, cell in PLAIN.items() if name not in without.split()} | own


@pytest.fixture
def read(tmp_path):
    def read(*rows, **options):
        lines = [rows[0], *(each.values() for each in rows)]
        (tmp_path / "b.csv").write_text("\n".join(";".join(map(str, line)) for line in lines), "utf-8")
        options = {"usd_per": {"EUR": 1.1, "clp": 0.001, "XOF": 0.002}, "decimal": "point", **options}
        return import_bookings(tmp_path / "b.csv", NETWORK, **options)

    return read


@pytest.mark.parametrize(
    ("without", "own", "options"),
    [
        ("weight", {"weight_lb": 10_000}, {}),
        ("weight", {"GrossWeight(lbs)": 10_000}, {}),
        ("weight", {"Peso (t)": 4.5359237}, {}),
        ("weight", {"Weight [short tons]": 5}, {}),
        ("weight", {"Weight ('000 lb)": 10}, {}),
        ("weight", {"weight_g": 4_535_923.7}, {}),
        ("weight", {"weight_kg": "10,000 lb"}, {}),
        ("weight", {"weight": 10_000, "UOM": "LBS"}, {}),
        ("weight", {"weight": 10_000, "Weight code": "L"}, {}),
        ("weight", {"weight": 10_000, "u": "lb"}, {"columns": {"weight_unit": "U"}}),
        ("weight", {"Масса, lb": 10_000}, {"columns": {"weight": "МАССА, LB"}}),
        ("weight", {"Load (lb)": 10_000}, {"columns": {"Weight": "load"}}),
        ("weight", {"weight (ton)": 5}, {"units": {"weight": "short_ton"}}),
        ("volume", {"Volume ft³": 1000}, {}),
        ("volume", {"volume": "1000 cu. ft"}, {}),
        ("volume", {"Vol (L)": 28_316.846592}, {}),
        ("volume", {"Density (lb/ft3)": 10}, {}),
        ("income", {"Revenue €": 10_000}, {}),
        ("income", {"income": "EUR 10,000"}, {}),
        ("income", {"Revenue (kUSD)": 11}, {}),
        ("income", {"income": "$ 11,000,000", "Moneda": "CLP"}, {}),
        ("income", {"income": 5_500_000, "currency": "xof"}, {}),
        ("income", {"Revenue (EUR/lb)": 1}, {}),
        ("income", {"Rate per 100 lb": 100, "currency": "EUR"}, {}),
        ("income", {"rate": 1, "Rate unit": "€/lb"}, {}),
        ("income", {"Penalty [per lb]": 1.1}, {"columns": {"income": "Penalty [per lb]"}}),
        ("income", {"rate": 2, "CW": 5500}, {"columns": {"chargeable": "cw"}}),
        ("ready due", {"Release [minutes]": 120, "Due (days)": 2}, {}),
        ("ready due", {"ready": "120 min", "due (s)": 172_800}, {}),
        ("due", {"Transit (h)": 46}, {"columns": {"window": "Transit (h)"}}),
        ("ready", {"Ready date": "16/03/2026", "Ready time": "0200"}, START),
        ("ready", {"Day": "2026-03-16", "At": "2:00"}, {"columns": {"ready": "day", "ready_time": "at"}, **START}),
        ("origin destination", {"Origin airport": "scel", "DestinationCode": "Miami (MIA)"}, {}),
        ("origin destination", {"Route": "SCL - KMIA"}, {}),
        ("item", {"AWB no.": "a"}, {}),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else None,
)
def test_the_same_booking_in_other_words(without, own, options, read):
    found = read(row(without, own), **options)
    assert found.items == (Item("a", "SCL", "MIA", 2, 48),)
    amounts = [found.scenarios[0].total(name) for name in ("weight_kg", "volume_m3", "income_usd")]
    assert amounts == pytest.approx([PLAIN["weight"], PLAIN["volume"], PLAIN["income"]], rel=1e-12)


def test_a_row_of_units(read):
    units = dict.fromkeys(PLAIN, "") | {"due": "days", "weight": "[lb]", "income": "EUR"}
    assert read(units, PLAIN | {"due": 2, "weight": 10_000, "income": 10_000}) == read(PLAIN)


def test_so_many_minutes_are_no_date(read):
    assert read(row("due", {"due (min)": 46_097}), **START).items[0].due_h == 72


def test_the_usual_names_beat_the_new_ones(read):
    others = {"Request no": "b", "rate": "spot", "Origin airport": "BOG", "Shipment date": "2026-01-01"}
    assert read(others | PLAIN) == read(PLAIN)


@pytest.mark.parametrize(
    ("without", "own", "options", "message"),
    [
        ("income", {"Receita (R$)": 1}, {}, "row 2, column Receita .*: it needs --usd-per BRL=RATE"),
        ("income", {"income": "¥ 900"}, {}, "--usd-per CODE=RATE, the worth in USD of one ¥"),
        ("income", {"income": "$9", "currency": "EUR"}, {}, r"'currency' says EUR, but the cell says \$"),
        ("weight income", {"weight_lb": 9000, "rate": 1}, {}, "for each kg or each lb.*--unit rate=USD/kg"),
        ("", {"weight unit": "stone"}, {}, "unknown unit 'stone'"),
        ("", {"Tare unit": "lb"}, {}, 'give --column "weight_unit=Tare unit" if so, or else --ignore "Tare unit"'),
        ("", {}, {"units": {"weight": "m3"}}, "--unit weight=m3: that is no unit of it"),
        ("", {}, {"columns": {"wieght": "x"}}, "--column: unknown name 'wieght'; did you mean 'weight'"),
        ("", {}, {"columns": {"weight": "Gross"}}, "no column is called 'Gross'.* also has weight"),
        ("", {}, {"usd_per": {"EUR": 0}}, "--usd-per EUR: the rate must be above 0"),
        ("ready", {"ready": "day 2"}, {}, "'day 2' is not a number of hours"),
        ("ready", {"ready (local)": 6}, START, "needs a date, since it is local"),
        ("", {"weight_lb": 1}, {}, "'weight' and 'weight_lb' both stand for weight; .* --column weight=weight"),
        ("weight", {"Load (st)": 5000}, {"columns": {"weight": "load"}}, "'st' is no unit that is known.*--unit"),
    ],
    ids=range(14),
)
def test_what_is_open_is_asked(without, own, options, message, read):
    with pytest.raises(InputError, match=message):
        read(row(without, own), **options)


def test_a_gap_in_a_column_of_units(read):
    with pytest.raises(InputError, match="row 3, column weight: its unit is empty"):
        read(PLAIN | {"unit": "lb"}, PLAIN | {"item": "b", "unit": ""})


@pytest.mark.parametrize(
    ("start", "window"),
    [
        ("2026-03-16T00:00Z", (9, 34)),
        ("2026-03-16T00:00-03:00", (6, 31)),
    ],  # Santiago is at −3 h then, and Miami at −4 h
)
def test_local_times_are_in_each_airports_zone(start, window):
    assert import_bookings(INPUTS / "local-header.csv", NETWORK, start=start).items[0][3:] == window


def test_local_times_across_a_change_of_the_clocks(read):
    booking = PLAIN | {"origin": "MIA", "destination": "BOG", "ready": "2026-03-08 06:00", "due": "2026-03-09 00:00"}
    options = {"start": "2026-03-08T00:00-05:00", "units": {"ready": "local", "due": "UTC"}}
    assert read(booking, **options).items[0][3:] == (5, 19)
    with pytest.raises(InputError, match="the clocks of America/New_York change at 2026-03-08 02:30"):
        read(booking | {"ready": "2026-03-08 02:30"}, **options)


def test_a_schedule_has_local_times_too(tmp_path):
    (path := tmp_path / "s.csv").write_text("origin,destination,Leaves (LT)\nSCL,MIA,2026-03-16 07:00")
    (flight,) = read_schedule(path, NETWORK, columns={"departure": "leaves"}, start="2026-03-16T00:00Z")
    assert flight.departure_h == 10


def test_a_workbooks_formats_dates_and_merged_units(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["item", "from", "to", "Ready date", "Ready time", "due", "weight", "unit", "volume", "income"])
    for item in "ab":
        sheet.append([item, "SCL", "MIA", datetime(2026, 3, 16), time(2, 30), 48, 10_000, "lb", 20, 10_000])
    sheet.merge_cells("H2:H3")
    sheet["J3"].number_format = "[$€-2] #,##0.00"
    book.save(path := tmp_path / "b.xlsx")
    found = import_bookings(path, NETWORK, usd_per={"€": 1.1}, **START)
    assert [item.ready_h for item in found.items] == [2.5, 2.5]
    assert [*found.scenarios[0].weight_kg, *found.scenarios[0].income_usd] == [4535.9237, 4535.9237, 10_000, 11_000]


@pytest.mark.parametrize(
    ("name", "title", "cell"),
    [
        ("income", "Ingreso (miles de USD)", 11),
        ("income", "Receita (mil US$)", 11),
        ("income", "Revenue (EUR cents)", 1_000_000),
        ("weight", "Peso (milhares de kg)", 4.5359237),
    ],
)
def test_scales_in_three_languages(name, title, cell, read):
    (scenario,) = read(row(name, {title: cell})).scenarios
    assert (scenario.weight_kg[0], scenario.income_usd[0]) == pytest.approx((4535.9237, 11_000))


@pytest.mark.parametrize(
    ("name", "title", "unit", "cell"),
    [
        ("income", "Revenue (USD mil)", "1000_USD", 11),
        ("rate", "rate (cents/kg)", "USD_cents/kg", 1_100_000 / 4535.9237),
    ],
)
def test_a_scale_that_is_not_clear_is_refused_with_its_remedy(name, title, unit, cell, read):
    with pytest.raises(InputError, match=f"not clear what .* as in --unit {name}={unit}"):
        read(row("income", {title: cell}), columns={name: title})
    settled = read(row("income", {title: cell}), columns={name: title}, units={name: unit})
    assert settled.scenarios[0].income_usd[0] == pytest.approx(11_000)
