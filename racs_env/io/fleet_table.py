"""A table with a row for each aircraft, or for each group of one type at one airport."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from racs_env.generator.catalogue import CRUISE_KM_H
from racs_env.generator.freighters import KNOWN, LIGHTER, Freighter, find_freighter
from racs_env.io.account import Account
from racs_env.io.airport_cells import airport_of
from racs_env.io.atlas import Stationed
from racs_env.io.header import Column
from racs_env.io.measures import DISTANCE, SPEED, USD_H, USD_KG_H, USD_KM
from racs_env.io.sheet import Conventions, Sheet
from racs_env.io.table_reading import TURNAROUND, TYPE_NAMES, Figures, finish, optional, plausible
from racs_env.io.units import DURATION, MONEY, VOLUME, WEIGHT
from racs_env.support import checks, limits
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

_FIGURES = {
    "weight_kg": optional("payload max_payload capacity cargo_capacity capacidad capacidade carga_util", WEIGHT),
    "volume_m3": optional("hold cargo_volume max_volume volume_capacity volumen", VOLUME, "capacity"),
    "speed": optional("cruise cruise_speed cruising_speed velocidad velocidade", SPEED),
    "range": optional("range_at_max_payload alcance", DISTANCE),
    "max_range": optional("maximum_range longest_leg alcance_maximo", DISTANCE),
    "far_payload": optional("payload_at_max_range", WEIGHT),
    "turnaround_h": TURNAROUND,
    "fixed_usd_h": optional(
        "hourly_cost operating_cost cost_per_hour operating_cost_per_hour cost_per_block_hour costo_hora", USD_H
    ),
    "variable_usd_kg_h": optional("variable_cost costo_variable custo_variavel", USD_KG_H),
    "crew_usd_h": optional("crew_cost tripulacion costo_tripulacion tripulacao", USD_H),
    "late_crew_usd_h": optional("late_crew_cost", USD_H),
    "per_km": optional("cost_per_km cost_per_nm cost_per_mile distance_cost costo_km", USD_KM),
    "per_flight": optional("cost_per_flight cost_per_leg cost_per_cycle fixed_cost_per_flight costo_vuelo", MONEY),
}
COLUMNS = {
    "aircraft_type": Column(TYPE_NAMES, hints="aircraft fleet name avion aeronave"),
    "count": optional("number quantity qty fleet_size aircraft_count number_of_aircraft cantidad quantidade", ()),
    "base": optional("hub home home_base location start_airport initial_location", hints="start airport station"),
    "available": optional("joins free available_from disponible disponivel", DURATION),
    "end": optional("end_airport final_location finish"),
    **_FIGURES,
}
_COSTS = ("fixed_usd_h", "variable_usd_kg_h", "crew_usd_h", "late_crew_usd_h")
_POSITIVE = ("weight_kg", "volume_m3", "speed", "range", "max_range")


class FleetTable(NamedTuple):
    aircraft: list[Stationed]
    figures: Mapping[str, Figures]  # by type: those that the table gives


def read_fleet(source: Any, codes: Sequence[str], conventions: Conventions, account: Account) -> FleetTable:
    sheet = Sheet(
        source,
        COLUMNS,
        conventions,
        "fleet",
        most_rows=limits.MOST_AIRCRAFT,
        gather=True,
        corner="aircraft_type",
        sheet_flag="--fleet-sheet",
    )
    names = _type_names(sheet)
    figures = _figures(sheet, names)
    counts = _counts(sheet)
    bases, ends = (sheet.read(name, lambda cell: airport_of(cell, codes), blanks=True) for name in ("base", "end"))
    _, (hours,) = sheet.hours("available", blanks=True)
    for name, own in figures.items():
        first = names.index(name)
        if "weight_kg" not in own and not find_freighter(name) and sheet.row(first) not in sheet.problems.rows:
            sheet.refuse(first, f"{name!r} needs its payload, since it is none of {', '.join(KNOWN)}", "aircraft_type")
    finish(sheet, "aircraft", account)

    if None in bases:
        account.assumed.append(f"aircraft without a base start at {codes[0]}")
    freighters = {name: _freighter(name, own, account) for name, own in figures.items()}
    aircraft = [
        Stationed(freighters[name], count, base or codes[0], max(hour or 0, 0), end)
        for name, count, base, hour, end in zip(names, counts, bases, hours, ends, strict=True)
    ]
    return FleetTable(aircraft, figures)


def _type_names(sheet: Sheet) -> list[str]:
    """As the table first spells each."""
    first: dict[str, str] = {}
    return [name and first.setdefault(fold(name), name) for name in sheet.texts("aircraft_type")]


def _counts(sheet: Sheet) -> list[int]:
    counts = sheet.amounts("count", blanks=True)
    for i, count in enumerate(counts):
        if count is not None and count != int(count):
            sheet.refuse(i, f"{count:g} is not a whole number of aircraft", "count")
    return [1 if count is None else int(count) for count in counts]


def _figures(sheet: Sheet, names: Sequence[str]) -> dict[str, Figures]:
    """Any of a type's rows may give a figure, and those that do must agree."""
    figures: dict[str, Figures] = {name: {} for name in names if name}
    for column in _FIGURES:
        values = plausible(sheet, column, sheet.amounts(column, blanks=True))
        for i, (name, value) in enumerate(zip(names, values, strict=True)):
            if value == 0 and column in _POSITIVE:
                sheet.refuse(i, "it must be above 0, or empty", column)
            elif name and value is not None and (earlier := figures[name].setdefault(column, value)) != value:
                both = f"it is {value:g}, but {earlier:g} in an earlier row of {name!r}"
                sheet.refuse(i, f"{both}; give aircraft that differ types of their own", column)
    return figures


def _freighter(name: str, given: Figures, account: Account) -> Freighter:
    """What the table leaves open is the known type's, or else like that of the known type of the nearest payload."""
    known = find_freighter(name)
    like = known or min(KNOWN.values(), key=lambda each: abs(math.log(each.kind.weight_kg / given["weight_kg"])))
    kg = given.get("weight_kg", like.kind.weight_kg)
    m3 = like.kind.volume_m3 if known else round(like.kind.volume_m3 * kg / like.kind.weight_kg, 2)
    usual: Figures = {"volume_m3": m3, **{cost: getattr(like.kind, cost) for cost in _COSTS}}
    if "crew_usd_h" in given:
        usual["late_crew_usd_h"] = 2 * given["crew_usd_h"]
    if given.keys() & {"per_km", "per_flight"}:
        usual["fixed_usd_h"] = 0
    own: dict[str, Any] = {figure: given.get(figure, value) for figure, value in usual.items()}
    speed = given.get("speed", known.cruise_km_h if known else CRUISE_KM_H)

    assumed = [f"{figure} {value:,g}" for figure, value in (usual | {"speed": speed}).items() if figure not in given]
    if known and "weight_kg" not in given:
        assumed.insert(0, f"weight_kg {kg:,g}")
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
    if (far_km := given.get("max_range", range_km)) < range_km:
        raise InputError(f"{name}: max_range ({far_km:,g} km) is below range ({range_km:,g} km)")
    return range_km, far_km, min(checks.number(given.get("far_payload", LIGHTER * kg), "far_payload"), kg)
