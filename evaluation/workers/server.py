"""The worker's side. It loads the libraries once, and then forks for each job, so that no job affects the next.

It writes messages as (kind, *contents): `say`, `allow`, and last an `answer`.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import IO, NoReturn

from evaluation.workers.job import Job, Lost

FORKS = sys.platform == "linux"  # elsewhere forking is unsafe or absent, and a worker does one job
ANSWERED = 86  # an exit code that a policy is unlikely to use
KILLED = 128  # plus the signal's number, as in a shell


class _Line:
    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.lock = threading.Lock()

    def send(self, *message: object) -> None:
        with self.lock:
            pickle.dump(message, self.stream)
            self.stream.flush()

    def say(self, what: str) -> None:
        self.send("say", what)

    def allow(self, seconds: float | None, otherwise: str = "") -> None:
        self.send("allow", seconds, otherwise)


def serve() -> NoReturn:
    orders = os.fdopen(os.dup(0), "rb")
    line = _Line(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a policy prints must stay out of the stream
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_follow_parent, args=(orders, jobs), daemon=True).start()
    while True:
        job = jobs.get()
        pickle.loads(job.prepare)()
        if not FORKS or (child := os.fork()) == 0:
            _do(job, line)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if code != ANSWERED:
            os._exit(KILLED - code if code < 0 else code)


def _follow_parent(orders: IO[bytes], jobs: "queue.SimpleQueue[Job]") -> NoReturn:
    """However the parent ends, this worker and all that it started end too."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(orders))
    if hasattr(os, "killpg"):
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _do(job: Job, line: _Line) -> NoReturn:
    sys.path += [folder for folder in job.path if folder not in sys.path]  # last, so that nothing is shadowed
    answer: bytes | Lost
    try:
        answer = pickle.dumps(pickle.loads(job.work)(line))
    except BaseException as error:
        answer = Lost(traceback.format_exception_only(error)[-1].strip())
    with suppress(Exception):  # a policy may have closed them
        sys.stdout.flush()
        sys.stderr.flush()
    line.send("answer", answer)
    os._exit(ANSWERED)
