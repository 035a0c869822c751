"""Which flights can take each other's crews."""

import numpy as np

from racs_env.problem.spacetime import Ints, SpaceTime


def nearby_arcs(grid: SpaceTime, arcs: Ints) -> tuple[Ints, Ints]:
    """By arc and shift within the re-timing limit: the arc of its service that leaves then, or −1; and the shifts.

    Where the network repeats, each is reached once, the shorter way round.
    """
    shift = np.arange(-grid.retime_ticks, grid.retime_ticks + 1)
    if grid.repeats:
        shift = shift[(-grid.ticks <= 2 * shift) & (2 * shift < grid.ticks)]
    tick = grid.departure[arcs, None] + shift
    if grid.repeats:
        tick %= grid.ticks
    found = grid.arc_at[grid.kind[arcs, None], grid.leg[arcs, None], tick.clip(0, grid.ticks)]
    return np.where(tick >= 0, found, -1), shift
