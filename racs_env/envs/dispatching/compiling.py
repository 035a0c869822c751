"""Knowing when this package is being compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


@contextmanager
def while_compiling(before: Callable[[], None], after: Callable[[], None]) -> Iterator[None]:
    """Make these calls around each compilation of one of its entry points."""

    class Listener(event.Listener):
        def on_start(self, compilation: Any) -> None:
            if _is_entry_point(compilation.data["dispatcher"]):
                before()

        def on_end(self, compilation: Any) -> None:
            if _is_entry_point(compilation.data["dispatcher"]):
                after()

    with event.install_listener("numba:compile", Listener()):
        yield


def _is_entry_point(dispatcher: Any) -> bool:
    return dispatcher.__module__.startswith(__package__) and "nogil" in dispatcher.targetoptions
