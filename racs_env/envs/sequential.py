"""What the two versions of the sequential env share: an aircraft waits, or flies to an airport."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from racs_env.demand.sources import Source
from racs_env.envs.dispatching import Dispatcher
from racs_env.envs.dispatching.dispatcher import refuse_repeats
from racs_env.envs.dispatching.rows import WAIT
from racs_env.envs.one_shot import RacsEnv
from racs_env.problem.schedule import Flight, Schedule
from racs_env.problem.spacetime import Mask
from racs_env.recovery.efforts import Recovery
from racs_env.rules import first_stage_cost
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError


class SequentialEnv(RacsEnv):
    """Its schedule in the making is one row of a dispatcher, which the envs of a vector env share."""

    _id: str
    _dispatcher: Dispatcher

    def __init__(self, instance: Source, recovery: str | int | Recovery, dense: bool, **options: Any) -> None:
        super().__init__(instance, recovery, **options)
        refuse_repeats(self.network, self._id)
        self.dense = checks.flag(dense, "dense")
        self.action_space = spaces.Discrete(1 + len(self.network.airports))
        self._row = 0

    @property
    def schedule(self) -> Schedule:
        """This episode's flights so far."""
        return self._schedule_of(self._dispatcher.arcs(self._row))

    def action_masks(self) -> Mask:
        """By action: is it allowed now? At least one is."""
        return self._dispatcher.allowed[self._row].copy()

    def encode(self, flights: Iterable[Flight]) -> int:  # type: ignore[override]
        """The next action towards a flyable schedule. Ask again at each step, to play all of it."""
        schedule = Schedule(flights)
        first_stage_cost(self.network, schedule)
        wanted = np.isin(self._dispatcher.departures(self._row), self.network.spacetime.arcs_of(schedule))
        return int(wanted.argmax()) if wanted.any() else WAIT

    def decode(self, action: Any) -> Schedule:
        """The flight that `action` asks for now, if there is one."""
        arc = self._dispatcher.departures(self._row)[self._checked(action)]
        return Schedule([self.flights[arc]] if arc >= 0 else [])

    def _checked(self, action: Any) -> int:
        number = np.asarray(action)
        last = len(self.network.airports)
        if number.size != 1 or number.dtype.kind not in "iu" or not 0 <= number.item() <= last:
            raise InputError(f"an action must be a whole number from 0 to {last}, not {action!r}")
        return number.item()

    def _require_repairing(self, masked: int) -> None:
        if self.on_unflyable == "raise":
            allowed = np.flatnonzero(self.action_masks()).tolist()
            raise UnflyableError(f"action {masked} is masked; allowed: {allowed}")
