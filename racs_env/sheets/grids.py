"""The cells of a CSV file, of a workbook or of a pandas frame, before any of them has a meaning."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time, timedelta
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from racs_env import files, limits
from racs_env.errors import InputError
from racs_env.sheets.writing import is_formula
from racs_env.spelling import decode

Row = tuple[object, Sequence[Any]]  # its number as the user sees it, and its cells; None is an empty one

DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 100
_XML_PER_BYTE = 5  # a workbook's XML is about this much longer than the same CSV
_INVISIBLE = re.compile("[\0\u200b\ufeff]")


class Grid(NamedTuple):
    """`name` is a worksheet's, and `delimiter` a CSV file's."""

    rows: Iterator[Row]
    name: str | None = None
    delimiter: str | None = None


def of_file(path: files.PathLike, encoding: str | None, known: Callable[[Sequence[Any]], int]) -> list[Grid]:
    """One for each worksheet. `known` counts the column names in a row, which tells the delimiter."""
    if files.is_workbook(content := files.read_bytes(path, limits.MOST_SHEET_BYTES)):
        return _of_workbook(content)
    limits.at_most(content.count(b"\n"), limits.MOST_SHEET_ROWS, "rows", "the file")
    text = decode(content, encoding, "save it as UTF-8, or name its code page, as in --encoding cp850")
    top = text[:100_000].split("\n")[:MOST_TITLE_ROWS]
    delimiter = max(DELIMITERS, key=lambda mark: max(known(line.split(mark)) for line in top))
    return [Grid(_tidied(_csv_rows(text, delimiter)), delimiter=delimiter)]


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
    from openpyxl import load_workbook  # slow to import

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs state them wrongly
        numbered = enumerate(sheet.iter_rows(values_only=True), start=1)
        while batch := _undamaged(lambda: list(islice(numbered, MOST_TITLE_ROWS))):
            yield from batch

    unpacked = _undamaged(lambda: sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
    limits.at_most(unpacked, _XML_PER_BYTE * limits.MOST_SHEET_BYTES, "bytes once unpacked", "the workbook")
    sheets = _undamaged(lambda: load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets)
    return [Grid(_tidied(rows(sheet)), sheet.title) for sheet in sheets]


def _undamaged(read: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            return read()
    except Exception as error:  # a damaged archive can raise anything
        raise InputError(f"it is damaged, or no .xlsx workbook ({error}); save it again as .xlsx or CSV") from None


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
