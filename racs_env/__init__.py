"""Recoverable air cargo scheduling: the problem, its rules, and its Gymnasium environments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from racs_env import cases
from racs_env.demand import Family
from racs_env.demand.sources import load_instance
from racs_env.demand.uncertainty import DemandModel, Uncertain, Uncertainty
from racs_env.envs.base import copy_env
from racs_env.problem.bookings import Bookings, Item
from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.operations import Cancellation, Closure, LockedFlight, PartnerFlight, Stay
from racs_env.problem.parts import AircraftType, Airport, FlightCost, Join, Leg, LegType
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.recovery.efforts import Recovery, SearchRecovery, recover_all
from racs_env.recovery.first_stage import schedule_for
from racs_env.recovery.profits import Profits, score_all
from racs_env.recovery.repair import repair
from racs_env.rolling import RollingRecovery
from racs_env.rules import (
    Breakdown,
    Changes,
    Load,
    Tail,
    changes,
    first_stage_cost,
    loads,
    partner_loads,
    price,
    route_tails,
)
from racs_env.support.errors import (
    InputError,
    InputWarning,
    InvalidPlanError,
    NoSolutionError,
    RacsError,
    UnflyableError,
)

if TYPE_CHECKING:
    from racs_env.io.account import Account, Imported
    from racs_env.io.assembly import build_network, starting_network
    from racs_env.io.departures import Departure, Timetable
    from racs_env.io.formats.schedule_table import read_schedule, read_timetable
    from racs_env.io.import_options import ImportOptions
    from racs_env.io.instances import import_bookings, import_table
    from racs_env.io.network_rules import add_rules

__all__ = [
    "Account",
    "AircraftType",
    "Airport",
    "Bookings",
    "Breakdown",
    "Cancellation",
    "Changes",
    "Closure",
    "DemandModel",
    "Departure",
    "Family",
    "Flight",
    "FlightCost",
    "ImportOptions",
    "Imported",
    "InputError",
    "InputWarning",
    "Instance",
    "InvalidPlanError",
    "Item",
    "Join",
    "Leg",
    "LegType",
    "Load",
    "LockedFlight",
    "Network",
    "NoSolutionError",
    "PartnerFlight",
    "Plan",
    "Profits",
    "RacsError",
    "Recovery",
    "RollingRecovery",
    "Scenario",
    "Schedule",
    "SearchRecovery",
    "Stay",
    "Tail",
    "Timetable",
    "Uncertain",
    "Uncertainty",
    "UnflyableError",
    "add_rules",
    "build_network",
    "cases",
    "changes",
    "copy_env",
    "first_stage_cost",
    "import_bookings",
    "import_table",
    "load_instance",
    "loads",
    "partner_loads",
    "price",
    "read_schedule",
    "read_timetable",
    "recover_all",
    "repair",
    "route_tails",
    "schedule_for",
    "score_all",
    "starting_network",
]

# By module of `racs_env.io`, which loads only when it is used.
_OF_IO = {
    "account": ("Account", "Imported"),
    "assembly": ("build_network", "starting_network"),
    "departures": ("Departure", "Timetable"),
    "formats.schedule_table": ("read_schedule", "read_timetable"),
    "import_options": ("ImportOptions",),
    "instances": ("import_bookings", "import_table"),
    "network_rules": ("add_rules",),
}

if not TYPE_CHECKING:  # or else a misspelt name would pass mypy

    def __getattr__(name: str) -> Any:
        for module, names in _OF_IO.items():
            if name in names:
                return getattr(import_module(f"racs_env.io.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


gymnasium.register("RACS-v0", "racs_env.envs:RacsEnv", vector_entry_point="racs_env.envs:RacsVectorEnv")
gymnasium.register("RACSRecovery-v0", "racs_env.envs:RacsRecoveryEnv")
gymnasium.register("RACSRolling-v0", "racs_env.envs:RacsRollingEnv")
gymnasium.register("RACSRolling-v1", "racs_env.envs:RacsRollingV1Env")
# Without Gymnasium's two default wrappers, which would hide `action_masks`. These envs enforce the order themselves.
gymnasium.register(
    "RACSSequential-v0", "racs_env.envs:RacsSequentialEnv", order_enforce=False, disable_env_checker=True
)
gymnasium.register(
    "RACSSequential-v1",
    "racs_env.envs:RacsSequentialV1Env",
    vector_entry_point="racs_env.envs:RacsSequentialVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
