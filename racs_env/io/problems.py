"""All that is wrong with one table, so that a single run can tell it."""

import re
import reprlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from racs_env.support.errors import InputError

MOST_KINDS, MOST_EXAMPLES = 12, 4
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|(?<=both )\S+|-?[A-Z]*\d[\d.,e+]*|\binf\b|;.*""")


class _Problem(NamedTuple):
    message: str
    row: Any
    column: str
    cell: Any

    @property
    def evidence(self) -> str:
        shown = "" if self.cell is None else reprlib.repr(self.cell) if isinstance(self.cell, str) else self.cell
        return f" ({f'{self.column} {shown}'.strip()})" if self.column else ""


class Problems:
    """Grouped by kind. `where` is how a row is called, such as `sheet 'March', row`."""

    def __init__(self, where: str = "row") -> None:
        self.where = where
        self.excused: set[Any] = set()  # rows that are left out, and so can do no harm
        self.last_resort = ""  # advice for the problems of rows that name no flag of their own
        self.rows: set[Any] = set()  # that have any problem
        self._by_kind: dict[str, list[_Problem]] = {}

    def add(self, message: str, row: Any = None, column: str = "", cell: Any = None, *, kind: str = "") -> None:
        """Unless `kind` is given, messages are of one kind if they begin alike but for their names and numbers."""
        self.rows.add(row)
        self._by_kind.setdefault(kind or _kind(message), []).append(_Problem(message, row, column, cell))

    @property
    def kinds(self) -> list[list[_Problem]]:
        kinds = ([each for each in kind if each.row not in self.excused] for kind in self._by_kind.values())
        return [kind for kind in kinds if kind]

    def check(self) -> None:
        """Raise if there are any."""
        told = [self.describe(kind, self.last_resort) for kind in self.kinds]
        if len(told) > 1:
            shown = f", of which the first {MOST_KINDS} are" * (len(told) > MOST_KINDS)
            raise InputError("\n- ".join([f"{len(told)} kinds of problem{shown}:", *told[:MOST_KINDS]]))
        if told:
            raise InputError(told[0])

    def describe(self, kind: Sequence[_Problem], advice: str = "") -> str:
        """The first in full, and then a few more rows, with those first that show something new."""
        first = kind[0]
        if first.row is None:
            return first.message
        line, across = ("column", "row") if self.where.endswith("column") else ("row", "column")
        text = f"{self.where} {first.row}" + f", {across} {first.column}" * bool(first.column) + f": {first.message}"
        text += f" ({advice})" * bool(advice and "--" not in first.message)
        by_row, by_cell = _firsts(kind, attrgetter("row")), _firsts(kind, attrgetter("column", "cell"))
        if not (examples := _firsts([*by_cell, *by_row], attrgetter("row"))[1 : MOST_EXAMPLES + 1]):
            return text
        named = ", ".join(f"{each.row}{each.evidence}" for each in sorted(examples, key=attrgetter("row")))
        more = len(by_row) - 1 - len(examples)
        return text + "." * (not text.endswith("?")) + f" Likewise {line} {named}" + f" and {more:,} more" * bool(more)


@lru_cache(maxsize=256)
def _kind(message: str) -> str:
    return _PARTICULARS.sub("", message)


def _firsts(problems: Sequence[_Problem], key: Callable[[_Problem], Any]) -> list[_Problem]:
    firsts: dict[Any, _Problem] = {}
    for problem in problems:
        firsts.setdefault(key(problem), problem)
    return list(firsts.values())
