"""The rows as Python sees them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from racs_env.demand.forecasts import Forecast, Risk
from racs_env.envs.dispatching.chart import chart
from racs_env.envs.dispatching.features import CONTEXT, FEATURES, show
from racs_env.envs.dispatching.rows import WAIT, new_rows, some_rows
from racs_env.envs.dispatching.rule_features import Turns, rule_features
from racs_env.envs.dispatching.turns import begin_episodes, take_turns
from racs_env.problem.bookings import Bookings
from racs_env.problem.network import Network
from racs_env.problem.positions import on_ground
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.repair import can_complete, complete, idle_schedule
from racs_env.support.errors import InputError
from racs_env.support.slicing import in_slices

ROWS_A_THREAD = 32  # fewer are shown before another thread has woken


def refuse_repeats(network: Network, player: str) -> None:
    """A dispatcher begins from where the aircraft are at hour 0, which a repeating schedule has yet to decide."""
    if network.repeats:
        raise InputError(
            f"{player} does not support `repeats`, since it needs the aircraft's positions at hour 0; "
            "RACS-v0, RACSRecovery-v0 and the policies `greedy` and `search` do"
        )


class Dispatcher:
    """`count` schedules in the making on one network, each for so many `items`."""

    def __init__(self, network: Network, items: int, count: int) -> None:
        self.network = network
        self.chart = chart(network)
        self.rows = new_rows(self.chart, count, items, network.most_flights)
        self._advanced_usd = np.zeros(count)
        self._idle = network.spacetime.sorted_arcs_of(idle_schedule(network))
        self._rule_features = rule_features(network.spacetime)
        airports = len(network.airports)
        self._shapes = {
            "action_mask": (1 + airports,),
            "airport": (airports,),
            "context": (len(CONTEXT),),
            "flights": (1 + airports, len(FEATURES)),
            "onward": (airports, airports, len(FEATURES)),
            **dict.fromkeys(self._rule_features, (airports,)),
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
        if self.chart.is_bound:
            self._complete_with(which, self._idle, flown=self._idle[:0])
        if self.chart.number_usd:
            self.rows.numbered[which] = False
            self.rows.numbered[np.ix_(which, self.chart.number[self.network.spacetime.locked])] = True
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
        if self.chart.is_bound:
            self._find_the_lost(actions, margins, over)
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
        return seen | self.observe_rules()

    def observe_rules(self) -> dict[str, NDArray[np.float32]]:
        """The network's `rule_features`, by row and airport. A row that is done has zeros."""
        if not self._rule_features:
            return {}
        live = np.flatnonzero(self.allowed[:, WAIT + 1 :].any(axis=1))
        aircraft = self.rows.aircraft[live, self.rows.episodes["current"][live]]
        kind, airport, tick = (aircraft[name] for name in ("kind", "airport", "free"))
        turns = Turns(kind, airport, tick, self.chart.leg_between[airport], self.rows.numbered[live])
        seen = {}
        for name, feature in self._rule_features.items():
            seen[name] = np.zeros((len(self.allowed), *self._shapes[name]), np.float32)
            seen[name][live] = feature(self.network.spacetime, turns)
        return seen

    def number_usd(self, row: int, arcs: Ints) -> Floats | float:
        """What each of these flights would pay for its number."""
        if not self.chart.number_usd:
            return 0.0
        return self.chart.number_usd * ~self.rows.numbered[row, self.chart.number[arcs]]

    def nothing_to_see(self) -> dict[str, NDArray[np.float32]]:
        """The observation of one row that is done."""
        seen = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        seen["action_mask"][WAIT] = 1
        return seen

    def _make_sure(self, over: Mask) -> None:
        """Settle what the compiled tests left open. An aircraft that then has no flight waits, and may end its row."""
        while self.chart.is_bound and self.rows.unsure.any():
            for row, action in np.argwhere(self.rows.unsure).tolist():
                self.allowed[row, action] = can_complete(self.network.spacetime, *self._after(row, action))
            doubted = self.rows.unsure.any(axis=1)
            self.rows.unsure[:] = False
            stuck = np.flatnonzero(doubted & ~self.allowed[:, WAIT + 1 :].any(axis=1))
            take_turns(self.chart, self.rows, stuck, np.full(len(over), WAIT), np.zeros(len(over)), over)

    def _find_the_lost(self, actions: Ints, margins: Floats, over: Mask) -> None:
        """Play the actions that `take_turns` could not, once their rows have positioning that agrees with them."""
        lost = self.rows.episodes["lost"].nonzero()[0]
        for row in lost.tolist():
            schedule = complete(self.network.spacetime, *self._after(row, actions[row]))
            assert schedule is not None, "the action was allowed"
            self._complete_with(row, schedule, flown=self.arcs(row))
        if lost.size:
            take_turns(self.chart, self.rows, lost, actions, margins, over)

    def _complete_with(self, which: Ints | int, schedule: Ints, flown: Ints) -> None:
        """Take the positioning of some rows from a flyable `schedule` that has their `flown` arcs."""
        grid = self.network.spacetime
        arcs = schedule[~self.chart.locked[schedule] & (schedule[:, None] != flown).all(axis=1)]
        self.rows.spare[which] = on_ground(grid, schedule) - grid.least
        self.rows.episodes["positioning"][which] = len(arcs)
        self.rows.positioning["arc"][which, : len(arcs)] = arcs
        self.rows.positioning["needed"][which] = False

    def _after(self, row: int, action: int) -> tuple[Ints, Ints]:
        """The arcs that the row would have flown, and those that it would have let pass."""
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
        return flown, np.flatnonzero(passed)
