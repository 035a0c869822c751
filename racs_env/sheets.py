"""Writing tables for spreadsheets, in which users' names must stay text."""

import csv
import io
from collections.abc import Iterable
from typing import Any

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. None is an empty cell."""
    stream = io.StringIO()
    csv.writer(stream).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return stream.getvalue()


def _inert(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.lstrip(" '").startswith(FORMULA_MARKS) else cell
