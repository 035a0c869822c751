"""A table with a row for each leg, or for each leg and aircraft type; or a matrix of distances."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from racs_env.io.account import Account, counted
from racs_env.io.cells.airports import airport_code_of, distance_between
from racs_env.io.cells.units import DISTANCE, MONEY, WEIGHT
from racs_env.io.formats.fleet_table import TURNAROUND, TYPE_NAMES
from racs_env.io.import_options import Conventions
from racs_env.io.tables import layouts, route_columns, unread
from racs_env.io.tables.header import HOURS, Claims, Column, Header, Spread
from racs_env.io.tables.reader import Figures, TableReader
from racs_env.problem.freighters import find_freighter
from racs_env.support import limits
from racs_env.support.spelling import fold

_FIGURES = {
    "block": Column(
        "flight_h flight_hours block_hours duration flying duracion duracao tiempo_vuelo",
        HOURS,
        hints="flight_time travel_time time hours minutes",
        positive=True,
        most=24,
    ),
    "turnaround": TURNAROUND,
    "distance": Column("dist length distancia", (DISTANCE,), hints="km nm miles", positive=True),
    "weight": Column("payload max_payload capacity capacidad capacidade", (WEIGHT,), positive=True),
    "fixed": Column("cost fixed_cost flight_cost cost_per_flight operating_cost costo custo", (MONEY,)),
    "variable": Column("variable_cost cost_per_kg costo_variable custo_variavel", (MONEY, WEIGHT)),
}
COLUMNS = {**route_columns.COLUMNS, "aircraft_type": Column(TYPE_NAMES, hints="aircraft avion aeronave"), **_FIGURES}
FASTEST_KM_H = 1300  # over the ground
_DETOURS = 0.9, 2  # the least and the most that a leg may be, times its great circle
_LEAST_PAYLOAD_KG = 300

Pair = tuple[str, str]


class LegRow(NamedTuple):
    place: str
    figures: Figures


LegTable = Mapping[Pair, Mapping[str | None, LegRow]]  # by leg, and by type; None is for every type


class LegHeader(Header):
    kind = records = "legs"
    columns = COLUMNS
    most_rows = limits.MOST_LEG_ROWS
    prefix = "legs."
    sheet_flag = "--legs-sheet"

    def spread(self, titles: Sequence[str], claims: Claims) -> Spread | None:
        return layouts.matrix(self, titles, claims, "distance", ())


def read_legs(
    source: Any, codes: Sequence[str], both_ways: bool, conventions: Conventions, account: Account
) -> LegTable:
    """If there are `codes`, only the legs among those airports count."""
    table = TableReader(source, LegHeader(conventions))
    pairs = _pairs(table, codes)
    kinds = table.names("aircraft_type", _type_key)
    rows = table.figures(_FIGURES)
    outside = [i for i, pair in enumerate(pairs) if codes and None not in pair and not set(pair) <= set(codes)]
    table.leave_out(outside, "outside the airports that were named")
    first: dict[tuple[Pair, str | None], int] = {}
    for i, (pair, kind, figures) in enumerate(zip(pairs, kinds, rows, strict=True)):
        if None not in pair and i not in table.complaints.rows:
            _check(table, i, pair, figures)
            earlier = first.setdefault((pair, kind), i)
            if rows[earlier] != figures:
                other = f"the leg {'→'.join(pair)!r} has other figures in {table.place(earlier)}"
                table.refuse(i, f"{other}; keep one row for a leg and type")
    suspects = {"times or figures": unread.has_figures, "marks": unread.has_marks}
    legs: dict[Pair, dict[str | None, LegRow]] = {}
    for i in table.finish({"aircraft_type": unread.has_types}, suspects):
        legs.setdefault(pairs[i], {}).setdefault(kinds[i], LegRow(table.place(i), rows[i]))
    account.include(table.account, "legs")
    if both_ways:
        _add_returns(legs, account)
    return legs


def _pairs(table: TableReader, codes: Sequence[str]) -> list[Pair]:
    """Each name as it is first spelt."""
    spelt = {fold(code): code for code in codes}

    def airport(cell: Any) -> str:
        code = spelt.get(fold(str(cell))) or airport_code_of(cell)
        return spelt.setdefault(fold(code), code)

    return route_columns.read_ends(table, airport)


def _type_key(name: str) -> str:
    """So that a `B763` one way is the `B767-300F` of the other."""
    known = find_freighter(name)
    return known.kind.name if known else fold(name)


def _check(table: TableReader, i: int, pair: Pair, figures: Figures) -> None:
    circle_km = distance_between(*pair)
    km = figures.get("distance")
    hours = figures.get("block")
    leg = "→".join(pair)
    if pair[0] == pair[1]:
        table.refuse(i, f"origin and destination are both {pair[0]}")
    elif circle_km is None and not (km or hours):
        table.refuse(i, f"{leg!r} is not between two known airports; give their codes, or its block time or distance")
    elif km and circle_km is None:
        table.doubt_unit(i, "distance", f"nothing tells whether the {km:,g} of {leg!r} are km")
    elif km and circle_km and not _DETOURS[0] * circle_km <= km <= _DETOURS[1] * circle_km + 200:
        doubt = f"{leg!r} has {km:,.0f} km, but its great circle has {circle_km:,.0f}"
        table.doubt_unit(i, "distance", doubt, even_if_stated=True)
    elif hours and (km or circle_km or 0) > FASTEST_KM_H * hours:
        table.doubt_unit(i, "block", f"no freighter flies {leg!r} in {hours:.3g} h", even_if_stated=True)
    if 0 < figures.get("weight", 0) < _LEAST_PAYLOAD_KG:
        table.doubt_unit(i, "weight", f"{figures['weight']:g} kg is not plausible")


def _add_returns(legs: dict[Pair, dict[str | None, LegRow]], account: Account) -> None:
    """For each type that has none. A row for every type is every type's return."""
    returns = [
        ((destination, origin), kind, row)
        for (origin, destination), rows in legs.items()
        for kind, row in rows.items()
        if legs.get((destination, origin), {}).keys().isdisjoint({kind, None})
    ]
    for pair, kind, row in returns:
        legs.setdefault(pair, {})[kind] = row
    account.assumed.append(f"{counted(len(returns), 'return leg')}, each like its way out (--both-ways)")
