"""Tables that do not have a row for each record: a matrix, a column for each period, or a table on its side."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import chain, dropwhile, islice, zip_longest

from racs_env.io.cells import units
from racs_env.io.cells.airports import is_airport
from racs_env.io.cells.kinds import Fault, Merged
from racs_env.io.grids import MOST_TITLE_ROWS, Grid
from racs_env.io.tables.header import ROUTE, Claims, Header, Spread, titles_of, untitled
from racs_env.support.spelling import fold


def across(
    header: Header, titles: Sequence[str], name: str, figures: str, is_value: Callable[[str], object]
) -> Spread | None:
    """The titles that are values of the column `name`. Each may also say what the `figures` are: `Freight (t) 2024`."""

    def split(title: str) -> tuple[str, str] | None:
        if is_value(title):
            return "", title
        for gap in islice(re.finditer(r"[\s_(]+", title), 10):
            ends = title[: gap.start()], title[gap.end() :]
            for rest, value in (ends, ends[::-1]):
                is_unit = units.parse(header.columns[figures].measure or (), rest)
                if (is_unit or figures in {fit for _, fit in header.fits(rest)}) and is_value(value.strip("()")):
                    return rest, value.strip("()")
        return None

    ignored = header.ignored(titles)
    parts = {i: found for i, title in enumerate(titles) if i not in ignored and (found := split(title))}
    if not parts:
        return None
    title = next(iter(parts.values()))[0]
    return Spread({i: value for i, (rest, value) in parts.items() if rest == title}, name, figures, title)


def matrix(
    header: Header, titles: Sequence[str], claims: Claims, figures: str, codes: Collection[str]
) -> Spread | None:
    """Airports down one column and across the header. Those down are the origins, unless the corner says otherwise."""
    if "lane" in claims or claims.keys() >= ROUTE.keys():
        return None
    known = set(map(fold, codes))

    def is_code(text: str) -> bool:
        return fold(text) in known or (not re.fullmatch("[a-z]{4}", text) and is_airport(text))

    spread = across(header, titles, "destination", figures, is_code)
    if spread is None or len(spread.values) < 2:
        return None
    ends = [name for name in ROUTE if name in claims]
    others = [i for i in range(len(titles)) if i not in spread.values]
    corners = [i for i in others if _ends_in(header, titles[i])] or [i for i in others if i < min(spread.values)][-1:]
    if not (ends or corners):
        return None
    corner = claims[ends[0]][0] if ends else corners[0]
    down = (ends or _ends_in(header, titles[corner]) or ["origin"])[0]
    for name, own in list(claims.items()):
        if own == [corner] and name in header.columns and header.columns[name].measure:
            figures = name  # the corner says what they are
        if own == [corner] or own[0] in spread.values:
            del claims[name]
    claims[down] = [corner]
    caption = "" if titles[corner] == untitled(corner) else titles[corner]
    other_end = "origin" if down == "destination" else "destination"
    return Spread(spread.values, other_end, figures, f"{caption} {spread.title}")


def _ends_in(header: Header, corner: str) -> list[str]:
    """In their order in a corner such as `To \\ From`."""
    return [name for word in units.words_of(corner) for _, name in header.fits(word) if name in ROUTE]


def upright(grid: Grid, header: Header, corner: str) -> Grid:
    """With its columns as rows, if that makes a better header. `corner` is what its top row then stands for."""
    top = list(islice(grid.rows, MOST_TITLE_ROWS))
    rows = list(dropwhile(lambda row: sum(cell is not None for cell in row[1]) < 2 or Merged in map(type, row[1]), top))
    lines = enumerate(zip_longest(*(cells for _, cells in rows)), start=1)
    columns = [(number, [*map(_unmerged, cells)]) for number, cells in lines if any(cell is not None for cell in cells)]
    best_row = max((header.count(cells) for _, cells in top), default=0)
    if not columns or len(top) == MOST_TITLE_ROWS or header.count(columns[0][1]) <= max(best_row, 1):
        return grid._replace(rows=chain(top, grid.rows))
    if corner in header.missing(titles_of(columns[0][1])):
        columns[0][1][0] = corner
    hidden_rows = {number for number, _ in columns if number - 1 in grid.hidden_columns}
    hidden_columns = {i for i, (number, _) in enumerate(rows) if number in grid.hidden_rows}
    notes = top[: len(top) - len(rows)]
    return grid._replace(
        rows=chain(notes, columns),
        delimiter=None,
        hidden_rows=hidden_rows,
        hidden_columns=hidden_columns,
        line="column",
    )


def _unmerged(cell: object) -> object:
    return Fault(f"cells {cell.span} are merged; give each its own value") if isinstance(cell, Merged) else cell
