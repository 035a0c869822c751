"""The most that one flight's cargo can pay: a knapsack with weight and volume, both scaled to 1."""

import numpy as np

from racs_env.annealer.jit import Records, compiled, highest_bit, inlined

MOST_WHOLE = 40  # with more bids than this, they are small, and dividing one changes little
MOST_NODES = 400

# `size` is the one of `weight` and `volume` that the bids are ranked by.
BID = np.dtype(
    [("ride", "i8"), ("usd", "f8"), ("weight", "f8"), ("volume", "f8"), ("size", "f8"), ("share", "f8")],
    align=True,
)


@compiled
def auction(bids: Records, by_weight: bool) -> float:
    """An upper bound on the best load's value, which is mostly exact. Sets each bid's `share` in that load."""
    for bid in bids:
        bid.size, bid.share = (bid.weight if by_weight else bid.volume) + 1e-300, 0.0
    _rank(bids)
    if len(bids) <= MOST_WHOLE:
        value = _best_whole(bids)
        if value >= 0:
            return value
    room, value = 1.0, 0.0
    for bid in bids:
        bid.share = min(1.0, room / bid.size)
        room, value = max(0.0, room - bid.size), value + bid.share * bid.usd
    return value


@inlined
def _rank(bids: Records) -> None:
    """Most USD for their size first (Shell's sort, since compiled steps cannot allocate)."""
    gap = 1
    while gap < len(bids) // 9:
        gap = 3 * gap + 1
    while gap:
        for last in range(gap, len(bids)):
            i = last
            while i >= gap and bids[i - gap].usd * bids[i].size < bids[i].usd * bids[i - gap].size:
                a, b = bids[i - gap], bids[i]
                a.ride, a.usd, a.size, b.ride, b.usd, b.size = b.ride, b.usd, b.size, a.ride, a.usd, a.size
                a.weight, a.volume, b.weight, b.volume = b.weight, b.volume, a.weight, a.volume
                i -= gap
        gap //= 3


@inlined
def _best_whole(bids: Records) -> float:
    """Depth-first branch and bound (Horowitz and Sahni). Returns −1 if it takes too many nodes."""
    best = value = weight = volume = size = 0.0
    taken = best_taken = i = 0
    for _ in range(MOST_NODES):
        if value + _divided(bids[i:], 1 - size) > best:
            for j in range(i, len(bids)):
                bid = bids[j]
                if weight + bid.weight <= 1 and volume + bid.volume <= 1:
                    weight, volume, size = weight + bid.weight, volume + bid.volume, size + bid.size
                    value, taken = value + bid.usd, taken | 1 << j
            if value > best:
                best, best_taken = value, taken
        if not taken:
            for j in range(len(bids)):
                bids[j].share = best_taken >> j & 1
            return best
        i = highest_bit(taken)
        bid, taken, i = bids[i], taken ^ 1 << i, i + 1
        value, weight, volume, size = value - bid.usd, weight - bid.weight, volume - bid.volume, size - bid.size
    return -1.0


@inlined
def _divided(bids: Records, room: float) -> float:
    """Dantzig's bound."""
    value = 0.0
    for bid in bids:
        if bid.size > room:
            return value + bid.usd * room / bid.size
        room, value = room - bid.size, value + bid.usd
    return value
