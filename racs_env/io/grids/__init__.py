"""The cells of a CSV file, of a workbook or of a pandas frame, before any of them has a meaning."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from racs_env.io.cells.kinds import Fault, Merged, Shown
from racs_env.io.cells.times import SERIAL_EPOCH
from racs_env.io.writing import is_formula
from racs_env.support import files, limits
from racs_env.support.errors import InputError
from racs_env.support.spelling import decode

Row = tuple[int, Sequence[Any]]  # its number as the user sees it, and its cells up to the last; None is an empty one

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 100
_INVISIBLE = re.compile("[\0\u200b\ufeff]")
_ERROR = re.compile(r"#(N/[AD]|[¡¿]?(DIV/0|VALUE|VALOR|REF|NAME|NOMBRE|NOME|NUM|NÚM|NULL|NULO|SPILL|CALC)[!?])|Err:\d+")


class Grid(NamedTuple):
    """A worksheet, which has a `name`; a CSV file, which has a `delimiter`; or a frame, which has neither."""

    rows: Iterator[Row]
    name: str | None = None
    delimiter: str | None = None
    least_rows: Callable[[], int] = int  # a quick count, for a quick refusal
    is_hidden: bool = False
    hidden_rows: Container[int] = ()
    hidden_columns: Container[int] = ()
    epoch: datetime = SERIAL_EPOCH  # from which it numbers the days
    line: str = "row"  # what the user sees each of `rows` as


def grids_of(
    source: Any, encoding: str | None = None, known: Callable[[Sequence[Any]], int] = lambda _: 0
) -> list[Grid]:
    """One for each worksheet. `known` counts the column names in a row, which tells the delimiter."""
    if isinstance(source, Grid):
        return [source]
    if hasattr(source, "itertuples"):
        return [_of_frame(source)]
    content = files.read_bytes(source, limits.MOST_SHEET_BYTES)
    if files.is_workbook(content):
        return _of_workbook(content)
    text = text_of(content, encoding)
    top = text[:100_000].split("\n")[:MOST_TITLE_ROWS]

    def merit(mark: str) -> tuple[int, int]:
        """Where hardly a name is known, the mark that most lines have."""
        names = max(known([cell.strip('" ') or None for cell in line.split(mark)]) for line in top)
        return (names, 0) if names > 1 else (0, sum(mark in line for line in top))

    def filled_lines() -> int:
        return sum(1 for _ in re.finditer(r"\w.*", text))

    delimiter = max(DELIMITERS, key=merit)
    rows = _tidied(_csv_rows(text, delimiter), lru_cache(2**14)(_tidy_text))
    return [Grid(rows, delimiter=delimiter, least_rows=filled_lines)]


def text_of(content: bytes, encoding: str | None) -> str:
    limits.at_most(content.count(b"\n"), limits.MOST_SHEET_ROWS, "rows", "the file")
    return decode(content, encoding, "save it as UTF-8, or name its encoding, as in --encoding cp850")


def _of_frame(frame: Any) -> Grid:
    """Rows are numbered by their position, from 0."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return Grid(_tidied(enumerate([frame.columns, *cells], start=-1), _tidy))


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    unpadded = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(unpadded), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = last_line = 0
    try:
        for number, cells in enumerate(reader, start=1):
            last_line = reader.line_num
            yield number, cells
    except csv.Error as error:
        if "field limit" in str(error) and reader.line_num == last_line + 1:
            raise InputError(f"row {number + 1}: a cell has more than {csv.field_size_limit():,} characters") from None
        raise InputError(f"row {number + 1}: a quote is misplaced or never closed") from None


def _of_workbook(content: bytes) -> list[Grid]:
    from racs_env.io.grids.workbooks import worksheets  # openpyxl is slow to import

    return [
        Grid(
            _tidied(sheet.rows(), _tidy),
            sheet.name,
            least_rows=sheet.least_rows,
            is_hidden=sheet.is_hidden,
            hidden_rows=sheet.hidden_rows,
            hidden_columns=sheet.hidden_columns,
            epoch=sheet.epoch,
        )
        for sheet in worksheets(content)
    ]


def _tidied(rows: Iterable[Row], tidy_cell: Callable[[Any], Any]) -> Iterator[Row]:
    """Without the empty ones."""
    area = 0
    for number, cells in rows:
        tidy = list(map(tidy_cell, cells))
        while tidy and tidy[-1] is None:
            tidy.pop()
        area += len(cells)
        if area > limits.MOST_CELLS or len(tidy) > limits.MOST_COLUMNS:
            limits.at_most(len(tidy), limits.MOST_COLUMNS, "columns", "the table")
            limits.at_most(area, limits.MOST_CELLS, "cells", "the table")
        if tidy:
            yield number, tuple(tidy)  # which the garbage collector need not visit again


def _tidy_text(cell: str) -> Any:
    """Of a CSV file, where an apostrophe keeps a spreadsheet from running it."""
    return _tidy(cell[1:] if cell[:1] == "'" and is_formula(cell) else cell)


def _tidy(cell: Any) -> Any:
    if cell is None or type(cell) in (int, float):
        return cell
    if isinstance(cell, str):
        if not cell.isascii() or "\0" in cell:
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
        cell = cell.strip()
        if cell[:1] in "#E" and _ERROR.fullmatch(cell):
            return Fault(f"{cell!r} is a spreadsheet's error; mend or clear it")
        return cell or None
    if isinstance(cell, np.bool_ | np.number):
        return _tidy(cell.item())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' if cell.days < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, Merged):
        return cell._replace(value=_tidy(cell.value))
    return cell if isinstance(cell, int | float | date | Shown | Fault) else _tidy(str(cell))
