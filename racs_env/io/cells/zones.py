"""The clock that a table's times are on: UTC, an offset from it, a named zone, or each airport's own."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, Literal
from zoneinfo import ZoneInfo

from racs_env.io.cells.airports import airport_entry, iata_code
from racs_env.support.errors import InputError

Zone = tzinfo | Literal["local"]

ZONE = re.compile(
    r"(?<![^\W_])(?:(?P<local>(?i:local|locales|locais|lt))"
    r"|(?i:utc|gmt|zulu|z(?=[)\]]|$))(?: ?(?P<sign>[-+−]) ?(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
    r"|(?P<name>(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[\w+-]+)+)"
    r"|(?P<vague>[ECMP][SD]?T|[CEW]ES?T|A[SD]T|AE[SD]T|BST|BRT|CLS?T|COT|PET|ART|ECT|[GIJK]ST|HKT|SGT|MSK"
    r"|(?i:eastern|central|mountain|pacific)(?= (?i:time|standard|daylight))))(?![^\W_])"
)


def zone_in(text: str) -> Zone | None:
    """The one that a text names, if any. `EST` may mean an offset or a place, and so is an error."""
    zones = set(map(_zone, ZONE.finditer(re.sub(r"^(?=[-+−]\d)", "UTC", text))))
    if len(zones) > 1:
        raise InputError(f"{text!r} names more than one clock")
    return zones.pop() if zones else None


def required_zone(text: str) -> Zone:
    zone = zone_in(text)
    if not zone:
        raise InputError(f"{text!r} is not a time zone, such as local, UTC-5 or America/New_York")
    return zone


def described(zone: Zone, at: str) -> str:
    return f"the local time of each {at}" if zone == "local" else str(zone)


def _zone(match: re.Match[str]) -> Zone:
    if match["local"]:
        return "local"
    if match["name"]:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(match["name"])
    if match["name"] or match["vague"]:
        raise InputError(f"{match[0]!r} does not tell the offset from UTC")
    east = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return timezone(east if match["sign"] == "+" else -east)


def zone_at(zone: Zone, airport: Any) -> tzinfo:
    if zone != "local":
        return zone
    name = airport_entry(iata_code(airport)).get("tz")
    if not name:
        raise InputError("the time zone of its airport is not known; give the time with its offset from UTC")
    return ZoneInfo(name)


def in_zone(at: datetime, zone: Zone | None, airport: Any) -> datetime:
    """With a fixed offset, since Python subtracts two times of one zone as if its clocks never changed."""
    if at.tzinfo or zone is None:
        return at
    zone = zone_at(zone, airport)
    before, after = (at.replace(tzinfo=zone, fold=which) for which in (0, 1))
    if before.utcoffset() != after.utcoffset():
        either = f"{before:%z} or {after:%z}, or give that of all rows, as in --unit NAME=UTC{before:%z}"
        raise InputError(f"the clocks of {zone} change at {at:%Y-%m-%d %H:%M}; add its offset from UTC, {either}")
    return at.replace(tzinfo=timezone(before.utcoffset() or timedelta()))
