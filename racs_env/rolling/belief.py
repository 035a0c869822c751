"""What the unrevealed demand is taken to be, given what has been revealed.

A belief is a weighted list of scenarios. A demand model is turned into one by sampling it. The truth need not be in the
list, so it is conditioned as in approximate Bayesian computation (Beaumont, Zhang and Balding, 2002):

1. **Weigh** each scenario by how near it is to what has been seen: first its late-crew factor, then its items' weights.
2. **Adjust** its other items for what distance is left, by a regression on the scenarios themselves. With e the log
   of an item's weight less its mean over the scenarios,

       e(unrevealed item) ≈ a × Σ e(revealed items of its lane) / (their number + 1) + b × mean e(revealed items)
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from racs_env.demand.forecasts import Demand, ListedDemand
from racs_env.demand.sources import load_instance
from racs_env.demand.uncertainty import DemandModel, ModelledDemand
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import Instance
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.problem.spacetime import Floats, Mask
from racs_env.support import checks
from racs_env.support.errors import InputError, located, some, warn
from racs_env.support.files import PathLike
from racs_env.support.schema import added

DRAWS = 400  # from a demand model
MOST_CELLS = 1_000_000  # draws times items
FEWEST_DRAWS = 30
NEAREST = 1 / 8  # the share of the scenarios that count in full
RIDGE = 0.05  # draws the regression's coefficients to 0, as a share of each regressor's variance
_STREAM = 11  # apart from those of all real demand


@dataclass(frozen=True, eq=False)
class Belief:
    """A distribution of demand, as weighted scenarios. Their order and names do not matter.

    Attributes:
        bookings: The network and items.
        probability: By scenario.
        amounts: Weight, volume and income, each by scenario and item.
        mandatory: By scenario and item.
        late_crew_factor: By scenario.
        known: What it is conditioned on, if anything. Its scenarios take all their other fields from this one, such as
            the disruptions and partner factors. Before that they have none.
    """

    bookings: Bookings
    probability: Floats
    amounts: Floats
    mandatory: Mask
    late_crew_factor: Floats
    known: Scenario | None = added(3)  # so that a prior keeps its fingerprint

    def __post_init__(self) -> None:
        for array in (self.probability, self.amounts, self.mandatory, self.late_crew_factor):
            array.flags.writeable = False  # episodes share it

    @classmethod
    def listing(cls, bookings: Bookings, scenarios: Sequence[Scenario]) -> Self:
        """The belief that demand is like these scenarios."""
        possible = [scenario for scenario in scenarios if scenario.probability > 0]
        amounts = np.array([[getattr(s, name) for s in possible] for name in AMOUNTS])
        mandatory = np.array([bookings.must_carry(s) for s in possible])
        probability = np.array([s.probability for s in possible], dtype=float)
        factor = np.array([s.late_crew_factor for s in possible], dtype=float)
        return cls(bookings, probability, amounts * (amounts[0] > 0), mandatory, factor)._merged()

    @classmethod
    def of(cls, bookings: Bookings, demand: Demand) -> Self:
        """From an instance's scenarios, or from draws of a model, on a random stream that no real demand uses."""
        if isinstance(demand, ListedDemand):
            return cls.listing(bookings, demand.instance.scenarios)
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(_STREAM,)))
        affordable = max(MOST_CELLS // (len(bookings.items) + 1), FEWEST_DRAWS)
        return cls.listing(bookings, demand.sample(rng, min(DRAWS, affordable)))

    def _merged(self) -> Self:
        """With equal scenarios as one, in an order that depends on their contents alone."""
        alike: dict[bytes, list[int]] = {}
        for s in range(len(self.probability)):
            parts = self.late_crew_factor[s], self.amounts[:, s], self.mandatory[s]
            alike.setdefault(b"".join(part.tobytes() for part in parts), []).append(s)
        groups = [alike[key] for key in sorted(alike)]
        return self._only([group[0] for group in groups], [math.fsum(self.probability[group]) for group in groups])

    def _only(self, kept: Sequence[int] | Mask, weights: Sequence[float] | Floats) -> Self:
        parts = self.amounts[:, kept], self.mandatory[kept], self.late_crew_factor[kept]
        return type(self)(self.bookings, np.array(weights) / math.fsum(weights), *parts, self.known)

    def _weighed(self, distance: Floats) -> Self:
        """Weights fall with the fourth power of the distance, beyond that of the `NEAREST` scenarios.

        Among few scenarios, one that agrees exactly is taken for the truth, as in a scenario tree. Among many, that
        takes two that agree exactly. Otherwise a sample that holds the true scenario would reveal it early.
        """
        nearest = 1 if np.count_nonzero(distance == 0) > 1 else math.ceil(NEAREST * len(distance))
        reach = np.sort(distance)[nearest - 1]
        weights = self.probability * np.divide(reach, distance, out=np.ones(len(distance)), where=distance > reach) ** 4
        return self._only(weights > 0, weights[weights > 0])

    def given(self, revealed: Mask, known: Scenario) -> Self:
        """The belief once the `revealed` items and the late-crew factor are as in `known`."""
        alike = self._weighed(abs(self.late_crew_factor - known.late_crew_factor))
        if revealed.all() or not revealed.any():
            return alike._overlaid(revealed, known)
        amounts = np.minimum(alike.amounts * alike._adjustment(revealed, known), checks.LARGEST / 2)
        adjusted = replace(alike, amounts=amounts)
        return adjusted._weighed(alike._distance(revealed, known))._overlaid(revealed, known)

    def _overlaid(self, revealed: Mask, known: Scenario) -> Self:
        """With `known` in place of the `revealed` items and the late-crew factor."""
        seen = np.array([getattr(known, name) for name in AMOUNTS])[:, None]
        mandatory = np.where(revealed, self.bookings.must_carry(known), self.mandatory)
        factor = np.full_like(self.probability, known.late_crew_factor)
        amounts = np.where(revealed, seen, self.amounts)
        return replace(self, amounts=amounts, mandatory=mandatory, late_crew_factor=factor, known=known)

    def _distance(self, revealed: Mask, known: Scenario) -> Floats:
        """By scenario. Each amount counts by its relative difference, so a no-show against a show counts 1."""
        ours = self.amounts[:, :, revealed]
        seen = np.array([getattr(known, name)[revealed] * (known.weight_kg[revealed] > 0) for name in AMOUNTS])[:, None]
        squares = (((ours - seen) / np.maximum(ours + seen, 1e-300)) ** 2).sum(axis=(0, 2))
        return np.sqrt(squares + (self.mandatory != self.bookings.must_carry(known))[:, revealed].sum(axis=1))

    def _adjustment(self, revealed: Mask, known: Scenario) -> Floats:
        """By scenario and item: the factor by which the regression says it would differ, had it begun as `known`."""
        weight = np.vstack([self.amounts[0], known.weight_kg * revealed])
        shows = weight > 0
        logs = np.log(np.where(weight > 0, weight, 1))
        often = self.probability @ shows[:-1]
        shows &= often > 0
        e = shows * (logs - self.probability @ logs[:-1] / np.where(often > 0, often, 1))

        origin, destination, *_ = self.bookings.windows
        _, lane = np.unique(origin * len(self.bookings.network.airports) + destination, return_inverse=True)
        total, count = (np.array([np.bincount(lane, row * revealed) for row in table]) for table in (e, shows))
        own = (total / (count + 1))[:, lane]
        market = total.sum(axis=1) / np.maximum(count.sum(axis=1), 1)
        x = np.stack([own, np.broadcast_to(market[:, None], own.shape)])
        rows = self.probability[:, None] * (shows[:-1] & ~revealed)
        rows /= max(rows.sum(), 1e-300)
        moments = np.einsum("asi,bsi,si->ab", x[:, :-1], x[:, :-1], rows)
        ridge = (RIDGE * np.diag(moments) + 1e-9) * np.eye(2)
        coefficients = np.linalg.solve(moments + ridge, np.einsum("asi,si->a", x[:, :-1], rows * e[:-1]))
        shift = np.einsum("a,asi->si", coefficients, x[:, -1:] - x[:, :-1])
        most = 2 * abs(e[:-1]).max()
        return np.exp(shift.clip(-most, most))

    def holds(self, scenario: Scenario) -> bool:
        """Whether one of its scenarios is this very one."""
        return bool(self._same_as(scenario).any())

    def without(self, scenario: Scenario, but: Sequence[Scenario] = ()) -> Self | None:
        """The belief in its other scenarios, or None if it has no others. Those of its own in `but` stay in it."""
        same = self._same_as(scenario)
        if not same.any():
            return self
        twins = [each for each in but if np.array_equal(each.weight_kg, scenario.weight_kg)]
        kept = math.fsum(twin.probability for twin in twins if (self._same_as(twin) & same).any())
        weights = np.where(same, kept, self.probability)
        return self._only(weights > 0, weights[weights > 0]) if weights.any() else None

    def _same_as(self, scenario: Scenario) -> Mask:
        other = self.listing(self.bookings, [replace(scenario, probability=1)])
        same_amounts = (self.amounts == other.amounts).all(axis=(0, 2))
        same_mandatory = (self.mandatory == other.mandatory).all(axis=1)
        return same_amounts & same_mandatory & (self.late_crew_factor == other.late_crew_factor)

    @cached_property
    def chance_mandatory(self) -> Floats:
        """By item: the probability that it shows and is mandatory."""
        return np.where(self.mandatory.all(axis=0), 1, np.minimum(self.probability @ self.mandatory, 1))

    def mean(self) -> Scenario:
        """Expected demand, with no-shows as 0. An item is mandatory in it if it surely is."""
        return self._mean

    @cached_property
    def _mean(self) -> Scenario:
        sure = (self.amounts == self.amounts[:, :1]).all(axis=1)  # a sum of shares would change its last digit
        amounts = np.where(sure, self.amounts[:, 0], np.einsum("s,asi->ai", self.probability, self.amounts))
        factor = self.late_crew_factor[0] + self.probability @ (self.late_crew_factor - self.late_crew_factor[0])
        return self._scenario(1, amounts, self.chance_mandatory == 1, factor)

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        """Up to `count` different scenarios, whose probabilities sum to 1. If there are no more, these are all of them.

        Otherwise they are drawn by systematic resampling, which has less noise than independent draws.
        """
        merged = self._merged()
        shares = merged.probability
        if len(shares) > count:
            order = rng.permutation(len(shares))
            drawn = np.cumsum(shares[order]).searchsorted((rng.random() + np.arange(count)) / count)
            shares = np.bincount(order[drawn.clip(max=len(order) - 1)]) / count
        return tuple(
            self._scenario(shares[s], merged.amounts[:, s], merged.mandatory[s], merged.late_crew_factor[s])
            for s in shares.nonzero()[0]
        )

    def _scenario(self, probability: float, amounts: Floats, mandatory: Mask, factor: float) -> Scenario:
        must = [self.bookings.items[i].id for i in mandatory.nonzero()[0].tolist()]
        fields: dict[str, Any] = dict(zip(AMOUNTS, amounts, strict=True))
        fields.update(probability=float(probability), mandatory=must, late_crew_factor=float(factor))
        return Scenario(**fields) if self.known is None else replace(self.known, name=None, **fields)


ForecastSource = Belief | Instance | PathLike | Sequence[Scenario] | Demand | DemandModel


def belief_from(bookings: Bookings, forecast: ForecastSource | None) -> Belief:
    """The belief before anything is revealed.

    By default the forecast is the scenarios that the bookings come with. A `DemandModel` draws around those.
    """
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
