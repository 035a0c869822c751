"""All that is wrong with one table, so that a single run can tell it."""

import re
import reprlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from racs_env.io.cells.kinds import Fault
from racs_env.support.errors import InputError

MOST_KINDS = 12
MOST_EXAMPLES = 4
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|(?<=both )\S+|\S+→\S+|-?[A-Z]*\d[\d.,e+:]*|\binf\b|;.*""")


class Complaint(NamedTuple):
    message: str
    row: int | None = None  # a position among the table's rows
    column: str = ""
    cell: Any = None


class Complaints:
    """Grouped by kind. `where` is how a row is called, such as `sheet 'March', row`, and `numbers` are the rows'."""

    def __init__(self, where: str, numbers: Sequence[int]) -> None:
        self.where = where
        self.numbers = numbers
        self.rows: set[int] = set()  # that have any complaint
        self.excused: set[int] = set()  # rows that are left out, and so can do no harm
        self._by_kind: dict[str, list[Complaint]] = {}

    def add(self, message: str, row: int | None = None, column: str = "", cell: Any = None) -> None:
        """Rows' complaints are of one kind if they begin alike but for their names and numbers."""
        if row is not None:
            self.rows.add(row)
        kind = message if row is None else _kind(message)
        self._by_kind.setdefault(kind, []).append(Complaint(message, row, column, cell))

    def describe(self, advice: str = "") -> list[str]:
        """Each kind. The `advice` is for the complaints of rows that name no flag of their own."""
        kinds = ([each for each in kind if each.row not in self.excused] for kind in self._by_kind.values())
        return [self._described(kind, advice) for kind in kinds if kind]

    def check(self, advice: str = "") -> None:
        """Raise if there are any."""
        told = self.describe(advice)
        if len(told) > 1:
            shown = f", of which the first {MOST_KINDS} are" if len(told) > MOST_KINDS else ""
            raise InputError("\n- ".join([f"{len(told)} kinds of problem{shown}:", *told[:MOST_KINDS]]))
        if told:
            raise InputError(told[0])

    def _described(self, kind: Sequence[Complaint], advice: str) -> str:
        """The first in full, and then a few more rows."""
        by_number: dict[int, Complaint] = {}
        for complaint in kind:
            if complaint.row is not None:
                by_number.setdefault(self.numbers[complaint.row], complaint)
        if not by_number:
            return kind[0].message
        (number, first), *others = by_number.items()
        line, across = ("column", "row") if self.where.endswith("column") else ("row", "column")
        place = f"{self.where} {number}, {across} {first.column}" if first.column else f"{self.where} {number}"
        text = f"{place}: {first.message}"
        if advice and "--" not in first.message:
            text += f" ({advice})"
        if others:
            examples = ", ".join(f"{number}{_evidence(each)}" for number, each in others[:MOST_EXAMPLES])
            text = f"{text.removesuffix('?')}{'?' if text.endswith('?') else '.'} Likewise {line} {examples}"
        if len(others) > MOST_EXAMPLES:
            text += f" and {len(others) - MOST_EXAMPLES:,} more"
        return text


def _evidence(complaint: Complaint) -> str:
    if complaint.cell is None or isinstance(complaint.cell, Fault):
        return ""
    return (
        f" ({complaint.column} {reprlib.repr(complaint.cell) if isinstance(complaint.cell, str) else complaint.cell})"
    )


@lru_cache(maxsize=256)
def _kind(message: str) -> str:
    return _PARTICULARS.sub("", message)
