"""Reading a table's columns, under one rule: every cell is read, or cannot matter, or stops the import."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from racs_env.io.account import counted
from racs_env.io.cells.kinds import Fault, as_text
from racs_env.io.cells.units import Quantity, Unit, words_of
from racs_env.io.tables import unread
from racs_env.io.tables.conversion import Conversion
from racs_env.io.tables.header import Column, Header
from racs_env.io.tables.input_table import IGNORED, InputTable
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, warn
from racs_env.support.spelling import fold

T = TypeVar("T")

Figures = dict[str, float]  # of one row, by column

_LIKELIER = {"h": "min", "km": "nm", "km/h": "kt", "kg": "lb", "m3": "ft3"}


class TableReader(InputTable):
    """Gives each column as a list with an entry for each row.

    A method that meets a bad cell complains, gives None for it, and goes on. The caller adds its own complaints with
    `refuse` and `doubt`, and ends with `finish`, which raises them all at once.
    """

    def __init__(self, source: Any, header: Header) -> None:
        super().__init__(source, header)
        self.conversions: dict[str, Conversion] = {}
        for name, column in header.columns.items():
            if name in self and column.measure is not None:
                self.conversions[name] = Conversion(self, name, self.conversions)
        if header.records and not len(self):
            self.complaints.check()
            raise InputError(f"there are no {header.records} below the header")

    def read(
        self, name: str, convert: Callable[..., T], *, blanks: bool = True, beside: Sequence[Iterable[Any]] = ()
    ) -> list[Any]:
        """Each distinct cell is converted once. An absent column gives None, and with `blanks` so does an empty cell.

        `convert` gets a cell, and then its row's entry of each of `beside`.
        """
        remedy = self.header.columns.get(name, Column()).remedy
        empty = Fault(f"it is empty; fill it in, or give {remedy}" if remedy else "it is empty; fill it in")

        def converted(cell: Any, *more: Any) -> T | Fault | None:
            if cell is None:
                return None if blanks else empty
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

    def names(self, name: str, key: Callable[[str], str] = fold, *, blanks: bool = True) -> list[Any]:
        """Texts that have the same `key` are all spelt as the first of them is."""
        first: dict[str, str] = {}
        return self.read(name, lambda cell: first.setdefault(key(as_text(cell)), as_text(cell)), blanks=blanks)

    def amounts(self, name: str, *, blanks: bool = True) -> list[Any]:
        """Numbers that are at least 0, in RACS's own unit."""
        if name not in self:
            return [None] * len(self)
        column = self.header.columns[name]
        conversion = self.conversions[name]

        def amount(*row: Any) -> float:
            value = checks.number(conversion.amount(*row), "it")
            if column.positive and not value:
                raise InputError("it must be above 0, or empty" if blanks else "it must be above 0")
            return value

        values = self.read(name, amount, blanks=blanks, beside=[field.cells for field in conversion.unit_fields])
        if column.most:
            for i, value in enumerate(values):
                if value and value > column.most:
                    self.doubt_unit(i, name, f"{value:g} {conversion.unit} is not plausible")
        return values

    def figures(self, names: Iterable[str]) -> list[Figures]:
        """By row: the amounts that it has of these columns."""
        columns = {name: self.amounts(name) for name in names if name in self}
        return [{name: own[i] for name, own in columns.items() if own[i] is not None} for i in range(len(self))]

    def units(self, name: str, quantity: Quantity) -> set[Unit | None]:
        """Those that a column's numbers were in, once it has been read. None is for numbers that had none."""
        return self.conversions[name].used(quantity) if name in self else set()

    def doubt_unit(self, i: int, name: str, doubt: str, *, even_if_stated: bool = False) -> None:
        """Refuse a figure, unless the table or the user states its unit."""
        conversion = self.conversions[name]
        if None in conversion.used(conversion.measure[0]) or (even_if_stated and not conversion.is_given):
            other = self.header.flag("--unit", name, _LIKELIER[conversion.unit])
            self.refuse(i, f"{doubt}; mend it, or state its unit, as in {other} or {conversion.flag}", name)

    def finish(self, lookalikes: Mapping[str, unread.Test], suspects: Mapping[str, unread.Test]) -> list[int]:
        """Raise all the complaints, or complete the account. Gives the positions of the rows that count.

        The arguments say which unread columns may matter, as for `unread.doubt_unread`.
        """
        unread.doubt_unread(self, lookalikes, suspects)
        complaints = self.complaints
        dropped = complaints.rows | complaints.excused
        kept = [i for i in range(len(self)) if i not in dropped]
        left_out = complaints.describe()
        if self.conventions.skip_bad and kept:
            self.leave_out(complaints.rows - complaints.excused, "with problems (--skip-bad)")
        complaints.check("--skip-bad leaves such rows out" if kept else "")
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
        self._tell_skipped([field.title for field in unused], "column")
