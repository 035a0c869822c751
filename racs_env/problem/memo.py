"""Tables that are derived from a network or its arrays once, and live as long as those do."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Owner = TypeVar("Owner")
Table = TypeVar("Table")


def per_network(derive: Callable[[Owner], Table]) -> Callable[[Owner], Table]:
    """Like `functools.cached_property`, for a function of a `Network` or a `SpaceTime` in another module.

    `functools.cache` would hash the whole network on every call, and never let it go.
    """
    key = f"{derive.__module__}.{derive.__qualname__}"

    @wraps(derive)
    def cached(owner: Owner) -> Table:
        memo = vars(owner)
        if key not in memo:
            memo[key] = derive(owner)
        return memo[key]

    return cached
