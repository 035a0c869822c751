"""What is flown and carried once demand is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from immutabledict import immutabledict

from racs_env.problem.schedule import Flight, checked_flights
from racs_env.support import checks, files
from racs_env.support.errors import InputError


@dataclass(frozen=True)
class Plan:
    """The second-stage decision: what is flown and carried in one scenario. `price` says whether it is valid.

    Attributes:
        flights: The `Flight`s that are really flown.
        cargo: For each carried item's id, its path in travel order: indexes into `flights`, and partner flights' ids.

    Raises:
        InputError: If a flight or a path is malformed.
    """

    flights: Sequence[Flight]
    cargo: Mapping[str, Sequence[int | str]]

    def __post_init__(self) -> None:
        try:
            cargo = immutabledict({item: tuple(path) for item, path in self.cargo.items()})
        except (AttributeError, TypeError):
            raise InputError("cargo must map item ids to lists of flight indexes") from None
        checks.assign(self, flights=checked_flights(self.flights), cargo=cargo)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """From an entry of a result's `plans`. Its `value` is ignored: only the pricer sets values."""
        data = checks.keys(data, ["flights", "cargo"], ["value", "bound", "breakdown", "tails"])
        return cls(data["flights"], data["cargo"])

    def to_dict(self) -> dict[str, Any]:
        return files.plain(self)
