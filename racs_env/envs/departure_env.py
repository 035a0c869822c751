"""The actions that both versions of the sequential env take: wait, or fly to an airport."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from racs_env.envs.base import checked_choice
from racs_env.envs.dispatching.rows import WAIT
from racs_env.envs.one_shot import RacsEnv
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Ints
from racs_env.rules import first_stage_cost


class DepartureEnv(RacsEnv):
    def encode(self, flights: Iterable[Flight]) -> int:  # type: ignore[override]
        """The next action towards a flyable schedule. Ask again at each step, to play all of it."""
        schedule = Schedule(flights)
        first_stage_cost(self.network, schedule)
        wanted = np.isin(self._departures(), self.network.spacetime.arcs_of(schedule))
        return int(wanted.argmax()) if wanted.any() else WAIT

    def decode(self, action: Any) -> Schedule:
        """The flight that `action` asks for now, if there is one."""
        arc = self._departures()[self._checked(action)]
        return Schedule([self.flights[arc]] if arc >= 0 else [])

    def _checked(self, action: Any) -> int:
        return checked_choice(action, 1 + len(self.network.airports))

    def _departures(self) -> Ints:
        """By action: its arc, or −1."""
        raise NotImplementedError
