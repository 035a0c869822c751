"""Writing tables for spreadsheets, in which users' names must stay text."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import datetime
from functools import cache, partial
from itertools import chain
from textwrap import wrap
from typing import Any, NamedTuple
from zipfile import ZipFile

from racs_env.support.errors import InputError
from racs_env.support.replacing import MARK

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
MOST_XLSX_ROWS = 1_048_575  # below the header
_WIDEST = 50
_NARROWEST = 12  # for numbers
_LINE_POINTS = 15
_CHART_CM = 24
_HEADING_FILL = "DDE7F0"


class Page(NamedTuple):
    """`formats` has each column's name, and the spreadsheet format of its numbers or dates.

    A page with `widths` is for reading rather than filtering: its text wraps, and its header is not shown. It may
    keep in view all that is above and left of the cell `frozen`. A `chart` is the title of a bar chart of the columns.
    """

    formats: Mapping[str, str]
    rows: Sequence[Sequence[Any]]
    widths: Sequence[float] = ()
    hidden: bool = False
    frozen: str | None = None
    chart: str | None = None


class Styled(NamedTuple):
    """A cell that does not look like the rest of its column. It covers `span` columns, and `fill` is RGB in hex."""

    value: Any
    shown_as: str = "General"
    is_heading: bool = False
    fill: str | None = None
    span: int = 1


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. None is an empty cell."""
    stream = io.StringIO()
    values = ((cell.value if isinstance(cell, Styled) else cell for cell in row) for row in chain([header], rows))
    csv.writer(stream).writerows(["'" + c if is_formula(c) else c for c in row] for row in values)
    return stream.getvalue()


def is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lstrip(" '").startswith(FORMULA_MARKS)


def xlsx_bytes(pages: Mapping[str, Page]) -> bytes:
    """A worksheet for each page, which prints on a page's width. A long page goes on in `NAME 2`.

    The archive's comment marks it as RACS's own. A spreadsheet drops that when it saves the workbook.
    """
    from openpyxl import Workbook  # slow to import

    book = Workbook(write_only=True)
    stream = io.BytesIO()
    try:
        _fill(book, pages)
        book.save(stream)
    except OSError as error:  # openpyxl keeps each worksheet in a temporary file
        _abandon(book)
        raise InputError(f"cannot be written: {error.strerror}, in the folder for temporary files") from None
    with ZipFile(stream, "a") as archive:
        archive.comment = MARK.encode()
    return stream.getvalue()


def _abandon(book: Any) -> None:
    """An open worksheet would fail again when it is collected, and Python would print that."""
    for sheet in book.worksheets:
        with suppress(OSError, StopIteration):
            if not sheet.closed:
                sheet.close()


def _fill(book: Any, pages: Mapping[str, Page]) -> None:
    from openpyxl.utils import get_column_letter

    for name, page in _within_row_limit(pages):
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if page.hidden else "visible"
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0
        sheet.page_setup.orientation = "portrait" if page.widths and not page.frozen else "landscape"
        for i, width in enumerate(page.widths or _widths(page), start=1):
            sheet.column_dimensions[get_column_letter(i)].width = width
        extent = f"A1:{get_column_letter(len(page.formats))}{len(page.rows) + (not page.widths)}"
        sheet.calculate_dimension = partial(str, extent)  # unless it is stated, openpyxl reads every row to open it
        if page.widths:
            sheet.sheet_view.showGridLines = False
            sheet.freeze_panes = page.frozen
        else:
            sheet.freeze_panes = "A2"
            sheet.print_title_rows = "1:1"
            sheet.auto_filter.ref = extent
        if page.chart:
            sheet.add_chart(_bar_chart(sheet, page), f"A{len(page.rows) + 3}")
        for number, row in enumerate(page.rows if page.widths else (), start=1):
            _lay_out(sheet, number, row, page.widths)
        for row in _worksheet_rows(sheet, page):
            sheet.append(row)


def _lay_out(sheet: Any, number: int, row: Sequence[Any], widths: Sequence[float]) -> None:
    """Merge a row's wide cells, and fit its height to its wrapped text, which not every spreadsheet does."""
    from openpyxl.worksheet.cell_range import CellRange

    most_lines = 1
    for i, cell in enumerate(row):
        value, *_, span = cell if isinstance(cell, Styled) else Styled(cell)
        if span > 1:
            sheet.merged_cells.ranges.add(CellRange(min_col=i + 1, min_row=number, max_col=i + span, max_row=number))
        if isinstance(value, str):
            letters = max(int(sum(widths[i : i + span])) - 2, 3)
            most_lines = max(most_lines, sum(len(wrap(line, letters)) for line in value.splitlines()))
    sheet.row_dimensions[number].height = _LINE_POINTS * most_lines + 3


def _bar_chart(sheet: Any, page: Page) -> Any:
    """The first column names the groups of bars."""
    from openpyxl.chart import BarChart, Reference

    last = len(page.rows) + 1
    chart = BarChart()
    chart.title = page.chart
    chart.title.overlay = False
    chart.width = _CHART_CM
    chart.height = _CHART_CM / 2
    chart.add_data(Reference(sheet, 2, 1, len(page.formats), last), titles_from_data=True)
    chart.set_categories(Reference(sheet, 1, 2, 1, last))
    chart.x_axis.delete = chart.y_axis.delete = False
    return chart


def _widths(page: Page) -> Iterator[int]:
    for column in zip(page.formats, *page.rows[:200], strict=True):
        longest = max(len(str(value)) if isinstance(value, str | datetime) else _NARROWEST for value in column)
        yield min(longest + 5, _WIDEST)


def _worksheet_rows(sheet: Any, page: Page) -> Iterator[list[Any]]:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    @cache
    def style(shown_as: str, column_as: str, is_heading: bool, fill: str | None) -> Any:
        """Set once and then copied, since openpyxl is slow to look a style up. Figures align right, and dates left."""
        model = WriteOnlyCell(sheet)
        model.number_format = shown_as
        model.alignment = Alignment(
            "right" if "0" in column_as else "left", "top", wrap_text=bool(page.widths), indent=1
        )
        if is_heading:
            model.font = Font(name="Calibri", size=11, bold=True)
            model.fill = PatternFill("solid", _HEADING_FILL)
        if fill:
            edge = Side("thin", color="FFFFFF")
            model.alignment = Alignment("center", "center", wrap_text=True)
            model.font = Font(name="Calibri", size=9, bold=is_heading)
            model.fill = PatternFill("solid", fill)
            model.border = Border(edge, edge, edge, edge)
        return model._style

    def cell(value: Any, column_as: str) -> Any:
        value, shown_as, is_heading, fill, _ = value if isinstance(value, Styled) else Styled(value, column_as)
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value).encode(errors="replace").decode())
            made.data_type = "s"  # or else "=…" is a formula, and "#N/A" an error
        else:
            made = WriteOnlyCell(sheet, value)
        made._style = copy(style(shown_as, column_as, is_heading, fill))
        return made

    header = [] if page.widths else [[Styled(title, is_heading=True) for title in page.formats]]
    for row in chain(header, page.rows):
        yield [cell(*pair) for pair in zip(row, page.formats.values(), strict=True)]


def _within_row_limit(pages: Mapping[str, Page]) -> Iterator[tuple[str, Page]]:
    for name, page in pages.items():
        for part, first in enumerate(range(0, max(len(page.rows), 1), MOST_XLSX_ROWS), start=1):
            yield name + (f" {part}" if part > 1 else ""), page._replace(rows=page.rows[first : first + MOST_XLSX_ROWS])
