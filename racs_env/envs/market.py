"""Where an env's bookings and demand come from."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from racs_env.demand.forecasts import Demand, ListedDemand
from racs_env.demand.series import Draw, Series
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import DEFAULT_OUTSAMPLE, Instance
from racs_env.support import checks
from racs_env.support.errors import InputError

FORECASTS = ("exact", "in-sample")
SPLITS = ("train", "test")


class Market(Protocol):
    @property
    def bookings(self) -> Bookings: ...

    @property
    def demand(self) -> Demand: ...

    @property
    def instance(self) -> Instance:
        """The bookings with their in-sample scenarios."""

    def reset(self, seed: int | None, rng: np.random.Generator) -> None:
        """Begin an episode. `seed` is the one that the env's `reset` was given."""

    def hide_held_out(self) -> None:
        """Until the next reset, draw no scenario that is held out."""


class FixedMarket:
    """One instance. Demand is one of its scenarios, or of those that are `held_out` of it."""

    def __init__(self, instance: Instance, held_out: Instance | None = None) -> None:
        self.bookings = self.instance = instance
        self._in_sample = ListedDemand(instance)
        self.demand = self._asked_for = ListedDemand(held_out) if held_out else self._in_sample

    def reset(self, seed: int | None, rng: np.random.Generator) -> None:
        self.demand = self._asked_for

    def hide_held_out(self) -> None:
        self.demand = self._in_sample


class GeneratedMarket:
    """A series' instances, one per episode unless `kept_seed` names the one to keep. Demand is fresh."""

    def __init__(self, series: Series, kept_seed: int | None) -> None:
        self._series = series
        self._keep = kept_seed is not None
        self._draw: Draw = series.draw(kept_seed or 0)

    @property
    def bookings(self) -> Bookings:
        return self._draw.bookings

    @property
    def demand(self) -> Demand:
        return self._draw.demand

    @property
    def instance(self) -> Instance:
        return self._draw.instance

    def reset(self, seed: int | None, rng: np.random.Generator) -> None:
        if self._keep:
            return
        if seed is None:
            reset_each([self], [rng])
        else:
            self._draw = self._series.draw(seed)

    def hide_held_out(self) -> None:
        pass


def reset_each(markets: Sequence[Market], rngs: Sequence[np.random.Generator]) -> None:
    """Reset copies of one market at once, each without a seed."""
    renewing = [market for market in markets if isinstance(market, GeneratedMarket) and not market._keep]
    if renewing:
        series = renewing[0]._series
        for market, booked, rng in zip(renewing, series.book_each(rngs), rngs, strict=True):
            market._draw = Draw(*booked, series.scenarios, int(rng.integers(2**63)))
    else:
        for unchanging, rng in zip(markets, rngs, strict=True):
            unchanging.reset(None, rng)


def market_for(
    source: Instance | Series, kept_seed: int | None, split: str | None, split_seed: int, outsample: int
) -> Market:
    if split is None:
        if (split_seed, outsample) != (0, DEFAULT_OUTSAMPLE):
            raise InputError("split_seed and outsample need split='train' or split='test'")
        return GeneratedMarket(source, kept_seed) if isinstance(source, Series) else FixedMarket(source)
    checks.known(split, SPLITS, "split")
    if isinstance(source, Series):
        raise InputError("split applies to an instance's own scenarios; this demand is drawn afresh, and needs none")
    kept, held = map(source.only, source.split(checks.whole(split_seed, "split_seed"), outsample))
    return FixedMarket(kept, held if split == "test" else None)
