"""What a table cannot always say of itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from racs_env.io import numbers, times
from racs_env.io.units import MONEY
from racs_env.support import checks
from racs_env.support.errors import InputError, located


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

    def __post_init__(self) -> None:
        for name, choices in (("dates", times.ORDERS), ("decimal", tuple(numbers.MARKS))):
            if getattr(self, name) is not None:
                checks.known(getattr(self, name), choices, f"value of {name}")
        if self.start is not None:
            times.moment(self.start, self.dates)
        for name in ("encoding", "sheet"):
            if getattr(self, name) is not None:
                checks.text(getattr(self, name), name)
        for name in ("columns", "units", "usd_per"):
            if not isinstance(pairs := getattr(self, name), Mapping):
                raise InputError(f"{name} must map names to values, not {pairs!r}")
            for key, value in pairs.items():
                checks.text(key, f"a key of {name}")
                if name != "usd_per":
                    checks.text(value, f"{name}[{key!r}]")
        checks.assign(self, usd_per=dict(map(_exchange_rate, self.usd_per.items())))


def _exchange_rate(pair: tuple[str, Any]) -> tuple[str, float]:
    code, rate = pair
    with located(f"--usd-per {code}"):
        (unit,) = MONEY.parse(code, codes=True) or (None,)
        if not (unit and unit.name.isupper() and len(unit.name) == 3):
            raise InputError("expected a currency's three letters, such as EUR")
        if isinstance(rate, str):
            rate = numbers.settled(rate, numbers.readings(rate), None, {"point"} if "." in rate else {"comma"})
        if checks.number(rate, "the rate", positive=True) != 1 and unit.name == "USD":
            raise InputError("one USD is worth 1")
        return unit.name, rate
