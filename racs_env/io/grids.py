"""The cells of a CSV file, of a workbook or of a pandas frame, before any of them has a meaning."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from racs_env.io.workbooks import Appearance, Workbook
from racs_env.io.writing import is_formula
from racs_env.support import files, limits
from racs_env.support.errors import InputError
from racs_env.support.spelling import decode

Row = tuple[object, Sequence[Any]]  # its number as the user sees it, and its cells; None is an empty one

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 100
_INVISIBLE = re.compile("[\0\u200b\ufeff]")


class Grid(NamedTuple):
    """`name` is a worksheet's, and `delimiter` a CSV file's. `least_rows` is a quick count, for a quick refusal."""

    rows: Iterator[Row]
    name: str | None = None
    delimiter: str | None = None
    hidden: bool = False
    appearance: Callable[[], Appearance] = Appearance
    least_rows: Callable[[], int] = int
    line: str = "row"  # what the user sees each of `rows` as


def of_file(path: files.PathLike, encoding: str | None, known: Callable[[Sequence[Any]], int]) -> list[Grid]:
    """One for each worksheet. `known` counts the column names in a row, which tells the delimiter."""
    if files.is_workbook(content := files.read_bytes(path, limits.MOST_SHEET_BYTES)):
        return _of_workbook(content)
    limits.at_most(content.count(b"\n"), limits.MOST_SHEET_ROWS, "rows", "the file")
    text = decode(content, encoding, "save it as UTF-8, or name its code page, as in --encoding cp850")
    top = text[:100_000].split("\n")[:MOST_TITLE_ROWS]

    def merit(mark: str) -> tuple[int, int]:
        """Where no name is known, the mark that most lines have."""
        names = max(known(line.split(mark)) for line in top)
        return names, sum(mark in line for line in top) * (names < 2)

    delimiter = max(DELIMITERS, key=merit)
    return [Grid(_tidied(_csv_rows(text, delimiter)), delimiter=delimiter, least_rows=partial(_filled_lines, text))]


def _filled_lines(text: str) -> int:
    return sum(1 for _ in re.finditer(r"\w.*", text))


def of_frame(frame: Any) -> list[Grid]:
    """Rows are numbered by their position, from 0."""
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return [Grid(_tidied(iter([("of names", list(frame.columns)), *enumerate(cells)])))]


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    unpadded = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader, number = csv.reader(io.StringIO(unpadded), delimiter=delimiter, skipinitialspace=True, strict=True), 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, [cell[1:] if cell[:1] == "'" and is_formula(cell) else cell for cell in cells]
    except csv.Error as error:
        raise InputError(f"row {number + 1}: a quote is misplaced or never closed ({error})") from None


def _of_workbook(content: bytes) -> list[Grid]:
    book = Workbook(content)
    return [
        Grid(
            _tidied(book.rows(sheet)),
            sheet.title,
            None,
            sheet.sheet_state != "visible",
            partial(book.appearance, sheet),
            partial(book.least_rows, sheet),
        )
        for sheet in book.sheets
    ]


def _tidied(rows: Iterator[Row]) -> Iterator[Row]:
    """Without the empty ones."""
    for count, (number, cells) in enumerate(rows):
        limits.at_most(count, limits.MOST_SHEET_ROWS, "rows", "the table")
        tidy = list(map(_tidy, cells))
        if tidy.count(None) < len(tidy):
            yield number, tidy


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        plain = cell if cell.isascii() and "\0" not in cell else unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
        return plain.strip() or None
    if isinstance(cell, np.bool_ | np.number):
        return _tidy(cell.item())
    return cell if cell is None or isinstance(cell, int | float | date | time | timedelta) else _tidy(str(cell))
