"""Random tiny instances with a schedule. Seeds are in the families of `tests.tiny`, but need no brute force."""

import random
from functools import cache

import solvers
from racs_env import InputError, Instance, NoSolutionError, repair
from tests.builders import ruled_data, tiny_data
from tests.tiny import FAMILY

SOME_OF_EACH = [family * FAMILY + seed for family in range(3) for seed in range(8)]


@cache
def drawn(seed):
    """Nothing is mandatory, and every scenario has a plan."""
    rng = random.Random(seed)
    for attempt in range(100):
        name = f"{seed}/{attempt}"
        data = tiny_data(name) if seed < FAMILY else ruled_data(name, repeats=seed >= 2 * FAMILY)
        for each in (*data["scenarios"], *data["aircraft_types"]):
            each.pop("mandatory", None), each.pop("end", None)
        try:
            instance = Instance.from_dict(data)
            schedule = repair(instance.network, [f for f in instance.network.spacetime.flights if rng.random() < 0.6])
            solvers.score(instance, schedule, "none")
        except (InputError, NoSolutionError):
            continue
        return instance, schedule
    raise AssertionError("the generator makes no usable instance")


@cache
def recovered(seed):
    return solvers.score(*drawn(seed), "fast", solvers.Settings(jobs=1))
