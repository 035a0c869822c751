"""The date of hour 0, for sheets, pages and pictures."""

from datetime import datetime

from racs_env import Network
from racs_env.io.cells.times import agreed_start, moment


def start_of(network: Network, start: str | datetime | None) -> datetime | None:
    """By default the network's own, which `start` must not contradict."""
    return agreed_start({"--start": None if start is None else moment(start), "the network": network.start_time})
