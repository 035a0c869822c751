"""Find a table's header, and read its columns as text, numbers, flags and times."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import chain
from typing import Any, TypeVar

from racs_env.io import grids
from racs_env.io.account import Account, counted
from racs_env.io.body import FAULTY, Body, titles_as_seen
from racs_env.io.conventions import Conventions
from racs_env.io.finding import find_header
from racs_env.io.header import Column, Header, short_name, title_key
from racs_env.io.numbers import as_text
from racs_env.io.problems import Problems
from racs_env.io.quantities import Quantities
from racs_env.io.sideways import upright
from racs_env.io.time_columns import TimeColumns
from racs_env.io.units import Stated
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, located, some, warn
from racs_env.support.spelling import fold

__all__ = ["Conventions", "Sheet"]

T = TypeVar("T")

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "x", "si", "sim", "s", "verdadero", "verdadeiro", "v"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "nao", "falso"), False),
}


class Sheet:
    """The rows below the header, with their numbers in RACS's own units. `account` says what that took.

    Of several worksheets, it reads the one that has the columns, or that is called `preferred`. A method that meets
    bad cells raises for all of them. With `gather` it gives None for each, as for a missing column, and goes on: the
    caller adds what else it finds with `refuse`, and must end with `problems.check()`.

    `most_rows` may depend on which columns there are. `names` is for a table that has a `Header` of its own kind.
    With `corner`, the table may lie on its side, with that column as its top row. Errors name the `sheet_flag`.
    """

    def __init__(
        self,
        source: Any,
        columns: Mapping[str, Column],
        conventions: Conventions,
        preferred: str,
        *,
        most_rows: int | Callable[[Container[str]], int] = limits.MOST_SHEET_ROWS,
        gather: bool = False,
        names: Header | None = None,
        corner: str | None = None,
        sheet_flag: str = "--sheet",
    ) -> None:
        self.columns, self.conventions, self.gather = columns, conventions, gather
        names = names or Header(columns, conventions.columns)
        with located("--unit"):
            self.given_units = {names.column(name): unit for name, unit in conventions.units.items()}
        is_frame = hasattr(source, "itertuples")
        found = grids.of_frame(source) if is_frame else grids.of_file(source, conventions.encoding, names.count)
        if corner:
            found = [upright(grid, names, corner) for grid in found]
        self.grid, top, at = find_header(found, names, conventions.sheet, preferred, sheet_flag)
        if callable(most_rows):
            most_rows = most_rows(names.positions(top[at][1]))
        if most_rows < limits.MOST_SHEET_ROWS:
            limits.at_most(self.grid.least_rows() - grids.MOST_TITLE_ROWS, most_rows, "rows", "the table")
        number, seen = top[at][0], self.grid.appearance()
        self._where = f"sheet {self.grid.name!r}, " * (len(found) > 1) + self.grid.line
        self.problems, self.account = Problems(self._where), Account()
        with located(f"{self._where} {number}"):
            titles = titles_as_seen(top, at, seen)
        for complaint in names.complaints(titles):
            self.problems.add(complaint, number, kind=complaint)
        if not (gather and names.count(titles)):
            self.problems.check()
        self.header_row, wide = number, names.spread(titles)
        across = {str(i + 1): i for i in (wide.positions if wide else ())}
        self.body = body = Body(self.problems, top[:at], (number, titles), columns, names.positions(titles) | across)
        if totals := body.fill(chain(top[at + 1 :], self.grid.rows), top[at][1], self.grid.delimiter, most_rows):
            warn(f"{self._where} {some(totals)} has totals, and was skipped")
            self.account.skipped.append(f"{counted(len(totals), 'row')} of totals")
        body.finish(seen if self.grid.name else None)
        if wide:
            body.melt(wide, list(across), most_rows)
            self.account.read.append(f"{counted(len(across), 'column')}, each for one {wide.titles}; a cell is a row")
        self._rows, self._cells = body.numbers, body.cells
        self.quantities = Quantities(body, columns, self.given_units, conventions, self.grid.delimiter)
        self._tell_columns(len(found) > 1)
        self._check()

    def _tell_columns(self, has_sheets: bool) -> None:
        body, of_units = self.body, self.quantities.unit_columns
        self.others = {
            i: title for i, title in enumerate(body.titles) if title and i not in {*body.positions.values(), *of_units}
        }
        self.ignored = list(self.others.values())
        renamed = [
            f"{self.title(name)!r} as {short}"
            for name, column in self.columns.items()
            if name in self
            and title_key(self.title(name)) not in map(title_key, (name, short := short_name(name, column)))
        ]
        renamed += [f"{body.title(i)!r} as units" for i in sorted(of_units)]
        rows = counted(len(self), self.grid.line) + f" of sheet {self.grid.name!r}" * has_sheets
        self.account.read.append(rows + f", with {', '.join(renamed)}" * bool(renamed))

    def tell_ignored(self) -> None:
        if titles := list(map(str, self.ignored)):
            warn(f"these columns were ignored: {', '.join(titles[:20])}")
            self.account.skipped.append(f"{counted(len(titles), 'column')}: {some(titles)}")

    def _check(self) -> None:
        if not self.gather:
            self.problems.check()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def place(self, i: int) -> str:
        return f"{self._where} {self._rows[i]}"

    def places(self, positions: Sequence[int]) -> str:
        return f"{self._where} {some([str(self._rows[i]) for i in positions])}"

    def row(self, i: int) -> Any:
        """Its number, as the user sees it."""
        return self._rows[i]

    def title(self, name: str) -> Any:
        return self.body.titles[self.body.positions[name]]

    def cells(self, name: str) -> Sequence[Any]:
        """As they stand, with None for an empty one and throughout an absent column."""
        return self._cells.get(name) or [None] * len(self)

    def other_cells(self, position: int) -> Sequence[Any]:
        """Of one of the `others`."""
        return self.body.column(position)

    def refuse(self, i: int, message: str, column: str = "", *, kind: str = "") -> None:
        """Note a problem with a row, or with one of its cells."""
        cell = self._cells[column][i] if column in self else None
        self.problems.add(message, self._rows[i], column, None if cell is FAULTY else cell, kind=kind)

    def derive(self, names: Iterable[str], source: str, split: Callable[[Any], Sequence[Any]]) -> None:
        """Make columns of the parts of another's cells."""
        parts = self.read(source, split)
        for k, name in enumerate(names):
            self._cells[name] = [FAULTY if own is None else own[k] for own in parts]

    def read(
        self, name: str, convert: Callable[..., T], *, blanks: bool = False, beside: Sequence[Iterable[Any]] = ()
    ) -> list[Any]:
        """Each distinct cell is converted once. With `blanks`, an empty cell or an absent column gives None.

        `convert` gets a cell, and then its row's entry of each of `beside`.
        """
        if name not in self and (blanks or self.gather):
            return [None] * len(self)
        done: dict[tuple[Any, ...], T | InputError | None] = {}
        values: list[Any] = []
        for i, key in enumerate(zip(map(type, cells := self.cells(name)), cells, *beside, strict=False)):
            if key not in done:
                try:
                    done[key] = None if key[1] is None or key[1] is FAULTY else convert(*key[1:])
                except InputError as error:
                    done[key] = error.with_traceback(None)
            if isinstance(value := done[key], InputError):
                self.refuse(i, str(value), name)
            elif key[1] is None and not blanks:
                remedy = self.columns[name].remedy
                self.refuse(i, self._why_empty(i, remedy), name, kind=f"empty {remedy}")
            values.append(None if isinstance(value, InputError) else value)
        self._check()
        return values

    def _why_empty(self, i: int, remedy: str) -> str:
        is_last = bool(self.grid.delimiter and i == len(self) - 1)
        return "it is empty" + f"; fill it in, or give {remedy}" * bool(remedy) + "; is the file cut short?" * is_last

    def texts(self, name: str, *, blanks: bool = False) -> list[str]:
        return self.read(name, as_text, blanks=blanks)

    def flags(self, name: str) -> list[bool | None]:
        def flag(cell: Any) -> bool:
            if (word := re.sub(r"[.,]0*$", "", fold(str(cell)))) not in _FLAGS:
                raise InputError(f"{cell!r} is neither yes nor no")
            return _FLAGS[word]

        return self.read(name, flag, blanks=True)

    def amounts(self, name: str, *, blanks: bool = False) -> list[float]:
        """Numbers that are at least 0, in the own unit of the column's measure."""

        def amount(cell: Any, *units: Any) -> float:
            return quantities.converted(checks.number(quantities.number(name, cell), "it"), name, cell, *units)

        quantities = self.quantities
        amounts = self.read(name, amount, blanks=blanks, beside=quantities.units_by_row(name))
        quantities.doubt_points(name)
        quantities.tell_units(name, self.account)
        return amounts

    def units(self, name: str) -> list[Stated]:
        """The units that the numbers of a column were in, once it has been read."""
        return self.quantities.units_used(name)

    def hours(
        self, *names: str, start_column: str = "", blanks: bool = False
    ) -> tuple[datetime | None, list[list[float]]]:
        """The start, and each column's hours from it, which may be negative.

        The start is that of the conventions, or else the one in `start_column`. All dates must agree on the order of
        day and month. Beside times that are marked as local or as UTC, a start without an offset is in UTC.
        """
        columns = TimeColumns(self, names, start_column)
        return columns.start, [columns.hours(name, blanks) for name in names]
