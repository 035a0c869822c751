"""How to read an export, and the file that keeps that for the next one."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from racs_env.io import lane_periods
from racs_env.io.conventions import Conventions
from racs_env.support import checks, files
from racs_env.support.errors import InputError, located

FORMAT = "racs-import/1"
MOST_BYTES = 100_000
_TABLES = ("columns", "units", "usd_per")
_OF_LANES = ("share", "per", "season", "last_years")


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
        rate_usd_kg: For rows that have no income.
        density_kg_m3: For rows that have no volume.
        window_h: The hours from ready to due, for rows that lack either.
        split_kg: Divide heavier items, and any that fit in no aircraft, into equal parts.
        skip_outside: Leave out rows whose route is not between two airports of the network.
        skip_bad: Leave out rows that have any other problem.
        pieces: Take rows that share an id as separate items.
        lanes: The table has tonnes by lane, and no bookings.
        share: The part of the lanes' tonnes that is offered to this airline; all by default.
        per: `day`, `week`, `month`, `quarter` or `year`: what a lane's figure covers, if the table does not say.
        season: Keep only these months of a history, such as `11-2` or `jan,feb`.
        last_years: Keep only so many years, counted back from the history's end.

    Raises:
        InputError: If a value is wrong.
    """

    rate_usd_kg: float | None = None
    density_kg_m3: float | None = None
    window_h: float | None = None
    split_kg: float | None = None
    skip_outside: bool = False
    skip_bad: bool = False
    pieces: bool = False
    lanes: bool = False
    share: float | None = None
    per: str | None = None
    season: str | None = None
    last_years: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("rate_usd_kg", "density_kg_m3", "window_h", "split_kg", "share", "last_years"):
            if getattr(self, name) is not None:
                checks.number(getattr(self, name), flag(name), positive=name != "rate_usd_kg")
        for name in ("skip_outside", "skip_bad", "pieces", "lanes"):
            checks.flag(getattr(self, name), name)
        if (self.share or 0) > 1:
            raise InputError(f"--share must be at most 1, not {self.share:g}; write 10% as 0.1")
        if self.per is not None:
            checks.known(self.per, lane_periods.DAYS, "value of --per")
        if self.season is not None:
            lane_periods.months_of(checks.text(self.season, "--season"))
        if not self.lanes and (stray := [name for name in _OF_LANES if getattr(self, name) is not None]):
            raise InputError(f"{flag(stray[0])} applies to lane volumes only: add --lanes")

    def overridden(self, changes: Mapping[str, Any]) -> Self:
        """Headers, units and exchange rates are replaced one by one."""
        checks.keys(changes, *checks.parameters(type(self)))
        new = replace(self, **changes)
        merged: dict[str, Any] = {name: {**getattr(self, name), **getattr(new, name)} for name in _TABLES}
        return replace(new, **merged)

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        with located(path):
            files.read_bytes(path, MOST_BYTES)
            data = dict(checks.keys(files.read_toml(path), ["format"], checks.parameters(cls)[1]))
            checks.known(data.pop("format"), [FORMAT], "format")
            return cls(**data)

    def save(self, path: files.PathLike) -> None:
        """All but the start, which the next export does not share."""
        unset = type(self)()
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "start"}
        chosen = {name: value for name, value in values.items() if value != getattr(unset, name)}
        lines = _assignments({"format": FORMAT, **chosen}, but=_TABLES)
        for name in filter(chosen.get, _TABLES):
            lines += ["", f"[{name}]", *_assignments(chosen[name])]
        files.write_text(path, "\n".join(lines) + "\n")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _assignments(values: Mapping[str, Any], but: Collection[str] = ()) -> list[str]:
    """JSON's strings, numbers and booleans are TOML's too."""

    def spelt(value: Any) -> str:
        return json.dumps(files.plain(value), ensure_ascii=False)

    bare = {key: key if key.isascii() and key.isidentifier() else spelt(key) for key in values if key not in but}
    return [f"{name} = {spelt(values[key])}" for key, name in bare.items()]
