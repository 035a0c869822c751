"""The flyable sets of flights, grouped by what cargo and crews can tell apart."""

from collections.abc import Sequence
from threading import Lock

import numpy as np

from racs_env import Bookings, Network, Scenario
from racs_env.problem.memo import per_network
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import arc_rows, crew_rows
from racs_env.recovery.repair import has_duties
from solvers.bounds.enumeration.flight_sets import combinations, flight_sets, padded, row_numbers
from solvers.bounds.enumeration.refinement import Patterns

MOST_ITEMS = 100  # with more, exact loading is a MIP solver's work
MOST_BOUND_BYTES = 1_000_000_000
COMBINATIONS_PER_S = 150_000  # a slow machine's rate of enumerating, which cannot be interrupted

_ENUMERATING = Lock()


class Enumeration:
    """Sets of one *pattern* offer cargo the same connections, windows and costs, so they earn the same.

    Patterns of one *profile* fly each service equally often, so their crews cost the same unless they are re-timed.
    `sets` is ordered by pattern, and patterns are ordered by profile.
    """

    def __init__(self, network: Network, ready: Ints, due: Ints) -> None:
        self.network = network
        self.grid = network.spacetime
        grid = self.grid
        sets = flight_sets(self.grid)
        windows = ready.searchsorted(grid.departure, "right"), due.searchsorted(grid.arrival, "left")
        labels = row_numbers(np.column_stack([grid.service, grid.fixed_usd, grid.carriage_usd_kg, *windows]))
        self._label = padded(labels, grid.arcs)  # equal for arcs that cargo cannot tell apart

        arranged = self.arranged(sets)
        services = len(grid.start) * len(grid.leg_ticks)
        service = padded(grid.service, services)[arranged]
        profile = row_numbers(service)
        pattern = row_numbers(np.column_stack([profile, self._label[arranged] << 16 | self._connections(arranged)]))
        order = pattern.argsort(kind="stable")
        first_set = np.searchsorted(pattern[order], np.arange(pattern.max(initial=-1) + 2))
        samples = order[first_set[:-1]]
        self.sets = sets[order]
        self.profile = profile[samples]
        self.first_pattern = np.searchsorted(self.profile, np.arange(profile.max(initial=-1) + 2))

        examples = arranged[samples[self.first_pattern[:-1]]]
        self._services = padded(grid.service, services)[examples]
        self._late_crew_usd = padded(grid.late_crew_usd, 0)[examples]
        self._rank = (np.tril(self._services[:, :, None] == self._services[:, None, :], -1)).sum(
            axis=2
        )  # within its service
        self.crew_usd: Floats = padded(grid.crew_usd, 0)[examples].sum(axis=1)  # by profile
        self._crew_usd_by_flight = padded(grid.crew_usd, 0)[examples]

        circles = bool(grid.holding_usd_kg_tick.any())
        self.patterns = Patterns(arc_rows(grid), crew_rows(grid), arranged[samples], self.sets, first_set, circles)

    def arranged(self, sets: Ints) -> Ints:
        """Each set's arcs in the order that makes the sets of a pattern correspond, flight by flight."""
        return np.take_along_axis(sets, self._label[sets].argsort(axis=-1, kind="stable"), axis=-1)

    def _connections(self, sets: Ints) -> Ints:
        """By set and flight: the flights that its cargo can change to, as bits."""
        grid = self.grid
        bits = np.zeros(sets.shape, dtype=np.int64)
        lands = padded(grid.destination, -1)[sets]
        ends = padded(grid.arrival, 0)[sets]
        for f, arcs in enumerate(sets.T):
            leaves = padded(grid.origin, -2)[arcs, None]
            departs = padded(grid.departure, 0)[arcs, None]
            bits |= ((lands == leaves) & (ends <= departs)) << f
        return bits

    def arcs(self, number: int) -> Ints:
        """The flights of one set."""
        return self.sets[number][self.sets[number] < self.grid.arcs].astype(np.int64)

    def members(self, profile: int) -> range:
        """The numbers of a profile's sets."""
        return range(*self.patterns.first_set[self.first_pattern[profile : profile + 2]])

    def late_crews_usd(self, schedule: Ints) -> Floats:
        """By profile: what its late crews would cost after `schedule`, if any re-timing were allowed and free."""
        crews = np.bincount(self.grid.service[schedule], minlength=self._services.max(initial=0) + 1)
        return (self._late_crew_usd * (self._rank >= crews[self._services])).sum(axis=1)

    def hindsight_crews_usd(self, late_crew_factor: float) -> Floats:
        """By profile: the least that its crews can cost, whether they are scheduled or late."""
        return np.minimum(self._crew_usd_by_flight, late_crew_factor * self._late_crew_usd).sum(axis=1)


def stands_aside(network: Network, scenarios: Sequence[Scenario]) -> bool:
    """It knows no partner flights, stays, locked flights, flight numbers, circle, or rules of a scenario's own."""
    grid = network.spacetime
    if grid.repeats or grid.partner_ids or grid.number_usd or has_duties(grid):
        return True
    return any(grid.under(scenario) is not grid for scenario in scenarios)


def enumerate_patterns(
    bookings: Bookings, scenarios: Sequence[Scenario], seconds: float = np.inf, at_once: int = 1
) -> Enumeration | None:
    """The enumeration for these bookings, if so many scenarios' bounds can be kept `at_once`.

    It is None if it would take too many `seconds` or too much memory, or if it `stands_aside`.
    """
    if len(bookings.items) > MOST_ITEMS or stands_aside(bookings.network, scenarios):
        return None
    count = combinations(bookings.network)
    if count == np.inf:
        return None
    ready, due = (np.unique(ticks) for ticks in bookings.windows[2:])
    with _ENUMERATING:
        last = _last(bookings.network)
        key = (ready.tobytes(), due.tobytes())
        if key not in last:
            if count / COMBINATIONS_PER_S >= seconds:
                return None
            last.clear()
            last[key] = Enumeration(bookings.network, ready, due)
        enumerated = last[key]
    bound_bytes = len(enumerated.profile) * (16 + 2 * len(bookings.items))
    return enumerated if 0 < bound_bytes * at_once <= MOST_BOUND_BYTES else None


@per_network
def _last(network: Network) -> dict[tuple[bytes, bytes], Enumeration]:
    """Bookings whose windows open and close at the same ticks share an enumeration."""
    return {}
