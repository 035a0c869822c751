"""The rows as Python sees them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from racs_env.demand.forecasts import Forecast, Risk
from racs_env.envs.dispatching.chart import chart
from racs_env.envs.dispatching.dispatch import WAIT, Dispatch
from racs_env.envs.dispatching.features import CONTEXT, FEATURES, show
from racs_env.envs.dispatching.rows import new_rows, some_rows
from racs_env.envs.dispatching.turns import begin_episodes, take_turns
from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.slicing import in_slices

ROWS_A_THREAD = 32  # fewer are shown before another thread has woken


class Board:
    """`count` episodes on one network, each with as many items.

    Whether a fleet can still meet its end positions is a flow problem. Where it has any, each row therefore has a
    `Dispatch` beside it, whose word on turns and masks is final.
    """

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
        self._homing: dict[int, Dispatch] | None = {} if self.chart.ends.any() else None

    @property
    def allowed(self) -> NDArray[np.bool_]:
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
        begin_episodes(self.chart, self.rows, which)
        self._advanced_usd[which] = 0
        if self._homing is not None:
            for row in which.tolist():
                self._homing[row] = Dispatch(self.network)
                self._follow(row, self._homing[row])

    def act(self, which: Ints, actions: Ints) -> tuple[Floats, NDArray[np.bool_]]:
        """Play allowed `actions` in some rows.

        Returns each row's advance, and whether its schedule is done. An advance is the flight's forecast margin; or at
        the last step, the refund of all the others.
        """
        margins = np.zeros(len(actions))
        over = np.zeros(len(actions), dtype=bool)
        take_turns(self.chart, self.rows, which, actions, margins, over)
        if self._homing is not None:
            for row in which.tolist():
                dispatch = self._homing[row]
                dispatch.act(int(actions[row]))
                self._follow(row, dispatch)
                over[row] = dispatch.finished
        np.negative(self._advanced_usd, out=margins, where=over)
        self._advanced_usd += margins
        return margins, over

    def arcs(self, row: int) -> Ints:
        """Its flights so far, ascending."""
        arcs = self.rows.flown[row, : self.rows.episodes[row]["flights"]].copy()
        arcs.sort()
        return arcs

    def departures(self, row: int) -> Ints:
        """By action: the arc of an allowed flight, or −1."""
        arcs = np.full(self.allowed.shape[1], -1)
        to = np.flatnonzero(self.allowed[row, WAIT + 1 :])
        if to.size:
            kind, airport, tick = self.rows.aircraft[row, self.rows.episodes[row]["current"]].item()
            arcs[1 + to] = self.chart.next_arc[kind, self.chart.leg_between[airport, to], tick]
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

    def _follow(self, row: int, dispatch: Dispatch) -> None:
        self.rows.aircraft["airport"][row], self.rows.aircraft["free"][row] = dispatch.airport, dispatch.free
        self.rows.episodes["current"][row], self.rows.allowed[row] = dispatch.current, dispatch.allowed
