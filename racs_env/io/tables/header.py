"""How a kind of table declares its columns, and which of them a title stands for, in three languages."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

from racs_env.io.cells import units
from racs_env.io.cells.kinds import as_title
from racs_env.io.cells.units import DURATION, Measure, words_of
from racs_env.io.cells.zones import ZONE
from racs_env.io.grids import Grid, grids_of
from racs_env.io.import_options import Conventions
from racs_env.support import checks
from racs_env.support.errors import located, some
from racs_env.support.spelling import fold

HOURS = (DURATION,)
_OF_AMOUNTS = frozenset(words_of("gross bruto total actual shipment cargo carga booked"))
QUALIFIERS = _OF_AMOUNTS.union(
    words_of("airport aeropuerto aeroporto apt station stn code codigo sigla iata icao id no nr num number numero n")
)
_JOINTS = frozenset({"de", "del", "do", "da", "of", "the"})
_DATES = frozenset({"date", "fecha", "data"})
_CLOCKS = frozenset({"time", "hora"})
OF_TIMES = _DATES | _CLOCKS | frozenset(words_of("datetime timestamp at scheduled sched hh hhmm mm ss dd yy yyyy"))
_MOST_WORDS = 10  # of a title
_OWN_NAME, _ALIAS, _QUALIFIED, _HINT = range(4)  # how well a title fits, from the best

Claims = dict[str, list[int]]  # by column: the positions of the titles that stand for it


class Column(NamedTuple):
    """What a table may have.

    Attributes:
        aliases: Its other names.
        measure: What its numbers are converted to RACS's unit of; empty for plain numbers, and None for texts.
        required: Whether a table must have it.
        hints: Names that count only where no title has a better one.
        qualifiers: Further words that may stand beside a name.
        remedy: The flag that supplies what it lacks, such as `--window-h H`. With that, it is not required.
        instead_of: Columns that it can stand in for. It is not read where the first of them is there.
        at: For dates and times: the column with the airport at which they are local.
        adds_up: Whether a cell that is merged over several rows may be their total.
        positive: Whether 0 is wrong.
        most: The largest value that is plausible where no unit is stated.
    """

    aliases: str = ""
    measure: Measure | None = None
    required: bool = False
    hints: str = ""
    qualifiers: str = ""
    remedy: str = ""
    instead_of: Sequence[str] = ()
    at: str = ""
    adds_up: bool = False
    positive: bool = False
    most: float | None = None

    @property
    def option(self) -> str:
        """The `remedy`'s name among the `ImportOptions`."""
        return self.remedy.removeprefix("--").partition(" ")[0].replace("-", "_")


ROUTE = {
    "origin": Column(
        "from origen origem", required=True, hints="orig org ori source departure_airport dep_airport dep_station"
    ),
    "destination": Column("to dest destino", required=True, hints="dst des arrival_airport arr_airport arr_station"),
}


class Spread(NamedTuple):
    """Columns whose titles are the `values` of one column, `across`, and whose cells are another's, `figures`."""

    values: dict[int, str]  # by position
    across: str
    figures: str
    title: str  # what the header says of the figures


class Header:
    """Tells which column each title stands for. A kind of table subclasses it, and sets the attributes.

    The user may name any title. `weight_unit` and `currency` then name columns of units, `ready_time` the clock times
    beside a column of dates, and `ready_zone` their time zones.

    Attributes:
        kind: What such a table, or its worksheet, is called.
        records: What its rows are, if it must have some.
        columns: What it may have, by name.
        most_rows: Past which it is refused unread.
        prefix: Before a column's name in flags.
        sheet_flag: Which chooses its worksheet.
    """

    kind: str
    records: str = ""
    columns: Mapping[str, Column]
    most_rows: int
    prefix = ""
    sheet_flag = "--sheet"

    def __init__(self, conventions: Conventions) -> None:
        self.conventions = conventions
        self.ignore = conventions.ignore
        self._fits: dict[str, list[tuple[int, str]]] = {}
        self._stems: dict[str, list[tuple[int, str]]] = {}
        for name, column in self.columns.items():
            for rank, stems in ((_OWN_NAME, name), (_ALIAS, column.aliases), (_HINT, column.hints)):
                for stem in stems.split():
                    self._stems.setdefault("".join(_words(stem)), []).append((rank, name))
        with located("--column"):
            self.named = {self.column(name): title for name, title in conventions.columns.items()}
        with located("--unit"):
            self.units = {self.column(name): unit for name, unit in conventions.units.items()}

    def grids(self, source: Any) -> list[Grid]:
        """For a kind of table that comes in other files too, or on its side."""
        return grids_of(source, self.conventions.encoding, self.count)

    def row_limit(self, titles: Sequence[str]) -> int:
        return self.most_rows

    def ignored(self, titles: Sequence[str]) -> set[int]:
        return {i for given in self.ignore for i in called(titles, given)}

    def spread(self, titles: Sequence[str], claims: Claims) -> Spread | None:
        """For a kind of table that may be spread across its columns. It may change the `claims`."""
        return None

    def supplied(self, name: str) -> float | None:
        """What an option gives for the rows that lack this column."""
        return getattr(self.conventions, self.columns[name].option, None)

    def column(self, given: str) -> str:
        """The column that a flag means."""
        choices = [*self.columns, "currency"]
        choices += [f"{name}_unit" for name, column in self.columns.items() if column.measure]
        timed = [name for name, column in self.columns.items() if column.measure and column.at]
        choices += [f"{name}_{part}" for name in timed for part in ("time", "zone")]
        key = "_".join(words_of(given))
        if key in choices:
            return key
        return next((name for _, name in self.fits(given)), None) or checks.known(given, choices, "name")

    def flag(self, option: str, name: str, value: str) -> str:
        return f"{option} {quoted(f'{self.prefix}{name}={value}')}"

    def fits(self, title: str) -> list[tuple[int, str]]:
        """The columns that `title` may stand for, each with its rank, from the best."""
        if title not in self._fits:
            self._fits[title] = sorted(self._fitting(title))
        return self._fits[title]

    def _fitting(self, title: str) -> Iterator[tuple[int, str]]:
        """A name, among words that only qualify it or give its unit or its clock."""
        words = _words(ZONE.sub(" ", title))
        if len(words) > _MOST_WORDS:
            return
        for begin, end in combinations(range(len(words) + 1), 2):
            for rank, name in self._stems.get("".join(words[begin:end]), ()):
                column = self.columns[name]
                others = [*words[:begin], *words[end:]]
                usual = _OF_AMOUNTS if column.measure else QUALIFIERS
                idle = usual.union(column.qualifiers.split(), OF_TIMES if _is_timed(column) else ())
                if not units.take(column.measure or (), [word for word in others if word not in idle])[1]:
                    yield (rank if idle.isdisjoint(others) else max(rank, _QUALIFIED)), name

    @cached_property
    def required(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.required and self.supplied(name) is None]

    def read(self, titles: Sequence[str]) -> tuple[Claims, Spread | None]:
        claims = self._claims(titles)
        return claims, self.spread(titles, claims)

    def found(self, titles: Sequence[str]) -> set[str]:
        claims, spread = self.read(titles)
        return {*claims, spread.across, spread.figures} if spread else {*claims}

    def count(self, cells: Sequence[Any]) -> int:
        return len(self.found(titles_of(cells)))

    def missing(self, titles: Sequence[str]) -> list[str]:
        found = self.found(titles)
        found |= {other for name in found & self.columns.keys() for other in self.columns[name].instead_of}
        return [name for name in dict.fromkeys([*self.named, *self.required]) if name not in found]

    def _claims(self, titles: Sequence[str]) -> Claims:
        claims = {name: called(titles, title) for name, title in self.named.items() if called(titles, title)}
        taken = self.ignored(titles).union(*claims.values())
        ranks: dict[str, int] = {}
        for rank, name, i in sorted((*fit, i) for i, title in enumerate(titles) for fit in self.fits(title)):
            if i in taken or name in self.named:
                continue
            best = ranks.setdefault(name, rank)
            is_rival = self.columns[name].measure and rank < _HINT  # `Weight` is no surer than `Total weight`
            if rank == best or is_rival:
                claims.setdefault(name, []).append(i)
                taken.add(i)
        for name, column in self.columns.items():
            if name in self.named:
                claims = {other: own for other, own in claims.items() if other not in column.instead_of}
            elif column.instead_of and column.instead_of[0] in claims:
                claims.pop(name, None)
            if column.measure and column.at and len(claims.get(name, ())) == 2:
                claims |= _date_and_clock(name, titles, claims[name])
        return claims

    def complaints(self, titles: Sequence[str], unread: Sequence[str]) -> Iterator[str]:
        """Rival titles and missing columns."""
        for name, rivals in self.read(titles)[0].items():
            if len(rivals) > 1:
                first, second = (titles[i] for i in rivals[:2])
                choice = self.flag("--column", name, first if first != second else f"column {rivals[0] + 1}")
                yield f"the columns {first!r} and {second!r} both stand for {name}; choose one, as in {choice}"
        listing = f"; the header also has {some(unread, 20)}" if unread else ""
        for name in self.missing(titles):
            if name in self.named:
                yield f"no column is called {self.named[name]!r}, as --column has it for {name}{listing}"
            else:
                remedy = f", or give {self.columns[name].remedy}" if self.columns[name].remedy else ""
                yield f"missing column {name!r}; name it with {self.flag('--column', name, 'HEADER')}{remedy}{listing}"
            listing = ""

    def choice(self, name: str, title: str) -> str:
        return f"{self.flag('--column', name, title)} if so, or else {ignoring(title)}"


def titles_of(cells: Sequence[Any]) -> list[str]:
    return [as_title(cell) or untitled(i) for i, cell in enumerate(cells)]


def untitled(position: int) -> str:
    return f"column {position + 1}"


def called(titles: Sequence[str], given: str) -> list[int]:
    """The positions of the titles that a user means. What a title has in brackets may be left out."""
    wanted = _spelling(given)
    exact = [i for i, title in enumerate(titles) if wanted in (_spelling(title), _spelling(untitled(i)))]
    return exact or [i for i, title in enumerate(titles) if _spelling(title).startswith((f"{wanted}(", f"{wanted}["))]


def quoted(argument: str) -> str:
    return argument if re.fullmatch(r"[\w=./+:,-]+", argument) else f'"{argument}"'


def ignoring(title: str) -> str:
    return f"--ignore {quoted(title)}"


def _is_timed(column: Column) -> bool:
    return bool(column.at) or column.measure == HOURS


def _date_and_clock(name: str, titles: Sequence[str], rivals: Sequence[int]) -> Claims:
    """Of two titles such as `Ready date` and `Ready time`."""
    dates = [i for i in rivals if _DATES.intersection(words_of(titles[i]))]
    clocks = [i for i in rivals if _CLOCKS.intersection(words_of(titles[i]))]
    return {name: dates, f"{name}_time": clocks} if len(dates) == len(clocks) == 1 and dates != clocks else {}


def _words(title: str) -> list[str]:
    return [word for word in words_of(title) if word not in _JOINTS]


def _spelling(title: str) -> str:
    """All that tells one title from another, in any script."""
    return re.sub(r"""[\s_"']""", "", fold(title))
