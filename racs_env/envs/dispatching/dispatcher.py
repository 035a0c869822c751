"""The rows as Python sees them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from racs_env.demand.forecasts import Forecast, Risk
from racs_env.envs.dispatching.chart import chart
from racs_env.envs.dispatching.features import CONTEXT, FEATURES, show
from racs_env.envs.dispatching.rows import WAIT, new_rows, some_rows
from racs_env.envs.dispatching.turns import begin_episodes, take_turns
from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.repair import can_complete
from racs_env.support.slicing import in_slices

ROWS_A_THREAD = 32  # fewer are shown before another thread has woken


class Dispatcher:
    """`count` schedules in the making on one network, each for so many `items`."""

    def __init__(self, network: Network, items: int, count: int) -> None:
        self.network = network
        self.chart = chart(network)
        self.rows = new_rows(self.chart, count, items, network.most_flights)
        self._advanced_usd = np.zeros(count)
        airports = len(network.airports)
        self._shapes = {
            "action_mask": (1 + airports,),
            "airport": (airports,),
            "context": (len(CONTEXT),),
            "flights": (1 + airports, len(FEATURES)),
            "onward": (airports, airports, len(FEATURES)),
        }

    @property
    def allowed(self) -> Mask:
        """By row and action."""
        return self.rows.allowed

    def begin(self, which: Ints, bookings: Sequence[Bookings], forecast: Forecast, risk: Risk) -> None:
        """Start episodes in some rows. A field of the forecast or the risk has a row for each, or is for them all."""
        mean = forecast.weight_kg, forecast.volume_m3, forecast.income_usd
        dear = risk.dear_weight_kg, risk.dear_volume_m3, risk.dear_income_usd
        self.rows.windows[which] = [each.windows for each in bookings]
        for field, amounts in enumerate((*mean, *dear, forecast.weight_sd_kg, risk.shared_sd_kg)):
            self.rows.amounts[which, field] = amounts
        self.rows.late_crews[which, 0], self.rows.late_crews[which, 1] = risk.late_crew_factor, risk.late_crew_factor_sd
        self.restart(which)

    def restart(self, which: Ints) -> None:
        """Start episodes in some rows, with the cargo that they had."""
        begin_episodes(self.chart, self.rows, which)
        self._advanced_usd[which] = 0
        self._make_sure(np.zeros(len(self.allowed), dtype=bool))

    def act(self, which: Ints, actions: Ints) -> tuple[Floats, Mask]:
        """Play allowed `actions` in some rows.

        Returns each row's advance, and whether its schedule is done. An advance is the flight's forecast margin; or at
        the last step, the refund of all the others.
        """
        margins = np.zeros(len(actions))
        over = np.zeros(len(actions), dtype=bool)
        take_turns(self.chart, self.rows, which, actions, margins, over)
        self._make_sure(over)
        np.negative(self._advanced_usd, out=margins, where=over)
        self._advanced_usd += margins
        return margins, over

    def turn(self, row: int) -> tuple[int, int, int]:
        """The type, airport and tick of the aircraft to decide for."""
        if not len(self.chart.fleet):
            return 0, 0, self.chart.ticks
        return self.rows.aircraft[row, self.rows.episodes[row]["current"]].item()

    def arcs(self, row: int) -> Ints:
        """Its flights so far, ascending."""
        arcs = self.rows.flown[row, : self.rows.episodes[row]["flights"]].copy()
        arcs.sort()
        return arcs

    def departures(self, row: int) -> Ints:
        """By action: the arc of an allowed flight, or −1."""
        kind, airport, tick = self.turn(row)
        arcs = np.full(self.allowed.shape[1], -1)
        legs = self.chart.leg_between[airport]
        np.copyto(arcs[1:], self.chart.next_arc[kind, legs, tick], where=self.allowed[row, 1:])
        return arcs

    def observe(self, jobs: int | None = 1) -> dict[str, NDArray[np.float32]]:
        """Every row's observation, worked out on up to `jobs` cores; `None` is all."""
        seen = {name: np.zeros((len(self.allowed), *shape), np.float32) for name, shape in self._shapes.items()}
        seen["action_mask"][:] = self.allowed

        def show_some(which: slice) -> None:
            shown = (seen[name][which] for name in ("flights", "onward", "airport", "context"))
            show(self.chart, some_rows(self.rows, which), *shown)

        in_slices(show_some, len(self.allowed), ROWS_A_THREAD, jobs)
        return seen

    def nothing_to_see(self) -> dict[str, NDArray[np.float32]]:
        """The observation of one row that is done."""
        seen = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        seen["action_mask"][WAIT] = 1
        return seen

    def _make_sure(self, over: Mask) -> None:
        """Settle what the compiled tests left open. An aircraft that then has no flight waits, and may end its row."""
        while len(self.chart.homes) and self.rows.unsure.any():
            for row, action in np.argwhere(self.rows.unsure).tolist():
                self.allowed[row, action] = self._can_be_completed(row, action)
            doubted = self.rows.unsure.any(axis=1)
            self.rows.unsure[:] = False
            stuck = np.flatnonzero(doubted & ~self.allowed[:, WAIT + 1 :].any(axis=1))
            take_turns(self.chart, self.rows, stuck, np.full(len(over), WAIT), np.zeros(len(over)), over)

    def _can_be_completed(self, row: int, action: int) -> bool:
        """By a flow from the start of the horizon, which may use no flight that an aircraft has let pass."""
        grid = self.network.spacetime
        kind, airport, now = self.turn(row)
        free = self.rows.aircraft[row][self.rows.aircraft[row]["free"] == now]
        can_leave = np.zeros(grid.start.shape, dtype=bool)
        can_leave[free["kind"], free["airport"]] = True
        flown = self.arcs(row)
        if action == WAIT:
            can_leave[kind, airport] = False
        else:
            flown = np.append(flown, self.departures(row)[action])
        passed = (grid.departure < now) | ((grid.departure == now) & ~can_leave[grid.kind, grid.origin])
        return can_complete(grid, flown, np.flatnonzero(passed))
