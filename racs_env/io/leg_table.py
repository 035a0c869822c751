"""A table with a row for each leg, or for each leg and aircraft type."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from racs_env.io.account import Account, counted
from racs_env.io.atlas import airport_code_of, distance_between
from racs_env.io.header import ROUTE
from racs_env.io.measures import DISTANCE, USD_KG
from racs_env.io.sheet import Conventions, Sheet
from racs_env.io.table_reading import TURNAROUND, TYPE_NAMES, Figures, finish, optional, plausible
from racs_env.io.units import DURATION, MONEY, WEIGHT
from racs_env.support import limits
from racs_env.support.errors import some, warn
from racs_env.support.spelling import fold

_FIGURES = {
    "distance": optional("dist length distancia", DISTANCE),
    "weight_kg": optional("payload max_payload capacity capacidad capacidade", WEIGHT),
    "fixed_usd": optional("cost fixed_cost flight_cost cost_per_flight operating_cost costo custo", MONEY),
    "variable_usd_kg": optional("variable_cost cost_per_kg costo_variable custo_variavel", USD_KG),
}
_DURATIONS = {
    "block": optional(
        "flight_h flight_hours block_hours duration flying duracion duracao tiempo_vuelo",
        DURATION,
        "flight_time travel_time time",
    ),
    "turnaround_h": TURNAROUND,
}
COLUMNS = {**ROUTE, "aircraft_type": optional(TYPE_NAMES, hints="aircraft avion aeronave"), **_DURATIONS, **_FIGURES}

Pair = tuple[str, str]


class LegRow(NamedTuple):
    place: str
    figures: Figures


LegTable = Mapping[Pair, Mapping[str | None, LegRow]]  # by leg, and by type as it is spelt; None is for every type


def read_legs(
    source: Any, codes: Sequence[str], both_ways: bool, conventions: Conventions, account: Account
) -> LegTable:
    """If there are `codes`, only the legs among those airports count."""
    sheet = Sheet(
        source, COLUMNS, conventions, "legs", most_rows=limits.MOST_LEG_ROWS, gather=True, sheet_flag="--legs-sheet"
    )
    spelt = {fold(code): code for code in codes}
    origins, destinations = (
        sheet.read(name, lambda cell: spelt.setdefault(fold(code := airport_code_of(cell)), code)) for name in ROUTE
    )
    kinds = sheet.texts("aircraft_type", blanks=True)
    columns = {name: sheet.amounts(name, blanks=True) for name in _FIGURES}
    columns |= zip(_DURATIONS, sheet.hours(*_DURATIONS, blanks=True)[1], strict=True)
    columns = {name: plausible(sheet, name, values) for name, values in columns.items()}

    legs: dict[Pair, dict[str | None, LegRow]] = {}
    outside = 0
    for i, (pair, kind) in enumerate(zip(zip(origins, destinations, strict=True), kinds, strict=True)):
        figures = {name: values[i] for name, values in columns.items() if values[i] is not None}
        if None in pair or sheet.row(i) in sheet.problems.rows:
            continue
        if codes and not set(pair) <= set(codes):
            outside += 1
        elif fault := _fault(pair, figures, legs.get(pair, {}).get(kind)):
            sheet.refuse(i, fault)
        else:
            legs.setdefault(pair, {}).setdefault(kind, LegRow(sheet.place(i), figures))
    finish(sheet, "legs", account)

    _doubt_distances(legs)
    if outside:
        account.skipped.append(f"{counted(outside, 'row')} of legs outside the airports that were named")
    if both_ways:
        returns = {(b, a): rows for (a, b), rows in legs.items() if (b, a) not in legs}
        account.assumed.append(f"{counted(len(returns), 'return leg')}, each like its way out")
        legs |= returns
    return legs


def _doubt_distances(legs: LegTable) -> None:
    """Miles without their unit would give every type too long a reach."""
    stated = {pair: km for pair, rows in legs.items() for row in rows.values() if (km := row.figures.get("distance"))}
    short = [
        f"{'→'.join(pair)} ({km:,.0f} km against {least:,.0f})"
        for pair, km in stated.items()
        if (least := distance_between(*pair)) and km < 0.9 * least
    ]
    if short:
        mend = "if in nautical miles, give --unit distance=nm"
        warn(f"some legs are shorter than the great circle: {some(short)}; {mend}")


def _fault(pair: Pair, figures: Figures, earlier: LegRow | None) -> str | None:
    if pair[0] == pair[1]:
        return f"origin and destination are both {pair[0]}"
    if earlier and earlier.figures != figures:
        return f"the leg {'→'.join(pair)!r} has other figures in {earlier.place}; keep one row for a leg and type"
    for name, value in figures.items():
        if value < 0 or (value == 0 and name in ("block", "distance", "weight_kg")):
            return f"{name} must be above 0, or empty"
    if not figures.keys() & {"block", "distance"} and distance_between(*pair) is None:
        return f"{'→'.join(pair)!r} is not between two known airports, so it needs its block time or its distance"
    return None
