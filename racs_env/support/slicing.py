"""Sharing a millisecond of compiled work among the cores. `Budget.map` would take as long to start its threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

from racs_env.support.budget import cores


def in_slices(work: Callable[[slice], None], count: int, least: int, jobs: int | None) -> None:
    """Call `work` at once on up to `jobs` slices that cover `range(count)`. None is shorter than `least`, unless alone.

    This thread does the first, and then any that no other has begun. So it loses little where the cores are busy.
    """
    parts = 1 if count < 2 * least else min(count // least, jobs or cores())
    if parts == 1:
        work(slice(0, count))
        return
    first, *others = (slice(*ends) for ends in pairwise(count * i // parts for i in range(parts + 1)))
    futures = [_helpers().submit(work, each) for each in others]
    work(first)
    for each, future in zip(reversed(others), reversed(futures), strict=True):
        if future.cancel():
            work(each)
        else:
            future.result()


@cache
def _helpers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, cores() - 1), "racs")


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_helpers.cache_clear)
