"""What a fleet table and a legs table have in common."""

from typing import Any

from racs_env.io.tables.header import HOURS, Column
from racs_env.io.tables.reader import Sheet

Figures = dict[str, float]

TYPE_NAMES = "type ac_type a_c_type fleet_type model equipment tipo modelo tipo_avion tipo_aeronave"
TURNAROUND = Column("turn_around tat average_tat turn ground escala", HOURS)
_MOST_HOURS = {"turnaround": 12, "block": 24}
_LIKELIER = {"h": "min", "km": "nm", "km/h": "kt", "kg": "lb", "m3": "ft3"}


def read_figures(sheet: Sheet, name: str) -> list[Any]:
    values = sheet.amounts(name)
    for i, value in enumerate(values):
        if value and value > _MOST_HOURS.get(name, value):
            doubt_unit(sheet, i, name, f"{value:g} h is not plausible")
    return values


def doubt_unit(sheet: Sheet, i: int, name: str, doubt: str, *, even_if_stated: bool = False) -> None:
    """Refuse a figure, unless the table or the user states its unit."""
    conversion = sheet.conversions[name]
    if None in conversion.used(conversion.measure[0]) or (even_if_stated and not conversion.is_given):
        other = sheet.header.flag("--unit", name, _LIKELIER[conversion.unit])
        sheet.refuse(i, f"{doubt}; mend it, or state its unit, as in {other} or {conversion.flag}", name)
