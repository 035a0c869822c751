"""Numbers with a decimal point or a decimal comma, and any separator of thousands."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from racs_env.support.errors import InputError

MARKS = {"point": ".", "comma": ","}
_UNGROUPED = {mark: rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?" for mark in ".,"}
_GROUPED = {mark: rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+(?:[{mark}]\d*)?" for mark, other in (".,", ",.")}
_NUMBER = {name: re.compile(rf"[-+]?(?:{_UNGROUPED[m]}|{_GROUPED[m]})", re.ASCII) for name, m in MARKS.items()}
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_LABELLED = re.compile(r"([^\d.,+−-]*)([-+−]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[.,](?!\S))?(?:[eE][-+]?\d+)?)([^:]{0,40})")


def labelled(text: str) -> tuple[str, str, str]:
    """What stands before a text's number, that number, and what follows it."""
    match = _LABELLED.fullmatch(text) if len(text) < 100 else None
    return (match[1].strip(), match[2], match[3].strip()) if match else ("", "", "")


def readings(cell: Any, units: Iterable[str] = ()) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number. One of `units` may stand beside it."""
    if not isinstance(cell, str):
        return dict.fromkeys(MARKS, cell) if type(cell) in (int, float) else {}
    if cell.isascii() and cell.isdecimal():
        return dict.fromkeys(MARKS, float(cell))
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-")
    for unit in units:
        text = text.removeprefix(unit).removesuffix(unit).strip()
    return {name: float(text.translate(_PLAIN[name])) for name in MARKS if _NUMBER[name].fullmatch(text)}


def evidence(cells: Iterable[dict[str, Any]]) -> set[str]:
    """The conventions that some cell needs, since it has no other reading."""
    return {name for found in cells if len(found) == 1 for name in found}


def settled(cell: Any, found: dict[str, float], decimal: str | None, likely: set[str]) -> float:
    """The reading that `decimal` asks for; or else the only one; or else the one that the other cells point to."""
    if not found:
        raise InputError(f"{cell!r} is not a number")
    if decimal and decimal not in found:
        raise InputError(f"{cell!r} is not a number with a decimal {decimal}")
    if decimal or len(set(found.values())) == 1:
        return found[decimal or next(iter(found))]
    if len(likely) != 1:
        either = " or ".join(f"{value:.15g}" for value in found.values())
        raise InputError(f"{cell!r} is ambiguous: it could be {either}; give --decimal point or --decimal comma")
    return found[next(iter(likely))]
