"""A table of tonnes by lane and period, in rows or spread across its columns."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from racs_env.io import cargo_rows, lane_periods, times
from racs_env.io.account import Account, counted
from racs_env.io.airport_cells import iata_code
from racs_env.io.header import Column, Header, Wide
from racs_env.io.import_options import ImportOptions
from racs_env.io.lane_periods import DAYS, Period
from racs_env.io.sheet import Sheet
from racs_env.io.units import TONNAGE
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats
from racs_env.support import limits
from racs_env.support.errors import InputError, some, warn

COLUMNS = {
    **cargo_rows.COLUMNS,
    "period": Column(
        "periodo month mes week semana", required=False, hints="year_month date fecha data day quarter trimestre"
    ),
    "day": Column("dia", required=False),
    "year": Column("ano anio", required=False),
    "weight_t": Column(
        "tonnes tons toneladas peso",
        TONNAGE,
        hints="tonnage kg kgs kilos lb lbs freight cargo carga demand demanda traffic volume",
        qualifiers=" ".join([*lane_periods.WORDS, "a an al freight air average avg mean"]),
    ),
    "rate_usd_kg": cargo_rows.RATE._replace(hints="price_per", required=True, remedy="--rate-usd-kg R"),
}


class History(NamedTuple):
    """`kg_day` is by period and lane, and `usd_kg` by lane. Each period has its `days`."""

    lanes: list[cargo_rows.Route]
    periods: list[Period]
    days: Floats
    kg_day: Floats
    usd_kg: Floats

    @property
    def mean_kg_day(self) -> Floats:
        return self.days @ self.kg_day / self.days.sum()


class _LaneHeader(Header):
    """Without a column of tonnes, the titles may be periods, or destinations."""

    codes: frozenset[str] = frozenset()

    def wide(self, cells: Sequence[Any], claimed: dict[str, list[int]]) -> Wide | None:
        if "weight_t" in claimed:
            return None
        free = {i: str(cell).strip('" ') for i, cell in enumerate(cells) if cell and [i] not in claimed.values()}
        if "lane" in claimed or "destination" in claimed:
            periods = [i for i, text in free.items() if lane_periods.named(text) or lane_periods.dates_of(text)]
            return Wide(periods, "period", "weight_t") if periods and "period" not in claimed else None
        airports = [i for i, text in free.items() if re.fullmatch("[A-Z]{3}", iata_code(text), re.IGNORECASE)]
        has_figures = any(re.match(r"[-\d]", text) for text in free.values())
        if has_figures or sum(iata_code(free[i]).upper() in self.codes for i in airports) < 2:
            return None
        if "origin" not in claimed:
            if not (others := [i for i in range(len(cells)) if i not in airports]):
                return None
            claimed["origin"] = [max((i for i in others if i < airports[0]), default=others[0])]
        return Wide(airports, "destination", "weight_t")


def read_history(source: Any, network: Network, options: ImportOptions) -> tuple[History, Account]:
    """The network's lanes, in the periods that the options keep."""
    rate = COLUMNS["rate_usd_kg"]._replace(required=options.rate_usd_kg is None)
    header = _LaneHeader(columns := {**COLUMNS, "rate_usd_kg": rate}, options.columns)
    header.codes = frozenset(iata_code(code).upper() for code in network.airport_index)
    sheet = Sheet(source, columns, options, "lanes", most_rows=limits.MOST_LANE_ROWS, gather=True, names=header)
    if not len(sheet):
        sheet.problems.check()
        raise InputError("there are no lanes below the header")
    lanes = cargo_rows.read_routes(sheet, network, skip_outside=True)
    periods = _periods(sheet, options)
    weights = [None if tonnes is None else 1000 * tonnes for tonnes in sheet.amounts("weight_t")]
    rates = cargo_rows.read_rates(sheet, "weight_t", blanks=not rate.required)
    kept = cargo_rows.kept_rows(sheet, options, lanes, weights)

    # A period in which only other lanes had cargo is one in which ours had none.
    chosen = _chosen({period for period in periods if period}, options, sheet.account)
    by_period: dict[Any, int] = {period: p for p, period in enumerate(chosen)}
    kept = [i for i in kept if periods[i] in by_period]
    served = sorted({lane for i in kept if (lane := lanes[i]) and weights[i]})
    by_lane: dict[Any, int] = {lane: k for k, lane in enumerate(served)}
    if not (kept := [i for i in kept if lanes[i] in by_lane]):
        raise InputError("the network's lanes have no tonnes in the periods that count")
    limits.at_most(len(chosen) * len(served), limits.MOST_ITEM_SCENARIOS, "lanes × periods", "the history")

    places = [by_period[periods[i]] for i in kept], [by_lane[lanes[i]] for i in kept]
    own_kg = np.array([weights[i] for i in kept])
    own_rates = np.array([options.rate_usd_kg if rates[i] is None else rates[i] for i in kept])
    kg, usd, rows = np.zeros((3, len(chosen), len(served)))
    for table, values in ((kg, own_kg), (usd, own_kg * own_rates), (rows, 1)):
        np.add.at(table, places, values)
    days, account = _days(sheet, chosen, options, network), sheet.account
    if any(rates[i] is None for i in kept):
        where = " where a row has no rate" * ("rate_usd_kg" in sheet)
        account.assumed.append(f"a kg pays {options.rate_usd_kg:g} USD{where} (--rate-usd-kg)")
    _tell_gaps(rows, served, chosen, account)
    span = f", {counted(len(chosen), 'period')} from {chosen[0].name} to {chosen[-1].name}" * (len(chosen) > 1)
    account.totals.append(f"{kg.sum() / 1000:,.1f} t on {counted(len(served), 'lane')} in {days.sum():,.6g} days{span}")
    return History(served, chosen, days, kg / days[:, None], usd.sum(axis=0) / kg.sum(axis=0)), account


def _periods(sheet: Sheet, options: ImportOptions) -> list[Period | None]:
    """By row. A single table has one."""
    if "period" not in sheet and "year" not in sheet:
        return [Period(None, None, "the table")] * len(sheet)
    name = "period" if "period" in sheet else "year"
    length = lane_periods.length_in(sheet.title(name)) or options.per
    dated = {cell: found for cell in set(sheet.cells(name)) if (found := lane_periods.dates_of(cell))}
    likely = lane_periods.order_of(dated.values())

    def year(cell: Any) -> int:
        if not ((period := lane_periods.named(cell)) and period.name.isdecimal() and len(period.name) == 4):
            raise InputError(f"{cell!r} is not a year")
        return int(period.name)

    def period(cell: Any, year: int | None) -> Any:
        if named := lane_periods.named(cell, length, year):
            return named
        if cell in dated:
            return times.settled(cell, dated[cell], options.dates, likely).date()
        if re.fullmatch(r"[a-zA-Z ]*\d{1,3}(\.0)?", str(cell)) and not year:
            return Period(None, DAYS.get(length or ""), str(cell).removesuffix(".0"))
        raise InputError(f"{cell!r} is not a period such as 2026-03, 2026-W12, 2026-Q1, 2026 or a date")

    years = sheet.read("year", year) if name == "period" and "year" in sheet else [None] * len(sheet)
    periods = sheet.read(name, period, beside=[years])
    if "day" in sheet and length == "month":  # beside weeks it is a weekday, and those add up
        periods, length = sheet.read("day", _day_in, beside=[periods]), "day"
    of_dates = lane_periods.of_dates((each for each in set(periods) if isinstance(each, date)), length)
    return [of_dates.get(each, each) for each in periods]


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
    if gaps := [
        a.name for a, b in pairwise(chosen) if a.first and b.first and (b.first - a.first).days > (a.days or 0)
    ]:
        account.skipped.append(f"the time that has no row at all, after {some(gaps)}")
    if options.last_years:
        if not (chosen[-1].first and chosen[-1].name[:4].isdecimal()):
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


def _days(sheet: Sheet, periods: Sequence[Period], options: ImportOptions, network: Network) -> Floats:
    """What each period's figures cover. Beside years, `tonnes per month` are still a month's."""
    stated = options.per or lane_periods.length_in(sheet.title("weight_t"))
    own = periods[0].days
    if own and (not stated or abs(own / DAYS[stated] - 1) < 0.1):
        if len(periods) > 1:
            sheet.account.read.append(f"each period is a {min(DAYS, key=lambda name: abs(DAYS[name] - own))}")
        return np.array([period.days for period in periods], dtype=float)
    if stated:
        sheet.account.read.append(f"each figure is for a {stated}, of {DAYS[stated]:.4g} days")
        return np.full(len(periods), DAYS[stated])
    doubt = f"each figure is for the whole horizon of {network.horizon_h:g} h, since nothing says otherwise (--per)"
    sheet.account.assumed.append(doubt)
    warn(doubt)
    return np.full(len(periods), network.horizon_h / 24)


def _tell_gaps(rows: Floats, lanes: Sequence[cargo_rows.Route], periods: Sequence[Period], account: Account) -> None:
    """`rows` counts them, by period and lane."""

    def examples(where: Any) -> str:
        found = np.argwhere(where).tolist()
        return some(["→".join(lanes[k]) + f" in {periods[p].name}" * (len(periods) > 1) for p, k in found], 3)

    if (rows == 0).any():
        account.assumed.append(f"a lane had no cargo in a period that has no row for it: {examples(rows == 0)}")
    if (rows > 1).any():
        account.assumed.append(f"several rows for one lane and period add up: {examples(rows > 1)}")
        warn(
            account.assumed[-1]
            + "; if they are for different periods, give --column period=HEADER" * (len(periods) < 2)
        )
