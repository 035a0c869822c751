"""An airline with some alterations, and the instances that it turns into."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

from evaluation.variants.alterations import Alteration, Draft, FleetChange
from evaluation.variants.phrases import alteration
from racs_env import InputError, Instance, Network, NoSolutionError, Scenario
from racs_env.io.wrapping import WEEK_H
from racs_env.problem.network import FORMATS
from racs_env.recovery.nearest import still_flyable
from racs_env.recovery.repair import idle_schedule
from racs_env.support import checks, limits
from racs_env.support.errors import located


class Variant(NamedTuple):
    name: str
    text: str
    alterations: Sequence[Alteration]

    @classmethod
    def of(cls, text: str, network: Network) -> Self:
        """From phrases with `;` between them. A name may stand before them, with a colon."""
        name, colon, phrases = checks.text(text, "a variant").rpartition(":")
        with located(f"variant {text!r}"):
            alterations = [alteration(phrase, network) for phrase in phrases.split(";") if phrase.strip()]
            name = checks.text(name if colon else text, "its name")
            return cls(" ".join(name.split()), " ".join(phrases.split()), alterations)

    def lease_usd(self, network: Network) -> float:
        """For the horizon. It is negative where leases are saved."""
        weekly = sum(each.count_added * each.lease_usd for each in self.alterations if isinstance(each, FleetChange))
        return weekly * network.horizon_h / WEEK_H

    def applied_to(self, instance: Instance) -> Instance:
        """With the same scenarios, as far as the alterations allow."""
        if self is BASE:
            return instance
        draft: Draft = instance.to_dict() | {"format": FORMATS[-1]}
        with located(f"variant {self.name!r}"):
            for each in self.alterations:
                each.apply(draft)
            network = Network.from_dict(draft)
            try:
                idle_schedule(network)
            except NoSolutionError as error:
                raise InputError(str(error)) from None
            scenarios = checks.records(Scenario, draft["scenarios"], "scenarios")
            return Instance(network, draft["items"], [_with_possible_stays(network, each) for each in scenarios])


BASE = Variant("base", "", ())


def variants_of(given: Any, instance: Instance) -> list[Variant]:
    """The base and these, which are texts or a mapping of names to texts. Each is tried on the instance."""
    texts = [f"{name}: {text}" for name, text in given.items()] if isinstance(given, Mapping) else given
    texts = checks.one_or_several(texts)
    if not texts:
        raise InputError("there is nothing to compare: give a variant, such as 'costs +10%'")
    limits.at_most(len(texts), limits.MOST_VARIANTS, "variants", "the comparison")
    variants = [Variant.of(text, instance.network) for text in texts]
    checks.distinct((variant.name for variant in variants), "variants", "name")
    for variant in variants:
        if variant.name == BASE.name:
            raise InputError(f"{BASE.name!r} is the airline as it is: give the variant another name")
        if variant.applied_to(instance) == instance:
            raise InputError(f"variant {variant.name!r} changes nothing: the instance has no such cost or cargo")
    return [BASE, *variants]


def lapses(base: Instance, varied: Instance) -> Iterator[str]:
    """What bound the base, and does not bind the variant."""
    for what, before, after in zip(_COMMITMENTS, _commitments(base), _commitments(varied), strict=True):
        if after < before:
            yield f"{before - after:,} of {before:,} {what}"


_COMMITMENTS = ("locked flights", "mandatory items", "groundings in the scenarios")


def _commitments(instance: Instance) -> tuple[int, int, int]:
    mandatory = {item for scenario in instance.scenarios for item in scenario.mandatory}
    return len(instance.network.locked_flights), len(mandatory), sum(len(each.stays) for each in instance.scenarios)


def _with_possible_stays(network: Network, scenario: Scenario) -> Scenario:
    """A grounding that the variant's fleet cannot have befell an aircraft which is gone."""
    if not scenario.stays or _has_plan(network, scenario):
        return scenario
    kept = replace(scenario, stays=())
    for stay in scenario.stays:
        more = replace(kept, stays=[*kept.stays, stay])
        if _has_plan(network, more):
            kept = more
    return kept


def _has_plan(network: Network, scenario: Scenario) -> bool:
    try:
        grid = network.spacetime.under(scenario.on(network))
        still_flyable(grid, grid.locked)
    except (InputError, NoSolutionError):
        return False
    return True
