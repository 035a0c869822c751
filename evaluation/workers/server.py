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
from functools import partial
from typing import IO, NoReturn

from evaluation.workers.job import Job, Lost, Watchdog

FORKS = sys.platform == "linux"  # elsewhere forking is unsafe or absent, and a worker does one job
ANSWERED = 86  # an exit code that a policy is unlikely to use
KILLED = 128  # plus the signal's number, as in a shell


def serve() -> NoReturn:
    orders = os.fdopen(os.dup(0), "rb")
    messages = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a policy prints must stay out of the messages
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_follow_parent, args=(orders, jobs), daemon=True).start()
    while True:
        job = jobs.get()
        pickle.loads(job.prepare)()
        child = os.fork() if FORKS else 0
        if child == 0:
            _do(job, messages)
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


def _do(job: Job, messages: IO[bytes]) -> NoReturn:
    sending = threading.Lock()

    def send(*message: object) -> None:
        with sending:
            pickle.dump(message, messages)
            messages.flush()

    sys.path += [folder for folder in job.path if folder not in sys.path]  # last, so that nothing is shadowed
    answer: bytes | Lost
    try:
        work = pickle.loads(job.work)
        answer = pickle.dumps(work(Watchdog(partial(send, "say"), partial(send, "allow"))))
    except BaseException as error:
        answer = Lost(traceback.format_exception_only(error)[-1].strip())
    with suppress(Exception):  # a policy may have closed them
        sys.stdout.flush()
        sys.stderr.flush()
    send("answer", answer)
    os._exit(ANSWERED)
