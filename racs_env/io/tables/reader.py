"""A table's columns, under one rule: every cell is read, or cannot matter, or stops the import."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from racs_env.io.account import counted
from racs_env.io.cells.kinds import Fault, as_text
from racs_env.io.cells.units import Quantity, Unit, words_of
from racs_env.io.grids import Grid, of_file, of_frame
from racs_env.io.import_options import Conventions
from racs_env.io.tables import unread
from racs_env.io.tables.conversion import Conversion
from racs_env.io.tables.header import Header
from racs_env.io.tables.input_table import IGNORED, Field, Fields
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, warn

T = TypeVar("T")


def grids_of(source: Any, header: Header, conventions: Conventions) -> list[Grid]:
    return [of_frame(source)] if hasattr(source, "itertuples") else of_file(source, conventions.encoding, header.count)


class Sheet(Fields):
    """Reads a table's columns.

    A method that meets a bad cell notes the problem, gives None for it, and goes on. The caller adds its own with
    `refuse` and `doubt`, and ends with `finish`, which raises them all at once.
    """

    def __init__(self, grids: Sequence[Grid], header: Header, conventions: Conventions) -> None:
        super().__init__(grids, header, conventions)
        measured = [name for name, column in header.columns.items() if name in self and column.measure is not None]
        self.conversions = {name: Conversion(self, name) for name in measured}

    def place(self, i: int) -> str:
        return f"{self.where} {self.numbers[i]}"

    def refuse(self, i: int, message: str, name: str = "") -> None:
        """Note a problem with a row, or with one of its cells."""
        field = self.fields.get(name)
        self.problems.add(message, i, field.title if field else name, field.cells[i] if field else None)

    def doubt(self, column: Field | str, message: str) -> None:
        """Note a problem with a whole column."""
        field = self.fields[column] if isinstance(column, str) else column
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
                advice = f"fill it in, or give {remedy}" if remedy else "fill it in"
                return None if blanks else Fault(f"it is empty; {advice}")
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
        for i in [i for i, value in enumerate(values) if type(value) is Fault]:
            is_cut = cells[i] is None and self.grid.delimiter and i == len(self) - 1
            self.refuse(i, f"{values[i].why}; is the file cut short?" if is_cut else values[i].why, name)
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
        self._tell()
        return kept

    def _tell(self) -> None:
        for conversion in self.conversions.values():
            conversion.tell()
        read = [field for field in (*self.claimed, *self.others) if field.role not in ("", IGNORED)]
        renamed = [f"{f.title!r} as {f.role}" for f in read if not {*words_of(f.role)} <= {*words_of(f.title)}]
        phrase = counted(len(self), self.grid.line)
        if self.where != self.grid.line:
            phrase += f" of sheet {self.grid.name!r}"
        self.account.read.append(f"{phrase}, with {', '.join(renamed)}" if renamed else phrase)
        unused = [field for field in (*self.claimed, *self.others) if field not in read and field.distinct]
        self.tell_skipped([field.title for field in unused], "column")
