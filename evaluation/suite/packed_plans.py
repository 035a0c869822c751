"""Schedules and plans in few bytes, for an instance that is known."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from racs_env import Flight, InputError, Plan, Schedule
from racs_env.support import checks


def pack_flights(flights: Iterable[Flight]) -> list[list[Any]]:
    """Each is its origin, destination, hour and type."""
    return [list(flight) for flight in flights]


def unpack_schedule(packed: Any) -> Schedule:
    return Schedule(_flights(packed))


def pack_plan(plan: Plan) -> dict[str, Any]:
    return {"flights": pack_flights(plan.flights), "cargo": {item: list(path) for item, path in plan.cargo.items()}}


def unpack_plan(packed: Mapping[str, Any]) -> Plan:
    checks.keys(packed, ["flights", "cargo"])
    return Plan(_flights(packed["flights"]), packed["cargo"])


def _flights(packed: Any) -> list[Flight]:
    rows = checks.listed(packed, "flights")
    for each in rows:
        if not isinstance(each, list) or len(each) != len(Flight._fields):
            raise InputError(f"a flight must be a list of {', '.join(Flight._fields)}, not {reprlib.repr(each)}")
    return [Flight(*each) for each in rows]
