"""A table's columns, under one rule: every cell is read, or cannot matter, or stops the import."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from racs_env.io import finding, unread
from racs_env.io.account import Account, counted
from racs_env.io.airport_cells import looks_like_code
from racs_env.io.cell_kinds import Fault, Merged, as_text, as_title
from racs_env.io.conventions import Conventions
from racs_env.io.conversion import Conversion
from racs_env.io.grids import Grid, Row, of_file, of_frame
from racs_env.io.header import ROUTE, Header, Spread, called, untitled
from racs_env.io.notes import Note
from racs_env.io.problems import Problems
from racs_env.io.units import Quantity, Unit, words_of
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, some, warn
from racs_env.support.spelling import fold

T = TypeVar("T")

_OF_COLUMNS = re.compile(r"(?i)\b(columns?|columnas|colunas|across)\b|^(from|origins?|origen|origem)\W*$")


@dataclass(eq=False)
class Field:
    """One of the table's own columns. Its `role` is what it is read as, and is empty while it is unread."""

    title: str
    cells: list[Any]
    role: str = ""

    @cached_property
    def distinct(self) -> list[Any]:
        return [cell for cell in dict.fromkeys(self.cells) if cell is not None]


def grids_of(source: Any, header: Header, conventions: Conventions) -> list[Grid]:
    return [of_frame(source)] if hasattr(source, "itertuples") else of_file(source, conventions.encoding, header.count)


class Sheet:
    """The records of the table that `header` describes, as `fields` by the columns' names. `others` are the rest.

    A method that meets a bad cell notes the problem, gives None for it, and goes on. The caller adds its own with
    `refuse` and `doubt`, and ends with `finish`, which raises them all at once.
    """

    def __init__(self, grids: Sequence[Grid], header: Header, conventions: Conventions) -> None:
        self.header = header
        self.conventions = conventions
        self.account = Account()
        self.grid = grid = finding.find_grid(grids, header, conventions.sheet)
        self.where = f"sheet {grid.name!r}, {grid.line}" if len(grids) > 1 else grid.line
        table, other_tables = finding.find_table(grid, header, conventions)
        self.numbers: list[int] = []  # of the rows, as the user sees them
        self.problems = Problems(self.where, self.numbers)
        self.spread = table.spread
        self.notes = self._notes(table.notes)
        self._tell_skipped([each.name or "" for each in grids if each.name != grid.name], "other sheet")
        self._tell_skipped(list(map(str, table.totals)), "row", " of totals")
        if other_tables:
            self.account.skipped.append(f"{counted(other_tables, 'other table')} (--table)")

        rows = self._chosen(table.rows, table.titles)
        self.numbers += [number for number, _ in rows]
        self._split_fields(table.number, table.titles, rows)
        if self.spread:
            self._melt(self.spread, header.most_rows(table.titles))
        measured = [name for name, column in header.columns.items() if name in self and column.measure is not None]
        self.conversions = {name: Conversion(self, name) for name in measured}

    def _tell_skipped(self, names: Sequence[str], noun: str, why: str = "") -> None:
        if names:
            self.account.skipped.append(f"{counted(len(names), noun)}{why}: {some(names, 20)}")

    def _notes(self, rows: Sequence[Row]) -> list[Note]:
        notes, ignored = [], set(map(fold, self.conventions.ignore))
        for number, cells in rows:
            texts = [text for i, text in enumerate(map(as_title, cells)) if text not in ("", untitled(i))]
            note = Note(f"row {abs(number)}", " ".join(texts)[:1000])
            if not ignored.isdisjoint(map(fold, (*note, *texts))):
                continue
            notes.append(note)
            if sum(map(looks_like_code, cells)) > 1 and re.search(r"\d", note.text):
                outside = f"{note.place} looks like a record, but is not in the table"
                self.problems.add(f'{outside}; move it below the header, or give --ignore "{note.place}"')
        self._tell_skipped([f"{note.text[:40]!r}" for note in notes], "line", " around the table")
        return notes

    def _chosen(self, rows: list[Row], titles: Sequence[str]) -> list[Row]:
        """Without those that the user leaves out."""

        def without(numbers: Collection[int], why: str) -> list[Row]:
            self._tell_skipped([str(number) for number, _ in rows if number in numbers], self.grid.line, why)
            return [row for row in rows if row[0] not in numbers]

        named = (re.fullmatch(r"row (\d{1,9})", fold(given)) for given in self.conventions.ignore)
        if ignored := {int(match[1]) for match in named if match}:
            rows = without(ignored, " (--ignore)")
        hidden = [number for number, _ in rows if number in self.grid.hidden_rows]
        if self._skips_hidden(f"{self.where} {some(list(map(str, hidden)))}" if hidden else ""):
            rows = without(set(hidden), " that a filter or the user hid")
        for title, values in self.conventions.skip_rows.items():
            if not (found := called(titles, title)):
                raise InputError(
                    f"no column is called {title!r}, as --skip-rows has it; the header has {some(titles, 20)}"
                )
            unwanted = {fold(value) for value in (values, *values.split(","))}
            cells = zip(rows, _column(rows, found[0]), strict=True)
            numbers = {number for (number, _), cell in cells if (fold(as_title(_unmerged(cell))) or "-") in unwanted}
            rows = without(numbers, f" in which {title} is {values}")
        return rows

    def _skips_hidden(self, what: str) -> bool:
        if what and self.conventions.hidden is None:
            self.problems.add(f"{what} is hidden; give --hidden skip to leave it out, or --hidden keep")
        return self.conventions.hidden == "skip"

    def _split_fields(self, number: int, titles: list[str], rows: Sequence[Row]) -> None:
        header = self.header
        width = max((len(cells) for _, cells in rows), default=0)
        limits.at_most(len(rows) * max(width, len(titles)), limits.MOST_CELLS, "cells", "the table")
        claims, _ = header.read(titles)
        in_use = {*(own[0] for own in claims.values()), *(self.spread.values if self.spread else ())}
        hidden = [i for i in sorted(in_use) if i in self.grid.hidden_columns]
        if self._skips_hidden(f"the column {some([repr(titles[i]) for i in hidden])}" if hidden else ""):
            header.ignore = (*header.ignore, *map(untitled, hidden))
        claims, self.spread = header.read(titles)
        ignored = header.ignored(titles)
        beyond = [untitled(i) for i in range(len(titles), width)]
        self._all = [Field(title, _column(rows, i)) for i, title in enumerate(titles + beyond)]
        ignored |= header.ignored(titles + beyond)
        for i, (_, cells) in enumerate(rows) if self.grid.delimiter and {*range(len(titles), width)} - ignored else ():
            if len(cells) > len(titles):
                cause = f"a cell with {self.grid.delimiter!r} in it needs quotes, and a column needs a title"
                self.problems.add(f"it has {len(cells)} cells, but the header has {len(titles)}; {cause}", i)

        self.fields = {name: self._all[own[0]] for name, own in claims.items() if len(own) == 1}
        roles = {i: name for name, own in claims.items() for i in own}
        roles |= dict.fromkeys(self.spread.values, self.spread.figures) if self.spread else {}
        for i, field in enumerate(self._all):
            field.role = roles.get(i) or ("ignored" if i in ignored else "")
            if Merged in set(map(type, field.cells)):
                adds_up = field.role in header.columns and header.columns[field.role].adds_up
                field.cells = [_unmerged(cell, adds_up) for cell in field.cells]
        self.others = [field for field in self._all if not field.role]
        self.ignored = [field for field in self._all if field.role == "ignored"]
        for complaint in header.complaints(titles, [field.title for field in self.others]):
            self.problems.add(f"{self.where} {number}: {complaint}" if number > 0 else complaint)

    def _melt(self, spread: Spread, most_rows: int) -> None:
        """Give each filled cell of the spread columns a row of its own."""
        values = list(spread.values.values())
        for i, value in spread.values.items() if len(set(values)) < len(values) else ():
            if values.count(value) > 1:
                raise InputError(f'two columns are called {value!r}; rename one, or give --ignore "{untitled(i)}"')
        down = self.cells("destination" if spread.across == "origin" else "origin")  # a diagonal is no lane
        filled = [
            (row, value, cell)
            for row in range(len(self))
            for i, value in spread.values.items()
            if (cell := self._all[i].cells[row]) not in (None, "-", "–") and fold(value) != fold(str(down[row]))
        ]
        limits.at_most(len(filled), most_rows, "figures", "the table")
        self.problems.check()
        self.numbers[:] = [self.numbers[row] for row, _, _ in filled]
        for field in {*self.fields.values(), *self.others, *self.ignored}:
            field.cells = [field.cells[row] for row, _, _ in filled]
        self.fields[spread.across] = Field(spread.across, [value for _, value, _ in filled])
        self.fields[spread.figures] = Field(spread.title.strip() or spread.figures, [cell for _, _, cell in filled])
        self.account.read.append(f"{counted(len(values), 'column')}, each for one {spread.across}; a cell is a row")
        for note in (
            self.notes if spread.across == "destination" and not self.header.named.keys() & ROUTE.keys() else ()
        ):
            if _OF_COLUMNS.search(note.text):
                corner = self.fields["origin"].title
                self.problems.add(
                    note.doubt("which way the matrix runs", self.header.flag("--column", "origin", corner))
                )

    def __len__(self) -> int:
        return len(self.numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def place(self, i: int) -> str:
        return f"{self.where} {self.numbers[i]}"

    def cells(self, name: str) -> Sequence[Any]:
        """As they stand, with None for an empty one and throughout an absent column."""
        return self.fields[name].cells if name in self else [None] * len(self)

    def refuse(self, i: int, message: str, name: str = "") -> None:
        """Note a problem with a row, or with one of its cells."""
        field = self.fields.get(name)
        self.problems.add(message, i, field.title if field else name, field.cells[i] if field else None)

    def doubt(self, field: Field, message: str) -> None:
        """Note a problem with a whole column."""
        field.role = field.role or "doubted"
        self.problems.add(f"column {field.title!r}: {message}")

    def read(
        self, name: str, convert: Callable[..., T], *, blanks: bool = True, beside: Sequence[Iterable[Any]] = ()
    ) -> list[Any]:
        """Each distinct cell is converted once. An absent column gives None, and with `blanks` so does an empty cell.

        `convert` gets a cell, and then its row's entry of each of `beside`.
        """

        def converted(cell: Any, *more: Any) -> T | Fault | None:
            if cell is None:
                remedy = self.header.columns[name].remedy if name in self.header.columns else ""
                return None if blanks else Fault(f"it is empty; fill it in{', or give ' if remedy else ''}{remedy}")
            if isinstance(cell, str) and len(cell) > limits.MOST_CELL_LENGTH:
                return Fault(f"it has {len(cell):,} characters, where at most {limits.MOST_CELL_LENGTH} are read")
            try:
                return cell if isinstance(cell, Fault) else convert(cell, *more)
            except InputError as error:
                return Fault(str(error))

        if name not in self:
            return [None] * len(self)
        cells = self.cells(name)
        values: list[Any] = list(map(lru_cache(maxsize=None, typed=True)(converted), cells, *beside))
        for i, value in enumerate(values) if Fault in map(type, values) else ():
            if isinstance(value, Fault):
                is_cut = cells[i] is None and self.grid.delimiter and i == len(self) - 1
                self.refuse(i, f"{value.why}; is the file cut short?" if is_cut else value.why, name)
                values[i] = None
        return values

    def texts(self, name: str, *, blanks: bool = True) -> list[Any]:
        return self.read(name, as_text, blanks=blanks)

    def amounts(self, name: str, *, blanks: bool = True) -> list[Any]:
        """Numbers that are at least 0, in RACS's own unit."""
        if name not in self:
            return [None] * len(self)
        conversion = self.conversions[name]
        beside = [field.cells for field in conversion.unit_fields]
        return self.read(name, lambda *row: checks.number(conversion.amount(*row), "it"), blanks=blanks, beside=beside)

    def units(self, name: str, quantity: Quantity) -> set[Unit | None]:
        """Those that a column's numbers were in, once it has been read. None is for numbers that had none."""
        return self.conversions[name].used(quantity) if name in self else set()

    def leave_out(self, rows: Collection[int], why: str) -> None:
        """They can then have no problem."""
        if rows:
            self.problems.excused.update(rows)
            self.account.skipped.append(f"{counted(len(rows), 'row')} {why}")

    def finish(self, lookalikes: Mapping[str, unread.Test], suspects: Mapping[str, unread.Test]) -> list[int]:
        """Raise all the problems, or complete the account. Gives the positions of the rows that count.

        The arguments say which unread columns may matter, as for `unread.doubt_unread`.
        """
        unread.doubt_unread(self, lookalikes, suspects)
        problems = self.problems
        bad = problems.rows - problems.excused
        kept = [i for i in range(len(self)) if i not in bad and i not in problems.excused]
        left_out = problems.describe()
        if self.conventions.skip_bad and kept:
            self.leave_out(bad, "with problems (--skip-bad)")
        problems.check("--skip-bad leaves such rows out" if kept else "")
        for kind in left_out:
            warn(f"left out: {kind}")

        for conversion in self.conversions.values():
            conversion.tell()
        read = [field for field in self._all if field.role and field.role != "ignored"]
        read = [field for field in read if not (self.spread and field.role == self.spread.figures)]
        renamed = [f"{f.title!r} as {f.role}" for f in read if not {*words_of(f.role)} <= {*words_of(f.title)[:2]}]
        rows = counted(len(self), self.grid.line) + (f" of sheet {self.grid.name!r}" if "," in self.where else "")
        self.account.read.append(f"{rows}, with {', '.join(renamed)}" if renamed else rows)
        self._tell_skipped(
            [f.title for f in (*self.others, *self.ignored) if f.role in ("", "ignored") and f.distinct], "column"
        )
        return kept


def _column(rows: Sequence[Row], position: int) -> list[Any]:
    return [cells[position] if position < len(cells) else None for _, cells in rows]


def _unmerged(cell: Any, adds_up: bool = False) -> Any:
    if not isinstance(cell, Merged):
        return cell
    if cell.is_beside:
        return Fault(f"cells {cell.span} are merged across columns; unmerge them, and fill in each")
    if adds_up:
        doubt = "so the amount may be each row's or their total"
        return Fault(f"cells {cell.span} are merged, {doubt}; unmerge them, and give each row its own")
    return cell.value
