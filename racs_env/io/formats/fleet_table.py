"""A table with a row for each aircraft, or for each group of one type at one airport."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from racs_env.io.account import Account
from racs_env.io.cells.airports import airport_of
from racs_env.io.cells.units import DISTANCE, DURATION, MONEY, SPEED, VOLUME, WEIGHT
from racs_env.io.import_options import Conventions
from racs_env.io.network_tables import TURNAROUND, TYPE_NAMES, Figures, doubt_unit, read_figures
from racs_env.io.tables import layouts, unread
from racs_env.io.tables.header import HOURS, ROUTE, Column, Header
from racs_env.io.tables.reader import Sheet, grids_of
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.problem.freighters import CRUISE_KM_H, KNOWN, LIGHTER, Freighter, find_freighter
from racs_env.support import checks, limits
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

_USD_H = MONEY, DURATION
_FIGURES = {
    "weight": Column("payload max_payload capacity cargo_capacity capacidad capacidade carga_util", (WEIGHT,)),
    "volume": Column("hold cargo_volume max_volume volume_capacity volumen", (VOLUME,), hints="capacity"),
    "speed": Column("cruise cruise_speed cruising_speed velocidad velocidade", (SPEED,)),
    "range": Column("range_at_max_payload alcance", (DISTANCE,)),
    "max_range": Column("maximum_range longest_leg alcance_maximo", (DISTANCE,)),
    "far_payload": Column("payload_at_max_range", (WEIGHT,)),
    "turnaround": TURNAROUND,
    "fixed": Column("hourly_cost operating_cost cost_per_hour cost_per_block_hour costo_hora", _USD_H),
    "variable": Column("variable_cost costo_variable custo_variavel", (MONEY, WEIGHT, DURATION)),
    "crew": Column("crew_cost tripulacion costo_tripulacion tripulacao", _USD_H),
    "late_crew": Column("late_crew_cost", _USD_H),
    "per_km": Column("cost_per_km cost_per_nm cost_per_mile distance_cost costo_km", (MONEY, DISTANCE)),
    "per_flight": Column("cost_per_flight cost_per_leg cost_per_cycle fixed_cost_per_flight costo_vuelo", (MONEY,)),
}
COLUMNS = {
    "aircraft_type": Column(TYPE_NAMES, required=True, hints="aircraft fleet name avion aeronave"),
    "count": Column(
        "number quantity qty fleet_size aircraft_count number_of_aircraft cantidad quantidade", (), adds_up=True
    ),
    "base": Column("hub home home_base location start_airport initial_location", hints="start airport station"),
    "available": Column("joins free available_from disponible disponivel", HOURS, at="base"),
    "end": Column("end_airport final_location finish"),
    **_FIGURES,
}
_FIELDS = {  # of an `AircraftType`, by column
    "volume": "volume_m3",
    "fixed": "fixed_usd_h",
    "variable": "variable_usd_kg_h",
    "crew": "crew_usd_h",
    "late_crew": "late_crew_usd_h",
}
_POSITIVE = ("weight", "volume", "speed", "range", "max_range")
_PAYLOADS_KG = 300, 160_000
_NEAR = 0.7, 1.4  # times a known type's figure. Pounds, cubic feet, knots and miles are all further off


class Stationed(NamedTuple):
    """Some aircraft of one type that are free at `base` from an `hour` on, and may have to finish at `end`."""

    freighter: Freighter
    number: int
    base: str
    hour: float = 0
    end: str | None = None


class FleetTable(NamedTuple):
    aircraft: list[Stationed]
    figures: Mapping[str, Figures]  # by type: those that the table gives
    start: datetime | None = None


class FleetHeader(Header):
    sheet_flag = "--fleet-sheet"

    def __init__(self, conventions: Conventions) -> None:
        super().__init__("fleet", COLUMNS, conventions)

    def most_rows(self, titles: Sequence[str]) -> int:
        return limits.MOST_AIRCRAFT

    def missing(self, titles: Sequence[str]) -> list[str]:
        """A table of legs has types too."""
        has_legs = all(any(fold(title) in (name, *ROUTE[name].aliases.split()) for title in titles) for name in ROUTE)
        return ["aircraft_type"] if has_legs and "base" not in self.found(titles) else super().missing(titles)


def read_fleet(
    source: Any, codes: Sequence[str], horizon_h: float, conventions: Conventions, account: Account
) -> FleetTable:
    header = FleetHeader(conventions)
    grids = [layouts.upright(grid, header, "aircraft_type") for grid in grids_of(source, header, conventions)]
    sheet = Sheet(grids, header, conventions)
    names = _type_names(sheet)
    figures = _figures(sheet, names)
    counts = _counts(sheet)
    bases, ends = (sheet.read(name, lambda cell: airport_of(cell, codes)) for name in ("base", "end"))
    time_columns = TimeColumns(sheet)
    start = time_columns.shared_start(conventions.agreed_start(None))
    hours = time_columns.hours("available", start, horizon_h, blanks=True)
    for name, own in figures.items():
        first = names.index(name)
        if "weight" not in own and not find_freighter(name) and first not in sheet.problems.rows:
            sheet.refuse(first, f"{name!r} needs its payload, since it is none of {', '.join(KNOWN)}", "aircraft_type")
    kept = sheet.finish({"base": unread.has_airports}, {"dates or figures": unread.has_figures})
    if not kept:
        raise InputError("there are no aircraft below the header")
    account.include(sheet.account, "fleet")

    if None in bases:
        account.assumed.append(f"aircraft without a base start at {codes[0]}")
    figures = {names[i]: figures[names[i]] for i in kept}
    freighters = {name: _freighter(name, own, account) for name, own in figures.items()}
    aircraft = [
        Stationed(freighters[names[i]], counts[i], bases[i] or codes[0], max(hours[i] or 0, 0), ends[i]) for i in kept
    ]
    return FleetTable(aircraft, figures, start)


def _type_names(sheet: Sheet) -> list[str]:
    """As the table first spells each."""
    first: dict[str, str] = {}
    return [name and first.setdefault(fold(name), name) for name in sheet.texts("aircraft_type", blanks=False)]


def _counts(sheet: Sheet) -> list[int]:
    counts = sheet.amounts("count")
    for i, count in enumerate(counts):
        if count is not None and count != int(count):
            sheet.refuse(i, f"{count:g} is not a whole number of aircraft", "count")
    return [1 if count is None else int(count) for count in counts]


def _figures(sheet: Sheet, names: Sequence[str]) -> dict[str, Figures]:
    """Any of a type's rows may give a figure, and those that do must agree."""
    figures: dict[str, Figures] = {name: {} for name in names if name}
    for column in _FIGURES:
        values = read_figures(sheet, column)
        for i, (name, value) in enumerate(zip(names, values, strict=True)):
            if value == 0 and column in _POSITIVE:
                sheet.refuse(i, "it must be above 0, or empty", column)
            elif name and value and not _is_plausible(column, value, find_freighter(name)):
                doubt_unit(sheet, i, column, f"{value:,g} may be in more than one unit for a {name}")
            if name and value is not None and (earlier := figures[name].setdefault(column, value)) != value:
                both = f"it is {value:g}, but {earlier:g} in an earlier row of {name!r}"
                sheet.refuse(i, f"{both}; give aircraft that differ types of their own", column)
    return figures


def _is_plausible(column: str, value: float, known: Freighter | None) -> bool:
    """In RACS's unit. Of a type that is not known, nothing tells km from nautical miles."""
    if known is None:
        is_payload = _PAYLOADS_KG[0] <= value <= _PAYLOADS_KG[1]
        return is_payload if column == "weight" else column not in ("speed", "range", "max_range")
    usual = {
        "weight": known.kind.weight_kg,
        "volume": known.kind.volume_m3,
        "speed": known.cruise_km_h,
        "range": known.range_km,
        "max_range": known.far_km,
        "far_payload": known.far_kg,
    }
    return _NEAR[0] <= value / usual.get(column, value) <= _NEAR[1]


def _freighter(name: str, given: Figures, account: Account) -> Freighter:
    """What the table leaves open is the known type's, or else like that of the known type of the nearest payload."""
    known = find_freighter(name)
    like = known or min(KNOWN.values(), key=lambda each: abs(math.log(each.kind.weight_kg / given["weight"])))
    kg = given.get("weight", like.kind.weight_kg)
    usual: Figures = {column: getattr(like.kind, field) for column, field in _FIELDS.items()}
    if not known:
        usual["volume"] = round(like.kind.volume_m3 * kg / like.kind.weight_kg, 2)
    if "crew" in given:
        usual["late_crew"] = 2 * given["crew"]
    if given.keys() & {"per_km", "per_flight"}:
        usual["fixed"] = 0
    own: dict[str, Any] = {field: given.get(column, usual[column]) for column, field in _FIELDS.items()}
    speed = given.get("speed", known.cruise_km_h if known else CRUISE_KM_H)

    assumed = [f"{figure} {value:,g}" for figure, value in (usual | {"speed": speed}).items() if figure not in given]
    if known and "weight" not in given:
        assumed.insert(0, f"weight {kg:,g}")
    if not given.keys() & {"range", "max_range"}:
        assumed.append(f"range {known.range_km:,g} km" if known else "no limit of range")
    if assumed:
        account.assumed.append(f"{name}: {', '.join(assumed)}")
    return Freighter(replace(like.kind, name=name, weight_kg=kg, **own), speed, *_diagram(name, given, kg, known))


def _diagram(name: str, given: Figures, kg: float, known: Freighter | None) -> tuple[float, float, float]:
    """A single range is a hard limit, with the whole payload."""
    if not given.keys() & {"range", "max_range"}:
        return (known.range_km, known.far_km, min(known.far_kg, kg)) if known else (math.inf, math.inf, kg)
    range_km = given.get("range") or given["max_range"]
    far_km = given.get("max_range", range_km)
    if far_km < range_km:
        raise InputError(f"{name}: max_range ({far_km:,g} km) is below range ({range_km:,g} km)")
    return range_km, far_km, min(checks.number(given.get("far_payload", LIGHTER * kg), "far_payload"), kg)
