"""Random tiny instances, each with its brute force. `RACS_PROPERTY_SEEDS` sets how many the tests use."""

import os
from functools import cache

from racs_env import Instance
from tests.brute_force import BruteForce
from tests.builders import mostly_long, tiny_data

SEEDS = mostly_long(range(int(os.environ.get("RACS_PROPERTY_SEEDS", 40))), quick=3)
FEW_SEEDS = SEEDS[: max(3, len(SEEDS) // 4)]  # for the tests that take a second or more on each


@cache
def tiny(seed):
    """The seed's first instance that has some schedule, and few enough to enumerate in pairs."""
    for attempt in range(1000):
        data = tiny_data(f"{seed}/{attempt}")
        brute = BruteForce(data)
        if 4 <= len(brute.flight_sets) <= 250:
            return Instance.from_dict(data), brute
    raise AssertionError("the generator makes no usable instance")


@cache
def feasible(seed):
    """Like `tiny`, but its mandatory cargo can be carried."""
    attempts = (tiny(seed if attempt == 0 else f"{seed}+{attempt}") for attempt in range(100))
    return next(pair for pair in attempts if pair[1].best_overall() > float("-inf"))
