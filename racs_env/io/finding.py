"""Which worksheet has the table, and which of its rows is the header."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from racs_env.io import grids
from racs_env.io.grids import Grid
from racs_env.io.header import Header
from racs_env.io.workbooks import address
from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold


def find_header(
    found: list[Grid], names: Header, wanted: str | None, preferred: str, flag: str = "--sheet"
) -> tuple[Grid, list[grids.Row], int]:
    """The grid, its first rows, and the header's position among those. A hidden one must be asked for."""
    if wanted is not None:
        checks.known(wanted, [grid.name for grid in found if grid.name] or ["(it has no sheets)"], "sheet")
    shown = [grid for grid in found if wanted or not grid.hidden]
    named = [grid for grid in shown if fold(grid.name or "") == fold(wanted or preferred)]
    candidates = _headed(named or shown, names)
    if len(whole := _likeliest({grid.name: top[at][1] for _, grid, top, at in candidates}, names)) > 1:
        raise InputError(f"the sheets {whole[0]!r} and {whole[1]!r} both have such a table; choose with {flag}")
    for _, grid, top, at in _headed([g for g in found if g.hidden], names) if not (whole or wanted) else ():
        if not names.missing(top[at][1]):
            raise InputError(f"only the hidden sheet {grid.name!r} has such a table; unhide it, or give {flag}")
    for grid in named or shown if not any(count for count, *_ in candidates) else ():
        for cell, fault in grid.appearance().faults.items():
            raise InputError(f"sheet {grid.name!r}: cell {address(cell)} {fault}")
    if not candidates:
        raise InputError("the file is empty")
    return max(candidates, key=lambda candidate: (candidate[1].name in whole, candidate[0]))[1:]


def _likeliest(headers: Mapping[str | None, Sequence[Any]], names: Header) -> list[str | None]:
    """The sheets that have all that is required, less those that another clearly beats."""
    whole = [sheet for sheet, titles in headers.items() if not names.missing(titles)]
    whole = [sheet for sheet in whole if names.named.keys() <= names.positions(headers[sheet]).keys()] or whole
    whole = [sheet for sheet in whole if names.is_plain(headers[sheet])] or whole
    counts = {sheet: names.count(headers[sheet]) for sheet in whole}
    return [sheet for sheet in whole if 2 * counts[sheet] > max(counts.values())]


def _headed(found: Sequence[Grid], names: Header) -> list[tuple[int, Grid, list[grids.Row], int]]:
    """Each grid that is not empty: how many columns its likeliest header names, its first rows, and which that is.

    Where hardly a name is known, the likeliest has the most texts.
    """
    headed = []
    for grid in found:
        if top := list(islice(grid.rows, grids.MOST_TITLE_ROWS)):
            counts = [names.count(cells) for _, cells in top]
            merits = counts if max(counts) > 1 else [sum(map(_is_word, cells)) for _, cells in top]
            headed.append((max(counts), grid, top, merits.index(max(merits))))
    return headed


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))
