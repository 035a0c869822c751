"""The cells of a table as numbers. A cell's decimal mark is judged by the others, and its unit is converted."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import repeat
from typing import Any

from racs_env.io import numbers
from racs_env.io.account import Account
from racs_env.io.body import Body
from racs_env.io.conventions import Conventions
from racs_env.io.conversion import Conversion
from racs_env.io.header import Column, short_name
from racs_env.io.units import Stated
from racs_env.support.errors import warn


class Quantities:
    """`given_units` are the user's, by column. A method's `units` are a row's entries of `units_by_row`."""

    def __init__(
        self,
        body: Body,
        columns: Mapping[str, Column],
        given_units: Mapping[str, str],
        conventions: Conventions,
        delimiter: str | None,
    ) -> None:
        self._body, self._columns, self._decimal, self._delimiter = body, columns, conventions.decimal, delimiter
        self._conversions = {
            name: Conversion(body, name, short_name(name, column), measure, given_units.get(name), conventions)
            for name, column in columns.items()
            if name in body.cells and (measure := column.measure)
        }

    @property
    def unit_columns(self) -> set[int]:
        """The positions of the columns that hold other columns' units."""
        return {i for conversion in self._conversions.values() for i in conversion.unit_columns}

    def units_by_row(self, name: str) -> list[Iterable[Any]]:
        """The label of each cell's format, and the cells of any columns of units."""
        if name not in self._conversions:
            return [repeat(None)]
        return [self._body.labels(name), *self._conversions[name].unit_columns.values()]

    def number(self, name: str, cell: Any) -> float:
        """As it is written, in whatever unit."""
        found = {} if isinstance(cell, bool) else self.readings[name].get(cell, {})
        return numbers.settled(cell, found, self._decimal, self._likely_marks[name])

    def converted(self, value: float, name: str, cell: Any, *units: Any) -> float:
        """The cell's `value` in RACS's unit, without the dust of binary fractions, so that 1.1 t is 1,100 kg."""
        conversion = self._conversions.get(name)
        factor = conversion.factor(cell, units[0], units[1:]) if conversion else 1
        return value if factor == 1 else float(f"{value * factor:.14g}")

    def stated_unit_is_smaller(self, name: str, cell: Any, *units: Any) -> bool:
        """Than RACS's, as minutes are."""
        conversion = self._conversions.get(name)
        unit = conversion and conversion.stated(cell, units[0], units[1:])[0]
        return bool(unit and unit.size < 1)

    def units_used(self, name: str) -> list[Stated]:
        return list(self._conversions[name].used) if name in self._conversions else []

    def tell_units(self, name: str, account: Account) -> None:
        if name in self._conversions:
            self._conversions[name].tell(account)

    def doubt_points(self, name: str) -> None:
        """Semicolons go with decimal commas, so a point in another column is thin evidence that 45.000 is 45."""
        found = self.readings.get(name, {})
        if self._delimiter != ";" or self._decimal or numbers.evidence(found.values()):
            return
        for cell in self._body.cells.get(name, ()):
            if len(set(found[cell].values())) > 1 and self._likely_marks[name] == {"point"}:
                reading = f"{cell!r} was read as {found[cell]['point']:.15g}, since another column has a decimal point"
                warn(f"column {name}: {reading}; --decimal point or --decimal comma settles it")
                return

    @cached_property
    def readings(self) -> dict[str, dict[Any, dict[str, float]]]:
        """By column and cell: its value under each decimal mark that fits it."""
        found = {}
        for name, column in self._columns.items():
            if name in self._body.cells and column.units is not None:
                suffixes = () if column.measure else column.suffixes
                found[name] = {cell: numbers.readings(cell, suffixes) for cell in set(self._body.cells[name])}
        for name, conversion in self._conversions.items():
            for cell in [cell for cell, readings in found[name].items() if not readings]:
                if split := conversion.split(cell):
                    found[name][cell] = numbers.readings(split[0])
        return found

    @cached_property
    def _likely_marks(self) -> dict[str, set[str]]:
        """By column: what its own numbers show, or else the other columns'. Commas between cells suggest a point."""
        own = {name: numbers.evidence(found.values()) for name, found in self.readings.items()}
        shared = set().union(*own.values())
        commas = ("," in cell for column in self.readings.values() for cell, found in column.items() if found)
        if not shared and self._delimiter == "," and not any(commas):
            shared = {"point"}
        return {name: marks or shared for name, marks in own.items()}
