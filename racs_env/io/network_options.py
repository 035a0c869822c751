"""The rules that a planner adds to a network, and how one command's flags are shared among its tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeVar

from racs_env.io.formats.schedule_table import is_sheet
from racs_env.io.import_options import Conventions
from racs_env.io.tables.header import Header
from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.schema import Amount, Positive

TABLES = ("fleet", "legs", "partners", "curfews", "maintenance", "fees")
BY_COLUMN = ("columns", "units", "skip_rows")

AnyConventions = TypeVar("AnyConventions", bound=Conventions)


def is_table(entry: Any) -> bool:
    is_file = isinstance(entry, str) and is_sheet(entry)
    return is_file or isinstance(entry, os.PathLike) or hasattr(entry, "itertuples")


def _entries(given: Any, name: str) -> tuple[Any, ...]:
    return () if given is None else (given,) if is_table(given) else tuple(checks.one_or_several(given))


_Entries = Annotated[Sequence[Any], _entries]


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(Conventions):
    """The rules of a real network. Each is a flag of `racs network`.

    Attributes:
        partners: A timetable of belly space or trucks, in CSV, xlsx or SSIM.
        partner_kg: The capacity of the partner flights whose row has none.
        partner_m3: Their volume, likewise; by default what their weight fills at 167 kg a m³.
        partner_usd_kg: Their price, likewise.
        curfews: When an airport is closed each night, in local time, as in `BOG=23:00-05:00`; or a table.
        maintenance: When an aircraft is on the ground, as in `B767-300F@MIA=Sat 06:00..Sun 06:00`; or a table.
        transfer_fees: What a kg pays to connect, in USD, as in `MIA=0.08`, or `0.05` at every airport; or a table.
        flight_number_usd: The cost of each distinct leg and time of day, which makes a timetable regular.
    """

    partners: _Entries = ()
    partner_kg: Positive | None = None
    partner_m3: Positive | None = None
    partner_usd_kg: Amount | None = None
    curfews: _Entries = ()
    maintenance: _Entries = ()
    transfer_fees: _Entries = ()
    flight_number_usd: Amount | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("partner_kg", "partner_m3", "partner_usd_kg"):
            if getattr(self, name) is not None and not self.partners:
                raise InputError(f"--{name.replace('_', '-')} applies to partner flights only: add --partners FILE")


def by_table(
    shared: AnyConventions, sheets: Mapping[str, str], headers: Mapping[str, type[Header]]
) -> dict[str, AnyConventions]:
    """A column's name is that of the table that it begins with, or else of the first table that has such a column."""

    def owner(name: str) -> str:
        table, dot, _ = name.partition(".")
        if dot and table in TABLES:
            return checks.known(table, headers, "table")
        return next((table for table, header in headers.items() if _has_column(header, name)), next(iter(headers)))

    def own(table: str) -> AnyConventions:
        chosen: dict[str, Any] = {
            option: {name.removeprefix(f"{table}."): value for name, value in pairs.items() if owner(name) == table}
            for option, pairs in by_column.items()
        }
        return replace(shared, sheet=sheets.get(table, shared.sheet), **chosen)

    checks.keys(sheets, [], TABLES)
    by_column = {option: getattr(shared, option) for option in BY_COLUMN}
    names = [name for pairs in by_column.values() for name in pairs]
    if names and not headers:
        raise InputError(f"{names[0]!r} would be a column of a fleet table or a legs table, but there is neither")
    return {table: own(table) for table in headers}


def _has_column(header: type[Header], name: str) -> bool:
    try:
        return bool(header(Conventions()).column(name))
    except InputError:
        return False
