"""Transfer fees: a table with a row for each airport, or entries such as `MIA=0.08`."""

from collections.abc import Mapping, Sequence
from typing import Any

from racs_env.io.account import Account, located_table
from racs_env.io.cells import numbers
from racs_env.io.cells.airports import airport_of
from racs_env.io.cells.units import MONEY, WEIGHT
from racs_env.io.import_options import Conventions
from racs_env.io.network_options import is_table
from racs_env.io.tables import route_columns, unread
from racs_env.io.tables.header import Column, Header
from racs_env.io.tables.reader import TableReader
from racs_env.problem.network import Network
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, located, some

MOST_USD_KG = 20  # past this, a fee or a partner's price is likelier for a tonne or for a whole flight
COLUMNS = {
    "airport": route_columns.AIRPORT,
    "fee": Column(
        "transfer rate cost charge price tarifa taxa",
        (MONEY, WEIGHT),
        required=True,
        hints="handling usd_kg usd_per_kg",
        qualifiers="transfer transit handling",
    ),
}


class FeeHeader(Header):
    kind = records = "fees"
    columns = COLUMNS
    most_rows = limits.MOST_SPANS
    prefix = "fees."
    sheet_flag = "--fees-sheet"


def read_fees(entries: Sequence[Any], network: Network, conventions: Conventions, account: Account) -> dict[str, float]:
    """By airport. One's own fee comes before a fee for all."""
    fees: dict[str | None, float] = {}
    for entry in entries:
        if is_table(entry):
            with located_table(entry, "fees"):
                found = _of_table(entry, network, conventions, account)
        else:
            with located(f"--transfer-fee {entry}"):
                found = _typed(entry, network)
        for code, fee in found:
            if fees.setdefault(code, fee) != fee:
                raise InputError(f"{code or 'every airport'} has two fees, {fees[code]:g} and {fee:g}; keep one")
    usual = fees.pop(None, None)
    told = [f"{fee:g} at {code}" for code, fee in fees.items()]
    if usual is not None:
        told.append(f"{usual:g} at every {'other ' if fees else ''}airport")
    account.totals.append(f"transfer fees in USD/kg: {some(told) or 'none'}")
    return {code: fees.get(code, usual or 0) for code in network.airport_index if code in fees or usual is not None}


def doubt_dear(table: TableReader, name: str, usd_kg: Sequence[float | None]) -> None:
    """Refuse a high price, unless the table or the user says that it is for a weight."""
    for i, price in enumerate(usd_kg):
        if price and price > MOST_USD_KG and None in table.units(name, WEIGHT):
            flags = f"{table.header.flag('--unit', name, 'USD/t')} or {table.conversions[name].flag}"
            table.refuse(i, f"{price:g} USD is much for one kg; mend it, or state its unit, as in {flags}", name)


def _typed(entry: Any, network: Network) -> list[tuple[str | None, float]]:
    if isinstance(entry, Mapping):
        return [(airport_of(code, network.airport_index), checks.number(fee, code)) for code, fee in entry.items()]
    code, _, text = (part.strip() for part in str(entry).rpartition("="))
    fee = numbers.settled(text, numbers.readings(text), None, {"point"} if "." in text else {"comma"})
    return [(airport_of(code, network.airport_index) if code else None, checks.number(fee, "the fee"))]


def _of_table(
    source: Any, network: Network, conventions: Conventions, account: Account
) -> list[tuple[str | None, float]]:
    table = TableReader(source, FeeHeader(conventions))
    airports = route_columns.read_airports(table, network)
    fees = table.amounts("fee", blanks=False)
    doubt_dear(table, "fee", fees)
    kept = table.finish({}, {"dates or figures": unread.has_figures, "marks": unread.has_marks})
    account.include(table.account, "fees")
    return [(airports[i], fees[i]) for i in kept]
