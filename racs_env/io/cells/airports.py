"""Airports as tables name them."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

from racs_env.io.cells.kinds import as_text
from racs_env.problem.freighters import great_circle_km
from racs_env.support.errors import InputError
from racs_env.support.spelling import matched


@cache
def _atlas(kind: Any) -> Mapping[str, Any]:
    """Without the airfields whose ICAO code is a city's name: a table that says LIMA does not mean one in Turin."""
    import airportsdata  # it takes a tenth of a second to load, and most tables never need it

    atlas = airportsdata.load(kind)
    cities = {entry["city"].upper() for entry in atlas.values() if entry["iata"] and kind == "ICAO"}
    return {code: entry for code, entry in atlas.items() if code not in cities}


def airport_entry(code: str) -> Mapping[str, Any]:
    """What is known of the airport with this IATA or ICAO code, if anything. `Sion` is a name, and no code."""
    kind = {3: "IATA", 4: "ICAO"}.get(len(code))
    if kind is None or (kind == "ICAO" and code.istitle()):
        return {}
    return _atlas(kind).get(code.upper(), {})


def iata_code(cell: Any) -> str:
    """SCL for `SCEL` or `Santiago (SCL)`. Anything else comes back as it was, as text."""
    text = as_text(cell).strip(" .")
    bracketed = re.fullmatch(r".+\(([A-Za-z]{3,4})\)", text)
    if bracketed:
        text = bracketed[1]
    return (len(text) == 4 and airport_entry(text).get("iata")) or text


def is_airport(cell: Any) -> bool:
    return bool(airport_entry(iata_code(cell)))


def looks_like_code(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) in (3, 4) and cell.isalpha() and cell.isupper()


def airport_of(cell: Any, codes: Collection[str]) -> str:
    """The one of `codes` that a cell names, by either of the airport's codes and in any letter case."""
    try:
        return matched(as_text(cell), codes, "airport")
    except InputError:
        code = iata_code(cell).upper()
        for other in codes:
            if iata_code(other).upper() == code:
                return other
        raise


def airport_code_of(cell: object) -> str:
    """IATA's for a real airport that has one. Any other name stays."""
    code = iata_code(cell)
    if airport_entry(code) and code.istitle():
        raise InputError(
            f"{code!r} may be a town, or the code of {airport_entry(code)['name']}; write a code in capitals"
        )
    return code.upper() if airport_entry(code) else code


def distance_between(origin: str, destination: str) -> float | None:
    """In km along the great circle, if both are real airports."""
    places = [(entry["lat"], entry["lon"]) for entry in map(airport_entry, (origin, destination)) if entry]
    return great_circle_km(*places) if len(places) == 2 else None
