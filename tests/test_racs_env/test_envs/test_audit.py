import numba
import numpy as np
import pytest

from racs_env import RacsError, Schedule, price
from racs_env.envs.dispatching.audit import audit_plan
from racs_env.envs.dispatching.chart import chart
from racs_env.problem.plan_arrays import PlanArrays
from tests.tiny import SEEDS, tiny


@numba.njit
def audit(*arguments):
    return audit_plan(*arguments)


def verdicts(seed):
    """Of both, on random flights and loads."""
    instance, rng = tiny(seed)[0], np.random.default_rng(seed)
    grid, items, scenario = instance.network.spacetime, len(instance.items), instance.scenarios[0]
    amounts = np.array([scenario.weight_kg, scenario.volume_m3, scenario.income_usd])
    for _ in range(400):
        arcs = np.sort(rng.choice(grid.arcs, min(rng.integers(4), grid.arcs), replace=False))
        aboard, numbers = rng.random((len(arcs), items)) < rng.random() / 2, rng.permutation(items)
        bits = (aboard[:, numbers] << np.arange(items)).sum(axis=1)[None]
        fault, *figures = audit(chart(instance.network), np.array(instance.windows), amounts, numbers, arcs, bits)
        plan = PlanArrays(arcs, aboard).plan(instance)
        try:
            money = price(instance, Schedule(plan.flights), scenario, plan, penalty_usd=0)
        except RacsError:
            yield fault, figures, None
        else:
            yield fault, figures, [*money[:4], money.first_stage_cost, money.carried]


@pytest.mark.parametrize("seed", SEEDS)
def test_it_accepts_and_prices_just_what_the_validator_does(seed):
    for fault, figures, expected in verdicts(seed):
        assert (None if fault else figures) == pytest.approx(expected)


@pytest.mark.long
def test_those_plans_have_every_fault():
    assert {fault for seed in range(40) for fault, _, _ in verdicts(seed)} == set(range(6))
