"""Disruptions apart from any scenario, as a result file keeps them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Annotated, Any, Self

from immutabledict import immutabledict

from racs_env.io.account import counted
from racs_env.io.cells.times import Clock
from racs_env.problem.instance import Instance
from racs_env.problem.operations import Cancellation, Closure, Stay
from racs_env.problem.scenario import Scenario
from racs_env.support import checks, files
from racs_env.support.errors import located, some
from racs_env.support.schema import Checked, mapping_of

_SPANS = ("closures", "stays", "cancellations")


@dataclass(frozen=True)
class NamedDisruptions(Checked):
    """A `Scenario`'s fields of the same names, which can be added to any scenario. `named_disruptions` makes them."""

    closures: Sequence[Closure] = ()
    stays: Sequence[Stay] = ()
    cancellations: Sequence[Cancellation] = ()
    partner_factors: Annotated[Mapping[str, float], mapping_of(checks.number, "ids to factors")] = immutabledict()

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Those that a scenario has."""
        return cls(scenario.closures, scenario.stays, scenario.cancellations, scenario.partner_factors)

    @classmethod
    def stored_in(cls, data: Mapping[str, Any]) -> Self:
        """Those of a result file's contents, if it has any."""
        with located("disruptions"):
            return cls(**checks.keys(data.get("disruptions", {}), *checks.parameters(cls)))

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def remarks(self) -> dict[str, Any]:
        """For a result file."""
        return {"disruptions": files.plain(self)} if self else {}

    def added_to(self, scenario: Scenario) -> Scenario:
        """What it has already is not added again, and of two factors for a partner flight the smaller one counts."""
        spans: dict[str, Any] = {
            name: list((Counter(getattr(scenario, name)) | Counter(getattr(self, name))).elements()) for name in _SPANS
        }
        own = scenario.partner_factors
        factors = {name: min(factor, own.get(name, factor)) for name, factor in self.partner_factors.items()}
        return replace(scenario, **spans, partner_factors={**own, **factors})

    def applied_to(self, instance: Instance) -> Instance:
        """The instance with these disruptions in every scenario."""
        return replace(instance, scenarios=[self.added_to(scenario) for scenario in instance.scenarios])

    def in_words(self, clock: Clock) -> list[str]:
        """A sentence for each."""

        def hours(span: Closure | Stay | Cancellation) -> str:
            return f"from {clock.text(span.from_h)} to {clock.text(span.to_h)}"

        sentences = [f"{s.tail or 'A ' + s.aircraft_type} is grounded at {s.airport} {hours(s)}." for s in self.stays]
        for closure in self.closures:
            but = f", but for flights that left before {clock.text(closure.announced_h)}" if closure.announced_h else ""
            sentences.append(f"{closure.airport} is closed {hours(closure)}{but}.")
        sentences += [
            f"No flight {each.origin}→{each.destination} leaves {hours(each)}." for each in self.cancellations
        ]
        by_factor = sorted(self.partner_factors, key=self.partner_factors.__getitem__)
        for factor, group in groupby(by_factor, self.partner_factors.__getitem__):
            names = list(group)
            sentences.append(
                f"{factor:.0%} of the space is left on {counted(len(names), 'partner flight')}: {some(names, 3)}."
            )
        return sentences
