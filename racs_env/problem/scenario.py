"""One outcome of demand."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any

import numpy as np

from racs_env.problem.parts import Part
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support import checks
from racs_env.support.schema import Amount, Name

AMOUNTS = ("weight_kg", "volume_m3", "income_usd")


def _ids(items: Any, name: str) -> tuple[str, ...]:
    return tuple(sorted({checks.text(item, name) for item in checks.listed(items, name)}))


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

    An item is mandatory in it if it is mandatory in every scenario.
    """
    share = np.array([s.probability for s in scenarios] if weights is None else weights, dtype=float)
    share /= share.sum()
    shown = share[:, None] * np.array([s.weight_kg > 0 for s in scenarios])
    weight, volume, income = ((shown * [getattr(s, name) for s in scenarios]).sum(axis=0) for name in AMOUNTS)
    mandatory = set.intersection(*(set(s.mandatory) for s in scenarios))
    factor = float(share @ [s.late_crew_factor for s in scenarios])
    return Scenario(1, weight, volume, income, mandatory, factor, "mean")
