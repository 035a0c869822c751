"""The demand of several bookings at once. The thesis's takes one pass through NumPy for all of them."""

from collections.abc import Sequence

import numpy as np

from racs_env.generator.forecasts import Demand, Forecast, Risk
from racs_env.generator.lognormal import ThesisDemand
from racs_env.problem.scenario import Scenario, drawn_scenario


def sample_each(demands: Sequence[Demand], rngs: Sequence[np.random.Generator]) -> list[Scenario]:
    """One scenario of each, as its own `sample` would draw it."""
    if (stacked := _stacked(demands)) is None:
        return [demand.sample(rng, 1)[0] for demand, rng in zip(demands, rngs, strict=True)]
    draws = 3 * stacked.lane.shape[1] + stacked.lanes
    amounts = stacked.amounts_from(np.array([rng.standard_normal(draws) for rng in rngs]))
    return [drawn_scenario(1.0, *own) for own in zip(*amounts, strict=True)]


def foresee_each(demands: Sequence[Demand]) -> tuple[Forecast, Risk]:
    """Their forecasts and risks, where each field has a row for each."""
    if (stacked := _stacked(demands)) is not None:
        return stacked.forecast, stacked.risk
    forecasts, risks = zip(*((demand.forecast, demand.risk) for demand in demands), strict=True)
    return Forecast(*map(np.array, zip(*forecasts, strict=True))), Risk._make(map(np.array, zip(*risks, strict=True)))


def _stacked(demands: Sequence[Demand]) -> ThesisDemand | None:
    """They must be of one series."""
    alike = [demand for demand in demands if type(demand) is ThesisDemand]
    if len(alike) < len(demands):
        return None
    by_item = zip(*((each.cargo_type, each.distance_km, each.lane) for each in alike), strict=True)
    cargo_type, distance_km, lane = map(np.array, by_item)
    return ThesisDemand(alike[0].profile, cargo_type, distance_km, lane, alike[0].lanes)
