"""A fleet: a table with a row for each aircraft or each group of them, or entries such as `B767-300F:2@SCL`."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from racs_env.io.account import Account
from racs_env.io.cells.airports import airport_of
from racs_env.io.cells.units import DISTANCE, DURATION, MONEY, SPEED, VOLUME, WEIGHT
from racs_env.io.grids import Grid
from racs_env.io.import_options import Conventions
from racs_env.io.tables import layouts, unread
from racs_env.io.tables.header import HOURS, ROUTE, Column, Header
from racs_env.io.tables.reader import Figures, TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.problem.freighters import CRUISE_KM_H, KNOWN, LIGHTER, Freighter, find_freighter, known_freighter
from racs_env.problem.parts import Join
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, located
from racs_env.support.spelling import fold

AIRCRAFT_SYNTAX = "TYPE[:COUNT][@AIRPORT][+HOUR]"
_AIRCRAFT = re.compile(
    r"(?P<kind>[^:=@+]+)(?:[:=]\s*(?P<count>\d{1,9})\s*)?(?:@(?P<base>[^+]+))?(?:\+\s*(?P<hour>\d{1,9}(?:\.\d+)?)h?)?"
)
TYPE_NAMES = "type ac_type a_c_type fleet_type model equipment tipo modelo tipo_avion tipo_aeronave"
TURNAROUND = Column("turn_around tat average_tat turn ground escala", HOURS, most=12)
_USD_H = MONEY, DURATION
_FIGURES = {
    "weight": Column(
        "payload max_payload capacity cargo_capacity capacidad capacidade carga_util", (WEIGHT,), positive=True
    ),
    "volume": Column(
        "hold cargo_volume max_volume volume_capacity volumen", (VOLUME,), hints="capacity", positive=True
    ),
    "speed": Column("cruise cruise_speed cruising_speed velocidad velocidade", (SPEED,), positive=True),
    "range": Column("range_at_max_payload alcance", (DISTANCE,), positive=True),
    "max_range": Column("maximum_range longest_leg alcance_maximo", (DISTANCE,), positive=True),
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
_PAYLOADS_KG = 300, 160_000
_NEAR = 0.7, 1.4  # times a known type's figure. Pounds, cubic feet, knots and miles are all further off


class Stationed(NamedTuple):
    """Some aircraft of one type that are free at `base` from an `hour` on, and may have to finish at `end`."""

    freighter: Freighter
    number: int
    base: str
    hour: float = 0
    end: str | None = None

    @property
    def name(self) -> str:
        return self.freighter.kind.name


class FleetTable(NamedTuple):
    aircraft: list[Stationed]
    figures: Mapping[str, Figures]  # by type: those that the table gives
    start: datetime | None = None


class FleetHeader(Header):
    kind = "fleet"
    records = "aircraft"
    columns = COLUMNS
    most_rows = limits.MOST_AIRCRAFT
    sheet_flag = "--fleet-sheet"

    def grids(self, source: Any) -> list[Grid]:
        return [layouts.upright(grid, self, "aircraft_type") for grid in super().grids(source)]

    def missing(self, titles: Sequence[str]) -> list[str]:
        """A table of legs has types too."""
        has_legs = all(any(fold(title) in (name, *ROUTE[name].aliases.split()) for title in titles) for name in ROUTE)
        return ["aircraft_type"] if has_legs and "base" not in self.found(titles) else super().missing(titles)


def typed_aircraft(entry: str, codes: Sequence[str]) -> Stationed:
    with located(f"fleet {entry!r}"):
        match = _AIRCRAFT.fullmatch(str(entry))
        if not match:
            raise InputError(f"expected {AIRCRAFT_SYNTAX}, such as B767-300F:2@SCL")
        freighter = known_freighter(match["kind"])
        base = airport_of(match["base"] or codes[0], codes)
        count = checks.whole(int(match["count"] or 1), "the count", least=1)
        return Stationed(freighter, count, base, float(match["hour"] or 0))


def as_fleet(aircraft: Iterable[Stationed]) -> list[Freighter]:
    """Each type once, with where its aircraft start, join and end. The first entry of a name has its figures."""
    by_type: dict[str, list[Stationed]] = {}
    for each in aircraft:
        by_type.setdefault(each.name, []).append(each)
    owned = sum(each.number for own in by_type.values() for each in own)
    limits.at_most(owned, limits.MOST_AIRCRAFT, "aircraft", "the network")
    fleet = []
    for own in by_type.values():
        freighter = own[0].freighter
        tails = [each for each in own for _ in range(each.number)]
        start = Counter(tail.base for tail in tails if not tail.hour)
        end = Counter(tail.end for tail in tails if tail.end)
        joins = [Join(tail.base, tail.hour) for tail in tails if tail.hour]
        fleet.append(freighter._replace(kind=replace(freighter.kind, start=start, end=end or None, joins=joins)))
    return fleet


def read_fleet(
    source: Any, codes: Sequence[str], horizon_h: float, conventions: Conventions, account: Account
) -> FleetTable:
    table = TableReader(source, FleetHeader(conventions))
    names = table.names("aircraft_type", blanks=False)
    rows = table.figures(_FIGURES)
    counts = read_counts(table)
    bases, ends = (table.read(name, lambda cell: airport_of(cell, codes)) for name in ("base", "end"))
    time_columns = TimeColumns(table)
    start = time_columns.start(None)
    hours = time_columns.hours("available", start, horizon_h, blanks=True)
    figures = _by_type(table, names, rows)
    kept = table.finish({"base": unread.has_airports}, {"dates or figures": unread.has_figures})
    account.include(table.account, "fleet")

    if None in bases:
        account.assumed.append(f"aircraft without a base are based at {codes[0]}")
    figures = {names[i]: figures[names[i]] for i in kept}
    freighters = {name: _freighter(name, own, account) for name, own in figures.items()}
    aircraft = [
        Stationed(freighters[names[i]], counts[i], bases[i] or codes[0], max(hours[i] or 0, 0), ends[i]) for i in kept
    ]
    return FleetTable(aircraft, figures, start)


def read_counts(table: TableReader) -> list[int]:
    counts = table.amounts("count")
    for i, count in enumerate(counts):
        if count is not None and count != int(count):
            table.refuse(i, f"{count:g} is not a whole number of aircraft", "count")
    return [1 if count is None else int(count) for count in counts]


def _by_type(table: TableReader, names: Sequence[str], rows: Sequence[Figures]) -> dict[str, Figures]:
    """Any of a type's rows may give a figure, and those that do must agree. A row that is refused gives none."""
    first: dict[tuple[str, str], float] = {}
    figures: dict[str, Figures] = {}
    for i, (name, row) in enumerate(zip(names, rows, strict=True)):
        if not name:
            continue
        for column, value in row.items():
            if value and not _is_plausible(column, value, find_freighter(name)):
                table.doubt_unit(i, column, f"{value:,g} may be in more than one unit for a {name}")
            if first.setdefault((name, column), value) != value:
                both = f"it is {value:g}, but {first[name, column]:g} in an earlier row of {name!r}"
                table.refuse(i, f"{both}; give aircraft that differ types of their own", column)
        if i not in table.complaints.rows:
            figures.setdefault(name, {}).update(row)
    for i, name in enumerate(names):
        if name and i not in table.complaints.rows and "weight" not in figures[name] and not find_freighter(name):
            table.refuse(i, f"{name!r} needs its payload, since it is none of {', '.join(KNOWN)}", "aircraft_type")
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
    return range_km, far_km, min(given.get("far_payload", LIGHTER * kg), kg)
