"""Disruptions that are drawn at random: grounded aircraft, closed airports, and partner flights with less room."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from functools import cache, partial, reduce

import numpy as np

from racs_env.demand.forecasts import Demand, Forecast, Risk
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.operations import Closure, Stay, check_fleet_suffices
from racs_env.problem.scenario import Scenario
from racs_env.recovery.efforts import SearchRecovery
from racs_env.recovery.nearest import still_flyable
from racs_env.recovery.repair import idle_schedule
from racs_env.support import checks
from racs_env.support.errors import InputError, NoSolutionError
from racs_env.support.schema import added

Disruption = Callable[[Scenario], Scenario]


@dataclass(frozen=True, kw_only=True)
class Hazards:
    """How likely each kind is in one horizon, and how severe. `Uncertainty` describes the fields."""

    grounding_chance: float = added(3, 0)
    grounding_h: float = added(3, 24)
    closure_chance: float = added(3, 0)
    closure_h: float = added(3, 12)
    shrink_chance: float = added(3, 0)
    shrink_factor: float = added(3, 0.5)

    def __post_init__(self) -> None:
        for field in fields(Hazards):
            is_duration = field.name.endswith("_h")
            value = checks.number(getattr(self, field.name), field.name, positive=is_duration)
            if value > 1 and not is_duration:
                raise InputError(f"{field.name} must be at most 1, not {value:g}; write 10% as 0.1")

    @property
    def disrupts(self) -> bool:
        return bool(self.grounding_chance or self.closure_chance or self.shrink_chance)

    def check_on(self, network: Network) -> None:
        if self.shrink_chance and not network.partner_flights:
            raise InputError("shrink_chance is for partner flights, and there are none; see `racs network --partners`")

    def disrupted(self, bookings: Bookings, scenario: Scenario, rng: np.random.Generator) -> Scenario:
        """With those that leave a plan. `rng` is only peeked at, so the cargo is the same with and without them."""
        if not self.disrupts:
            return scenario
        self.check_on(bookings.network)
        drawn = self._drawn(bookings.network, np.random.default_rng(deepcopy(rng).integers(2**63)))
        missed = cache(partial(_missed_mandatory, bookings))

        def leaves_plan(candidate: Scenario) -> bool:
            return _is_flyable(bookings.network, candidate) and missed(candidate) <= missed(scenario)

        whole = reduce(lambda so_far, disruption: disruption(so_far), drawn, scenario)
        if not drawn or leaves_plan(whole):
            return whole
        kept = scenario
        for disruption in drawn:
            if leaves_plan(disruption(kept)):
                kept = disruption(kept)
        return kept

    def each_disrupted(self, instance: Instance, rng: np.random.Generator) -> Instance:
        """Its scenarios keep their cargo and their probabilities."""
        pairs = zip(instance.scenarios, rng.spawn(len(instance.scenarios)), strict=True)
        return replace(instance, scenarios=[self.disrupted(instance, *pair) for pair in pairs])

    def _drawn(self, network: Network, rng: np.random.Generator) -> list[Disruption]:
        """Each kind has its own stream, and draws alike at any chance. So a higher chance only adds disruptions."""
        of_fleet, of_airports, of_partners = rng.spawn(3)
        drawn: list[Disruption] = []
        for aircraft, (luck, when) in zip(network.fleet, of_fleet.random((len(network.fleet), 2)), strict=True):
            if luck < self.grounding_chance:
                from_h = _grid_hour(network, when, aircraft.free_h)
                stay = Stay(aircraft.aircraft_type, aircraft.airport, from_h, from_h + self.grounding_h)
                drawn.append(partial(_grounded, stay))
        served = {code for pair in network.leg_index for code in pair}
        for code, (luck, when) in zip(
            network.airport_index, of_airports.random((len(network.airports), 2)), strict=True
        ):
            if luck < self.closure_chance and code in served:
                from_h = _grid_hour(network, when)
                drawn.append(partial(closed, Closure(code, from_h, from_h + self.closure_h)))
        is_shrunk = of_partners.random(len(network.partner_flights)) < self.shrink_chance
        if is_shrunk.any():
            drawn.append(
                partial(self._shrunk, [network.partner_flights[p].id for p in np.flatnonzero(is_shrunk).tolist()])
            )
        return drawn

    def _shrunk(self, names: list[str], scenario: Scenario) -> Scenario:
        factors = {name: self.shrink_factor * scenario.partner_factors.get(name, 1) for name in names}
        return replace(scenario, partner_factors={**scenario.partner_factors, **factors})


@dataclass(frozen=True, eq=False)
class DisruptedDemand:
    """The draws of `cargo`, with disruptions. Forecasts speak of the cargo alone."""

    bookings: Bookings
    cargo: Demand
    hazards: Hazards

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        drawn = (self.hazards.disrupted(self.bookings, self.cargo.sample(rng, 1)[0], rng) for _ in range(count))
        return tuple(replace(scenario, probability=1 / count) for scenario in drawn)

    @property
    def forecast(self) -> Forecast:
        return self.cargo.forecast

    @property
    def risk(self) -> Risk:
        return self.cargo.risk


def _grid_hour(network: Network, quantile: float, first_h: float = 0) -> float:
    first = network.tick_after(first_h)
    return network.hour(first + int(quantile * (network.ticks - first)))


def _grounded(stay: Stay, scenario: Scenario) -> Scenario:
    return replace(scenario, stays=(*scenario.stays, stay))


def closed(closure: Closure, scenario: Scenario) -> Scenario:
    return replace(scenario, closures=(*scenario.closures, closure))


def _is_flyable(network: Network, scenario: Scenario) -> bool:
    """Whether any flights meet its rules. The idle schedule nearly always does, which takes no solver to see."""
    grid = network.spacetime
    idle = grid.sorted_arcs_of(idle_schedule(network))
    try:
        check_fleet_suffices(network, [*network.stays, *scenario.stays])
        still_flyable(grid.under(scenario), idle)
    except (InputError, NoSolutionError):
        return False
    return True


def _missed_mandatory(bookings: Bookings, scenario: Scenario) -> int:
    """The mandatory items that a quick recovery leaves behind, when it has no others to carry."""
    must = bookings.must_carry(scenario)
    if not must.any():
        return 0
    plan = SearchRecovery()(
        bookings, idle_schedule(bookings.network), replace(scenario, weight_kg=must * scenario.weight_kg)
    )
    return int(must.sum()) - len(plan.cargo)
