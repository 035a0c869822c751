"""Load given flights by a linear program, as if items were divisible, and round the answer.

    max Σ (wᵢ − kgᵢ · Σ_{a ∈ p} vₐ) xᵢₚ,    Σₚ xᵢₚ ≤ 1,    Σ sizeᵢ xᵢₚ ≤ each hold, by weight and by volume

p runs over item i's paths, which are generated as they pay: each is a shortest path at the holds' dual prices. A basic
solution divides at most two items for each flight, so with small items rounding loses little.
"""

import numpy as np

from racs_env.problem.capacity import capacity
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer import Annealer, Solution

Paths = Mask  # by item or column, and by flight: is it aboard?

ROUNDS = 30
LEAST_GAIN_USD = 1e-4
LEAST_SHARE = 1e-6


class Flow:
    """The LP for one scenario on the flights `arcs` and the partners'. Items are by their rank in the manifest."""

    def __init__(self, annealer: Annealer, arcs: Ints) -> None:
        import highspy  # slow to import, and most cargo never needs it

        self.annealer = annealer
        self.arcs = annealer.undisrupted(annealer.empty(arcs)).arcs
        self.lifts = lifts = annealer.grid.lifts_with(self.arcs)
        self.items = annealer.manifest.items
        self._limits = np.concatenate([gauge.limits[lifts] for gauge in capacity(annealer.grid)])
        self._units = np.maximum(self._limits, 1e-9)  # a partner flight may have no room at all
        self._item = np.zeros(0, np.int64)
        self._aboard = np.zeros((0, len(lifts)), bool)  # by column
        self._lp = highspy.Highs()
        self._lp.silent()
        self._lp.setOptionValue("threads", 1)  # a pool of its own would hang in a forked process
        self._lp.setOptionValue("solver", "simplex")  # for a basic solution, and a warm start
        self._lp.changeObjectiveSense(highspy.ObjSense.kMaximize)
        rows = len(self._limits) + len(self.items)
        nothing = np.zeros(0, np.int32)
        self._lp.addRows(rows, np.full(rows, -np.inf), np.ones(rows), 0, nothing, nothing, np.zeros(0))

    def solve(self, stop: Ints) -> Floats:
        """x, by column."""
        holds = len(self._limits)
        duals = np.zeros(len(self._limits) + len(self.items))
        x = np.zeros(0)
        for _ in range(ROUNDS if holds and len(self.items) else 0):
            usd, fares, aboard = self._best_paths(*np.split(duals[:holds] / self._units, 2))
            paying = np.flatnonzero(usd - duals[holds:] > LEAST_GAIN_USD)
            if not len(paying) or stop[0]:
                break
            self._add(paying, fares[paying], aboard[paying])
            self._lp.run()
            solution = self._lp.getSolution()
            if not solution.dual_valid:
                break
            x = np.array(solution.col_value)
            duals = np.array(solution.row_dual)
        return x

    def rounded(self, stop: Ints) -> Solution:
        """A start for the annealer: the paths in order of their x, as far as they fit."""
        x = self.solve(stop)
        start = self.annealer.empty(self.arcs)
        room = self._limits.reshape(2, -1).copy()
        carried = set()
        sizes = np.column_stack([self.items["size_kg"], self.items["size_m3"]])
        for column in np.argsort(-x.round(6), kind="stable")[: np.count_nonzero(x > LEAST_SHARE)].tolist():
            item = int(self._item[column])
            path = self._aboard[column]
            if item not in carried and (room[:, path] >= sizes[item, :, None]).all():
                room[:, path] -= sizes[item, :, None]
                start.aboard[item // 64, path] |= np.int64(1) << item % 64
                carried.add(item)
        return start

    def _best_paths(self, usd_kg: Floats, usd_m3: Floats) -> tuple[Floats, Floats, Paths]:
        """Each item's cheapest path at these prices, by forward labelling. A circle is unrolled for two rounds.

        Returns the item's worth less the cost of that path, the path's carriage for a kg, and the path.
        """
        grid = self.annealer.grid
        items = self.items
        holds = len(self.lifts)
        count = len(items)
        everyone = np.arange(len(items))
        hold = np.tile(np.arange(holds), 2 if grid.repeats else 1)
        lifts = grid.lifts.take(self.lifts[hold])
        later = grid.ticks * (np.arange(len(hold)) >= holds)
        lifts = lifts._replace(departure=lifts.departure + later, arrival=lifts.arrival + later)
        origin, destination, departure, arrival = lifts[:4]
        carriage_usd_kg = grid.carriage(lifts)
        landed = np.full((len(hold), count), np.inf)  # by flight: the least cost of arriving on it
        before = np.full((len(hold), count), -1)
        for f in np.argsort(departure, kind="stable").tolist():
            h = hold[f]
            cost = np.where((items["origin"] == origin[f]) & (items["ready"] <= departure[f]), 0, np.inf)
            feeders = np.flatnonzero((destination == origin[f]) & (arrival <= departure[f]))
            if len(feeders):
                feeder = feeders[landed[feeders].argmin(axis=0)]
                before[f] = np.where(landed[feeder, everyone] < cost, feeder, -1)
                cost = np.minimum(cost, landed[feeder, everyone])
            fits = (items["size_kg"] <= self._limits[h]) & (items["size_m3"] <= self._limits[holds + h])
            fare = items["weight_kg"] * carriage_usd_kg[f] + items["size_kg"] * usd_kg[h] + items["size_m3"] * usd_m3[h]
            landed[f] = np.where(fits & (arrival[f] <= items["due"]), cost + fare, np.inf)
        home = np.where(destination[:, None] == items["destination"], landed, np.inf)
        taken = np.zeros((count, len(hold)), bool)
        last = home.argmin(axis=0)
        usd = items["worth"] - home[last, everyone]
        under_way = everyone
        while len(under_way):
            taken[under_way, last] = True
            last = before[last, under_way]
            under_way, last = under_way[last >= 0], last[last >= 0]
        return usd, taken @ carriage_usd_kg, np.asarray(taken.reshape(count, -1, holds).any(axis=1))

    def _add(self, item: Ints, carriage_usd_kg: Floats, aboard: Paths) -> None:
        items = self.items[item]
        count = len(item)
        shares = np.hstack([aboard * items[size][:, None] for size in ("size_kg", "size_m3")]) / self._units
        column, row = np.column_stack([shares, np.ones(count)]).nonzero()  # the last is the item's own row
        own = row == len(self._limits)
        entries = np.where(own, 1, shares[column, row - own])
        starts = np.searchsorted(column, np.arange(count))
        rows = row + own * item[column]
        gain = items["worth"] - items["weight_kg"] * carriage_usd_kg
        self._lp.addCols(count, gain, np.zeros(count), np.full(count, np.inf), len(entries), starts, rows, entries)
        self._item = np.r_[self._item, item]
        self._aboard = np.vstack([self._aboard, aboard])
