"""What may stand for a forecast: scenarios, an instance that has them, or a model of demand."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from racs_env.demand.forecasts import Demand, ListedDemand
from racs_env.demand.sources import load_instance
from racs_env.demand.uncertainty import DemandModel, ModelledDemand
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import Instance
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.rolling.belief import Belief
from racs_env.support import checks
from racs_env.support.errors import InputError, located, some, warn
from racs_env.support.files import PathLike

ForecastSource = Belief | Instance | PathLike | Sequence[Scenario] | Demand | DemandModel


def belief_from(bookings: Bookings, forecast: ForecastSource | None) -> Belief:
    """By default, the scenarios that the bookings come with. A `DemandModel` draws around those."""
    bare = checks.unchecked(Bookings, network=bookings.network, items=bookings.items)  # for the controller's eyes
    if isinstance(forecast, Belief):
        if forecast.bookings != bare:
            raise InputError("the forecast is a belief about other bookings")
        return forecast
    if forecast is None or callable(forecast):
        if not isinstance(bookings, Instance):
            raise InputError("these bookings have no scenarios to forecast from; give scenarios as the forecast")
        listed = ListedDemand(bookings)
        return Belief.of(bare, listed if forecast is None else ModelledDemand(bare, listed, forecast))
    if isinstance(forecast, Instance | str | os.PathLike):
        other = load_instance(forecast)
        with located("the forecast" if isinstance(forecast, Instance) else forecast):
            return Belief.listing(bare, _aligned(bare, other))
    if hasattr(forecast, "sample"):
        return Belief.of(bare, forecast)  # type: ignore[arg-type]
    with located("the forecast"):
        scenarios = checks.records(Scenario, forecast, "scenarios")
        for scenario in scenarios:
            bare.check_scenario(scenario)
        if not any(scenario.probability for scenario in scenarios):
            raise InputError("it has no scenario with any probability")
    return Belief.listing(bare, scenarios)


def _aligned(bookings: Bookings, other: Instance) -> Sequence[Scenario]:
    """Another instance's scenarios, with its items matched to the bookings by their ids."""
    if other.items == bookings.items:
        return other.scenarios
    ours = {item.id: item for item in bookings.items}
    strange = [item.id for item in other.items if ours.get(item.id) != item]
    if strange:
        raise InputError(
            f"a forecast must be of the same items, but these are not booked, or have another route or window: "
            f"{some(strange)}"
        )
    missing = [item for item in ours if item not in other.item_index]
    if missing:
        warn(f"these items are not in it, so they are expected not to show: {some(missing)}")
    places = [other.item_index.get(item, -1) for item in ours]
    return [
        replace(scenario, **{name: np.append(getattr(scenario, name), 0)[places] for name in AMOUNTS})  # type: ignore[arg-type]
        for scenario in other.scenarios
    ]
