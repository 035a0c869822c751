"""A table's own columns: without the rows that the user leaves out, and with a row for each figure of a matrix."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from racs_env.io.account import Account, counted
from racs_env.io.cells.airports import looks_like_code
from racs_env.io.cells.kinds import as_title, unmerged
from racs_env.io.grids import Row
from racs_env.io.tables import finding
from racs_env.io.tables.complaints import Complaints
from racs_env.io.tables.header import ROUTE, Header, Spread, called, untitled
from racs_env.io.tables.notes import Note
from racs_env.support import limits
from racs_env.support.errors import InputError, some
from racs_env.support.spelling import fold

IGNORED = "ignored"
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


class InputTable:
    """The table in a file or a frame: `fields` by the names of the columns that `header` claims, and the `others`.

    What is wrong with it gathers in `complaints`, so that a single run can tell it all.
    """

    def __init__(self, source: Any, header: Header) -> None:
        self.header = header
        self.conventions = header.conventions
        self.account = Account()
        grids = header.grids(source)
        self.grid = finding.find_grid(grids, header)
        self.where = f"sheet {self.grid.name!r}, {self.grid.line}" if len(grids) > 1 else self.grid.line
        self.numbers: list[int] = []  # of the rows, as the user sees them
        self.complaints = Complaints(self.where, self.numbers)

        region, unchosen = finding.find_table(self.grid, header)
        self.notes = self._notes(region.notes, is_own=True)
        for other in unchosen:
            self.notes += self._notes(other.notes, is_own=False)
        self._tell_skipped([grid.name for grid in grids if grid.name != self.grid.name], "other sheet")
        self._tell_skipped([f"from row {other.number}" for other in unchosen], "other table")
        self._tell_skipped([repr(note.text[:40]) for note in self.notes], "line", " around the table")
        self._tell_skipped(region.totals, "row", " of totals")

        rows = self._chosen(region.rows, region.titles)
        self.numbers += [number for number, _ in rows]
        self._settle_hidden_columns(region)
        claims, self.spread = header.read(region.titles)
        roles = {i: name for name, positions in claims.items() for i in positions}
        own = self._split(region.titles, rows, roles)
        self.fields = {name: own[positions[0]] for name, positions in claims.items() if len(positions) == 1}
        self.claimed = [own[i] for i in sorted(roles)]
        self.others = [field for field in own if field.role in ("", IGNORED)]
        for complaint in header.complaints(region.titles, [field.title for field in self.others]):
            self.complaints.add(f"{self.where} {region.number}: {complaint}" if region.number > 0 else complaint)
        if self.spread:
            self._melt(self.spread, own, header.row_limit(region.titles))

    def __len__(self) -> int:
        return len(self.numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def cells(self, name: str) -> Sequence[Any]:
        """As they stand, with None for an empty one and throughout an absent column."""
        return self.fields[name].cells if name in self else [None] * len(self)

    def distinct(self, name: str) -> Sequence[Any]:
        return self.fields[name].distinct if name in self else ()

    def place(self, i: int) -> str:
        return f"{self.where} {self.numbers[i]}"

    def refuse(self, i: int, message: str, name: str = "") -> None:
        """Complain of a row, or of one of its cells."""
        field = self.fields.get(name)
        self.complaints.add(message, i, field.title if field else name, field.cells[i] if field else None)

    def doubt(self, column: Field | str, message: str) -> None:
        """Complain of a whole column."""
        field = self.fields[column] if isinstance(column, str) else column
        field.role = field.role or "doubted"
        self.complaints.add(f"column {field.title!r}: {message}")

    def leave_out(self, rows: Collection[int], why: str) -> None:
        """No complaint of them counts any more."""
        if rows:
            self.complaints.excused.update(rows)
            self.account.skipped.append(f"{counted(len(rows), 'row')} {why}")

    def _tell_skipped(self, names: Sequence[object], noun: str, why: str = "") -> None:
        self.account.skip(names, noun, why, most=20)

    def _notes(self, rows: Sequence[Row], *, is_own: bool) -> list[Note]:
        ignored = set(map(fold, self.conventions.ignore))
        notes = []
        for number, cells in rows:
            texts = [text for i, text in enumerate(map(as_title, cells)) if text not in ("", untitled(i))]
            note = Note(f"row {number}", " ".join(texts)[:1000], is_own)
            if not ignored.isdisjoint(map(fold, (note.place, note.text, *texts))):
                continue
            notes.append(note)
            if sum(map(looks_like_code, cells)) > 1 and re.search(r"\d", note.text):
                outside = f"{note.place} looks like a record, but is not in the table"
                self.complaints.add(f'{outside}; move it below the header, or give --ignore "{note.place}"')
        return notes

    def _chosen(self, rows: list[Row], titles: Sequence[str]) -> list[Row]:
        def without(numbers: Collection[int], why: str) -> list[Row]:
            self._tell_skipped([number for number, _ in rows if number in numbers], self.grid.line, why)
            return [row for row in rows if row[0] not in numbers]

        named = (re.fullmatch(r"row (\d{1,9})", fold(given)) for given in self.conventions.ignore)
        ignored = {int(match[1]) for match in named if match}
        if ignored:
            rows = without(ignored, " (--ignore)")
        hidden = [number for number, _ in rows if number in self.grid.hidden_rows]
        if hidden and self._skips_hidden(f"{self.where} {some(list(map(str, hidden)))}"):
            rows = without(set(hidden), " (--hidden skip)")
        for title, values in self.conventions.skip_rows.items():
            positions = called(titles, title)
            if not positions:
                raise InputError(f"--skip-rows: no column is called {title!r}; the header has {some(titles, 20)}")
            unwanted = {fold(value) for value in (values, *values.split(","))}
            texts = (fold(as_title(cell)) or "-" for cell in unmerged(_column(rows, positions[0])))
            numbers = {number for (number, _), text in zip(rows, texts, strict=True) if text in unwanted}
            rows = without(numbers, f" in which {title} is {values}")
        return rows

    def _settle_hidden_columns(self, region: finding.Region) -> None:
        hidden = [i for i in region.positions if i in self.grid.hidden_columns]
        if hidden and self._skips_hidden(f"the column {some([repr(region.titles[i]) for i in hidden])}"):
            self.header.ignore = (*self.header.ignore, *map(untitled, hidden))

    def _skips_hidden(self, what: str) -> bool:
        if self.conventions.hidden is None:
            self.complaints.add(f"{what} is hidden; give --hidden skip to leave it out, or --hidden keep")
        return self.conventions.hidden == "skip"

    def _split(self, titles: list[str], rows: Sequence[Row], roles: dict[int, str]) -> list[Field]:
        """Into columns, of which some may lie beyond the header."""
        width = max(len(titles), max((len(cells) for _, cells in rows), default=0))
        limits.at_most(len(rows) * width, limits.MOST_CELLS, "cells", "the table")
        beyond = range(len(titles), width)
        every_title = [*titles, *map(untitled, beyond)]
        ignored = self.header.ignored(every_title)
        if self.grid.delimiter and not ignored.issuperset(beyond):
            cause = f"a cell with {self.grid.delimiter!r} in it needs quotes, and a column needs a title"
            for i, (_, cells) in enumerate(rows):
                if len(cells) > len(titles):
                    self.complaints.add(f"it has {len(cells)} cells, but the header has {len(titles)}; {cause}", i)
        spread = dict.fromkeys(self.spread.values, self.spread.figures) if self.spread else {}
        roles = dict.fromkeys(ignored, IGNORED) | roles | spread
        summed = {name for name, column in self.header.columns.items() if column.adds_up}
        return [
            Field(title, unmerged(_column(rows, i), adds_up=roles.get(i) in summed), roles.get(i, ""))
            for i, title in enumerate(every_title)
        ]

    def _melt(self, spread: Spread, own: Sequence[Field], most_rows: int) -> None:
        """Give each filled cell of the spread columns a row of its own. A matrix's diagonal is no lane."""
        counts = Counter(spread.values.values())
        for i, value in spread.values.items():
            if counts[value] > 1:
                raise InputError(f'two columns are called {value!r}; rename one, or give --ignore "{untitled(i)}"')
        self.complaints.check()  # which name rows by positions that are about to change
        down = self.cells("destination" if spread.across == "origin" else "origin")
        filled = [
            (row, value, own[i].cells[row])
            for row, airport in enumerate(down)
            for i, value in spread.values.items()
            if own[i].cells[row] not in (None, "-", "–") and fold(value) != fold(str(airport))
        ]
        limits.at_most(len(filled), most_rows, "figures", "the table")
        self.numbers[:] = [self.numbers[row] for row, _, _ in filled]
        for field in (*self.claimed, *self.others):
            field.cells = [field.cells[row] for row, _, _ in filled]
        self.fields[spread.across] = Field(spread.across, [value for _, value, _ in filled])
        self.fields[spread.figures] = Field(spread.title.strip() or spread.figures, [cell for _, _, cell in filled])
        self.account.read.append(f"{counted(len(counts), 'column')}, each for one {spread.across}; a cell is a row")
        if spread.across == "destination" and self.header.named.keys().isdisjoint(ROUTE):
            flag = self.header.flag("--column", "origin", self.fields["origin"].title)
            for note in self.notes:
                if _OF_COLUMNS.search(note.text):
                    self.complaints.add(note.doubt("which way the matrix runs", flag))


def _column(rows: Sequence[Row], position: int) -> list[Any]:
    return [cells[position] if position < len(cells) else None for _, cells in rows]
