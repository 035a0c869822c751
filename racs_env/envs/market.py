"""Where an env's bookings and demand come from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from racs_env.demand.forecasts import Demand, ListedDemand
from racs_env.demand.hazards import DisruptedDemand
from racs_env.demand.series import Draw, Series
from racs_env.demand.uncertainty import FORECAST_DRAWS, ModelledDemand, Uncertainty
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import DEFAULT_OUTSAMPLE, Instance
from racs_env.problem.scenario import Scenario
from racs_env.support import checks
from racs_env.support.errors import InputError

FORECASTS = ("exact", "in-sample")


class _FixedDraw(NamedTuple):
    """An instance in the place of a `Draw`. Demand is one of its own scenarios."""

    bookings: Bookings
    demand: Demand
    instance: Instance


class Market:
    """One instance; or a series, which gives another in each episode unless `kept_seed` names the one to keep."""

    def __init__(
        self, source: Instance | Series, kept_seed: int | None, split: str | None, split_seed: int, outsample: int
    ) -> None:
        self._series = source if isinstance(source, Series) and kept_seed is None else None
        self._held_out: ListedDemand | None = None
        self._in_sample: ListedDemand | None = None
        self.hides_held_out = False  # until the next reset
        if split is not None:
            checks.known(split, ("train", "test"), "split")
            if isinstance(source, Series):
                raise InputError(
                    "split applies to an instance's own scenarios; this demand is drawn afresh, and needs none"
                )
            source, held_out = map(source.only, source.split(checks.whole(split_seed, "split_seed"), outsample))
            if split == "test":
                self._held_out = ListedDemand(held_out)
        elif (split_seed, outsample) != (0, DEFAULT_OUTSAMPLE):
            raise InputError("split_seed and outsample need split='train' or split='test'")
        self._draw: Draw | _FixedDraw
        if isinstance(source, Series):
            self._draw = source.draw(kept_seed or 0)
        else:
            self._draw = _FixedDraw(source, ListedDemand(source), source)

    @property
    def bookings(self) -> Bookings:
        return self._draw.bookings

    @property
    def instance(self) -> Instance:
        """The bookings with their in-sample scenarios."""
        return self._draw.instance

    @property
    def demand(self) -> Demand:
        """The distribution that the episode's demand is drawn from."""
        return self._draw.demand if self._held_out is None or self.hides_held_out else self._held_out

    def forecast(self, exact: bool) -> Demand:
        """The distribution that an agent may know. It has no held-out scenario."""
        if exact:
            return self._draw.demand
        if self._in_sample is None or self._in_sample.instance is not self.instance:
            self._in_sample = ListedDemand(self.instance)
        return self._in_sample

    def draws_disruptions(self) -> bool:
        """Whether any scenario may have closures or stays. Both parts of a split count, so that they show the same."""
        return _disrupts(self._draw.demand) or (self._held_out is not None and _disrupts(self._held_out))

    def scenario(self, position: int) -> Scenario:
        """One of the held-out scenarios if those are drawn, and else one of the in-sample ones."""
        listed = self._held_out.instance if self._held_out else self.instance
        return listed.scenario(position)

    def reset(self, seed: int | None, rng: np.random.Generator) -> None:
        """Begin an episode. `seed` is the one that the env's `reset` was given."""
        if self._series is None or seed is None:
            reset_each([self], [rng])
        else:
            self._draw = self._series.draw(seed)


def _disrupts(demand: Demand) -> bool:
    if isinstance(demand, DisruptedDemand):
        return bool(demand.hazards.grounding_chance or demand.hazards.closure_chance)
    if isinstance(demand, ModelledDemand) and type(demand.model) is Uncertainty:
        return bool(demand.model.grounding_chance or demand.model.closure_chance) or _disrupts(demand.booked)
    if isinstance(demand, ListedDemand):
        scenarios = demand.instance.scenarios
    else:
        scenarios = demand.sample(np.random.default_rng(0), FORECAST_DRAWS)
    return any(scenario.binds_flights for scenario in scenarios)


def reset_each(markets: Sequence[Market], rngs: Sequence[np.random.Generator]) -> None:
    """Reset copies of one market at once, each without a seed."""
    series = markets[0]._series
    if series is None:
        for market in markets:
            market.hides_held_out = False
    else:
        for market, booked, rng in zip(markets, series.book_each(rngs), rngs, strict=True):
            market._draw = Draw(*booked, series.scenarios, int(rng.integers(2**63)))
