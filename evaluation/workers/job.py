"""A piece of work, packed for another process, and what can come back."""

import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

import cloudpickle

from racs_env import InputError


class Line(Protocol):
    """How work talks to whoever watches it."""

    def say(self, what: str) -> None: ...

    def allow(self, seconds: float | None, otherwise: str = "") -> None:
        """From now on, end the work after `seconds`, and give `otherwise` as the reason. None lifts that."""


class Lost(NamedTuple):
    """The work gave no answer."""

    reason: str


class Job(NamedTuple):
    """`prepare` runs in a process that later jobs start from too, so it must run none of a user's code."""

    prepare: bytes
    work: bytes
    path: list[str]  # where the user's own modules may be

    @classmethod
    def pack(cls, prepare: Callable[[], object], work: Callable[[Line], object]) -> Self:
        try:
            return cls(cloudpickle.dumps(prepare), cloudpickle.dumps(work), sys.path)
        except Exception as error:  # pickling can raise anything
            raise InputError(f"it cannot be sent to a worker ({error}); pass isolate=False to run it here") from None


def unpacked(answer: bytes | Lost) -> Any:
    return answer if isinstance(answer, Lost) else pickle.loads(answer)


class Workers(Protocol):
    """`run` may be called from `slots` threads at once."""

    slots: int

    def run(self, prepare: Callable[[], object], work: Callable[[Line], Any], say: Callable[[str], None]) -> Any:
        """What `work` returns, or `Lost`."""

    def close(self) -> None:
        """End whatever still runs."""
