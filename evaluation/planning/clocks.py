"""How a plan's hours are shown: as dates, or in a week that repeats as days of the week."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from racs_env import Network
from racs_env.io.cells.times import Clock
from racs_env.io.wrapping import WEEK_H

MONDAY = datetime(2001, 1, 1)  # stands in for the start of an undated week


@dataclass(frozen=True)
class RoundClock(Clock):
    """Of a network that repeats. A time has no date, and one in the next round looks as it does in this one."""

    round_h: float = WEEK_H

    def time(self, hours: float) -> datetime | str:
        seconds = round(3600 * hours) % round(3600 * self.round_h)
        if self.round_h != WEEK_H:
            return Clock().time(seconds / 3600)
        at = (self.start or MONDAY) + timedelta(seconds=seconds)
        return f"{at:%a %H:%M:%S}".removesuffix(":00")


def clock_of(network: Network, start: datetime | None) -> Clock:
    return RoundClock(start, network.horizon_h) if network.repeats else Clock(start)
