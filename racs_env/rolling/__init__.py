"""Day-by-day recovery: demand is revealed in periods, and what has flown cannot be undone. See `docs/rolling.md`."""

from racs_env.rolling.belief import Belief
from racs_env.rolling.consensus import Consensus
from racs_env.rolling.controllers import CONTROLLERS, Controller, Keep, Myopic, RollingHorizon
from racs_env.rolling.differences import Revision, revisions
from racs_env.rolling.episode import RollingRecovery
from racs_env.rolling.lookahead import replan
from racs_env.rolling.revising import revise
from racs_env.rolling.state import State, Whereabouts
from racs_env.rolling.week import Week, dated_week

__all__ = [
    "CONTROLLERS",
    "Belief",
    "Consensus",
    "Controller",
    "Keep",
    "Myopic",
    "Revision",
    "RollingHorizon",
    "RollingRecovery",
    "State",
    "Week",
    "Whereabouts",
    "dated_week",
    "replan",
    "revise",
    "revisions",
]
