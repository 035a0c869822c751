"""The demand of several bookings at once. The built-in models take one pass through NumPy for all of them.

Such a model can `stack` demands of one series into one, whose arrays have a row for each. Its `outcomes` then take a
generator for each row.
"""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from racs_env.demand.forecasts import Demand, Forecast, Risk
from racs_env.demand.lognormal import ThesisDemand
from racs_env.demand.regimes import RegimeDemand
from racs_env.demand.trade import TradeDemand
from racs_env.problem.scenario import Scenario, drawn_scenario

Stack = ThesisDemand | RegimeDemand | TradeDemand


def sample_each(demands: Sequence[Demand], rngs: Sequence[np.random.Generator]) -> list[Scenario]:
    """One scenario of each, as its own `sample` would draw it."""
    stack = _stack(demands)
    if stack is None:
        return [demand.sample(rng, 1)[0] for demand, rng in zip(demands, rngs, strict=True)]
    return [drawn_scenario(1.0, *outcome) for outcome in stack.outcomes(rngs)]


def foresee_each(demands: Sequence[Demand]) -> tuple[Forecast, Risk]:
    """Their forecasts and risks, where each field has a row for each, or is for them all."""
    stack = _stack(demands)
    if stack is not None:
        return stack.forecast, stack.risk
    forecasts, risks = zip(*((demand.forecast, demand.risk) for demand in demands), strict=True)
    return Forecast(*map(np.array, zip(*forecasts, strict=True))), Risk._make(map(np.array, zip(*risks, strict=True)))


def _stack(demands: Sequence[Demand]) -> Stack | None:
    model: Any = type(demands[0])
    return model.stack(demands) if model in get_args(Stack) and all(type(each) is model for each in demands) else None
