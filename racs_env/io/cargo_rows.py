"""What bookings and lane volumes have in common: each row's route and rate, and the rows that are left out."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from racs_env.io.account import counted
from racs_env.io.airport_cells import airport_of, is_airport
from racs_env.io.header import ROUTE, Column
from racs_env.io.import_options import ImportOptions
from racs_env.io.sheet import Sheet
from racs_env.io.units import MONEY, WEIGHT
from racs_env.problem.network import Network
from racs_env.support.errors import InputError, some, warn
from racs_env.support.spelling import fold

Route = tuple[str, ...]  # an origin and a destination
OUTSIDE: Route = ()

COLUMNS = {**ROUTE, "lane": Column("route od ruta rota tramo trecho", required=False, instead_of=tuple(ROUTE))}
RATE = Column(
    "tarifa yield",
    MONEY.per(WEIGHT),
    required=False,
    hints="freight_rate sell_rate price_per income revenue ingreso receita",
)
_BETWEEN = re.compile(r"\s*(?:->|[-–—/>→_]|\bto\b|\s)\s*", re.IGNORECASE)


def read_routes(sheet: Sheet, network: Network, *, skip_outside: bool) -> list[Route | None]:
    """None for a row that has a problem. One that is skipped is `OUTSIDE`, and is excused any problems."""
    if "lane" in sheet:
        sheet.derive(ROUTE, "lane", _ends)
    outside: set[Any] = set()
    renamed: dict[str, None] = {}
    advice = "--skip-outside leaves out the rows that are not between two of the network's airports"

    def airport(cell: Any) -> str | None:
        try:
            code = airport_of(cell, network.airport_index)
        except InputError as error:
            if not skip_outside:
                raise InputError(f"{error}{'' if str(error).endswith('?') else ';'} {advice}") from None
            outside.add(cell)
            return None
        if fold(code) != fold(str(cell)):
            renamed[f"{cell} to {code}"] = None
        return code

    routes: list[Route | None] = []
    for i, (origin, destination) in enumerate(zip(*(sheet.read(name, airport) for name in ROUTE), strict=True)):
        routes.append((origin, destination) if origin and destination and origin != destination else None)
        if skip_outside and routes[-1] is None:
            if (origin and destination) or any(sheet.cells(name)[i] in outside for name in ROUTE):
                routes[-1] = OUTSIDE
        elif origin and origin == destination:
            sheet.refuse(i, f"origin and destination are both {origin}; {advice}")
    inside = {sheet.row(i) for i, route in enumerate(routes) if route != OUTSIDE}  # a matrix has many in a row
    sheet.problems.excused |= {sheet.row(i) for i in range(len(sheet))} - inside
    if odd := sorted(repr(cell) for cell in outside if not is_airport(cell)):
        warn(f"rows were skipped as outside the network, but these are no airport's code: {some(odd)}")
    if renamed:
        sheet.account.converted.append(f"airports: {some(list(renamed))}")
    return routes


def _ends(cell: Any) -> list[str]:
    if len(ends := _BETWEEN.split(str(cell))) != 2:
        raise InputError(f"{cell!r} is not a pair of airports, such as SCL-MIA")
    return ends


def read_rates(sheet: Sheet, weight: str, *, blanks: bool) -> Sequence[float | None]:
    """In USD for each kg. `weight` is a column that has been read: beside pounds, a bare rate may be for either."""
    rates = sheet.amounts("rate_usd_kg", blanks=blanks)
    weights = {unit.name for (unit,) in sheet.units(weight) if unit} - {"kg"}
    if weights and any(per is None for _, per in sheet.units("rate_usd_kg")):
        doubt = f"column {sheet.title('rate_usd_kg')!r} may be for each kg or each {min(weights)}"
        sheet.problems.add(f"{doubt}; say which, as in --unit rate=USD/kg")
    return rates


def kept_rows(
    sheet: Sheet, options: ImportOptions, routes: Sequence[Route | None], weights_kg: Sequence[float | None]
) -> list[int]:
    """Once all has been read: the positions of the rows that count. The others are told, or else all problems are."""
    problems, account = sheet.problems, sheet.account

    def tell(positions: Sequence[int], why: str) -> None:
        kg = sum(weights_kg[i] or 0 for i in positions)
        account.skipped.append(f"{counted(len(positions), 'row')} of {kg:,.0f} kg {why}")

    if outside := [i for i, route in enumerate(routes) if route == OUTSIDE]:
        pairs = Counter("→".join(str(sheet.cells(name)[i]) for name in ROUTE) for i in outside)
        tell(outside, f"outside the network: {some([pair for pair, _ in pairs.most_common()])}")
    bad = problems.rows - problems.excused - {None, sheet.header_row}
    kept = [i for i, route in enumerate(routes) if route and sheet.row(i) not in bad]
    left_out = problems.kinds
    if options.skip_bad and bad and kept:
        tell([i for i in range(len(sheet)) if sheet.row(i) in bad], "with problems")
        problems.excused |= bad
    problems.last_resort = "--skip-bad leaves such rows out" * bool(kept)
    problems.check()
    for kind in left_out:
        warn(f"left out: {problems.describe(kind)}")
    if not kept:
        raise InputError(f"no row is left, after {account.skipped[-1]}")
    sheet.tell_ignored()
    return kept
