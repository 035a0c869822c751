"""One column's numbers in RACS's own unit, wherever the table states theirs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from racs_env.io.cells import numbers, times, units
from racs_env.io.cells.kinds import Shown, as_title
from racs_env.io.cells.units import MONEY, SHARE, Quantity, Unit, Units, words_of
from racs_env.io.cells.zones import ZONE
from racs_env.io.tables import notes
from racs_env.io.tables.header import HOURS, OF_TIMES, QUALIFIERS
from racs_env.io.tables.input_table import IGNORED, Field, InputTable
from racs_env.support.errors import InputError

MOST_UNITS = 50  # a column with more texts than this is not one of units
_UNIT_TITLES = frozenset(words_of("unit units uom um unidad unidades unidade medida measure"))
_BRACKETS = re.compile(r"[(\[]([^)\]]*)")

Stated = dict[Quantity, Unit]
Statement = tuple[str, Units]  # a place, and the units that it gives


class Conversion:
    """The header, notes, columns of units and a cell's format must agree. A cell may overrule the first two.

    The user's `--unit` replaces all four. The table's other conversions, its `siblings`, may show the decimal mark.
    """

    def __init__(self, table: InputTable, name: str, siblings: Mapping[str, "Conversion"]) -> None:
        self.table = table
        self.name = name
        self._siblings = siblings
        self.field = table.fields[name]
        self.column = table.header.columns[name]
        self.measure = self.column.measure or ()
        self.unit = "/".join(quantity.own.name for quantity in self.measure)
        self.flag = table.header.flag("--unit", name, self.unit)
        self._names = set(words_of(f"{name} {self.column.aliases} {self.column.hints} {self.column.qualifiers}"))
        self._names.update(words_of(_BRACKETS.sub("", self.field.title)))
        self._typed: dict[Any, str] = {}  # by cell: the text beside its number
        self._labels: dict[str, Units] = {}
        self.readings = {cell: self._readings(cell) for cell in self.field.distinct}
        self.marks = numbers.evidence(self.readings.values())
        self.factors: dict[tuple[Any, ...], tuple[float, Stated]] = {}  # of each unit that some number was in
        self.statements: list[Statement] = []
        self.unit_fields: list[Field] = []
        self.otherwise: Stated = {}  # where nothing is stated, if not RACS's own
        given = table.header.units.get(name, "")
        given = ZONE.sub("", given).strip(" ,") if self.column.at else given
        self.is_given = bool(given)
        if self.is_given:
            found = units.parse(self.measure, given, codes=True) if self.measure else []
            if not found:
                raise InputError(f"--unit {name}={given}: that is no unit of it, such as {self.unit or 'none'}")
            self.statements.append(("--unit", found))
        elif self.measure and any(self.readings.values()):
            self.statements.append(("the header", self._of_header()))
            self.unit_fields = list(self._unit_fields())
            self.statements += self._of_notes()

    def _label(self, text: str) -> Units:
        if text not in self._labels:
            self._labels[text] = units.parse(self.measure, text) if self.measure else []
        return self._labels[text]

    def _readings(self, cell: Any) -> dict[str, float]:
        """By decimal mark. In `day 2`, the word is no unit."""
        if isinstance(cell, Shown):
            return numbers.readings(cell.number)
        found = numbers.readings(cell)
        if found or not isinstance(cell, str):
            return found
        before, number, after = numbers.labelled(cell)
        self._typed[cell] = f"{before} {after}"
        is_ordinal = self.measure == HOURS and before not in ("", "h")
        return numbers.readings(number) if self._label(self._typed[cell]) and not is_ordinal else {}

    def _of_header(self) -> Units:
        title = ZONE.sub(" ", self.field.title)
        bracketed = (units.take(self.measure, words_of(part)) for part in _BRACKETS.findall(title))
        found, outside = units.take(self.measure, words_of(_BRACKETS.sub(" ", title)))
        unknown = []
        for inside, rest in bracketed:
            found += inside
            unknown += [word for word in rest if word not in {*QUALIFIERS, *OF_TIMES, "net", *self._names}]
        scale = next((word for word in outside + unknown if word in units.SCALES), None)
        if scale:
            whole = f"1000_{self.unit}" if units.SCALES[scale] > 1 else self.unit.replace("USD", "USD_cents")
            flag = self.table.header.flag("--unit", self.name, whole)
            self.table.doubt(self.name, f"it is not clear what {scale!r} multiplies; give the whole unit, as in {flag}")
        elif unknown and len(dict(found)) < len(self.measure):
            self.table.doubt(self.field, f"{unknown[0]!r} is no unit that is known; give its unit, as in {self.flag}")
        return found

    def _unit_fields(self) -> Iterator[Field]:
        """Where a title leaves it open whether its units are this column's, the user must say."""
        table = self.table
        first = self.measure[0]
        named = [f"{self.name}_unit", "currency"] if first is MONEY else [f"{self.name}_unit"]
        chosen = [table.fields[name] for name in named if name in table.fields]
        if chosen:
            yield from chosen
            return
        for field in table.others:
            if field.role == IGNORED or not 0 < len(field.distinct) <= MOST_UNITS:
                continue
            texts = [as_title(cell) for cell in field.distinct]
            words = set(words_of(field.title)) - units.LINKS
            is_titled = not words.isdisjoint(_UNIT_TITLES) or "code" in words
            subject = words - _UNIT_TITLES - {"code"}
            is_ours = subject <= self._names | first.titles
            is_tied = bool(subject) and is_ours and (is_titled or (first is MONEY and subject <= first.titles))
            found = [dict(units.parse(self.measure, text, codes="K" in texts)).get(first) for text in texts]
            foreign = [text for text, unit in zip(texts, found, strict=True) if unit and unit.is_foreign]
            if is_tied or (words <= _UNIT_TITLES and words and any(found)):
                field.role = "units"
                yield field
            elif (is_titled or all(found)) and not all(units.is_short(text.lower()) for text in foreign):
                choice = table.header.choice(f"{self.name}_unit", field.title)
                table.doubt(field, f"{foreign[0]!r} may be the unit of {self.name}; give {choice}")

    def _of_notes(self) -> Iterator[Statement]:
        stated = {quantity: unit for _, found in self.statements for quantity, unit in found}
        for note, found, is_plain, is_scaled in notes.units_mentioned(self.table.notes, self.measure, self._names):
            is_news = not found or any(not _agree(unit, stated.get(kind, kind.own)) for kind, unit in found)
            is_open = self.measure[0] not in stated and not self.unit_fields
            if is_plain and not self.unit_fields and all(_agree(unit, stated.get(kind, unit)) for kind, unit in found):
                yield note.place, found
            elif is_news and (is_open or is_scaled or (is_plain and not self.unit_fields)):
                example = "/".join(unit.name for _, unit in found[::-1]) or self.unit
                flag = self.table.header.flag("--unit", self.name, example.replace(",", "").replace(" ", "_"))
                self.table.complaints.add(note.doubt(f"the unit of {self.name}", flag))

    def number(self, cell: Any) -> float:
        """As it is written, in whatever unit."""
        found = {} if isinstance(cell, bool) else self.readings[cell]
        decimal = self.table.conventions.decimal
        likely = self.marks or (self._borrowed_marks(cell) if len(set(found.values())) > 1 else set())
        return numbers.settled(cell, found, decimal, likely)

    def _borrowed_marks(self, cell: str) -> set[str]:
        """What other columns show, or commas between cells. It is too little to make 150.000 a mere 150."""
        marks = set().union(*(each.marks for each in self._siblings.values()))
        has_commas = self.table.grid.delimiter == ","
        if not marks and has_commas and "." in cell:
            marks = {"point"}
        for name in marks:
            is_foreign = name == "point" and not has_commas and self.table.grid.delimiter is not None
            if numbers.MARKS[name] in cell and (is_foreign or re.search(r"[.,]\d00", cell)):
                return set()
        return marks

    def amount(self, cell: Any, *unit_cells: Any) -> float:
        """In RACS's unit, without the dust of binary fractions, so that 1.1 t is 1,100 kg."""
        hours = times.elapsed(cell) if self.measure == HOURS and not self.readings[cell] else None
        if hours is not None:
            return hours
        number = self.number(cell)
        factor = self.factor(cell, unit_cells)
        return number if factor == 1 else float(f"{number * factor:.14g}")

    def factor(self, cell: Any, unit_cells: Sequence[Any]) -> float:
        key = (self._typed.get(cell, ""), cell.label if isinstance(cell, Shown) else "", *unit_cells)
        if key not in self.factors:
            stated = self._stated(self._label(key[0]), self._label(key[1]), unit_cells)
            factor = 1.0
            for quantity, unit in (self.otherwise | stated).items():
                factor *= unit.size * self._usd(unit.currency) if quantity is self.measure[0] else 1 / unit.size
            self.factors[key] = factor, stated
        return self.factors[key][0]

    def _stated(self, typed: Units, shown: Units, unit_cells: Sequence[Any]) -> Stated:
        of_row: list[Statement] = [] if self.is_given else [("the cell's format", shown)]
        for field, cell in zip(self.unit_fields, unit_cells, strict=True):
            found = units.parse(self.measure, as_title(cell), codes=True)
            if as_title(cell).strip("-") and not found:
                unknown = f"column {field.title!r} has the unknown unit {as_title(cell)!r}"
                raise InputError(f"{unknown}; mend it, or overrule it with {self.flag}")
            of_row.append((f"column {field.title!r}", found))
        stated = self._agreed([*self.statements, *of_row])
        self._agreed([*of_row, ("the cell", typed)])
        stated |= {quantity: _nearer(unit, stated.get(quantity, unit)) for quantity, unit in typed}
        if self.unit_fields and self.measure[0] not in stated:
            raise InputError("its unit is empty, and other rows have theirs; fill it in")
        return stated

    def _agreed(self, statements: Sequence[Statement]) -> Stated:
        agreed: Stated = {}
        places: dict[Quantity, str] = {}
        for place, found in statements:
            for quantity, unit in found:
                earlier = agreed.get(quantity, unit)
                if not _agree(earlier, unit):
                    both = f"{places[quantity]} says {earlier.name}, but {place} says {unit.name}"
                    raise InputError(f"{both}; mend one, or give the unit of all rows, as in {self.flag}")
                agreed[quantity] = _nearer(earlier, unit)
                places[quantity] = place
        return agreed

    def _usd(self, currency: str | None) -> float:
        if currency is None or currency in ("USD", "$"):
            return 1
        usd_per = self.table.conventions.usd_per
        alike = [code for code in units.SHARED_SIGNS.get(currency, (currency,)) if code in usd_per]
        if len(alike) != 1:
            code = "CODE" if currency in units.SHARED_SIGNS else currency
            raise InputError(f"it needs --usd-per {code}=RATE, the worth in USD of one {currency}")
        return usd_per[alike[0]]

    def used(self, quantity: Quantity) -> set[Unit | None]:
        """The units that the numbers were in, once they have been read. None is for those that had none."""
        return {stated.get(quantity) for _, stated in self.factors.values()}

    def tell(self) -> None:
        """What was converted and assumed."""
        account = self.table.account
        for factor, stated in self.factors.values():
            used = [(self.otherwise | stated).get(quantity, quantity.own) for quantity in self.measure]
            name = "/".join(unit.name for unit in used)
            if any(unit.is_foreign for unit in used):
                account.converted.append(f"{self.name} from {name} to {self.unit}, × {factor:.6g}")
            if len(stated) < len(self.measure) and self.measure != (SHARE,):
                account.assume_unit(f"{self.name} in {name}")
            if re.search("(?<![a-z] )ton$", name):
                account.assumed.append("a ton is metric, 1,000 kg (--unit takes short_ton too)")


def _nearer(near: Unit, far: Unit) -> Unit:
    """The `$` in a column of CLP is a peso."""
    return far if far.currency in units.SHARED_SIGNS.get(near.currency or "", ()) else near


def _agree(one: Unit, other: Unit) -> bool:
    return _nearer(one, other)[1:] == _nearer(other, one)[1:]
