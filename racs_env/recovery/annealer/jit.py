"""How the annealer is compiled, and the few machine-level helpers that it needs."""

import hashlib
import logging
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, event
from numba.core.caching import FunctionCache
from numba.extending import intrinsic
from numpy.typing import NDArray

from racs_env.recovery.annealer.pipeline import ShortLoops

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[Any]  # a structured array; its dtype is named where it is declared
Bits = NDArray[np.int64]  # sets of items, 64 to a word

_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_STEP = {**_INTERNAL, "_nrt": False, "pipeline_class": ShortLoops}


def compiled(function: Function) -> Function:
    """A step of the search. It cannot allocate, and so pays nothing for counting references.

    An index that it computes must not be negative.
    """
    return cast(Function, numba.njit(**_STEP)(function))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a step that is cheaper than passing its arguments."""
    return cast(Function, numba.njit(forceinline=True, **_STEP)(function))


def spliced(function: Function) -> Function:
    """A step that is compiled only as part of its caller.

    numba optimises each function together with all that it calls, so every layer above the search's steps
    would add seconds of compiling.
    """
    return cast(Function, numba.njit(inline="always")(function))


def allocating(function: Function) -> Function:
    """A step of the set-up, which may create arrays."""
    return cast(Function, numba.njit(_nrt=True, **_INTERNAL)(function))


def entry_point(function: Function) -> Function:
    """A function that Python calls. It is cached on disk, and runs without the GIL."""
    # numba's cache notices edits to the function's own file only, so name it after the others that it may use too.
    folders = Path(__file__).parent, Path(function.__code__.co_filename).parent
    texts = (path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))
    sources = b"".join(
        text for text in texts if re.search(rb"@(compiled|inlined|allocating|intrinsic)|NamedTuple\)", text)
    )
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:8]
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written to, so every process compiles for itself
        dispatcher._cache = _ForgivingCache(function)
    event.register("numba:compile", _Announcer(dispatcher))
    return cast(Function, dispatcher)


class _ForgivingCache(FunctionCache):
    """What `cache=True` sets up, but a damaged file is compiled again, and a full disk stops nothing."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


@cache
def _announce() -> None:
    """Once in a process, however many functions it compiles."""
    logging.getLogger("racs").warning("RACS is compiling. This takes up to a minute, and is cached afterwards.")


class _Announcer(event.Listener):
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self.dispatcher:
            _announce()

    def on_end(self, compilation: Any) -> None:
        pass


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set in a non-zero word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.int64), generate


@intrinsic
def highest_bit(_: Any, word: Any) -> Any:
    """The position of the highest bit that is set in a non-zero word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(numba.boolean, True))
        return builder.sub(context.get_constant(numba.int64, 63), zeros)

    return numba.int64(numba.int64), generate


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.int64), generate


@intrinsic
def copy_into(_: Any, target: Any, source: Any) -> Any:
    """Copy one contiguous array over another of the same size, as bytes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (context.make_array(target)(context, builder, array) for array in arguments)
        cgutils.raw_memcpy(builder, to.data, origin.data, origin.nitems, origin.itemsize)
        return context.get_dummy_value()

    return numba.none(target, target), generate
