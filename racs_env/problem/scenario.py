"""One outcome of demand."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import and_
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from immutabledict import immutabledict

from racs_env.problem.operations import Cancellation, Closure, Stay, check_fleet_suffices
from racs_env.problem.parts import Part
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support import checks, limits
from racs_env.support.schema import Amount, Name, added, mapping_of

if TYPE_CHECKING:
    from racs_env.problem.network import Network

AMOUNTS = ("weight_kg", "volume_m3", "income_usd")


def _ids(items: Any, name: str) -> tuple[str, ...]:
    return tuple(sorted({checks.text(item, name) for item in checks.listed(items, name)}))


_Factors = Annotated[Mapping[str, float], mapping_of(checks.number, "partner flights' ids to factors")]


@dataclass(frozen=True, eq=False)
class Scenario(Part):
    """One outcome of demand. The arrays have an entry for each item, in the order of the items.

    Attributes:
        probability: From 0 to 1.
        weight_kg: 0 is a no-show.
        volume_m3: What it takes of a hold.
        income_usd: What it pays if it is carried.
        mandatory: The ids of the items that must be carried if they show; none by default.
        late_crew_factor: Multiplies the cost of late crews; 1 by default.
        name: For tables and messages; by default its position serves.
        closures: `Closure`s, or mappings of their fields; none by default. They are disruptions: they bind this
            scenario's plan alone, and the scheduled crews are still paid.
        stays: `Stay`s, such as a grounded aircraft, likewise.
        partner_factors: By a partner flight's id, what both its capacities are multiplied by; 1 by default.
        cancellations: `Cancellation`s, which are disruptions too.

    Raises:
        InputError: If a number is negative or not finite.
    """

    probability: Amount
    weight_kg: Annotated[Floats, checks.amounts]
    volume_m3: Annotated[Floats, checks.amounts]
    income_usd: Annotated[Floats, checks.amounts]
    mandatory: Annotated[Collection[str], _ids] = ()
    late_crew_factor: Amount = 1
    name: Name | None = None
    closures: Sequence[Closure] = added(3, ())
    stays: Sequence[Stay] = added(3, ())
    partner_factors: _Factors = added(3, immutabledict())
    cancellations: Sequence[Cancellation] = added(3, ())

    def check_on(self, network: "Network") -> None:
        spans = len(self.closures) + len(self.stays) + len(self.cancellations)
        limits.at_most(spans, limits.MOST_SPANS, "closures and stays", "the scenario")
        if self.stays:
            check_fleet_suffices(network, [*network.stays, *self.stays])
        for name in self.partner_factors:
            checks.known(name, network.partner_index, "partner flight")

    @property
    def binds_flights(self) -> bool:
        """Whether it has disruptions of our own flights."""
        return bool(self.closures or self.stays or self.cancellations)

    def total(self, amount: str) -> float:
        """Over the items that show.

        Args:
            amount: `weight_kg`, `volume_m3` or `income_usd`.
        """
        return float(getattr(self, amount)[self.weight_kg > 0].sum())

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def _key(self) -> tuple[Any, ...]:
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in self._values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._values()  # through the constructor, so that copies are read-only too


def drawn_scenario(
    probability: float, weight_kg: Floats, volume_m3: Floats, income_usd: Floats, late_crew_factor: float = 1
) -> Scenario:
    """From a built-in demand model, whose arrays need no checks and no copies. Other fields have their defaults."""
    for amounts in (weight_kg, volume_m3, income_usd):
        amounts.setflags(write=False)
    return checks.unchecked(
        Scenario,
        probability=probability,
        weight_kg=weight_kg,
        volume_m3=volume_m3,
        income_usd=income_usd,
        late_crew_factor=late_crew_factor,
    )


def mean_scenario(scenarios: Sequence[Scenario], weights: Sequence[float] | Floats | Ints | None = None) -> Scenario:
    """The weighted mean, by probability unless `weights` are given, with no-shows as 0.

    It has the mean of each partner factor, and the mandatory items and the disruptions that every scenario has.
    A scenario that `weights` leave out has no say in the disruptions.
    """
    share = np.array([s.probability for s in scenarios] if weights is None else weights, dtype=float)
    share /= share.sum()
    shown = share[:, None] * np.array([s.weight_kg > 0 for s in scenarios])
    weight, volume, income = ((shown * [getattr(s, name) for s in scenarios]).sum(axis=0) for name in AMOUNTS)
    mandatory = set.intersection(*(set(s.mandatory) for s in scenarios))
    factor = float(share @ [s.late_crew_factor for s in scenarios])
    counted = scenarios if weights is None else [s for s, own in zip(scenarios, share, strict=True) if own]
    closures = _common([s.closures for s in counted])
    stays = _common([s.stays for s in counted])
    cancellations = _common([s.cancellations for s in counted])
    names = dict.fromkeys(name for s in scenarios for name in s.partner_factors)
    partners = {name: float(share @ [s.partner_factors.get(name, 1) for s in scenarios]) for name in names}
    return Scenario(1, weight, volume, income, mandatory, factor, "mean", closures, stays, partners, cancellations)


def _common(lists: Sequence[Sequence[Any]]) -> list[Any]:
    """What all of them have, as often as all have it."""
    return list(reduce(and_, map(Counter, lists)).elements())
