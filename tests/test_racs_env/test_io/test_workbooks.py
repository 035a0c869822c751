"""A workbook is read as a person sees it, or refused by its real cause. That holds for bookings and for schedules."""

import warnings
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from racs_env import InputError, InputWarning, Network, import_bookings, read_schedule
from racs_env.support import limits
from tests.builders import INPUTS

NETWORK = Network.load(INPUTS / "network.json")
BOOKINGS = [
    ["item", "origin", "destination", "ready", "due", "weight_kg", "volume_m3", "income_usd"],
    ["a", "SCL", "MIA", 2, 40, 20_000, 100, 60_000],
    ["b", "SCL", "MIA", 4, 40, 9_000, 50, 27_000],
]
SCHEDULE = [["note", "origin", "destination", "departure"], ["flowers", "SCL", "MIA", 2], ["parts", "MIA", "SCL", 14]]

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


def bookings(name, **conventions):
    return import_bookings(INPUTS / name, NETWORK, start="2026-03-16", **conventions)


def saved(folder, rows, edit):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(path := folder / "book.xlsx")
    return path


@pytest.fixture(params=["bookings", "schedule"])
def hours(request, tmp_path):
    """Saves a sheet after an edit, and gives the hours that are read from its column D."""

    def read(edit, **conventions):
        if request.param == "schedule":
            return [f.departure_h for f in read_schedule(saved(tmp_path, SCHEDULE, edit), NETWORK, **conventions)]
        return [item.ready_h for item in import_bookings(saved(tmp_path, BOOKINGS, edit), NETWORK, **conventions).items]

    return read


@pytest.mark.parametrize("name", ["formula-uncalculated.xlsx", "formula-stored-zero.xlsx"])
def test_formulas_without_values(name):
    with pytest.raises(
        InputError, match=r"cell [A-Z][23] is a formula that no spreadsheet has calculated; .*recalculate"
    ):
        bookings(name)


def test_a_merged_flag_marks_every_row():
    instance = bookings("merged.xlsx")
    assert len(instance.scenarios[0].mandatory) == 3


def test_the_visible_sheet_wins():
    book = openpyxl.load_workbook(INPUTS / "hidden-sheet.xlsx")
    by_state = {sheet.sheet_state: sheet.title for sheet in book}
    assert bookings("hidden-sheet.xlsx") == bookings("hidden-sheet.xlsx", sheet=by_state["visible"])
    with warnings.catch_warnings(action="ignore"):
        assert bookings("hidden-sheet.xlsx") != bookings("hidden-sheet.xlsx", sheet=by_state["hidden"])


def test_strict_ooxml_is_read():
    assert bookings("strict.xlsx").scenarios[0].weight_kg.sum() > 0


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda sheet: sheet.cell(2, 4, "=1+1"), "cell D2 is a formula"),
        (lambda sheet: sheet.cell(3, 4, "#REF!"), "cell D3 has the error #REF!"),
        (lambda sheet: sheet.cell(2, 2, "#N/A"), "cell B2 has the error #N/A"),
        (lambda sheet: sheet.merge_cells("B2:C2"), "B2:C2 are merged across columns"),
        (lambda sheet: setattr(sheet.parent.create_sheet("empty", 0) and sheet, "sheet_state", "hidden"), "hidden"),
    ],
)
def test_what_cannot_be_trusted_is_refused(hours, edit, cause):
    with pytest.raises(InputError, match=cause):
        hours(edit)


def test_what_is_hidden_is_the_users_choice(hours):
    def hide_a_row(sheet):
        sheet.row_dimensions[3].hidden = True

    def hide_a_column(sheet):
        sheet.column_dimensions["D"].hidden = True

    for hide in (hide_a_row, hide_a_column):
        with pytest.raises(InputError, match="is hidden; give --hidden skip"):
            hours(hide)
        assert hours(hide, hidden="keep") == hours(lambda sheet: None)
    assert hours(hide_a_row, hidden="skip") == [2]


def test_empty_cells_far_to_the_right_cost_nothing(hours, monkeypatch):
    def style_the_last_column(sheet):
        for row in range(1, 50):
            sheet[f"XFD{row}"].number_format = "0.0"

    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    assert hours(style_the_last_column)[0] == 2
    with pytest.raises(InputError, match="more than 5,000 columns"):
        hours(lambda sheet: sheet.cell(2, 16_384, "x"))


def test_bare_numbers_follow_the_workbooks_calendar(hours):
    def count_from_1904(sheet):
        sheet.parent.epoch = MAC_EPOCH
        sheet["D2"] = (datetime(2026, 3, 16) - MAC_EPOCH).days + 0.25
        sheet["D3"] = 20

    assert hours(count_from_1904, start="2026-03-16") == [6, 20]


@pytest.mark.parametrize(("due", "hour"), [(date(2026, 3, 17), 48), (datetime(2026, 3, 17), 24)])
def test_a_due_date_is_read_as_its_format_shows_it(due, hour, tmp_path):
    path = saved(tmp_path, BOOKINGS, lambda sheet: sheet.cell(2, 5, due))
    assert import_bookings(path, NETWORK, start="2026-03-16").items[0].due_h == hour


def test_a_text_date_among_times_may_have_lost_its_midnight(tmp_path):
    path = saved(tmp_path, BOOKINGS, lambda sheet: sheet.cell(2, 5, "17 Mar 2026"))
    with pytest.raises(InputError, match="--due-time 00:00"):
        import_bookings(path, NETWORK, start="2026-03-16")
    assert import_bookings(path, NETWORK, start="2026-03-16", due_time="00:00").items[0].due_h == 24


def test_a_unit_in_a_format_is_converted(hours):
    def show_minutes(sheet):
        sheet["D2"].value, sheet["D2"].number_format = 120, '0 "min"'

    assert hours(show_minutes) == hours(lambda sheet: None)


def test_a_hidden_sheet_is_passed_over(hours):
    def add_an_old_copy(sheet):
        old = sheet.parent.copy_worksheet(sheet)
        old["D2"], old.sheet_state = 0, "veryHidden"
        sheet.parent.move_sheet(old, -1)

    assert hours(add_an_old_copy)[0] == 2


def test_a_sheet_with_only_a_chart_is_passed_over(hours):
    def add_a_chart(sheet):
        sheet.print_area = "A1:D3"
        sheet.parent.create_chartsheet(index=0).add_chart(openpyxl.chart.BarChart())

    assert hours(add_a_chart)[0] == 2


def test_a_stated_size_is_not_believed(hours):
    assert len(hours(lambda sheet: setattr(sheet, "calculate_dimension", lambda: "A1:B2"))) == 2


def test_merged_cells(tmp_path):
    merged = import_bookings(saved(tmp_path, BOOKINGS, lambda sheet: sheet.merge_cells("D2:D3")), NETWORK)
    assert [item.ready_h for item in merged.items] == [2, 2]
    with pytest.raises(InputError, match="each row's or their total"):
        import_bookings(saved(tmp_path, BOOKINGS, lambda sheet: sheet.merge_cells("F2:F3")), NETWORK)


def test_an_error_in_a_column_that_is_not_read_does_no_harm(tmp_path):
    assert len(read_schedule(saved(tmp_path, SCHEDULE, lambda sheet: sheet.cell(2, 1, "#N/A")), NETWORK)) == 2


def test_a_schedule_with_no_rows(tmp_path):
    (text := tmp_path / "empty.csv").write_text("origin,destination,departure\n")
    for path in (text, saved(tmp_path, SCHEDULE[:1], lambda sheet: None)):
        with pytest.warns(InputWarning, match="no flights below the header"):
            assert not read_schedule(path, NETWORK)


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("weight_unit", ["KG", "LB"]),
        ("UOM", ["kg", "t"]),
        ("currency", ["EUR", "USD"]),
        ("Moneda", ["XYZ", "XYZ"]),
        ("volume unit", ["cft", "cft"]),
        ("remark", ["lbs", "lbs"]),
    ],
)
def test_a_column_of_units_that_contradicts_the_header_is_refused(column, cells):
    with pytest.raises(InputError, match=f"column '{column}'.* --(unit|ignore) "):
        import_bookings(pd.DataFrame(BOOKINGS[1:], columns=BOOKINGS[0]).assign(**{column: cells}), NETWORK)


def test_a_column_of_our_own_units_is_not():
    frame = pd.DataFrame(BOOKINGS[1:], columns=BOOKINGS[0])
    with warnings.catch_warnings(action="ignore"):
        assert import_bookings(frame.assign(unit="KG", currency="usd"), NETWORK) == import_bookings(frame, NETWORK)


def test_columns_of_units_and_currencies_are_honoured():
    with pytest.raises(InputError, match=r"row 2, column revenue: .*--usd-per EUR=RATE"):
        bookings("unit-column.csv")
    (booked,) = bookings("unit-column.csv", usd_per={"eur": 1.1}).scenarios
    assert [*booked.weight_kg, *booked.income_usd] == [9071.8474, 9000, 33_000, 27_000]


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("due-date-only.csv", "due at the very time of being ready are never carried: a$"),
        ("lane-too-heavy.csv", r"fit in no aircraft .*SCL-MIA \(90,000 kg"),
    ],
)
def test_doubtful_bookings(name, doubt):
    with pytest.warns(InputWarning, match=doubt):
        bookings(name, due_time="00:00")


@pytest.mark.filterwarnings("default::racs_env.InputWarning")
def test_solve_says_why_it_earns_nothing(racs):
    assert (
        "SCL-MIA"
        in racs("import", INPUTS / "lane-too-heavy.csv", "--network", INPUTS / "network.json", "-o", "x.json")[2]
    )
    code, said, _ = racs("solve x.json --policy greedy")
    assert (code, "SCL-MIA (90,000 kg" in " ".join(said.split())) == (0, True)
