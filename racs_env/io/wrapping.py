"""Hours on a network that repeats, where the hour after the last is the first again."""

from collections.abc import Iterable

from racs_env.problem.network import Network

DAY_H = 24
WEEK_H = 7 * DAY_H


def wrapped(hour: float, network: Network) -> float:
    """The same hour of the first round. On a network that does not repeat, it stays."""
    return round(hour % network.horizon_h, 9) % network.horizon_h if network.repeats else hour


def are_another_round(hours: Iterable[float], network: Network) -> bool:
    """Whether some are outside the horizon, and yet all could be `wrapped` without laying two rounds on one."""
    listed = list(hours)
    if not (network.repeats and listed):
        return False
    return max(listed) - min(listed) < network.horizon_h and not 0 <= min(listed) <= max(listed) < network.horizon_h
