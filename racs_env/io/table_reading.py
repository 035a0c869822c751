"""What reading a fleet table and reading a legs table have in common."""

import math
from typing import Any

from racs_env.io.account import Account
from racs_env.io.header import Column, short_name
from racs_env.io.sheet import Sheet
from racs_env.io.units import DURATION
from racs_env.support.errors import InputError

Figures = dict[str, float]


def optional(aliases: str, units: Any = None, hints: str = "") -> Column:
    return Column(aliases, units, required=False, hints=hints)


TYPE_NAMES = "type ac_type fleet_type model equipment tipo modelo tipo_avion tipo_aeronave"
TURNAROUND = optional("turnaround turn_around tat average_tat turn ground ground_time escala", DURATION)
_USUAL = {  # the least and the most, in RACS's unit; and a likelier unit for what is outside them
    "weight_kg": (300, math.inf, "kg", "t"),
    "speed": (100, math.inf, "km/h", "kt"),
    "turnaround_h": (0, 12, "h", "min"),
    "block": (0, 24, "h", "min"),
}


def plausible(sheet: Sheet, column: str, values: list[Any]) -> list[Any]:
    """The `values`. One that no aircraft has is a problem, unless the table or the user states its unit."""
    if column in _USUAL and any(None in stated for stated in sheet.units(column)):
        least, most, unit, likelier = _USUAL[column]
        flag = f"--unit {short_name(column, sheet.columns[column])}={likelier}"
        for i, value in enumerate(values):
            if value and not least <= value <= most:
                sheet.refuse(i, f"{value:g} {unit} is not plausible; mend it, or state its unit, as in {flag}", column)
    return values


def finish(sheet: Sheet, what: str, account: Account) -> None:
    """Raise all of a table's problems, or else add to the account what reading it took."""
    sheet.problems.check()
    if not len(sheet):
        raise InputError(f"there are no {what} below the header")
    sheet.tell_ignored()
    account.read += [f"{what}: {phrase}" for phrase in sheet.account.read]
    for part in ("converted", "assumed", "skipped"):
        getattr(account, part).extend(getattr(sheet.account, part))
