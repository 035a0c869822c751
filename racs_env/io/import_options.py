"""How to read an export, and the file that keeps that for the next one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Annotated, Any, Self

import tomli_w
from immutabledict import immutabledict

from racs_env.io.cells import lane_periods, numbers, times, units
from racs_env.support import checks, files
from racs_env.support.errors import InputError, located
from racs_env.support.schema import Check, Checked, Flag, Name, added, mapping_of, version_needed

FORMATS = ("racs-import/1", "racs-import/2")
HIDDEN = ("keep", "skip")
PERIODS = (*lane_periods.DAYS, "horizon")
MOST_BYTES = 100_000
_MAPPINGS = ("columns", "units", "usd_per", "skip_rows")
_OF_LANES = ("share", "per", "season", "last_years")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _one_of(choices: Collection[str], prefix: str = "") -> Check:
    return lambda value, name: checks.known(value, choices, f"value of {prefix}{name}")


def _amount(value: Any, name: str) -> float:
    return checks.number(value, flag(name), positive=name != "rate_usd_kg")


def _titles(titles: Any, name: str) -> tuple[str, ...]:
    return tuple(checks.text(title, name) for title in checks.one_or_several(titles))


def _by_name(pairs: Any, name: str, check: Check = checks.text) -> Mapping[str, Any]:
    checked = mapping_of(check, "names to values")(pairs, name)
    return {checks.text(key, f"a key of {name}"): value for key, value in checked.items()}


def _exchange_rates(pairs: Any, name: str) -> Mapping[str, float]:
    rates = {}
    for code, rate in _by_name(pairs, name, lambda rate, _: rate).items():
        with located(f"--usd-per {code}"):
            currency = next((unit.name for _, unit in units.parse((units.MONEY,), code, codes=True)), "")
            if not (currency.isupper() and len(currency) == 3):
                raise InputError("expected a currency's three letters, such as EUR")
            if isinstance(rate, str):
                rate = numbers.settled(rate, numbers.readings(rate), None, {"point"} if "." in rate else {"comma"})
            rates[currency] = checks.number(rate, "the rate", positive=True)
            if currency == "USD" and rate != 1:
                raise InputError("one USD is worth 1")
    return rates


_Amount = Annotated[float, _amount]
_ByName = Annotated[Mapping[str, str], _by_name]


@dataclass(frozen=True)
class Conventions(Checked):
    """What no table can always say of itself. `ImportOptions`, which adds to them, describes them."""

    start: str | datetime | None = None
    dates: Annotated[str, _one_of(times.ORDERS)] | None = None
    decimal: Annotated[str, _one_of(numbers.MARKS)] | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    columns: _ByName = field(default_factory=dict)
    units: _ByName = field(default_factory=dict)
    usd_per: Annotated[Mapping[str, float], _exchange_rates] = field(default_factory=dict)
    table_number: int | str | None = added(2, kw_only=True)
    ignore: Annotated[Sequence[str], _titles] = added(2, (), kw_only=True)
    hidden: Annotated[str, _one_of(HIDDEN)] | None = added(2, kw_only=True)
    skip_rows: _ByName = added(2, immutabledict(), kw_only=True)
    skip_outside: Flag = field(default=False, kw_only=True)
    skip_bad: Flag = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start is not None:
            times.moment(self.start, self.dates)
        if self.table_number not in (None, "all"):
            checks.whole(self.table_number, "--table", least=1)

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        return cls(**checks.keys(keywords, *checks.parameters(cls)))

    def agreed_start(self, network_start: datetime | None, own: datetime | None = None) -> datetime | None:
        """The date and time of hour 0, on which the file, the user and the network must agree."""
        given = None if self.start is None else times.moment(self.start, self.dates)
        return times.agreed_start({"the file": own, "--start": given, "the network": network_start})


@dataclass(frozen=True)
class ImportOptions(Conventions):
    """How to read bookings or lane volumes. Each is a flag of `racs import`; `load` and `save` keep them as TOML.

    Attributes:
        start: The date and time of hour 0.
        dates: `dmy` or `mdy`, for dates such as 03/04/2026.
        decimal: `point` or `comma`, for numbers such as 1.234.
        encoding: Of a CSV file that is neither Unicode nor Windows-1252.
        sheet: The name of a worksheet.
        columns: The table's own headers, by the names of the columns that they stand for.
        units: Units by the names of columns, in place of what the header says.
        usd_per: By currency, what one of it is worth in USD.
        table_number: Which of a sheet's tables to read, from 1; or `all`. Its flag is `--table`.
        ignore: Headers of columns that do not matter, and lines that do not, such as `row 1`.
        hidden: `keep` or `skip`, for a workbook's hidden rows and columns.
        skip_rows: By header, the values whose rows are left out, with commas between them.
        due_time: The time of day at which a date without one is due; `24:00` by default.
        rate_usd_kg: For rows that have no income.
        density_kg_m3: For rows that have no volume.
        window_h: The hours from ready to due, for rows that lack either.
        split_kg: Divide heavier items, and any that fit in no aircraft, into equal parts.
        skip_outside: Leave out rows whose route is not between two airports of the network.
        skip_bad: Leave out rows that have any other problem.
        pieces: Take rows that share an id as separate items, and add up those that share a lane and a period.
        lanes: The table has tonnes by lane, and no bookings.
        share: The part of the lanes' tonnes that is offered to this airline; all by default.
        per: `day`, `week`, `month`, `quarter`, `year` or `horizon`: what a lane's figure covers.
        season: Keep only these months of a history, such as `11-2` or `jan,feb`.
        last_years: Keep only so many years, counted back from the history's end.

    Raises:
        InputError: If a value is wrong.
    """

    rate_usd_kg: _Amount | None = None
    density_kg_m3: _Amount | None = None
    window_h: _Amount | None = None
    split_kg: _Amount | None = None
    pieces: Flag = False
    lanes: Flag = False
    share: _Amount | None = None
    per: Annotated[str, _one_of(PERIODS, "--")] | None = None
    season: str | None = None
    last_years: _Amount | None = None
    due_time: str | None = added(2)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.share or 0) > 1:
            raise InputError(f"--share must be at most 1, not {self.share:g}; write 10% as 0.1")
        if self.due_time is not None:
            with located("--due-time"):
                times.time_of_day(checks.text(self.due_time, "it"))
        if self.season is not None:
            lane_periods.months_of(checks.text(self.season, "--season"))
        for name in _OF_LANES:
            if getattr(self, name) is not None and not self.lanes:
                raise InputError(f"{flag(name)} applies to lane volumes only: add --lanes")

    def overridden(self, changes: Mapping[str, Any]) -> Self:
        """Headers, units and exchange rates are replaced one by one, and what is ignored adds up."""
        checks.keys(changes, *checks.parameters(type(self)))
        new = replace(self, **changes)
        merged: dict[str, Any] = {name: {**getattr(self, name), **getattr(new, name)} for name in _MAPPINGS}
        return replace(new, ignore=tuple(dict.fromkeys([*self.ignore, *new.ignore])), **merged)

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        with located(path):
            data = dict(checks.keys(files.read_toml(path, MOST_BYTES), ["format"], checks.parameters(cls)[1]))
            stated = checks.known(data.pop("format"), FORMATS, "format")
            options = cls(**data)
            if stated < options._format():
                raise InputError(f"these keys need the format {options._format()!r}")
            return options

    def save(self, path: files.PathLike) -> None:
        """All but the start, which the next export does not share. The format is the oldest that holds them."""
        files.write_text(path, self.as_toml())

    def as_toml(self) -> str:
        """What `save` writes."""
        unset = type(self)()
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "start"}
        chosen = {name: value for name, value in values.items() if value != getattr(unset, name)}
        return tomli_w.dumps({"format": self._format(), **files.plain(chosen)})

    def _format(self) -> str:
        version, _ = version_needed(self)
        return FORMATS[1] if self.per == "horizon" else FORMATS[version - 1]
