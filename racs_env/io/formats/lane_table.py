"""A table of tonnes by lane and period, in rows or spread across its columns."""

import math
import re
from collections.abc import Collection, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from racs_env.io.account import Account, counted
from racs_env.io.cells import lane_periods, times
from racs_env.io.cells.kinds import as_digits, as_text
from racs_env.io.cells.lane_periods import DAYS, Period
from racs_env.io.cells.units import WEIGHT, words_of
from racs_env.io.formats.booking_table import RATE, read_rates
from racs_env.io.import_options import ImportOptions
from racs_env.io.tables import layouts, route_columns, unread
from racs_env.io.tables.header import Claims, Column, Header, Spread
from racs_env.io.tables.input_table import IGNORED
from racs_env.io.tables.reader import TableReader
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats
from racs_env.support import limits
from racs_env.support.errors import InputError, some

COLUMNS = {
    **route_columns.COLUMNS,
    "period": Column("periodo month mes week semana", hints="year_month date fecha data quarter trimestre"),
    "day": Column("dia"),
    "year": Column("ano anio"),
    "weight": Column(
        "tonnes tons toneladas peso",
        (WEIGHT,),
        required=True,
        hints="t tonnage kg kgs kilos lb lbs pounds freight cargo carga demand demanda traffic volume",
        qualifiers=" ".join([*lane_periods.WORDS, "a an al by lane freight air average avg mean"]),
        adds_up=True,
    ),
    "rate": RATE._replace(required=True, remedy="--rate-usd-kg R"),
}
MOST_KG_DAY = 3_000_000  # on one lane, which is well past the busiest
_BARE_CORNER = frozenset(words_of("weight from to origin destination orig dest origen origem destino o d per"))
_PARTS = frozenset(  # what a lane's tonnes may be divided by, so that its rows add up
    words_of("carrier airline operator aerolinea empresa customer shipper client cliente forwarder agent commodity")
    + words_of("product producto produto flight vuelo voo aircraft awb shipment")
)


class History(NamedTuple):
    """`kg_day` is by period and lane, and `usd_kg` by lane. Each period has its `days`."""

    lanes: list[route_columns.Route]
    periods: list[Period]
    days: Floats
    kg_day: Floats
    usd_kg: Floats

    @property
    def mean_kg_day(self) -> Floats:
        return self.days @ self.kg_day / self.days.sum()


class LaneHeader(Header):
    """Without a column of weights, the titles may be periods, or airports."""

    kind = records = "lanes"
    columns = COLUMNS
    most_rows = limits.MOST_LANE_ROWS

    def __init__(self, options: ImportOptions, codes: Collection[str]) -> None:
        super().__init__(options)
        self.codes = codes

    def spread(self, titles: Sequence[str], claims: Claims) -> Spread | None:
        if "lane" not in claims and not claims.keys() >= {"origin", "destination"}:
            return layouts.matrix(self, titles, claims, "weight", self.codes)
        if "weight" in claims or "period" in claims:
            return None
        return layouts.across(self, titles, "period", "weight", _is_period)


def _is_period(title: str) -> bool:
    return bool(lane_periods.named(title) or times.date_readings(title))


def read_history(source: Any, network: Network, options: ImportOptions) -> tuple[History, Account]:
    """The network's lanes, in the periods that the options keep."""
    table = TableReader(source, LaneHeader(options, network.airport_index))
    lanes = route_columns.read_routes(table, network, skip_outside=True)
    periods = _periods(table, options)
    weights = _weights_kg(table)
    rates = read_rates(table, "weight", blanks=options.rate_usd_kg is not None)
    route_columns.leave_outside(table, lanes, weights)
    if not options.pieces:
        _check_repeats(table, lanes, periods)
    length = _length(table, periods, options)
    kept = table.finish({} if "year" in table or "day" in table else {"period": unread.has_times}, {})

    # A period in which only other lanes had cargo is one in which ours had none.
    account = table.account
    chosen = _chosen({period for period in periods if period}, options, account)
    by_period: dict[Any, int] = {period: p for p, period in enumerate(chosen)}
    served = sorted({lanes[i] or () for i in kept if weights[i] and periods[i] in by_period})
    by_lane: dict[Any, int] = {lane: k for k, lane in enumerate(served)}
    kept = [i for i in kept if lanes[i] in by_lane and periods[i] in by_period]
    if not kept:
        raise InputError("the network's lanes have no tonnes in the periods that count")
    limits.at_most(len(chosen) * len(served), limits.MOST_ITEM_SCENARIOS, "lanes × periods", "the history")

    places = np.array([by_period[periods[i]] for i in kept]), np.array([by_lane[lanes[i]] for i in kept])
    own_kg = np.array([weights[i] for i in kept])
    own_rates = np.array([options.rate_usd_kg if rates[i] is None else rates[i] for i in kept])
    kg, usd, rows = np.zeros((3, len(chosen), len(served)))
    np.add.at(kg, places, own_kg)
    np.add.at(usd, places, own_kg * own_rates)
    np.add.at(rows, places, 1)
    days = _days(chosen, length, network, account)
    kg_day = kg / days[:, None]
    if None in table.units("weight", WEIGHT) and kg_day.max() > MOST_KG_DAY:
        most_t = kg_day.max() / 1000
        raise InputError(f"a lane would have {most_t:,.0f} t a day; state the unit, as in --unit weight=kg")
    if any(rates[i] is None for i in kept):
        where = " where a row has no rate" if "rate" in table else ""
        account.assumed.append(f"a kg pays {options.rate_usd_kg:g} USD{where} (--rate-usd-kg)")
    _tell_gaps(rows, served, chosen, account)
    account.totals.append(f"{kg.sum() / 1000:,.1f} t on {counted(len(served), 'lane')} in {days.sum():,.6g} days")
    if len(chosen) > 1:
        account.totals[-1] += f", {counted(len(chosen), 'period')} from {chosen[0].name} to {chosen[-1].name}"
    return History(served, chosen, days, kg_day, usd.sum(axis=0) / kg.sum(axis=0)), account


def _weights_kg(table: TableReader) -> list[Any]:
    """Statistics come in tonnes, kg and pounds alike, so a unit must be stated. Only a bare matrix is in tonnes."""
    is_matrix = table.spread is not None and table.spread.across != "period"
    is_bare = is_matrix and set(words_of(table.fields["weight"].title)) <= _BARE_CORNER
    if is_bare:
        table.conversions["weight"].otherwise = {WEIGHT: WEIGHT.units["t"]}
    weights = table.amounts("weight", blanks=False)
    if None in table.units("weight", WEIGHT) and not is_bare:
        table.doubt("weight", "it states no unit; give one, as in --unit weight=t, =kg or =lb")
    return weights


def _periods(table: TableReader, options: ImportOptions) -> list[Period | None]:
    """By row. A single table has one."""
    name = next((name for name in ("period", "day", "year") if name in table), None)
    if name is None:
        return [Period(None, None, "the table")] * len(table)
    field = table.fields[name]
    length = lane_periods.length_in(field.title) or (options.per if options.per in DAYS else None)
    dated = {cell: times.date_readings(cell, table.grid.epoch) for cell in field.distinct}
    likely = lane_periods.order_of([found for found in dated.values() if found])

    def year(cell: Any) -> int:
        if not re.fullmatch(r"'?(19|20)?\d\d(\.0)?", as_text(cell)):
            raise InputError(f"{cell!r} is not a year")
        return lane_periods.full_year(int(float(as_text(cell).lstrip("'"))))

    def period(cell: Any, own_year: int | None) -> Any:
        text = as_digits(cell)
        named = lane_periods.named(year(cell) if name == "year" and len(text) < 4 else text, length, own_year)
        if named:
            return named
        if dated[cell]:
            return times.settled(cell, dated[cell], options.dates, likely).date()
        if re.fullmatch(r"[a-zA-Z ]*\d{1,3}", text) and not own_year:
            return Period(None, DAYS.get(length or ""), text)
        raise InputError(f"{cell!r} is not a period such as 2026-03, 2026-W12, 2026-Q1, 2026 or a date")

    years = [None] * len(table) if name == "year" else table.read("year", year, blanks=False)
    periods = table.read(name, period, blanks=False, beside=[years])
    if "day" in table and length == "month":  # beside weeks it is a weekday, and those add up
        periods = table.read("day", _day_in, blanks=False, beside=[periods])
        length = "day"
    of_dates = lane_periods.of_dates((each for each in set(periods) if isinstance(each, date)), length)
    return [of_dates.get(each, each) for each in periods]


def _check_repeats(table: TableReader, lanes: Sequence[Any], periods: Sequence[Any]) -> None:
    """Rows of one lane and period add up only where they are known to be its parts, such as its carriers."""
    first: dict[tuple[Any, ...], int] = {}
    keys = enumerate(zip(lanes, periods, table.cells("day"), strict=True))
    repeats = [(first[key], i) for i, key in keys if key[0] and key[1] and first.setdefault(key, i) != i]
    differing = [field for field in table.others if any(field.cells[i] != field.cells[j] for i, j in repeats)]
    if not differing:
        for earlier, i in repeats:
            table.refuse(i, f"its lane and period are in {table.place(earlier)} too; --pieces adds such rows up")
    parts = [field for field in differing if field.role == IGNORED or not _PARTS.isdisjoint(words_of(field.title))]
    for field in differing:
        if not (field in parts or field.role or (parts and unread.has_numbers(field))):
            period = table.header.flag("--column", "period", field.title)
            skip = table.header.flag("--skip-rows", field.title, "VALUE")
            choice = f"give {period} or {skip}, or --pieces to add them"
            table.doubt(field, f"it tells apart rows of one lane and period; {choice}")


def _length(table: TableReader, periods: Sequence[Period | None], options: ImportOptions) -> str | None:
    """What a figure covers, if not its period. Beside years, `tonnes per month` are still a month's."""
    stated = options.per or ("weight" in table and lane_periods.length_in(table.fields["weight"].title)) or None
    own_days = next((period.days for period in periods if period), math.inf)
    if not (stated or own_days):
        choice = "give --per day, week, month, quarter, year or horizon"
        table.complaints.add(f"nothing says what time a figure covers; {choice}")
    for note in table.notes:
        said = lane_periods.length_in(note.text)
        if said and not stated and DAYS[said] < 0.9 * (own_days or 0):
            table.complaints.add(note.doubt("what a figure covers", f"--per {said}"))
    return stated


def _day_in(cell: Any, month: Any) -> date | None:
    first = month.first if isinstance(month, Period) else month
    try:
        return first and first.replace(day=int(float(cell)))
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{cell!r} is not a day of that month") from None


def _chosen(periods: set[Period], options: ImportOptions, account: Account) -> list[Period]:
    """In order."""
    chosen = sorted(periods, key=lambda period: (period.first or date.min, len(period.name), period.name))
    lengths = sorted((period.days or 0, period.name) for period in chosen)
    if lengths[-1][0] > 1.2 * lengths[0][0]:
        raise InputError(f"the periods {lengths[0][1]} and {lengths[-1][1]} are of different kinds; keep one kind")
    has_years = bool(chosen[-1].first) and chosen[-1].name[:4].isdecimal()
    if has_years and not chosen[0].first:
        raise InputError(f"the periods {chosen[0].name} and {chosen[-1].name} are of different kinds; keep one kind")
    gaps = [a.name for a, b in pairwise(chosen) if a.first and b.first and (b.first - a.first).days > (a.days or 0)]
    if gaps:
        account.skipped.append(f"the time that has no row at all, after {some(gaps)}")
    if options.last_years:
        if not has_years:
            raise InputError("--last-years needs periods that have a year")
        ends = {period: period.first.toordinal() + (period.days or 0) for period in chosen if period.first}
        since = ends[chosen[-1]] - DAYS["year"] * options.last_years
        chosen = [period for period in chosen if ends[period] - (period.days or 0) / 2 > since]
    if options.season:
        if not all(period.month for period in chosen):
            raise InputError("--season needs periods that are dates, weeks, months or quarters")
        months = lane_periods.months_of(options.season)
        chosen = [period for period in chosen if period.month in months]
    if not chosen:
        raise InputError("--season and --last-years leave no period")
    if len(chosen) < len(periods):
        account.skipped.append(f"{len(periods) - len(chosen):,} of {len(periods):,} periods (--season, --last-years)")
    return chosen


def _days(periods: Sequence[Period], length: str | None, network: Network, account: Account) -> Floats:
    """What each period's figures cover."""
    own = periods[0].days or 0
    stated = DAYS.get(length, network.horizon_h / 24) if length else own
    if abs(own / stated - 1) > 0.1 or length == "horizon":
        account.read.append(f"each figure is for a {length}, of {stated:.4g} days")
        return np.full(len(periods), stated)
    account.read.append(f"each period is a {min(DAYS, key=lambda name: abs(DAYS[name] - own))}")
    return np.array([period.days for period in periods], dtype=float)


def _tell_gaps(rows: Floats, lanes: Sequence[route_columns.Route], periods: Sequence[Period], account: Account) -> None:
    """`rows` counts them, by period and lane."""

    def examples(where: Any) -> str:
        return some([f"{'→'.join(lanes[k])} in {periods[p].name}" for p, k in np.argwhere(where).tolist()], 3)

    if (rows == 0).any():
        account.assumed.append(f"a lane had no cargo in a period that has no row for it: {examples(rows == 0)}")
    if (rows > 1).any():
        account.read.append(f"the parts of a lane and period add up: {examples(rows > 1)}")
