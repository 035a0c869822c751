"""The date of hour 0, for sheets, pages and pictures."""

from datetime import datetime

from racs_env import Network
from racs_env.io.cells.times import agreed_start, moment

Start = str | datetime | None


def start_of(network: Network, start: Start, order: str | None = None) -> datetime | None:
    """By default the network's own, which `start` must not contradict. `order` is that of its day and month."""
    return agreed_start({"--start": None if start is None else moment(start, order), "the network": network.start_time})
