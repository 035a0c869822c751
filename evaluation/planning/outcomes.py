"""What a result's plans do in each scenario: their changes, their loads, their tails and their cargo's journeys."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from evaluation.planning.reasons import Reason, Reasons
from racs_env import Scenario, changes, loads
from racs_env.rules import partner_loads
from racs_env.rules.flights import tails_of
from racs_env.rules.tails import recovered_apron
from racs_env.rules.terms import PartnerTerms, Terms, partner_terms, rounded_window, tariff
from solvers import Result


def is_disrupted(scenario: Scenario) -> bool:
    has_shrunk = min(scenario.partner_factors.values(), default=1) < 1
    return bool(scenario.binds_flights or has_shrunk)


class Ride(NamedTuple):
    """One step of an item's path. Where the network repeats, its ticks run on into the item's next round."""

    step: int | str
    terms: Terms | PartnerTerms
    waited: int  # the ticks on the ground before it
    end: int


class Outcomes:
    """By scenario, once for all tables: the `changes` to the schedule, the loads, and each aircraft's duties."""

    def __init__(self, result: Result) -> None:
        self.result = result
        instance = result.instance
        network = instance.network
        pairs = list(zip(instance.scenarios, result.plans, strict=True))
        self.names = [scenario.name or s for s, scenario in enumerate(instance.scenarios)]
        self.changes = [changes(network, result.schedule, p.flights, s.late_crew_factor) for s, p in pairs]
        self.loads = [dict(zip(p.flights, loads(instance, s, p), strict=True)) for s, p in pairs]
        self.partner_loads = [partner_loads(instance, s, p) for s, p in pairs]
        self.aprons = [recovered_apron(network, result.schedule, p.flights, s) for s, p in pairs]
        self.tails = [tails_of(apron) for apron in self.aprons]

    @cached_property
    def reasons(self) -> list[dict[int, Reason]]:
        """By scenario and position: the items that show, and that the plan does not carry."""
        instance = self.result.instance
        reasons = Reasons(instance)
        return [reasons.of(s, plan) for s, plan in enumerate(self.result.plans)]

    def journey(self, s: int, i: int) -> Iterator[Ride]:
        """Of the item at position `i`. One that is not carried has none."""
        network = self.result.instance.network
        item = self.result.instance.items[i]
        plan = self.result.plans[s]
        now, _ = rounded_window(network)(item.ready_h, item.due_h)
        for step in plan.cargo.get(item.id, ()):
            terms: Terms | PartnerTerms
            if isinstance(step, str):
                terms = partner_terms(network)[network.partner_index[step]]
            else:
                terms = tariff(network)[plan.flights[step]]
            waited = (terms.departure - now) % network.ticks if network.repeats else terms.departure - now
            now += waited + terms.end - terms.departure
            yield Ride(step, terms, waited, now)
