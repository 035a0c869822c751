"""Workers on this machine, each a process that can be ended whatever its job does."""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from evaluation.workers.job import Job, Lost, Work, unpacked
from evaluation.workers.server import FORKS, KILLED
from racs_env import RacsError
from racs_env.support.budget import DETACHED

POLL_S = 0.1

# Not multiprocessing, nor a pool that is built on it: that would import the user's script again, and is barred inside
# Dask's workers. A job here also moves its own deadline as it goes.
# `-P` keeps the working folder off the path.
_BOOT = "import sys; sys.path.insert(0, sys.argv[1]); from evaluation.workers.server import serve; serve()"


class Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OMP_NUM_THREADS": "1", **os.environ},
            **DETACHED,
        )
        self._messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with cast(IO[bytes], self.process.stdout) as stream, suppress(Exception):  # it ended, perhaps in mid-message
            while True:
                self._messages.put(pickle.load(stream))

    def run(self, job: Job, say: Callable[[str], None]) -> bytes | Lost:
        with suppress(OSError, ValueError):  # it has ended, which the loop finds
            stream = cast(IO[bytes], self.process.stdin)
            pickle.dump(job, stream)
            stream.flush()
        deadline = math.inf
        overdue = ""
        while time.monotonic() < deadline:
            code = self.process.poll()
            try:
                message = self._messages.get(timeout=POLL_S)
            except queue.Empty:
                if code is not None:
                    return Lost(f"its worker died ({_cause(code)})")
                continue
            match message:
                case "say", what:
                    say(what)
                case "allow", seconds, overdue:
                    deadline = time.monotonic() + seconds
                case "answer", answer:
                    return answer
        return Lost(overdue)

    def end(self) -> None:
        with suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(self.process.pid, signal.SIGKILL)
            else:
                self.process.kill()
        self.process.wait()
        with suppress(OSError):
            cast(IO[bytes], self.process.stdin).close()


def _cause(code: int) -> str:
    number = -code if code < 0 else code - KILLED
    return f"signal {signal.Signals(number).name}" if number in set(signal.Signals) else f"exit code {code}"


class LocalWorkers:
    """Starts workers as they are needed, and replaces any that lost a job."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._closed = False
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._alive: set[Worker] = set()

    def run(self, prepare: Callable[[], object], work: Work, say: Callable[[str], None]) -> Any:
        return unpacked(self.run_packed(Job.pack(prepare, work), say))

    def run_packed(self, job: Job, say: Callable[[str], None]) -> bytes | Lost:
        with self._lock:
            self._require_open()
            worker = self._idle.pop() if self._idle else Worker()
            self._alive.add(worker)
        answer = worker.run(job, say)
        with self._lock:
            self._require_open()  # else a job that `close` ended would count as a failure
            if isinstance(answer, Lost) or not FORKS:
                self._alive.remove(worker)
                worker.end()
            else:
                self._idle.append(worker)
        return answer

    def _require_open(self) -> None:
        if self._closed:
            raise RacsError("the run was stopped")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._alive:
                self._alive.pop().end()
