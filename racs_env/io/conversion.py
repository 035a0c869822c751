"""One column's numbers in RACS's own unit, wherever the table states theirs."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations
from typing import Any, NamedTuple

from racs_env.io import numbers, units
from racs_env.io.account import Account
from racs_env.io.body import Body
from racs_env.io.conventions import Conventions
from racs_env.io.header import LOCAL, UTC
from racs_env.io.units import Measure, Stated, Unit, words_of
from racs_env.support.errors import InputError, warn

MOST_UNITS = 50  # a column with more texts than this is not one of units
_UNIT_TITLES = frozenset(words_of("unit units uom um unidad unidades unidade medida measure"))
_BRACKETS = re.compile(r"[(\[]([^)\]]*)")
_NO_UNITS = frozenset({*LOCAL, *UTC, "gross", "net", "total", "actual", "date", "time", "week", "month", "year"})


class Statement(NamedTuple):
    """Some units, and where the table or the user gives them."""

    place: str
    stated: Stated


class Conversion:
    """The header, a row of units, columns of units and a cell's format must agree. A cell may overrule the first two.

    `given` is the user's word, which replaces all four. `name` is the column's, and `short` what flags call it.
    """

    def __init__(
        self, body: Body, name: str, short: str, measure: Measure, given: str | None, conventions: Conventions
    ) -> None:
        self.body, self.name, self.short, self.measure, self.usd_per = body, name, short, measure, conventions.usd_per
        self.title = body.titles[body.positions[name]]
        self.flag = f"--unit {short}={measure.unit.replace('³', '3')}"
        self.statements: list[Statement] = []
        self.unit_columns: dict[int, list[Any]] = {}  # by position
        self.used: dict[Stated, float] = {}  # the factor of each unit that some number was in
        self._stated: dict[tuple[Any, ...], Stated] = {}
        self._labels: dict[str, Stated | None] = {}
        self.is_given = bool(text := " ".join(word for word in words_of(given) if word not in LOCAL | UTC))
        if self.is_given:
            if not (stated := measure.parse(text, codes=True)):
                raise InputError(f"--unit {short}={given}: that is no unit of it, such as {measure.unit}")
            self.statements.append(Statement("--unit", stated))
        else:
            self.statements += self._of_header()
            self.unit_columns = {i: body.column(i) for i in self._unit_positions()}

    def _of_header(self) -> Iterator[Statement]:
        bracketed, unknown = self.measure.take(words_of(" ".join(_BRACKETS.findall(str(self.title)))))
        anywhere, rest = self.measure.take(words_of(self.title))
        stated = tuple(first or second for first, second in zip(bracketed, anywhere, strict=True))
        if (scale := next((word for word in rest if word in units.SCALES), None)) and self._has_numbers:
            whole = (
                f"1000_{self.measure.unit}"
                if units.SCALES[scale] > 1
                else self.measure.unit.replace("USD", "USD_cents")
            )
            example = f"--unit {self.short}={whole.replace('³', '3')}"
            message = f"it is not clear what {scale!r} multiplies; give the whole unit, as in {example}"
            self.body.problems.add(message, self.body.header_number, repr(self.title), kind=message)
        elif set(unknown) - _NO_UNITS and not all(stated) and self._has_numbers:
            warn(f"column {self.title!r} may state a unit that is not known; {self.flag} or the like settles it")
        yield Statement("the header", stated)
        if below := self.measure.parse(self.body.units_row.get(self.name)):
            yield Statement("the row of units", below)

    @cached_property
    def _has_numbers(self) -> bool:
        """Dates have no unit."""
        cells = map(str, self.body.cells[self.name][:100])
        return self.measure != units.DURATION or any(re.fullmatch(r"[+\d.,' ]+", cell) for cell in cells)

    def _unit_positions(self) -> Iterator[int]:
        """Where a title leaves it open whether its units are this column's, the user must say."""
        body, measure, first = self.body, self.measure, self.measure.quantities[0]
        is_money = first is units.MONEY.quantities[0]
        named = [f"{self.name}_unit", *["currency"] * is_money]
        if chosen := [body.positions[name] for name in named if name in body.positions]:
            yield from chosen
            return
        own = {*measure.take(words_of(self.title))[1], *self.short.split("_"), *first.titles}
        for i, texts in body.other_texts(MOST_UNITS).items() if self._has_numbers else ():
            words = set(words_of(body.title(i))) - units.LINKS
            subject, titled = words - _UNIT_TITLES - {"code"}, not words.isdisjoint(_UNIT_TITLES)
            is_tied = bool(subject & own if titled else subject & first.titles and (is_money or "code" in words))
            found = [measure.parse(text, codes=is_tied or "K" in texts) for text in texts]
            if not is_tied:  # a column of weights' units says nothing of what a rate is for
                found = [stated if stated and stated[0] else None for stated in found]
            foreign = [text for text, stated in zip(texts, found, strict=True) if measure.is_foreign(stated)]
            if subject <= own and (is_tied or (titled and (foreign or all(found)))):
                yield i
            elif (is_tied or titled or all(found)) and (text := next(filter(_is_clear, foreign), None)):
                choice = f'give --column "{self.short}_unit={body.title(i)}" if so, or else {self.flag}'
                message = f"{text!r} in row {texts[text]} is another unit, which may be that of {self.name}; {choice}"
                body.problems.add(message, body.header_number, repr(body.title(i)), kind=message)

    def factor(self, cell: Any, label: str | None, cells: Sequence[Any]) -> float:
        """For a number whose format shows `label`, in a row that has these `cells` in the columns of units."""
        if (stated := self.stated(cell, label, cells)) not in self.used:
            self.used[stated] = self._size(stated)
        return self.used[stated]

    def stated(self, cell: Any, label: str | None, cells: Sequence[Any]) -> Stated:
        _, own = self.split(cell) or (cell, None)
        if (key := (own, label, *cells)) not in self._stated:
            of_row = list(self._of_row(cells))
            if (shown := self.measure.parse(label)) and not self.is_given:
                of_row.append(Statement("the cell's format", shown))
            stated = self._agreed([*self.statements, *of_row])
            if own and own[0] and own[0].currency in units.SHARED_SIGNS and self.is_given:
                own = None, *own[1:]
            if own:
                self._agreed([*of_row, Statement("the cell", own)])
                stated = tuple(map(_nearer, own, stated))
            if stated[0] is None and None in cells and self._has_foreign_cells:
                raise InputError("its unit is empty, and other rows have theirs; fill it in")
            self._stated[key] = stated
        return self._stated[key]

    def split(self, cell: Any) -> tuple[str, Stated] | None:
        """The number and the unit of a cell that has both. In `day 2`, the word is no unit."""
        if not (parts := numbers.labelled(cell)):
            return None
        before, number, after = parts
        if (label := f"{before} {after}") not in self._labels:
            self._labels[label] = self.measure.parse(label)
        stated = self._labels[label]
        is_ordinal = bool(before) and self.measure == units.DURATION and self.measure.is_foreign(stated)
        return (number, stated) if stated and not is_ordinal else None

    @cached_property
    def _has_foreign_cells(self) -> bool:
        texts = {cell for cells in self.unit_columns.values() for cell in cells}
        return any(self.measure.is_foreign(self.measure.parse(text, codes=True)) for text in texts)

    def _of_row(self, cells: Sequence[Any]) -> Iterator[Statement]:
        for i, cell in zip(self.unit_columns, cells, strict=True):
            place = f"column {self.body.title(i)!r}"
            if stated := self.measure.parse(cell, codes=True):
                yield Statement(place, stated)
            elif cell is not None and str(cell).strip("-"):
                raise InputError(f"{place} has the unknown unit {cell!r}; mend it, or overrule it with {self.flag}")

    def _agreed(self, statements: Sequence[Statement]) -> Stated:
        agreed: list[Unit | None] = [None] * len(self.measure.quantities)
        for k in range(len(agreed)):
            said = [(place, unit) for place, stated in statements if (unit := stated[k])]
            for (place, unit), (other_place, other) in combinations(said, 2):
                if _nearer(unit, other)[1:] != _nearer(other, unit)[1:]:
                    both = f"{place} says {unit.name}, but {other_place} says {other.name}"
                    raise InputError(f"{both}; mend one, or give the unit of all rows, as in {self.flag}")
            agreed[k] = reduce(_nearer, (unit for _, unit in said), None)
        return tuple(agreed)

    def _size(self, stated: Stated) -> float:
        first, *below = stated
        size = first.size * self._usd(first.currency) if first else 1
        for unit in filter(None, below):
            size /= unit.size
        return size

    def _usd(self, currency: str | None) -> float:
        if currency in (None, "USD", "$"):
            return 1
        alike = [code for code in units.SHARED_SIGNS.get(currency or "", (currency,)) if code in self.usd_per]
        if len(alike) != 1:
            code = "CODE" if currency in units.SHARED_SIGNS else currency
            raise InputError(f"it needs --usd-per {code}=RATE, the worth in USD of one {currency}")
        return self.usd_per[alike[0]]

    def tell(self, account: Account) -> None:
        """What was converted and assumed, once the column has been read."""
        owns = [quantity.own for quantity in self.measure.quantities]
        for stated, factor in self.used.items():
            name = "/".join((unit or own).name for unit, own in zip(stated, owns, strict=True))
            if self.measure.is_foreign(stated):
                account.converted.append(f"{self.short} from {name} to {self.measure.unit}, × {factor:.6g}")
            if None in stated:
                account.assume_unit(f"{self.short} in {name}")
            if re.search("(?<![a-z] )ton$", name):
                account.assumed.append("a ton is metric, 1,000 kg (--unit takes short_ton too)")
        if not self.is_given and self.measure != units.DURATION:  # "7 days" in a title is no unit
            self._doubt_titles()

    def _doubt_titles(self) -> None:
        first = self.measure.quantities[0]
        used = {(stated[0] or first.own)[1:] for stated in self.used}
        for number, cells in self.body.above if used else ():
            text = " ".join(map(str, filter(None, cells)))
            if (scaled := first.take(words_of(text))[0]) and scaled.name[0].isdigit() and scaled[1:] not in used:
                self._doubt(number, scaled.name, scaled.name.replace(",", "").replace(" ", "_"))
                return
            for word in filter(_is_clear, (word for cell in cells for word in words_of(cell))):
                unit = first.units.get(word)
                if unit and unit.name.lower() == word and unit.name not in text and unit.currency:  # Bob, or BOB
                    continue
                if unit and self.measure.is_foreign((unit,)) and unit[1:] not in used:
                    self._doubt(number, word, word)
                    return

    def _doubt(self, row: object, shown: str, typed: str) -> None:
        doubt = f"speaks of {shown!r}, but {self.name} was not read in that"
        warn(f"{self.body.where} {row} {doubt}; if it should be, give --unit {self.short}={typed}")


def _is_clear(text: str) -> bool:
    return not units.is_short("".join(words_of(text)))


def _nearer(near: Any, far: Any) -> Any:
    """Of two units that may be None. The `$` in a column of CLP is a peso."""
    return far if near is None or (far and far.currency in units.SHARED_SIGNS.get(near.currency, ())) else near
