"""The exceptions that RACS raises on purpose."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

MOST_NAMED = 8

_places: ContextVar[tuple[object, ...]] = ContextVar("places", default=())


class RacsError(Exception):
    """Base of every exception below."""


class InputError(RacsError, ValueError):
    """A file, flag or argument is wrong. The message names the place and the cause."""


class UnflyableError(InputError):
    """The fleet cannot fly these flights."""


class InvalidPlanError(InputError):
    """A plan's cargo breaks a rule."""


class NoSolutionError(RacsError):
    """The input is well formed, but has no feasible answer, or none was found in time."""


class InputWarning(UserWarning):
    """Input was usable, but may not be what was meant."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` or `InputWarning` from the block."""
    outside = _places.set((*_places.get(), place))
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
    finally:
        _places.reset(outside)


def warn(message: str) -> None:
    warnings.warn(": ".join(map(str, (*_places.get(), message))), InputWarning, stacklevel=2)


def some(names: Sequence[str], most: int = MOST_NAMED) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
