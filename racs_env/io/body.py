"""The rows below a header, as a person sees them: merged cells filled in, and doubtful ones refused or named."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from racs_env.io.grids import Row
from racs_env.io.header import ROUTE, Column, Wide
from racs_env.io.problems import Problems
from racs_env.io.workbooks import RECALCULATE, Appearance, address
from racs_env.support import limits
from racs_env.support.errors import InputError, some, warn
from racs_env.support.spelling import fold

SUMMED = ("weight_kg", "weight_t", "volume_m3", "income_usd")  # merged over rows, these may be each row's or a total
FAULTY = object()  # in place of a cell whose problem has been noted
_ERROR = re.compile(r"#(N/[AD]|[¡¿]?(DIV/0|VALUE|VALOR|REF|NAME|NOMBRE|NOME|NUM|NÚM|NULL|NULO|SPILL|CALC)[!?])|Err:\d+")
_TOTAL = re.compile(r"(sub|grand? )?(tota(l|les|ls|is)|sum|s[uo]ma)\b")


def is_total(cells: Iterable[Any]) -> bool:
    return any(_TOTAL.match(fold(str(cell))) for cell in cells)


def _sums_up(cells: Sequence[Any], key_positions: Sequence[int]) -> bool:
    """Whether it is a row of totals: it says so in place of what tells rows apart, or beside a gap there."""
    keys = [cells[i] if i < len(cells) else None for i in key_positions]
    if None in keys:
        return is_total(cells)
    return any(isinstance(key, str) and len(key) > 4 and is_total([key]) for key in keys)


def _with_clock(day: Any, clock: Any) -> Any:
    if FAULTY in (day, clock):
        return FAULTY
    if day is None or clock is None:
        return day
    if re.fullmatch(r"\d{3,4}", clock := str(clock)):
        clock = f"{clock[:-2]}:{clock[-2:]}"
    return f"{day:%Y-%m-%d} {clock}" if isinstance(day, date) else f"{day} {clock}"


def titles_as_seen(top: Sequence[Row], at: int, seen: Appearance) -> list[Any]:
    """The header's titles, with those that are merged down into it from a row above."""
    (number, cells), above = top[at], dict(top[:at])
    titles = dict(enumerate(cells))
    for rows, columns in seen.merged:
        if number in rows[1:] and columns[0] < len(first := above.get(rows[0], ())):
            titles[columns[0]] = first[columns[0]]
    for cell, fault in seen.faults.items():
        if cell[0] == number:
            raise InputError(f"the title in cell {address(cell)} {fault}")
    return [titles.get(i) for i in range(max(titles) + 1)]


class Body:
    """`cells` has a list for each column that was asked for, with an entry for each of the row `numbers`."""

    def __init__(
        self,
        problems: Problems,
        above: Sequence[Row],
        header: Row,
        columns: Mapping[str, Column],
        positions: Mapping[str, int],
    ) -> None:
        self.problems, self.where, self.above = problems, problems.where, above
        (self.header_number, self.titles), self.columns, self.positions = header, columns, positions
        self.numbers: list[Any] = []
        self.cells: dict[str, list[Any]] = {}
        self.units_row: Mapping[str, Any] = {}
        self.skipped: set[Any] = set()
        self._rows: list[tuple[Any, ...]] = []
        self._seen = Appearance()
        self._labels: dict[str, list[str | None]] = {}
        self._texts: dict[int, dict[str, Any]] | None = None

    def fill(self, rows: Iterable[Row], header: Sequence[Any], delimiter: str | None, most: int) -> list[str]:
        """With those of `rows` that are data. Gives the numbers of those that have totals."""
        keys, totals = self._key_positions(), []
        for number, cells in rows:
            if cells == header or (not self.numbers and self._takes_units(cells)):
                self.skipped.add(number)
            elif _sums_up(cells, keys):
                self.skipped.add(number)
                totals.append(str(number))
            elif delimiter and any(cell is not None for cell in cells[len(header) :]):
                cause = f"a cell with {delimiter!r} in it needs quotes"
                self.problems.add(f"it has {len(cells)} cells, but the header has {len(header)}; {cause}", number)
            else:
                self.numbers.append(number)
                self._rows.append(tuple(cells))
                limits.at_most(len(self.numbers), most, "rows", "the table")
        return totals

    def _key_positions(self) -> list[int]:
        """Of the columns that tell rows apart: the route, or else the texts that are required."""
        texts = {
            name: column for name, column in self.columns.items() if column.units is None and name in self.positions
        }
        route = [name for name, column in texts.items() if name in ROUTE or column.instead_of]
        return [self.positions[name] for name in route or [name for name, column in texts.items() if column.required]]

    def _takes_units(self, cells: Sequence[Any]) -> bool:
        """Whether this is a row of units, which is then kept as that."""
        row = {name: cells[i] for name, i in self.positions.items() if i < len(cells) and name in self.columns}
        if taken := all(cell is None or self.columns[name].is_unit(cell) for name, cell in row.items()):
            self.units_row = row | {name: cell for name, cell in self.units_row.items() if cell}
        return taken

    def finish(self, seen: Appearance | None) -> None:
        """Once all rows are added. Only a worksheet has an appearance."""
        self.cells = {name: self.column(i) for name, i in self.positions.items()}
        self._check_errors() if seen is None else self._reconcile(seen)
        for name in self.columns:
            if name in self.cells and (clocks := self.cells.get(f"{name}_time")):
                self.cells[name] = list(map(_with_clock, self.cells[name], clocks))

    def melt(self, wide: Wide, names: Sequence[str], most: int) -> None:
        """Give each filled cell of the wide columns, which have these `names`, a row of its own."""
        columns = [(self.titles[self.positions[name]], self.cells.pop(name), self.labels(name)) for name in names]
        filled = [
            (i, title, cells[i], labels[i])
            for i in range(len(self.numbers))
            for title, cells, labels in columns
            if cells[i] not in (None, "-", "–")
        ]
        limits.at_most(len(filled), most, "figures", "the table")
        rows, titles, cells, labels = map(list, zip(*filled, strict=True)) if filled else ([], [], [], [])
        self.numbers, self._rows = [self.numbers[i] for i in rows], [self._rows[i] for i in rows]
        self.cells = {name: [own[i] for i in rows] for name, own in self.cells.items()}
        self.cells |= {wide.titles: titles, wide.cells: cells}
        self._labels[wide.cells] = labels
        self.titles = [*self.titles, wide.titles, wide.cells.partition("_")[0]]

    def column(self, i: int) -> list[Any]:
        """Any column's cells, with those that are merged down it filled in."""
        cells = [row[i] if i < len(row) else None for row in self._rows]
        if blocks := [rows for rows, columns in self._seen.merged if columns[0] == i]:
            index = {number: at for at, number in enumerate(self.numbers)}
            for rows in blocks:
                for at in (covered := [index[number] for number in rows if number in index]):
                    cells[at] = cells[covered[0]]
        return cells

    def title(self, i: int) -> Any:
        """Or its number, if it has none."""
        return (self.titles[i] if i < len(self.titles) else None) or i + 1

    def labels(self, name: str) -> list[str | None]:
        """By row: what the format of this column's cell shows beside its number."""
        if name in self._labels:
            return self._labels[name]
        i, labels = self.positions[name], self._seen.labels
        return [labels.get((number, i)) for number in self.numbers] if labels else [None] * len(self.numbers)

    def other_texts(self, most: int) -> dict[int, dict[str, Any]]:
        """By column that was not asked for, and has at most so many texts, not all numbers: each with its first row."""
        if self._texts is None:
            self._texts = {}
            for i in sorted({*range(max(map(len, self._rows), default=0))} - {*self.positions.values()}):
                texts: dict[str, Any] = {}
                for number, row in zip(self.numbers, self._rows, strict=True):
                    if i < len(row) and isinstance(row[i], str) and row[i] not in texts:
                        texts[row[i]] = number
                        if len(texts) > most:
                            break
                if len(texts) <= most and any(re.search(r"[^-+\d.,' ]", text) for text in texts):
                    self._texts[i] = texts
        return self._texts

    def _check_errors(self) -> None:
        """A workbook's error cells, once it has been saved as text."""
        for name, cells in self.cells.items():
            if errors := {cell for cell in set(cells) if isinstance(cell, str) and _ERROR.fullmatch(cell)}:
                for i in [i for i, cell in enumerate(cells) if cell in errors]:
                    self._refuse(name, i, f"{cells[i]!r} is a spreadsheet's error; mend or clear it")

    def _refuse(self, name: str, i: int, message: str) -> None:
        self.problems.add(message, self.numbers[i], name)
        self.cells[name][i] = FAULTY

    def _reconcile(self, seen: Appearance) -> None:
        """Make the cells what the worksheet shows, or note why not."""
        self._seen, names = seen, {i: name for name, i in self.positions.items()}
        index = {number: i for i, number in enumerate(self.numbers)}
        for cell, fault in seen.faults.items():
            if cell[1] in names and self._is_below(cell[0]):
                self.problems.add(f"cell {address(cell)} {fault}", cell[0], names[cell[1]], kind=fault[:13])
                if cell[0] in index:
                    self.cells[names[cell[1]]][index[cell[0]]] = FAULTY
        for rows, columns in seen.merged:
            covered = [index[number] for number in rows if number in index]
            for name in [names[i] for i in columns if i in names] if covered and self._is_below(rows[0]) else ():
                span = f"{address((rows[0], columns[0]))}:{address((rows[-1], columns[-1]))}"
                self._spread(name, covered, span, is_first=self.positions[name] == columns[0])
        if stale := [address(cell) for cell in seen.stale if cell[1] in names and self._is_below(cell[0])]:
            warn(f"no spreadsheet has confirmed the values of the formulas in {some(stale)}; to be sure, {RECALCULATE}")
        if hidden := [str(number) for number in self.numbers if number in seen.hidden_rows]:
            warn(f"hidden or filtered rows were read too: {self.where} {some(hidden)}; delete any that must not count")
        if hidden := [name for i, name in names.items() if any(i in columns for columns in seen.hidden_columns)]:
            warn(f"hidden columns were read too: {some(hidden)}; delete any that must not count")

    def _spread(self, name: str, covered: Sequence[int], span: str, *, is_first: bool) -> None:
        if not is_first:
            self._refuse(name, covered[0], f"cells {span} are merged across columns; unmerge them, and fill in each")
        elif name in SUMMED and len(covered) > 1:
            doubt = "so the amount may be each row's or their total"
            self._refuse(name, covered[0], f"cells {span} are merged, {doubt}; unmerge them, and give each row its own")
        cells = self.cells[name]
        for i in covered:
            cells[i] = cells[covered[0]]

    def _is_below(self, number: Any) -> bool:
        return number > self.header_number and number not in self.skipped
