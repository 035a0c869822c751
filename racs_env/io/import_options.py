"""How to read an export, and the file that keeps that for the next one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any, Self

import tomli_w

from racs_env.io.cells import lane_periods, numbers, times, units
from racs_env.support import checks, files
from racs_env.support.errors import InputError, located

FORMATS = ("racs-import/1", "racs-import/2")
_SINCE_2 = frozenset({"table_number", "ignore", "hidden", "skip_rows", "due_time"})
PERIODS = (*lane_periods.DAYS, "horizon")
MOST_BYTES = 100_000
_TABLES = ("columns", "units", "usd_per", "skip_rows")
_OF_LANES = ("share", "per", "season", "last_years")
HIDDEN = ("keep", "skip")


@dataclass(frozen=True)
class Conventions:
    """Each is needed only where an error asks for it. `ImportOptions`, which adds to them, describes them."""

    start: str | datetime | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    usd_per: Mapping[str, float] = field(default_factory=dict)
    table_number: int | str | None = field(default=None, kw_only=True)
    ignore: Sequence[str] = field(default=(), kw_only=True)
    hidden: str | None = field(default=None, kw_only=True)
    skip_rows: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    skip_outside: bool = field(default=False, kw_only=True)
    skip_bad: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name, choices in (("dates", times.ORDERS), ("decimal", tuple(numbers.MARKS)), ("hidden", HIDDEN)):
            if getattr(self, name) is not None:
                checks.known(getattr(self, name), choices, f"value of {name}")
        if self.start is not None:
            times.moment(self.start, self.dates)
        if self.table_number not in (None, "all"):
            checks.whole(self.table_number, "--table", least=1)
        for name in ("encoding", "sheet"):
            if getattr(self, name) is not None:
                checks.text(getattr(self, name), name)
        for name in ("skip_outside", "skip_bad"):
            checks.flag(getattr(self, name), name)
        for name in ("columns", "units", "usd_per", "skip_rows"):
            pairs = getattr(self, name)
            if not isinstance(pairs, Mapping):
                raise InputError(f"{name} must map names to values, not {pairs!r}")
            for key, value in pairs.items():
                checks.text(key, f"a key of {name}")
                if name != "usd_per":
                    checks.text(value, f"{name}[{key!r}]")
        checks.assign(
            self,
            ignore=tuple(checks.text(title, "ignore") for title in checks.one_or_several(self.ignore)),
            usd_per=dict(_exchange_rate(code, rate) for code, rate in self.usd_per.items()),
        )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        return cls(**checks.keys(keywords, *checks.parameters(cls)))

    def agreed_start(self, network_start: datetime | None, own: datetime | None = None) -> datetime | None:
        """The date and time of hour 0, on which the file, the user and the network must agree."""
        given = None if self.start is None else times.moment(self.start, self.dates)
        return times.agreed_start({"the file": own, "--start": given, "the network": network_start})


def _exchange_rate(code: str, rate: Any) -> tuple[str, float]:
    with located(f"--usd-per {code}"):
        name = next((unit.name for _, unit in units.parse((units.MONEY,), code, codes=True)), "")
        if not (name.isupper() and len(name) == 3):
            raise InputError("expected a currency's three letters, such as EUR")
        if isinstance(rate, str):
            rate = numbers.settled(rate, numbers.readings(rate), None, {"point"} if "." in rate else {"comma"})
        if checks.number(rate, "the rate", positive=True) != 1 and name == "USD":
            raise InputError("one USD is worth 1")
        return name, rate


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

    rate_usd_kg: float | None = None
    density_kg_m3: float | None = None
    window_h: float | None = None
    split_kg: float | None = None
    pieces: bool = False
    lanes: bool = False
    share: float | None = None
    per: str | None = None
    season: str | None = None
    last_years: float | None = None
    due_time: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("rate_usd_kg", "density_kg_m3", "window_h", "split_kg", "share", "last_years"):
            if getattr(self, name) is not None:
                checks.number(getattr(self, name), flag(name), positive=name != "rate_usd_kg")
        for name in ("pieces", "lanes"):
            checks.flag(getattr(self, name), name)
        if (self.share or 0) > 1:
            raise InputError(f"--share must be at most 1, not {self.share:g}; write 10% as 0.1")
        if self.per is not None:
            checks.known(self.per, PERIODS, "value of --per")
        if self.due_time is not None:
            with located("--due-time"):
                times.time_of_day(checks.text(self.due_time, "it"))
        if self.season is not None:
            lane_periods.months_of(checks.text(self.season, "--season"))
        if not self.lanes and (stray := [name for name in _OF_LANES if getattr(self, name) is not None]):
            raise InputError(f"{flag(stray[0])} applies to lane volumes only: add --lanes")

    def overridden(self, changes: Mapping[str, Any]) -> Self:
        """Headers, units and exchange rates are replaced one by one, and what is ignored adds up."""
        checks.keys(changes, *checks.parameters(type(self)))
        new = replace(self, **changes)
        merged: dict[str, Any] = {name: {**getattr(self, name), **getattr(new, name)} for name in _TABLES}
        return replace(new, ignore=tuple(dict.fromkeys([*self.ignore, *new.ignore])), **merged)

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        with located(path):
            files.read_bytes(path, MOST_BYTES)
            data = dict(checks.keys(files.read_toml(path), ["format"], checks.parameters(cls)[1]))
            stated = checks.known(data.pop("format"), FORMATS, "format")
            if stated < _format(data):
                raise InputError(f"these keys need the format {_format(data)!r}")
            return cls(**data)

    def save(self, path: files.PathLike) -> None:
        """All but the start, which the next export does not share. The format is the oldest that holds them."""
        files.write_text(path, self.as_toml())

    def as_toml(self) -> str:
        """What `save` writes."""
        unset = type(self)()
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "start"}
        chosen = {name: value for name, value in values.items() if value != getattr(unset, name)}
        return tomli_w.dumps({"format": _format(chosen), **files.plain(chosen)})


def _format(options: Mapping[str, Any]) -> str:
    is_first = _SINCE_2.isdisjoint(options) and options.get("per") != "horizon"
    return FORMATS[0] if is_first else FORMATS[1]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
