"""The best load of one flight a: a 0–1 knapsack, with weight and volume both scaled to a capacity of 1.

    Kₐ = max Σᵢ (Λ(headᵢₐ) − Λ(tailᵢₐ) − vᵢₐ) xᵢ,  over the sets x of items that fit             (5)

Item i's `usd` is the bracket: the potential that it gains on the flight, less its variable cost v.
"""

import numpy as np

from racs_env.recovery.annealer.jit import Records, compiled, highest_bit, inlined

MOST_WHOLE = 40  # with more items than this, they are small, and dividing one changes little
MOST_NODES = 400

# `size` is the mean of `weight` and `volume` that the items are ranked by.
ITEM = np.dtype(
    [("cargo_arc", "i8"), ("usd", "f8"), ("weight", "f8"), ("volume", "f8"), ("size", "f8"), ("share", "f8")],
    align=True,
)


@compiled
def solve_knapsack(items: Records, bulk: float) -> float:
    """An upper bound on Kₐ. Sets each item's `share`, which is its x.

    It is exact where branch and bound finishes. Otherwise it is Dantzig's bound for one surrogate
    constraint, in which `bulk` is the volume's multiplier and 1 − `bulk` the weight's.
    """
    for item in items:
        item.size = (1 - bulk) * item.weight + bulk * item.volume + 1e-300
        item.share = 0.0
    _rank(items)
    if len(items) <= MOST_WHOLE:
        value = _best_whole(items)
        if value >= 0:
            return value
    room = 1.0
    value = 0.0
    for item in items:
        item.share = min(1.0, room / item.size)
        room = max(0.0, room - item.size)
        value = value + item.share * item.usd
    return value


@inlined
def critical_rate(items: Records) -> float:
    """After `solve_knapsack`: the USD for its size of the first item that Dantzig's rule cannot take whole."""
    room = 1.0
    for item in items:
        room = room - item.size
        if room < 0:
            return item.usd / item.size
    return 0.0


@inlined
def _rank(items: Records) -> None:
    """Most USD for their size first (Shell's sort, since compiled steps cannot allocate)."""
    gap = 1
    while gap < len(items) // 9:
        gap = 3 * gap + 1
    while gap:
        for last in range(gap, len(items)):
            i = last
            while i >= gap and items[i - gap].usd * items[i].size < items[i].usd * items[i - gap].size:
                a = items[i - gap]
                b = items[i]
                a.cargo_arc, a.usd, a.size, b.cargo_arc, b.usd, b.size = (
                    b.cargo_arc,
                    b.usd,
                    b.size,
                    a.cargo_arc,
                    a.usd,
                    a.size,
                )
                a.weight, a.volume, b.weight, b.volume = b.weight, b.volume, a.weight, a.volume
                i -= gap
        gap //= 3


@inlined
def _best_whole(items: Records) -> float:
    """Depth-first branch and bound (Horowitz and Sahni). Returns −1 if it takes too many nodes."""
    best = value = weight = volume = size = 0.0
    taken = best_taken = i = 0
    for _ in range(MOST_NODES):
        if value + _divided(items[i:], 1 - size) > best:
            for j in range(i, len(items)):
                item = items[j]
                if weight + item.weight <= 1 and volume + item.volume <= 1:
                    weight = weight + item.weight
                    volume = volume + item.volume
                    size = size + item.size
                    value = value + item.usd
                    taken = taken | 1 << j
            if value > best:
                best = value
                best_taken = taken
        if not taken:
            for j in range(len(items)):
                items[j].share = best_taken >> j & 1
            return best
        i = highest_bit(taken)
        item = items[i]
        taken = taken ^ 1 << i
        i = i + 1
        value = value - item.usd
        weight = weight - item.weight
        volume = volume - item.volume
        size = size - item.size
    return -1.0


@inlined
def _divided(items: Records, room: float) -> float:
    """Dantzig's bound."""
    value = 0.0
    for item in items:
        if item.size > room:
            return value + item.usd * room / item.size
        room = room - item.size
        value = value + item.usd
    return value
