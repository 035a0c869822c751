"""What cargo pays for its weight, in bookings and in lane volumes."""

from racs_env.io.cells.units import MONEY, WEIGHT
from racs_env.io.tables.header import Column
from racs_env.io.tables.reader import Sheet

RATE = Column("tarifa yield", (MONEY, WEIGHT), hints="freight_rate sell_rate price_per")


def read_rates(sheet: Sheet, weight: str, *, blanks: bool) -> list[float | None]:
    """In USD for each kg. `weight` is a column that has been read: beside pounds, a bare rate may be for either."""
    rates = sheet.amounts("rate", blanks=blanks)
    weights = {unit.name for unit in sheet.units(weight, WEIGHT) if unit} - {"kg"}
    if weights and None in sheet.units("rate", WEIGHT):
        doubt = f"it may be for each kg or each {min(weights)}; say which, as in --unit rate=USD/kg"
        sheet.doubt("rate", doubt)
    return rates
