"""The scenario that a schedule can be planned for, where that scenario's flights are to be the schedule."""

from dataclasses import replace

from racs_env.problem.network import Network
from racs_env.problem.scenario import Scenario
from racs_env.recovery.nearest import still_flyable
from racs_env.support.errors import NoSolutionError


def plannable(network: Network, scenario: Scenario) -> Scenario:
    """A schedule must have every locked flight. So the closures that forbid one go, or if need be all disruptions."""
    grid = network.spacetime

    def keeps_locks(candidate: Scenario) -> bool:
        return len(grid.under(candidate).locked) == len(grid.locked)

    if keeps_locks(scenario):
        return scenario
    calm = replace(scenario, closures=(), cancellations=())
    closures = [each for each in scenario.closures if keeps_locks(replace(calm, closures=[each]))]
    cancellations = [each for each in scenario.cancellations if keeps_locks(replace(calm, cancellations=[each]))]
    milder = replace(scenario, closures=closures, cancellations=cancellations)
    try:
        still_flyable(grid.under(milder), grid.locked)
    except NoSolutionError:
        return replace(calm, stays=())
    return milder
