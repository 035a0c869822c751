"""A piece of work, packed for another process, and what can come back."""

import math
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

import cloudpickle

from racs_env import InputError


class Watchdog(NamedTuple):
    """How work talks to whoever watches it."""

    say: Callable[[str], None]
    allow: Callable[[float, str], None]  # end the work after so many seconds from now, and give this as the reason

    def relax(self) -> None:
        self.allow(math.inf, "")


Work = Callable[[Watchdog], Any]


class Lost(NamedTuple):
    """The work gave no answer."""

    reason: str


class Job(NamedTuple):
    """`prepare` runs in a process that later jobs start from too, so it must run none of a user's code."""

    prepare: bytes
    work: bytes
    path: list[str]  # where the user's own modules may be

    @classmethod
    def pack(cls, prepare: Callable[[], object], work: Work) -> Self:
        try:
            return cls(cloudpickle.dumps(prepare), cloudpickle.dumps(work), sys.path)
        except Exception as error:  # pickling can raise anything
            raise InputError(f"it cannot be sent to a worker ({error}); pass isolate=False to run it here") from None


def unpacked(answer: bytes | Lost) -> Any:
    return answer if isinstance(answer, Lost) else pickle.loads(answer)


class Workers(Protocol):
    """`run` may be called from `slots` threads at once."""

    slots: int

    def run(self, prepare: Callable[[], object], work: Work, say: Callable[[str], None]) -> Any:
        """What `work` returns, or `Lost`."""

    def close(self) -> None:
        """End whatever still runs."""


class ThisProcess:
    """No worker at all: for a debugger, or a policy that cannot be pickled. Nothing can end a job that hangs."""

    slots = 1

    def run(self, prepare: Callable[[], object], work: Work, say: Callable[[str], None]) -> Any:
        return work(Watchdog(say, lambda seconds, reason: None))

    def close(self) -> None:
        pass
