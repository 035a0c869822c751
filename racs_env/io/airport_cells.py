"""Airports as tables name them, and their time zones."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from racs_env.io.numbers import as_text
from racs_env.support.errors import InputError
from racs_env.support.spelling import matched


@cache
def _atlas(kind: Any) -> Mapping[str, Any]:
    import airportsdata  # it takes a tenth of a second to load, and most tables never need it

    return airportsdata.load(kind)


def airport_entry(code: str) -> Mapping[str, Any]:
    """What is known of the airport with this IATA or ICAO code, if anything."""
    kind = {3: "IATA", 4: "ICAO"}.get(len(code))
    return _atlas(kind).get(code.upper(), {}) if kind else {}


def iata_code(cell: Any) -> str:
    """SCL for `SCEL` or `Santiago (SCL)`. Anything else comes back as it was, as text."""
    text = as_text(cell).strip(" .")
    if bracketed := re.fullmatch(r".+\(([A-Za-z]{3,4})\)", text):
        text = bracketed[1]
    return (len(text) == 4 and airport_entry(text).get("iata")) or text


def is_airport(cell: Any) -> bool:
    return bool(airport_entry(iata_code(cell)))


def airport_of(cell: Any, codes: Collection[str]) -> str:
    """The one of `codes` that a cell names, by either of the airport's codes and in any letter case."""
    try:
        return matched(str(cell), codes, "airport")
    except InputError:
        code = iata_code(cell).upper()
        for other in codes:
            if iata_code(other).upper() == code:
                return other
        raise


def zone_of(cell: Any) -> ZoneInfo:
    try:
        return ZoneInfo(airport_entry(iata_code(cell))["tz"])
    except (KeyError, ZoneInfoNotFoundError):
        raise InputError(f"the time zone of {cell!r} is not known; give the time with its offset from UTC") from None
