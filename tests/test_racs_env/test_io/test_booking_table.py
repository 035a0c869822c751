import csv
import io
import json
import random
import warnings
from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from racs_env import InputError, InputWarning, Instance, Item, Network, Scenario, import_bookings, starting_network
from tests.builders import mutated

START = datetime(2026, 3, 12)
NETWORK = starting_network(["SCL", "GRU", "MIA"], ["B767-300F"], days=4)
HEADER = [
    "scenario",
    "item",
    "origin",
    "destination",
    "ready",
    "due",
    "weight_kg",
    "volume_m3",
    "income_usd",
    "mandatory",
    "probability",
]
FIRST = ["São-1", "SCL", "GRU", datetime(2026, 3, 12, 9, 15), datetime(2026, 3, 14, 19, 40)]
ROWS = [
    ["año", *FIRST, 1170, 0.312, 733.96, True, 0.25],
    ["año", "007", "GRU", "MIA", datetime(2026, 3, 13, 12), datetime(2026, 3, 15), 97, 1.165, 1811.33, False, 0.25],
    ["alto", "007", "GRU", "MIA", datetime(2026, 3, 13, 12), datetime(2026, 3, 15), 2600, 14.144, 14498.5, False, 0.75],
]
EXPECTED = Instance(
    replace(NETWORK, horizon_start=START),
    [Item("São-1", "SCL", "GRU", 9.25, 67.6667), Item("007", "GRU", "MIA", 36, 72)],
    [
        Scenario(0.25, [1170, 97], [0.312, 1.165], [733.96, 1811.33], ["São-1"], name="año"),
        Scenario(0.75, [0, 2600], [0, 14.144], [0, 14498.5], name="alto"),
    ],
)
SPANISH = (
    "Escenario|Envío|Origen|Destino|Fecha disponible|Plazo|Peso (kg)|Volumen (m³)|Ingreso USD|Obligatorio|Probabilidad"
)
PORTUGUESE = "Cenário|Remessa|Origem|Destino|Pronto|Data de entrega|Peso|Volume m3|Receita (US$)|Obrigatório|Prob."


def text(header=HEADER, rows=ROWS, delimiter=",", number=str, when=str, flag=str, **dialect):
    spell = {datetime: when, int: number, float: number, bool: flag, str: str}
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, **dialect).writerows(
        [spell[type(c)](c) for c in row] for row in [header, *rows]
    )
    return stream.getvalue()


def grouped(thousands, decimal):
    return lambda number: f"{number:,}".translate(str.maketrans({",": thousands, ".": decimal}))


@pytest.fixture
def read(tmp_path):
    def read(content, start=START, **conventions):
        (tmp_path / "b.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return import_bookings(tmp_path / "b.csv", NETWORK, start=start, **conventions)

    return read


SPELLINGS = {
    "clean": text(),
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"separated by {mark!r}": text(delimiter=mark) for mark in ";\t|"},
    "old Mac": text(lineterminator="\r"),
    "quoted and padded": text(quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "decimal commas": text(delimiter=";", number=grouped("", ",")),
    "decimal commas between commas": text(number=grouped(".", ",")),
    "thousands points": text(delimiter=";", number=grouped(".", ",")),
    "thousands commas": text(number=grouped(",", ".")),
    "thousands spaces": text(delimiter=";", number=grouped("\u202f", ",")),
    "exponents": text(number="{:.6E}".format),
    "units": text().replace("1170,", "1170 kg,").replace("733.96", "US$ 733.96").replace("0.75", "75%"),
    "header in capitals": text([f" {name.upper().replace('_', ' ')} " for name in HEADER]),
    "Spanish": text(SPANISH.split("|"), flag={True: "Sí", False: ""}.get),
    "Portuguese": text(PORTUGUESE.split("|"), flag={True: "VERDADEIRO", False: "não"}.get),
    "codes": text().replace("SCL", " scl").replace("GRU", "Gru\xa0"),
    "macOS accents": text().replace("ñ", "n\u0303", 1),
    "title and empty rows": "sep=;\nReservas, marzo\n;;;\n" + text(delimiter=";").replace("\n", "\n\n;;\n"),
    "row of units": text(rows=[["", "", "", "", "", "", "kg", "m³", "USD", "", ""], *ROWS]),
    "two exports joined": text(rows=ROWS[:2]) + text(rows=ROWS[2:]),
    "a row of totals": text(rows=[*ROWS, ["Total", "", "", "", "", "", 3867]]),
    "a column of names": text([*HEADER, "cliente"], [[*row, "Acme"] for row in ROWS]),
    "columns reversed": text(HEADER[::-1], [row[::-1] for row in ROWS]),
    "hours": text(when=lambda at: f"{(at - START) / timedelta(hours=1):.4f}"),
    "serial dates": text(when=lambda at: f"{(at - datetime(1899, 12, 30)) / timedelta(days=1):.5f}"),
    "another zone's hours": text(when=lambda at: f"{at:%Y-%m-%dT%H:%M}-03:00"),
    **{
        pattern: text(when=lambda at, pattern=pattern: at.strftime(pattern))
        for pattern in (
            *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M:%S", "%Y/%m/%d %H:%M", "%d-%b-%y %H:%M"),
            *("%B %d, %Y at %I:%M%p", "%Y-%m-%dT%H:%M:%S.000Z", "%Y%m%dT%H%M", "%H:%M %d/%m/%Y", "%d%b%Y %H:%M UTC"),
            *("%d de marzo de %Y, %H:%M hrs", "sexta-feira, %d de março de %Y às %Hh%M", "%d/mar./%Y %H:%M"),
        )
    },
    "a. m.": text(when=lambda at: at.strftime("%d-%m-%Y %I:%M %p").replace("AM", "a. m.").replace("PM", "p.\xa0m.")),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_instance(name, read):
    found = read(SPELLINGS[name])
    assert (found.items, found.scenarios) == (EXPECTED.items, EXPECTED.scenarios)
    assert found.network.start_time.replace(tzinfo=None) == START


def test_a_windows_code_page_is_told(read):
    with pytest.warns(InputWarning, match=r"b\.csv: .*read as Windows-1252, as in 'año'"):
        assert read(text().encode("cp1252")) == EXPECTED


def test_another_code_page(read):
    assert read(text().encode("cp850"), encoding="cp850") == EXPECTED


def one(ready=0, due=20, weight=500, delimiter=","):
    return text(HEADER[1:9], [["x", "SCL", "MIA", ready, due, weight, 1, 9]], delimiter)


def test_ambiguous_dates_name_the_flag_that_settles_them(read):
    content = one("03/04/2026 06:00", "04/04/2026 00:00")
    with pytest.raises(InputError, match=r"row 2, column ready: .*ambiguous.*--dates dmy"):
        read(content, "2026-04-03")
    assert read(content, "2026-04-03", dates="dmy").items[0][3:] == (6, 24)
    assert read(one("04/03/2026", "04/04/2026"), "04/02/2026", dates="mdy").items[0][3:] == (24, 72)


@pytest.mark.parametrize(
    ("cell", "delimiter", "point", "comma"), [("1.250", ";", 1.25, 1250), ("1,250", ",", 1250, 1.25)]
)
def test_ambiguous_numbers_name_the_flag_that_settles_them(cell, delimiter, point, comma, read):
    content = one(weight=cell, delimiter=delimiter)
    with pytest.raises(InputError, match=r"row 2, column weight_kg: .*ambiguous.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).scenarios[0].weight_kg[0] for mark in ("point", "comma")] == [point, comma]
    assert read(one(weight="1.250")).scenarios[0].weight_kg[0] == 1.25


def test_times_outside_the_horizon_are_clipped(read):
    assert read(one(-5, "2026-04-01")).items[0][3:] == (0, 96)


def test_rounding_never_costs_a_step_of_the_grid():
    network = starting_network(["SCL", "MIA"], ["B777F"], days=1, step_h=1 / 3)
    instance = import_bookings(
        pd.read_csv(io.StringIO(one("2026-03-12 00:40", "2026-03-12 10:20"))), network, start=START
    )
    assert (instance.windows.ready[0], instance.windows.due[0]) == (2, 31)


def test_offsets_from_utc(read):
    content = one("2026-03-12T09:00-03:00", "2026-03-13T00:00Z")
    assert read(content, "2026-03-12T00:00Z").items[0][3:] == (12, 24)
    with pytest.raises(InputError, match="the start needs its offset"):
        read(content)


def test_frames():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    for each in (frame, frame.astype(str), frame.convert_dtypes(), frame.set_index(["scenario", "item"])):
        assert import_bookings(each, NETWORK, start=pd.Timestamp(START)) == EXPECTED
    with pytest.raises(InputError, match="bookings: row 1, column weight_kg: it is empty"):
        import_bookings(frame.assign(weight_kg=[1, float("nan"), 1]), NETWORK, start=START)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notas"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_workbooks(read):
    assert read(workbook(marzo=[["Reservas"], [], HEADER, *ROWS])) == EXPECTED
    two = workbook(abril=[HEADER, ROWS[0]], marzo=[HEADER, *ROWS])
    with pytest.raises(InputError, match=r"'abril' and 'marzo' both.*--sheet"):
        read(two)
    assert read(two, sheet="marzo") == EXPECTED
    own = workbook(abril=[HEADER, ROWS[0]], marzo=[["Caso", *HEADER[1:]], *ROWS])
    assert read(own, columns={"scenario": "caso"}) == EXPECTED
    with pytest.raises(InputError, match="damaged"):
        read(two[:-200])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("probability", "probabilty", "--column probability=probabilty if so, or else --ignore probabilty"),
        ("weight_kg", "weight_st", "missing column 'weight'.* also has weight_st"),
        ("weight_kg", "mass", "row 1: missing column 'weight'"),
        ("mandatory", "Origin", "both stand for origin"),
        ("SCL", "SLC", "row 2, column origin: unknown airport 'SLC'"),
        ("SCL", "GRU", "row 2: origin and destination are both GRU"),
        ("alto", "año", "row 4: duplicate item '007', already in row 3"),
        ("São-1", "007", "row 3: duplicate item '007', already in row 2"),
        ("alto", "", "row 4, column scenario: it is empty"),
        ("1170", "-1", "row 2, column weight_kg: it must be at least 0"),
        ("1170", "1e999", "row 2, column weight_kg: it must be at least 0"),
        *(("1170", bad, "row 2, column weight_kg: .* is not a number") for bad in ("NaN", "inf", "n/a", "5 m3", "1 2")),
        ("1170", "#N/A", "row 2, column weight_kg: '#N/A' is a spreadsheet's error"),
        ("0.312", "0,312", "row 2: it has 12 cells, but the header has 11"),
        ("True", "maybe", "row 2, column mandatory: 'maybe' is neither"),
        ("0.75", "0.7", "probabilities sum to 0.95"),
        ("0.75", "", "row 4: scenario 'alto' has no probability"),
        ("True,0.25", "True,0.5", "row 3: probability is 0.25, but 0.5 earlier"),
        ("2026-03-14", "2026-03-11", "row 2: item 'São-1' is due .* before it is ready"),
        ("2026-03-14", "2026-02-30", "row 2, column due: .* is not a number of hours, or a date"),
        ("2026-03-12 09:15:00,2026-03-14", "13/03/2026,03/14/2026", "some dates have the day first"),
        ("São-1", '"São-1', "a quote is misplaced"),
    ],
)
def test_errors_name_the_file_the_row_and_the_cause(old, new, message, read):
    with pytest.raises(InputError, match=rf"(?s)b\.csv: .*{message}"):
        read(text().replace(old, new))


@pytest.mark.parametrize(
    ("content", "start", "message"),
    [
        ("", START, "empty"),
        (text(rows=[]), START, "no bookings"),
        (text()[:-30], START, "cut short"),
        (text(), None, "--start"),
    ],
    ids=range(4),
)
def test_incomplete_files(content, start, message, read):
    with pytest.raises(InputError, match=message):
        read(content, start)


def test_any_damage_gives_an_instance_or_an_input_error(read):
    samples = [each.encode() if isinstance(each, str) else each for each in SPELLINGS.values()]
    refused = 0
    for seed in range(600):
        rng = random.Random(seed)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                read(mutated(rng.choice(samples), rng))
            except InputError:
                refused += 1
    assert 200 < refused < 600


def test_real_bookings(racs, fra_americas_path):
    bookings, network = (fra_americas_path.with_suffix(name) for name in (".bookings.csv", ".network.json"))
    code, _, errors = racs("import -o i.json", bookings, "--network", network, "--start", "2015-11-23 00:00")
    assert (code, errors) == (0, "")
    expected = json.loads(fra_americas_path.read_text()) | {"format": "racs-instance/3", "horizon_start": "2015-11-23"}
    assert Instance.load("i.json") == Instance.from_dict(expected)


def test_a_starting_network_has_real_distances(racs):
    assert racs("network jfk,LHR scl --fleet b777f:2@lhr --fleet B777F --fleet A330-200F --days 3 -o n.json")[0] == 0
    network = Network.load("n.json")
    assert network.legs[network.leg_index["JFK", "LHR"]].flight_h == round(5540 / 892 + 0.5, 1)
    assert [kind.start for kind in network.aircraft_types] == [{"LHR": 2, "JFK": 1}, {"JFK": 1}]
    assert (len(network.legs), network.horizon_h) == (6, 72)


def test_a_formula_without_a_value_is_named(read):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER[1:9])
    book.active.append([*FIRST, 100, 1, "=F2*3"])
    book.save(stream)
    with pytest.raises(InputError, match=r"row 2, column income_usd: .*a formula"):
        read(stream.getvalue())
