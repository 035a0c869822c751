"""Instances by seed, each with a distribution of demand behind its scenarios."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from racs_env.demand.forecasts import Demand
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import DEFAULT_OUTSAMPLE, Instance
from racs_env.problem.network import Network
from racs_env.problem.scenario import Scenario
from racs_env.support import checks, limits

_BOOKINGS, _IN_SAMPLE, _OUT_OF_SAMPLE = range(3)


class Series(ABC):
    """Its instances share a network, and their numbers of items and of scenarios."""

    network: Network
    items: int
    scenarios: int

    @abstractmethod
    def book_each(self, rngs: Sequence[np.random.Generator]) -> list[tuple[Bookings, Demand]]:
        """What `book` gives for each generator."""

    def book(self, rng: np.random.Generator) -> tuple[Bookings, Demand]:
        """Bookings, and the distribution of their demand."""
        return self.book_each([rng])[0]

    def draw(self, seed: int) -> "Draw":
        seed = checks.whole(seed, "seed")
        return Draw(*self.book(_stream(seed, _BOOKINGS)), self.scenarios, seed)


@dataclass(frozen=True)
class Draw:
    """One seed of a series. Bookings, in-sample and out-of-sample demand each have their own stream.

    So s10 is the start of s30, and both face the same out-of-sample demand. Give a policy the `instance`.
    """

    bookings: Bookings
    demand: Demand
    scenarios: int
    seed: int

    @cached_property
    def instance(self) -> Instance:
        scenarios = self.demand.sample(_stream(self.seed, _IN_SAMPLE), self.scenarios)
        return Instance(self.bookings.network, self.bookings.items, scenarios)

    def outsample(self, count: int = DEFAULT_OUTSAMPLE) -> tuple[Scenario, ...]:
        count = checks.whole(count, "outsample", least=1)
        limits.check_demand(len(self.bookings.items), count)
        return self.demand.sample(_stream(self.seed, _OUT_OF_SAMPLE), count)

    def future(self, count: int = DEFAULT_OUTSAMPLE) -> Instance:
        """The instance with so many out-of-sample scenarios in place of its own, to score schedules on."""
        return Instance(self.bookings.network, self.bookings.items, self.outsample(count))


def _stream(seed: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose,)))
