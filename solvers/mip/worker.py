"""Run a solver here, or in a process of its own that can be ended on time.

On a large model, solvers overrun their time limits by minutes while they load, presolve or clean up. The
process streams each gain back, so that ending it loses nothing.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any, cast

from racs_env.support.budget import DETACHED, POLL_S, Budget
from racs_env.support.errors import RacsError
from solvers.mip.lazy import Separator
from solvers.mip.program import Orders, Outcome, Program

NATIVE = {"SCIP": "scip", "HIGHS": "highs"}
GRACE_S = 1.0  # past the deadline, for a solver that stopped by itself to say so

# Not multiprocessing: that would import the user's script again, and is barred inside daemon workers.
_BOOT = "import sys; sys.path.insert(0, sys.argv[1]); from solvers.mip.worker import serve; serve()"


def _backend(solver: str) -> Callable[[Program, Orders], None]:
    return import_module(f"solvers.mip.{NATIVE.get(solver, 'generic')}").run


def _recorder(outcome: Outcome, separator: Separator | None) -> Callable[..., None]:
    def report(**news: Any) -> None:
        vars(outcome).update(news)
        if separator is not None and "bound" in news:
            separator.on_bound(news["bound"])

    return report


def run_here(program: Program, solver: str, gap: float, budget: Budget, separator: Separator | None = None) -> Outcome:
    outcome = Outcome()
    separate = separator.separate if separator else None
    _backend(solver)(program, Orders(solver, gap, lambda: budget.remaining, _recorder(outcome, separator), separate))
    return outcome


def run_apart(program: Program, solver: str, gap: float, budget: Budget, separator: Separator | None = None) -> Outcome:
    outcome = Outcome()
    report = _recorder(outcome, separator)
    command = [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).parents[2])]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **DETACHED)
    to_child = cast(IO[bytes], child.stdin)
    from_child = cast(IO[bytes], child.stdout)

    def converse() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):  # the process has ended
            _send(to_child, (program, solver, gap, time.time() + budget.remaining, separator is not None))
            while (news := pickle.load(from_child)) is not None:
                if isinstance(news, dict):
                    report(**news)
                elif isinstance(news, tuple) and separator is not None:
                    _send(to_child, separator.separate(*news))
                else:
                    raise news if isinstance(news, RacsError) else RacsError(f"{solver} failed: {news}")

    with ThreadPoolExecutor(1) as thread:
        listener = thread.submit(converse)
        try:
            while not listener.done() and not budget.interrupted and time.monotonic() < budget.deadline + GRACE_S:
                wait([listener], POLL_S)
        finally:
            child.kill()
            wait([listener])
            with suppress(OSError):
                child.communicate()
    listener.result()
    return outcome


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def serve() -> None:
    """The process's side: read a job, write dicts of news, then None or the cause of a failure.

    A tuple among the news is a question for the separator, and waits for its answer.
    """
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must stay out of the stream
    program, solver, gap, deadline, lazy = pickle.load(sys.stdin.buffer)
    last_bound = math.inf
    send = partial(_send, to_parent)
    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def separate(*question: object) -> Any:
        send(question)
        return answers.get()

    def report(**news: Any) -> None:
        nonlocal last_bound
        if list(news) != ["bound"] or news["bound"] < last_bound:
            last_bound = news.get("bound", last_bound)
            send(news)

    def follow_parent() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                answers.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    try:
        orders = Orders(solver, gap, lambda: max(0.0, deadline - time.time()), report, separate if lazy else None)
        _backend(solver)(program, orders)
        send(None)
    except Exception as error:
        send(error if isinstance(error, RacsError) else f"{type(error).__name__}: {error}")
    os._exit(0)
