"""The one door to the annealer's parts, for the compiled code of `solvers`.

It has the decorators, the network and the cargo as records, crew matching, and the moves on routes.
"""

from racs_env.recovery.annealer.airline import STAFFED, Airline, airline, flight_rows, per_kg, records
from racs_env.recovery.annealer.annealer import crew_rows
from racs_env.recovery.annealer.crew_matching import Crews, book, new_crews, recovery_cost
from racs_env.recovery.annealer.grafts import Donors, donors_of
from racs_env.recovery.annealer.jit import (
    Records,
    allocating,
    compiled,
    copy_into,
    entry_point,
    highest_bit,
    inlined,
    lowest_bit,
    spliced,
)
from racs_env.recovery.annealer.manifest import manifest, worth_usd
from racs_env.recovery.annealer.moves import propose
from racs_env.recovery.annealer.reference import reference_to
from racs_env.recovery.annealer.rng import Rng, below, exponential, new_rng
from racs_env.recovery.annealer.routes import Routes, assign, copy_routes, new_routes
from racs_env.recovery.annealer.timetable import Timetable, link, merge, new_timetable, size

__all__ = [
    "STAFFED",
    "Airline",
    "Crews",
    "Donors",
    "Records",
    "Rng",
    "Routes",
    "Timetable",
    "airline",
    "allocating",
    "assign",
    "below",
    "book",
    "compiled",
    "copy_into",
    "copy_routes",
    "crew_rows",
    "donors_of",
    "entry_point",
    "exponential",
    "flight_rows",
    "highest_bit",
    "inlined",
    "link",
    "lowest_bit",
    "manifest",
    "merge",
    "new_crews",
    "new_rng",
    "new_routes",
    "new_timetable",
    "per_kg",
    "propose",
    "records",
    "recovery_cost",
    "reference_to",
    "size",
    "spliced",
    "worth_usd",
]
