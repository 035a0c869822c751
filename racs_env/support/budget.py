"""Wall-clock limits, Ctrl-C, and running compiled work on every core."""

import math
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from racs_env.support import checks

Task = TypeVar("Task")
Answer = TypeVar("Answer")

Progress = Callable[[str, float, float], None]  # what is being done, how much is done, and out of how much

POLL_S = 0.02
ECHO_S = 0.5  # wrappers such as `timeout` deliver one signal twice

# For `subprocess.Popen`: Ctrl-C is to reach the parent alone, which ends its workers in good order.
DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Budget:
    """Seconds and cores for a piece of work. Without `seconds`, only Ctrl-C ends it.

    Compiled code cannot read the clock or see a signal. It watches `stop`, which `map` raises for it.
    """

    def __init__(self, seconds: float | None = None, jobs: int | None = None) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.jobs = cores() if jobs is None else checks.whole(jobs, "jobs", least=1)
        self.stop = np.zeros(1, dtype=np.int64)
        self._ctrl_c = threading.Event()
        self._whole: Budget | None = None  # of which this is a part

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def interrupted(self) -> bool:
        return self._ctrl_c.is_set()

    @property
    def remaining(self) -> float:
        own = 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())
        return min(own, self._whole.remaining) if self._whole else own

    @property
    def spent(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Budget":
        """A fraction of the time that remains. Ctrl-C ends both budgets."""
        return self._part(self.remaining * fraction)

    def turn(self, tasks_left: int) -> "Budget":
        """A fair share for the next of the tasks that `map` has not begun."""
        return self.share(1 / math.ceil(tasks_left / self.jobs))

    def less(self, seconds: float) -> "Budget":
        """The time that remains, but for `seconds`. Ctrl-C ends both budgets."""
        return self._part(self.remaining - seconds)

    def at_most(self, seconds: float) -> "Budget":
        """The time that remains, up to `seconds`. Ctrl-C ends both budgets."""
        return self._part(min(self.remaining, seconds))

    def extended(self, seconds: float) -> "Budget":
        """The time that remains, and `seconds` more. Ctrl-C ends both budgets."""
        longer = Budget(self.remaining + seconds, self.jobs)
        longer._ctrl_c = self._ctrl_c
        return longer

    def unlimited(self) -> "Budget":
        """For work that no time limit may cut short. Ctrl-C ends both budgets."""
        return self.extended(math.inf)

    def end(self) -> None:
        """Give up the time that remains, and with it that of every part."""
        self.deadline = time.monotonic()

    def _part(self, seconds: float) -> "Budget":
        part = Budget(seconds, self.jobs)
        part._ctrl_c = self._ctrl_c
        part._whole = self
        return part

    @contextmanager
    def ended_by_ctrl_c(self) -> Iterator[None]:
        """In this block, Ctrl-C uses up the budget, so that work stops in good order. A second one raises."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        presses: list[float] = []

        def interrupt(*_: object) -> None:
            presses.append(time.monotonic())
            if presses[-1] - presses[0] > ECHO_S:
                raise KeyboardInterrupt
            self._ctrl_c.set()

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def map_in_turns(
        self, work: "Callable[[int, Budget], Answer]", count: int, on_progress: Callable[[int], None] | None = None
    ) -> list[Answer]:
        """Like `map` over `range(count)`, where each task is handed a fair share of the time that then remains."""
        return self.map(lambda i: work(i, self.turn(count - i)), range(count), on_progress)

    def map(
        self,
        work: Callable[[Task], Answer],
        tasks: Iterable[Task],
        on_progress: Callable[[int], None] | None = None,
    ) -> list[Answer]:
        """Do every task, in threads, and return the answers in order. `work` should watch `stop`."""
        self.stop[0] = self.spent
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                futures = [pool.submit(work, task) for task in tasks]
                for done, future in enumerate(futures, start=1):
                    while wait([future], timeout=POLL_S).not_done:
                        self.stop[0] = self.spent
                    self.stop[0] = self.spent
                    future.result()
                    if on_progress:
                        on_progress(done)
            except BaseException:
                self.stop[0] = 1
                self._ctrl_c.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]


class InTurn(NamedTuple):
    """Stands in for a `Budget` inside one of its tasks: its `map` stays in this thread, and `stop` is that budget's."""

    stop: NDArray[np.int64]

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
        return [work(task) for task in tasks]
