"""Where the table is: which worksheet, which rows are its header, which are its records, and which are notes."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, islice, zip_longest
from typing import Any

from racs_env.io.cells import numbers
from racs_env.io.cells.airports import looks_like_code
from racs_env.io.cells.kinds import Fault, Shown, as_title
from racs_env.io.cells.units import words_of
from racs_env.io.grids import MOST_TITLE_ROWS, Grid, Row
from racs_env.io.tables.header import QUALIFIERS, ROUTE, Header, titles_of, untitled
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, some
from racs_env.support.spelling import fold

TOTAL = re.compile(r"(sub|grand? )?-?(tota(l|les|ls|is)|sum|s[uo]ma)\b")


@dataclass(eq=False)
class Region:
    """A table's part of a grid: the `rows` of records below a header, which is in the row `number`.

    `notes` stand above it or below it.
    """

    header: Header
    number: int
    titles: list[str]
    notes: list[Row]
    rows: list[Row] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        claims, self.spread = self.header.read(self.titles)
        route = [name for name in claims if name in (*ROUTE, "lane")]
        required = [name for name in claims if name in self.header.required]
        self.keys = [claims[name][0] for name in route or required[:1]]  # the positions of what tells records apart
        self.least_filled = len(required) + bool(self.spread)
        self.positions = [own[0] for own in claims.values()] + list(self.spread.values if self.spread else ())

    def key(self, cells: Sequence[Any]) -> tuple[Any, ...]:
        return tuple([cells[i] if i < len(cells) else None for i in self.keys])

    def extend_header(self, cells: Sequence[Any]) -> bool:
        """With a second level of titles or a row of units, if that is what `cells` are."""
        if self.rows or not self.keys or any({*words_of(as_title(cell))} - QUALIFIERS for cell in self.key(cells)):
            return False
        titles = []
        above = ""
        for i, (title, cell) in enumerate(zip_longest(self.titles, cells)):
            own = "" if title in (None, untitled(i)) else title
            below = as_title(cell).strip("-()[] ")
            above = own or above
            titles.append(f"{above} ({below})" if above and below else own or below or untitled(i))
        if _has_figures(self.header, titles, cells) or self.header.count(titles) < self.header.count(self.titles):
            return False
        self.titles = titles
        self.__post_init__()
        return True

    def sums_up(self, cells: Sequence[Any]) -> bool:
        """Whether it is a row of totals: it says so in place of what tells records apart, or beside a gap there."""
        key = self.key(cells)
        if any(TOTAL.match(fold(as_title(cell))) and not looks_like_code(cell) for cell in key):
            return True
        first, *others = [fold(as_title(cell)) for cell in cells if cell is not None]
        return None in key and bool(TOTAL.match(first) or any(map(TOTAL.fullmatch, others)))

    def take_footnotes(self) -> list[Row]:
        """The last rows, if they are too empty to be records, and are sentences or are set apart."""
        end = cut = len(self.rows)
        while end and not self._may_be_record(self.rows[end - 1][1]):
            end -= 1
            number, cells = self.rows[end]
            is_apart = number - (self.rows[end - 1][0] if end else -1) > 1
            if is_apart or (cut == end + 1 and self._is_sentence(cells)):
                cut = end
        footnotes = self.rows[cut:]
        del self.rows[cut:]
        return footnotes

    def _may_be_record(self, cells: Sequence[Any]) -> bool:
        filled = sum(i < len(cells) and cells[i] is not None for i in self.positions)
        has_code = any(map(looks_like_code, self.key(cells)))
        return has_code or (filled >= self.least_filled and not self._is_sentence(cells))

    def _is_sentence(self, cells: Sequence[Any]) -> bool:
        texts = list(filter(None, map(as_title, cells)))
        marks = r"^[`*#©]|[^\W\d]:" if self.least_filled < 2 else r"^[`*#©]|[^\W\d][: ]"  # a type's name has spaces
        return len(texts) == 1 and bool(re.search(marks, texts[0]))


def find_grid(grids: Sequence[Grid], header: Header) -> Grid:
    """The worksheet that is asked for, or is called after the table, or alone has its columns."""
    wanted = header.conventions.sheet
    if wanted is not None:
        checks.known(wanted, [grid.name for grid in grids if grid.name] or ["(it has no sheets)"], "sheet")
        return next(grid for grid in grids if grid.name == wanted)
    named = [grid for grid in grids if fold(grid.name or header.kind) == header.kind and not grid.is_hidden]
    if named:
        return named[0]
    whole = []
    counted = []
    for grid in grids:
        top = list(islice(grid.rows, MOST_TITLE_ROWS))
        unread = grid._replace(rows=chain(top, grid.rows))
        if any(not header.missing(titles_of(cells)) for _, cells in top):
            whole.append(unread)
        if top and not grid.is_hidden:
            counted.append((max(header.count(cells) for _, cells in top), unread))
    shown = [grid for grid in whole if not grid.is_hidden]
    if len(shown) > 1:
        both = f"the sheets {shown[0].name!r} and {shown[1].name!r} both have such a table"
        raise InputError(f"{both}; choose with {header.sheet_flag}")
    if whole and not shown:
        only = f"only the hidden sheet {whole[0].name!r} has such a table"
        raise InputError(f"{only}; unhide it, or give {header.sheet_flag}")
    if not counted:
        raise InputError("the file is empty")
    return shown[0] if shown else max(counted, key=lambda pair: pair[0])[1]


def find_table(grid: Grid, header: Header) -> tuple[Region, list[Region]]:
    """The one that the user chooses, or the only one; and the others. A header without records is a note."""
    found = list(_tables(grid, header))
    tables = [table for table in found if table.rows] or [max(found, key=lambda table: header.count(table.titles))]
    places = f"they begin in {grid.line} {some([str(table.number) for table in tables])}"
    choice = header.conventions.table_number or 1
    if len(tables) > 1 and header.conventions.table_number is None:
        raise InputError(f"it has {len(tables)} tables, and {places}; choose one with --table N, or give --table all")
    if isinstance(choice, int) and choice > len(tables):
        raise InputError(f"--table is {choice}, but it has no more than {len(tables)}")
    chosen = [tables[choice - 1]] if isinstance(choice, int) else tables
    table = chosen[0]
    for other in chosen[1:]:
        if other.titles != table.titles:
            raise InputError(f"the tables have different headers, and {places}; choose one with --table N")
        table.rows += other.rows
        table.totals += other.totals
    others = [] if choice == "all" else [other for other in tables if other is not table]
    table.notes = [note for each in found if each is table or not (others and each.rows) for note in each.notes]
    limits.at_most(len(table.rows), header.row_limit(table.titles), "rows", "the table")
    return table, others


def _tables(grid: Grid, header: Header) -> Iterator[Region]:
    top = list(islice(grid.rows, MOST_TITLE_ROWS))
    first = _first_header(top, header)
    table = Region(header, top[first][0], titles_of(top[first][1]), top[:first])
    most_rows = header.row_limit(table.titles)
    limits.at_most(grid.least_rows() - MOST_TITLE_ROWS, most_rows, "rows", "the table")
    usual: set[tuple[Any, ...]] = set()  # the keys of records so far. A row that has one needs no closer look
    rows = chain(top[first + 1 :], grid.rows)
    for number, cells in islice(rows, most_rows + MOST_TITLE_ROWS):
        key = table.key(cells)
        if key in usual:
            table.rows.append((number, cells))
        elif table.extend_header(cells):
            continue
        elif _begins_table(cells, table):
            captions = table.take_footnotes()
            is_adjacent = table.rows and table.rows[-1][0] == number - 1
            if not (is_adjacent and titles_of(cells) == table.titles and not table.spread):  # as in joined exports
                if not table.rows:
                    table.notes.append((table.number, table.titles))
                yield table
                table = Region(header, number, titles_of(cells), captions)
                usual.clear()
        elif table.sums_up(cells):
            table.totals.append(number)
        else:
            table.rows.append((number, cells))
            if None not in key:
                usual.add(key)
    if next(rows, None):
        limits.at_most(math.inf, most_rows, "rows", "the table")
    table.notes += table.take_footnotes()
    yield table


def _first_header(top: Sequence[Row], header: Header) -> int:
    """Its position. Where no row has enough names, it is the one with the most words, for the error to list."""
    if not top:
        raise InputError("the file is empty")
    found = next((i for i, (_, cells) in enumerate(top) if _is_header(header, titles_of(cells))), None)
    suspect = top if found is None else [top[found]]
    faults = [cell for _, cells in suspect for cell in cells if isinstance(cell, Fault)]
    if faults:
        raise InputError(faults[0].why)
    if found is not None:
        return found
    words = [sum(isinstance(cell, str) and not numbers.readings(cell) for cell in cells) for _, cells in top]
    return words.index(max(words))


def _is_header(header: Header, titles: Sequence[str]) -> bool:
    return len(header.found(titles)) > 1 or not header.missing(titles)


def _begins_table(cells: Sequence[Any], table: Region) -> bool:
    header = table.header
    titles = titles_of(cells)
    if titles == table.titles:
        return True
    if any(map(looks_like_code, table.key(cells))) and not table.spread:
        return False
    return _is_header(header, titles) and not (table.rows and _has_figures(header, titles, cells))


def _has_figures(header: Header, titles: Sequence[str], cells: Sequence[Any]) -> bool:
    """Other than periods that are titles."""
    spread = header.read(titles)[1]
    periods = {as_title(cell) for i, cell in enumerate(cells) if spread and i in spread.values}
    others = (cell for cell in cells if as_title(cell) not in periods)
    return any(isinstance(cell, date | Shown | Fault) or numbers.readings(cell) for cell in others)
