"""What a table cannot always say of itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from racs_env.io import numbers, times, units
from racs_env.support import checks
from racs_env.support.errors import InputError, located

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
