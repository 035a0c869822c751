"""The exceptions that RACS raises on purpose."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

MOST_NAMED = 8
LONGEST_LINE = 1000  # of a message

_places: ContextVar[tuple[object, ...]] = ContextVar("places", default=())


class RacsError(Exception):
    """Base of every exception below."""


class InputError(RacsError, ValueError):
    """A file, flag or argument is wrong. The message names the place and the cause."""

    def __init__(self, message: str = "") -> None:
        super().__init__(_brief(message))


class UnflyableError(InputError):
    """The fleet cannot fly these flights."""


class InvalidPlanError(InputError):
    """A plan's cargo breaks a rule."""


class NoSolutionError(RacsError):
    """The input is well formed, but has no feasible answer, or none was found in time."""


class ContradictionError(InputError, NoSolutionError):
    """The fleet cannot keep a network's own locked flights or stays, whatever it flies."""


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
    warnings.warn(_brief(": ".join(map(str, (*_places.get(), message)))), InputWarning, stacklevel=2)


def _brief(message: str) -> str:
    """Without the middle of a line that quotes a huge value."""
    half = LONGEST_LINE // 2
    return "\n".join(
        line if len(line) <= LONGEST_LINE else f"{line[: half - 1]} … {line[2 - half :]}"
        for line in message.split("\n")
    )


def some(names: Sequence[str], most: int = MOST_NAMED) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
