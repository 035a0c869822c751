"""The best divisible load of every departure, by Dantzig's rule: most USD for their size first.

    Kₐ = max Σᵢ gᵢ xᵢ,  with 0 ≤ x ≤ 1 and Σᵢ sizeᵢ xᵢ ≤ 1, over the items whose window holds a   (11)

An item's gain g is the same at all of a carrier's departures, so one ranking serves them all.
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.jit import Records, entry_point

# `first` and `last` are ticks of departure, and `ticks` is how long it takes.
CARRIER = np.dtype(
    [
        *((name, "i4") for name in ("origin", "destination", "first", "last", "ticks")),
        *((name, "f8") for name in ("usd_kg", "weight_kg", "volume_m3")),
    ],
    align=True,
)
# An item that gains on a carrier, at the departures from `first` to before `end`. `rate` is g / size.
BID = np.dtype([*((name, "i4") for name in ("item", "first", "end")), ("size", "f8"), ("rate", "f8")], align=True)

LEAST_SIZE = 1e-18  # so that a rate is finite
FEWEST_FLIGHTS = 1e-4  # of a carrier, below which its cargo's flows are left out of the gradient


class Cargo(NamedTuple):
    """By item, or by airport and item."""

    weight_kg: Floats
    volume_m3: Floats
    blur_usd: Floats  # the gain from which it is wholly aboard in the gradient, at a step size of 1
    earliest: Ints  # the tick at which it could leave the airport
    latest: Ints  # at which it must have landed there


@entry_point
def collect_bids(
    carriers: Records, cargo: Cargo, potential: Floats, bulk: Floats, ticks: int, bids: Records, ranks: Floats
) -> Ints:
    """Fill `bids`, and return where each carrier's begin. In order of `ranks`, they are best first for each carrier.

    `potential` is by airport and item. Weight and volume form one surrogate constraint, in which `bulk`, by carrier,
    is the volume's multiplier. A window that runs into the next round of a circle makes two bids.
    """
    first_bid = np.zeros(len(carriers) + 1, np.int64)
    gaining = np.zeros(len(cargo.weight_kg) + 1, np.uint32)
    weight_kg = cargo.weight_kg
    volume_m3 = cargo.volume_m3
    count = 0
    for c, carrier in enumerate(carriers):
        leaving = potential[carrier.origin]
        landing = potential[carrier.destination]
        earliest = cargo.earliest[carrier.origin]
        latest = cargo.latest[carrier.destination]
        usd_kg = carrier.usd_kg
        duration = carrier.ticks
        found = 0
        for i in range(len(weight_kg)):
            gaining[found] = i
            found += (landing[i] - leaving[i] > weight_kg[i] * usd_kg) & (earliest[i] + duration <= latest[i])
        per_kg = (1 - bulk[c]) / carrier.weight_kg
        per_m3 = bulk[c] / carrier.volume_m3
        total_usd = 0.0
        total_size = 0.0
        for i in gaining[:found]:
            if weight_kg[i] > carrier.weight_kg or volume_m3[i] > carrier.volume_m3:
                continue
            size = max(per_kg * weight_kg[i] + per_m3 * volume_m3[i], LEAST_SIZE)
            gain = landing[i] - leaving[i] - weight_kg[i] * usd_kg
            total_usd += gain
            total_size += size
            for shift in (0, ticks):
                bid = bids[count]
                bid.first = max(earliest[i] - shift, carrier.first)
                bid.end = min(latest[i] - duration - shift, carrier.last) + 1
                if bid.first < bid.end:
                    bid.item = i
                    bid.size = size
                    bid.rate = gain / size
                    count += 1
        for b in range(first_bid[c], count):
            ranks[b] = c + 1 / (2 + bids[b].rate * total_size / total_usd)  # finest near the mean rate
        first_bid[c + 1] = count
    return first_bid


@entry_point
def best_loads(bids: Records, order: Ints, first_bid: Ints, ticks: int) -> Floats:
    """K, by carrier and tick."""
    load_usd = np.zeros((len(first_bid) - 1, ticks))
    room = np.empty(ticks)
    for c, usd in enumerate(load_usd):
        room[:] = 1
        for b in order[first_bid[c] : first_bid[c + 1]]:
            size = bids[b].size
            rate = bids[b].rate
            for tick in range(np.uint32(bids[b].first), np.uint32(bids[b].end)):
                taken = min(room[tick], size)
                room[tick] -= taken
                usd[tick] += taken * rate
    return load_usd


@entry_point
def add_flows(
    carriers: Records,
    cargo: Cargo,
    bids: Records,
    order: Ints,
    first_bid: Ints,
    runs: Floats,
    step_size: float,
    inflow: Floats,
) -> Floats:
    """Add what those loads bring and take away to `inflow`, by airport and item, if each departure `runs` so often.

    Returns by carrier how much more of its weight than of its volume a mean flight uses.
    """
    heavier = np.zeros(len(carriers))
    room = np.empty(runs.shape[1])
    for c, carrier in enumerate(carriers):
        flown = runs[c]
        flights = flown.sum()
        if flights < FEWEST_FLIGHTS:
            continue
        room[:] = 1
        for b in order[first_bid[c] : first_bid[c + 1]]:
            i = bids[b].item
            size = bids[b].size
            carried = 0.0
            for tick in range(np.uint32(bids[b].first), np.uint32(bids[b].end)):
                taken = min(room[tick], size)
                room[tick] -= taken
                carried += taken * flown[tick]
            if carried:
                flow = carried * min(1 / size, bids[b].rate / (step_size * cargo.blur_usd[i]))
                inflow[carrier.origin, i] -= flow
                inflow[carrier.destination, i] += flow
                lean = cargo.weight_kg[i] / carrier.weight_kg - cargo.volume_m3[i] / carrier.volume_m3
                heavier[c] += flow * lean / flights
    return heavier
