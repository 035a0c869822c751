"""A user's own controller for day-by-day recovery."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from policies.adapters.seeding import seeded
from policies.adapters.user import blamed_on
from racs_env import InputError
from racs_env.rolling import Controller, State


def user_controller(function: Callable[..., Any], name: str) -> Controller:
    """With its exceptions blamed on it, and the global generators seeded by the seed and the period alone."""
    try:
        inspect.signature(function).bind(None)
    except (TypeError, ValueError) as error:  # the latter wraps the former, if options were bound already
        raise InputError(
            f"controller {name}: it must take a state and its options: {error.__cause__ or error}"
        ) from None

    def controller(state: State) -> Any:
        with seeded(int(state.rng().integers(2**32))), blamed_on(name, "controller"):
            decision = function(state)
            return list(decision) if isinstance(decision, Iterator) else decision

    return controller
