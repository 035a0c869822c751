"""Which column a title stands for, in any letter case and in three languages."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from racs_env.io.units import DURATION, Measure, words_of
from racs_env.support import checks
from racs_env.support.errors import located
from racs_env.support.spelling import fold

LOCAL, UTC = frozenset({"local", "lt"}), frozenset({"utc", "gmt", "zulu"})
_FILLERS = frozenset({"de", "del", "do", "da", "en", "em", "in", "date", "time", "fecha", "data", "hora"})
_DATES, _CLOCKS = frozenset({"date", "fecha", "data"}), frozenset({"time", "hora"})
_QUALIFIERS = frozenset(
    words_of("airport aeropuerto aeroporto apt station code codigo sigla iata icao id no nr num number numero n")
    + words_of("de del do da en em in of the gross bruto total actual shipment cargo carga booked")
)
_OF_TIMES = LOCAL | UTC | _DATES | _CLOCKS | {"datetime", "timestamp", "at", "hh", "mm"}
_NAMED, _OWN_NAME, _ALIAS, _QUALIFIED, _HINT, _DATED = range(6)  # how well a title fits, from the best


class Column(NamedTuple):
    """What a table may have.

    Attributes:
        aliases: Its other names.
        units: A `Measure`, to whose own unit its numbers are converted; or words that may follow its name and stand
            beside its numbers; or None if it has no numbers.
        required: Whether a table must have it.
        hints: Names that count only where no title has a better one.
        qualifiers: Further words that may stand beside a name.
        remedy: What else supplies it, for the error that says it is missing.
        instead_of: Columns that it can stand in for. It is looked for only where the first of them is absent.
        at: The column with the airport in whose zone its local times are.
    """

    aliases: str
    units: Measure | Sequence[str] | None = None
    required: bool = True
    hints: str = ""
    remedy: str = ""
    instead_of: Sequence[str] = ()
    at: str = "origin"
    qualifiers: str = ""

    @property
    def measure(self) -> Measure | None:
        return self.units if isinstance(self.units, Measure) else None

    @property
    def suffixes(self) -> Sequence[str]:
        """The units that need no converting."""
        return self.units.spellings if isinstance(self.units, Measure) else self.units or ()

    def is_unit(self, cell: Any) -> bool:
        """Whether a row of units may have this cell here."""
        plain = ("", *self.suffixes, *(LOCAL | UTC if self.measure == DURATION else ()))
        is_plain = isinstance(cell, str) and fold(cell).strip("-()[] ") in plain
        return is_plain or bool(self.measure and self.measure.parse(cell))


HOURS = DURATION
ROUTE = {
    "origin": Column("from origen origem", hints="orig org ori source departure_airport dep_airport dep_station"),
    "destination": Column("to dest destino", hints="dst des arrival_airport arr_airport arr_station"),
}


class Wide(NamedTuple):
    """Columns whose titles are the values of one column, and whose cells are those of another."""

    positions: Sequence[int]
    titles: str
    cells: str


def short_name(name: str, column: Column) -> str:
    """Without its unit, as flags call it."""
    return "_".join(column.measure.take(name.split("_"))[1]) or name if column.measure else name


class Header:
    """Tells which of `columns` a title stands for.

    `named` gives the user's own titles, by column. `weight_unit` and `currency` there name columns of units, and
    `ready_time` the clock times that go with a column of dates.
    """

    def __init__(self, columns: Mapping[str, Column], named: Mapping[str, str] | None = None) -> None:
        self.columns = columns
        self.names = {
            title_key(alias) + title_key(unit): name
            for name, column in columns.items()
            for alias in (name, short_name(name, column), *column.aliases.split())
            for unit in ("", *column.suffixes)
        }
        self._stems: dict[str, list[tuple[str, int]]] = {}
        for name, column in columns.items():
            for fit, stems in ((_QUALIFIED, f"{short_name(name, column)} {column.aliases}"), (_HINT, column.hints)):
                for stem in stems.split():
                    self._stems.setdefault("".join(words_of(stem)), []).append((name, fit))
        with located("--column"):
            self.named = {self.column(name, of_units=True): title for name, title in (named or {}).items()}
        self._fits: dict[Any, dict[str, int]] = {}

    def column(self, given: str, *, of_units: bool = False) -> str:
        """The column that a flag means."""
        choices = {short_name(name, column): name for name, column in self.columns.items()}
        if of_units:
            timed = {short: name for short, name in choices.items() if self.columns[name].measure == DURATION}
            choices |= {
                f"{short}_unit": f"{name}_unit" for short, name in choices.items() if self.columns[name].measure
            }
            choices |= {f"{short}_time": f"{name}_time" for short, name in timed.items()} | {"currency": "currency"}
        if given in choices.values():
            return given
        key = "_".join(words_of(given))
        return choices.get(key) or self.names.get(title_key(given)) or choices[checks.known(given, choices, "name")]

    def wide(self, cells: Sequence[Any], claimed: dict[str, list[int]]) -> Wide | None:
        """For a kind of table that may be spread across its columns. It may add to the positions that are `claimed`."""
        return None

    def spread(self, cells: Sequence[Any]) -> Wide | None:
        return self.wide(cells, self._narrow_claims(cells))

    def count(self, cells: Sequence[Any]) -> int:
        return len(self._claims(cells))

    def missing(self, cells: Sequence[Any]) -> list[str]:
        found = self._claims(cells)
        covered = {
            *found,
            *(other for name in found if name in self.columns for other in self.columns[name].instead_of),
        }
        return [name for name, column in self.columns.items() if column.required and name not in covered]

    def is_plain(self, cells: Sequence[Any]) -> bool:
        """Whether it has all that is usual, under the usual names."""
        found = {self.names.get(title_key(cell)) for cell in cells}
        return all(name in found for name, column in self.columns.items() if column.required or column.remedy)

    def positions(self, cells: Sequence[Any]) -> dict[str, int]:
        """Of the columns that one title fits best."""
        return {name: rivals[0] for name, rivals in self._claims(cells).items() if len(rivals) == 1}

    def complaints(self, cells: Sequence[Any]) -> Iterator[str]:
        """Rival titles, missing columns, and titles that are nearly the name of an absent column."""
        claims = self._claims(cells)
        unused = [cell for i, cell in enumerate(cells) if cell is not None and [i] not in claims.values()]
        for name, rivals in claims.items():
            if len(rivals) > 1:
                both = f"the columns {cells[rivals[0]]!r} and {cells[rivals[1]]!r} both stand for {name}"
                yield f"{both}; keep one, or choose with {self._flag(name)}"
        absent = {
            key: name
            for key, name in self.names.items()
            if name not in (*claims, *self.named) and len(key) > 4 and not self.columns[name].instead_of
        }
        told = set(self.named)
        for cell in unused:
            if not self._fit(cell) and (near := difflib.get_close_matches(title_key(cell), absent, n=1, cutoff=0.84)):
                told.add(name := absent[near[0]])
                yield f"unknown column {cell!r}; did you mean {name!r}? Then give {self._flag(name, cell)}"
        others = ", ".join(map(str, unused[:20]))[:300]
        listing = f"; the header {'also ' * bool(claims)}has {others}" * bool(others)
        for name, title in self.named.items():
            if name not in claims:
                yield f"no column is called {title!r}, as {self._flag(name, title)} has it{listing}"
                listing = ""
        for name in self.missing(cells):
            if name not in told:
                remedy = f", or give {self.columns[name].remedy}" * bool(self.columns[name].remedy)
                yield f"missing column {name!r}; name it with {self._flag(name)}{remedy}{listing}"
                listing = ""

    def _flag(self, name: str, title: Any = "HEADER") -> str:
        pair = f"{short_name(name, self.columns[name]) if name in self.columns else name}={title}"
        return f"--column {pair}" if re.fullmatch(r"[\w=]+", pair) else f'--column "{pair}"'

    def _claims(self, cells: Sequence[Any]) -> dict[str, list[int]]:
        """A wide table's two columns come after its own."""
        if wide := self.wide(cells, claims := self._narrow_claims(cells)):
            claims |= {wide.titles: [len(cells)], wide.cells: [len(cells) + 1]}
        return claims

    def _narrow_claims(self, cells: Sequence[Any]) -> dict[str, list[int]]:
        """By column: the positions of the titles that fit it best. Only the user may give a title to two columns."""
        fits = [(i, fit) for i, cell in enumerate(cells) if cell is not None and (fit := self._fit(cell))]
        claims: dict[str, list[int]] = {}
        for name, title in self.named.items():
            alike = [i for i, fit in fits if fit.get(name) == _NAMED]
            if alike := [i for i in alike if _spelling(cells[i]) == _spelling(title)] or alike:
                claims[name] = alike
        for name, column in self.columns.items():
            if name in self.named or any(other in claims for other in column.instead_of[:1]):
                continue
            if any(name in self.columns[other].instead_of for other in claims if other in self.columns):
                continue
            taken = {i for rivals in claims.values() for i in rivals}
            if free := {i: fit[name] for i, fit in fits if name in fit and i not in taken}:
                claims[name] = [i for i, rank in free.items() if rank == min(free.values())]
                if column.measure == DURATION and (pair := _date_and_clock(cells, claims[name])):
                    claims[name], claims[f"{name}_time"] = pair
        return claims

    def _fit(self, title: Any) -> dict[str, int]:
        """By column: how well `title` fits it, if at all."""
        if title not in self._fits:
            name, words = self.names.get(key := title_key(title)), words_of(title)
            if name and self.columns[name].units is None and not (_DATES | _CLOCKS).isdisjoint(words):
                fit = {name: _DATED}  # `Shipment date` is a poor id
            elif name:
                fit = {name: _OWN_NAME if key == title_key(name) else _ALIAS}
            else:
                fit = dict(sorted(self._loose_fits(words), reverse=True))
            spellings = (_spelling(title), _spelling(re.sub(r"[(\[].*", "", str(title)))) if self.named else ()
            self._fits[title] = fit | {name: _NAMED for name, own in self.named.items() if _spelling(own) in spellings}
        return self._fits[title]

    def _loose_fits(self, words: Sequence[str]) -> Iterator[tuple[str, int]]:
        """A name among words that only qualify it, or give its unit."""
        for begin, end in combinations(range(len(words) + 1), 2) if len(words) <= 8 else ():
            for name, fit in self._stems.get("".join(words[begin:end]), ()):
                measure, own = self.columns[name].measure, self.columns[name].qualifiers.split()
                idle = _QUALIFIERS.union(own, _OF_TIMES if measure == DURATION else ())
                rest = [word for word in (*words[:begin], *words[end:]) if word not in idle]
                if not (measure.take(rest)[1] if measure else rest):
                    yield name, fit


def _date_and_clock(cells: Sequence[Any], rivals: Sequence[int]) -> tuple[list[int], list[int]] | None:
    """Of two titles such as `Ready date` and `Ready time`."""
    dates, clocks = ([i for i in rivals if words & {*words_of(cells[i])}] for words in (_DATES, _CLOCKS))
    return (dates, clocks) if len(rivals) == 2 and len(dates) == len(clocks) == 1 and dates != clocks else None


def title_key(title: Any) -> str:
    """A currency's sign is a word too, unless it is the dollar's."""
    words = re.findall(r"[a-z0-9]+|[£¥\u20a0-\u20c0]", fold(title[:100])) if isinstance(title, str) else ()
    return "".join(word for word in words if word not in _FILLERS)


def _spelling(title: Any) -> str:
    """All that tells one title from another, in any script."""
    return re.sub(r"""[\s_"']""", "", fold(str(title)[:300]))
