"""Random tiny instances, each with its brute force. `RACS_PROPERTY_SEEDS` sets how many the tests use.

`SEEDS` are plain. `RULED` have the rules of `racs-instance/3` too, and `REPEATING` have those in a week that repeats.
"""

import os
from functools import cache

from racs_env import InputError, Instance
from tests.brute_force import BruteForce
from tests.builders import mostly_long, ruled_data, tiny_data

COUNT = int(os.environ.get("RACS_PROPERTY_SEEDS", 40))
FAMILY = 10**6  # seeds
SEEDS = mostly_long(range(COUNT), quick=3)
RULED = mostly_long(range(FAMILY, FAMILY + COUNT // 2), quick=2)
REPEATING = mostly_long(range(2 * FAMILY, 2 * FAMILY + COUNT // 2), quick=2)
EVERY_SEED = SEEDS + RULED + REPEATING

# For the tests that take a second or more on each.
FEW_SEEDS, FEW_RULED, FEW_REPEATING = (seeds[: max(3, len(seeds) // 4)] for seeds in (SEEDS, RULED, REPEATING))
FEW_OF_EACH = FEW_SEEDS + FEW_RULED + FEW_REPEATING


@cache
def tiny(seed, retry=0):
    """The seed's first instance that has some schedule and plans, and few enough to enumerate in pairs."""
    for attempt in range(1000):
        name = f"{seed}+{retry}/{attempt}" if retry else f"{seed}/{attempt}"
        data = tiny_data(name) if seed < FAMILY else ruled_data(name, repeats=seed >= 2 * FAMILY)
        try:
            instance = Instance.from_dict(data)
        except InputError:
            assert seed >= FAMILY
            continue
        brute = BruteForce(data)
        if 4 <= len(brute.flight_sets) <= 250 and all(map(brute.plan_sets, range(len(instance.scenarios)))):
            return instance, brute
    raise AssertionError("the generator makes no usable instance")


@cache
def feasible(seed):
    """Like `tiny`, but its mandatory cargo can be carried."""
    attempts = (tiny(seed, retry) for retry in range(100))
    return next(pair for pair in attempts if pair[1].best_overall() > float("-inf"))
