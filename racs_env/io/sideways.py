"""A small table whose names run down its first column, as when each aircraft type has a column of its own."""

from collections.abc import Sequence
from itertools import chain, dropwhile, islice, zip_longest
from typing import Any

from racs_env.io.grids import MOST_TITLE_ROWS, Grid, Row
from racs_env.io.header import Header
from racs_env.io.workbooks import Appearance, address
from racs_env.support.errors import InputError


def upright(grid: Grid, names: Header, corner: str) -> Grid:
    """With its columns as rows, if that makes a better header. `corner` is what its top row then stands for."""
    top = list(islice(grid.rows, MOST_TITLE_ROWS))
    rows = list(dropwhile(lambda row: _filled(row[1]) < 2, top))  # a title above it
    lines = enumerate(zip_longest(*(cells for _, cells in rows)), start=1)
    columns = [(number, list(cells)) for number, cells in lines if _filled(cells)]
    best_row = max((names.count(cells) for _, cells in top), default=0)
    if not columns or len(top) == MOST_TITLE_ROWS or names.count(titles := columns[0][1]) <= max(best_row, 1):
        return grid._replace(rows=chain(top, grid.rows))
    if corner in names.missing(titles):
        titles[0] = corner
    return Grid(iter(columns), grid.name, None, grid.hidden, lambda: _turned(grid.appearance(), rows), line="column")


def _filled(cells: Sequence[Any]) -> int:
    return sum(cell is not None for cell in cells)


def _turned(seen: Appearance, rows: Sequence[Row]) -> Appearance:
    """The units that formats show are kept. A cell that has no value of its own to trust is an error."""
    position = {number: i for i, (number, _) in enumerate(rows)}
    merged = {(block[0], across[0]): "is merged; give each cell its own value" for block, across in seen.merged}
    for cell, fault in (seen.faults | merged).items():
        if cell[0] in position:
            raise InputError(f"cell {address(cell)} {fault}")
    labels = {(column + 1, position[row]): label for (row, column), label in seen.labels.items() if row in position}
    return Appearance(labels=labels)
