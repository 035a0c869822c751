"""Each row's origin and destination among a network's airports, and the rows that lie outside it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from racs_env.io.cells.airports import airport_of, is_airport
from racs_env.io.cells.kinds import Fault, as_title
from racs_env.io.tables.header import ROUTE, Column
from racs_env.io.tables.input_table import Field
from racs_env.io.tables.reader import TableReader
from racs_env.problem.network import Network
from racs_env.support.errors import InputError, some
from racs_env.support.spelling import fold

Route = tuple[str, ...]  # an origin and a destination
OUTSIDE: Route = ()

COLUMNS = {**ROUTE, "lane": Column("route od sector ruta rota tramo trecho", instead_of=tuple(ROUTE))}
AIRPORT = Column("station aeropuerto aeroporto", required=True, hints="base hub location hangar iata icao code")
_BETWEEN = re.compile(r"\s*(?:->|[-–—/>→_]|\bto\b|\s)\s*", re.IGNORECASE)
_SKIP = "--skip-outside leaves out the rows that are not between two of the network's airports"


def read_routes(table: TableReader, network: Network, *, skip_outside: bool) -> list[Route | None]:
    """None for a row that is refused. Only a real airport is `OUTSIDE`: any other name may be one of ours."""
    outside: set[Any] = set()
    renamed: dict[str, None] = {}

    def airport(cell: Any) -> str | None:
        try:
            code = airport_of(cell, network.airport_index)
        except InputError as error:
            if not is_airport(cell):
                raise
            if not skip_outside:
                raise InputError(f"{error}{'' if str(error).endswith('?') else ';'} {_SKIP}") from None
            outside.add(cell)
            return None
        if fold(code) != fold(str(cell)):
            renamed[f"{cell} to {code}"] = None
        return code

    routes: list[Route | None] = []
    ends = read_ends(table, airport)
    columns = [table.cells(name) for name in ROUTE]
    for i, (origin, destination) in enumerate(ends):
        if origin and destination and origin != destination:
            routes.append((origin, destination))
        elif skip_outside and ((origin and destination) or any(cells[i] in outside for cells in columns)):
            routes.append(OUTSIDE)
            table.complaints.excused.add(i)
        else:
            routes.append(None)
            if origin and destination:
                table.refuse(i, f"origin and destination are both {origin}; {_SKIP}")
    if renamed:
        table.account.converted.append(f"airports: {some(list(renamed))}")
    return routes


def read_airports(table: TableReader, network: Network) -> list[Any]:
    """Of a table with a column `airport`. None for a row that is refused, or is left out as outside the network."""
    outside: dict[Any, None] = {}

    def airport(cell: Any) -> str | None:
        try:
            return airport_of(cell, network.airport_index)
        except InputError as error:
            if not (is_airport(cell) and table.grid.line != "entry"):
                raise
            if not table.conventions.skip_outside:
                raise InputError(f"{str(error).removesuffix('?')}; --skip-outside leaves out other airports") from None
        outside[cell] = None
        return None

    airports = table.read("airport", airport, blanks=False)
    rows = [i for i, cell in enumerate(table.cells("airport")) if cell in outside]
    table.leave_out(rows, f"outside the network: {some(list(map(as_title, outside)))}")
    return airports


def read_ends(table: TableReader, airport: Callable[[Any], str | None]) -> list[tuple[Any, Any]]:
    """By row: the `airport` of its origin and of its destination. One cell may have both, as in SCL-MIA."""

    def ends(cell: Any) -> Sequence[Any]:
        parts = _BETWEEN.split(as_title(cell))
        return parts if len(parts) == 2 else [Fault(f"{as_title(cell)!r} is not a pair of airports, as SCL-MIA is")] * 2

    lanes = table.fields.get("lane")
    if lanes:
        pairs = {cell: ends(cell) for cell in {*lanes.distinct, None}}
        for k, name in enumerate(ROUTE):
            table.fields[name] = Field(lanes.title, [pairs[cell][k] for cell in lanes.cells])
    origins, destinations = (table.read(name, airport, blanks=False) for name in ROUTE)
    return list(zip(origins, destinations, strict=True))


def leave_outside(table: TableReader, routes: Sequence[Route | None], weights_kg: Sequence[float | None] = ()) -> None:
    rows = [i for i, route in enumerate(routes) if route == OUTSIDE]
    origins, destinations = map(table.cells, ROUTE)
    pairs = Counter(f"{as_title(origins[i]) or '?'}→{as_title(destinations[i]) or '?'}" for i in rows)
    weight = f"of {sum(weights_kg[i] or 0 for i in rows):,.0f} kg " if weights_kg else ""
    table.leave_out(rows, f"{weight}outside the network: {some([pair for pair, _ in pairs.most_common()])}")
