"""Run a solver here, or in a process of its own that can be ended on time.

On a large model, solvers overrun their time limits by minutes while they load, presolve or clean up. The
process streams each gain back, so that ending it loses nothing.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any, cast

from racs_env.budget import POLL_S, Budget
from racs_env.errors import RacsError
from solvers.mip.program import Orders, Outcome, Program

NATIVE = {"SCIP": "scip", "HIGHS": "highs"}
GRACE_S = 1.0  # past the deadline, for a solver that stopped by itself to say so

# Not multiprocessing: that would import the user's script again, and is barred inside daemon workers.
_BOOT = "import sys; sys.path.insert(0, sys.argv[1]); from solvers.mip.worker import serve; serve()"


def _backend(solver: str) -> Callable[[Program, Orders], None]:
    return import_module(f"solvers.mip.{NATIVE.get(solver, 'generic')}").run


def run_here(program: Program, solver: str, gap: float, budget: Budget) -> Outcome:
    outcome = Outcome()
    _backend(solver)(program, Orders(solver, gap, lambda: budget.remaining, vars(outcome).update))
    return outcome


def run_apart(program: Program, solver: str, gap: float, budget: Budget) -> Outcome:
    outcome, failures = Outcome(), []
    command = [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).parents[2])]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    to_child, from_child = cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout)

    def converse() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):  # the process has ended
            pickle.dump((program, solver, gap, time.time() + budget.remaining), to_child)
            to_child.flush()
            while isinstance(news := pickle.load(from_child), dict):
                vars(outcome).update(news)
            if news is not None:
                failures.append(news)

    listener = threading.Thread(target=converse)
    listener.start()
    try:
        while listener.is_alive() and not budget.interrupted and time.monotonic() < budget.deadline + GRACE_S:
            listener.join(POLL_S)
    finally:
        child.kill()
        listener.join()
        with suppress(OSError):
            child.communicate()
    if failures:
        raise RacsError(f"{solver} failed: {failures[0]}")
    return outcome


def serve() -> None:
    """The process's side: read a job, write dicts of news, then None or the cause of a failure."""
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must stay out of the stream
    program, solver, gap, deadline = pickle.load(sys.stdin.buffer)
    last_bound = math.inf

    def send(message: object) -> None:
        pickle.dump(message, to_parent)
        to_parent.flush()

    def report(**news: Any) -> None:
        nonlocal last_bound
        if list(news) != ["bound"] or news["bound"] < last_bound:
            last_bound = news.get("bound", last_bound)
            send(news)

    def follow_parent() -> None:
        sys.stdin.buffer.read()
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    try:
        _backend(solver)(program, Orders(solver, gap, lambda: max(0.0, deadline - time.time()), report))
        send(None)
    except Exception as error:
        send(f"{type(error).__name__}: {error}")
    os._exit(0)
