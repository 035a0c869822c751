"""A network, laid out for dispatching."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.airline import arc_rows
from racs_env.recovery.annealer.jit import Records


class Chart(NamedTuple):
    flights: Records  # ARC, by arc
    next_arc: Ints  # see `next_arcs`
    leg_between: Ints  # by pair of airports, or −1
    reach: Ints  # by type and pair of airports: the ticks of the direct flight, or else of the fastest way
    paths: Ints  # see `cargo_paths`
    leg_ticks: Ints
    leg_destination: Ints
    fleet: Ints  # by aircraft: type, airport, and the tick from which it is free
    end: Ints  # by type and airport
    locked: Mask  # by arc
    number: Ints  # by arc
    payload_kg: Floats  # by type
    holding_usd_kg_tick: Floats  # by airport
    transfer_usd_kg: Floats  # by airport
    is_bound: bool  # whether any aircraft must be somewhere at some time
    number_usd: float
    most_kg: float
    grain_kg: float
    grain_m3: float
    ticks: int
    days_a_tick: float


@per_network
def chart(network: Network) -> Chart:
    grid = network.spacetime
    by_weight, by_volume = capacity(network.spacetime)
    leg_between = np.full((grid.airports, grid.airports), -1)
    leg_between[grid.leg_origin, grid.leg_destination] = np.arange(len(grid.leg_origin))
    reach = np.minimum(grid.fastest_by_type, grid.ticks + 1).astype(np.int64)
    kind, leg = np.nonzero(np.isfinite(grid.flyable_ticks))
    reach[kind, grid.leg_origin[leg], grid.leg_destination[leg]] = grid.service_ticks[kind, leg]
    return Chart(
        flights=arc_rows(grid),
        next_arc=_plain(next_arcs(network)),
        leg_between=_plain(leg_between),
        reach=_plain(reach),
        paths=_plain(cargo_paths(network)),
        leg_ticks=_plain(grid.leg_ticks),
        leg_destination=_plain(grid.leg_destination),
        fleet=_plain(grid.fleet),
        end=_plain(grid.end),
        locked=np.isin(np.arange(grid.arcs), grid.locked),
        number=_plain(grid.number),
        payload_kg=grid.weight_kg.copy(),
        holding_usd_kg_tick=grid.holding_usd_kg_tick.copy(),
        transfer_usd_kg=grid.transfer_usd_kg.copy(),
        is_bound=bool(len(grid.locked) or grid.least.any()),
        number_usd=grid.number_usd,
        most_kg=float(grid.weight_kg.max()),
        grain_kg=by_weight.grain,
        grain_m3=by_volume.grain,
        ticks=int(grid.ticks),
        days_a_tick=network.step_h / 24,
    )


def _plain(table: Ints) -> Ints:
    """numba would compile again for each layout, and for read-only arrays."""
    return np.array(table, dtype=np.int64, order="C")


@per_network
def next_arcs(network: Network) -> Ints:
    """By type, leg and tick: the first arc that leaves then or later, or −1. A locked flight's slot has no other."""
    grid = network.spacetime
    is_missing = (grid.arc_at < 0) | np.isin(grid.arc_at, np.setdiff1d(grid.in_slot(grid.locked), grid.locked))
    first = np.minimum.accumulate(np.where(is_missing, grid.arcs, grid.arc_at)[:, :, ::-1], axis=2)[:, :, ::-1]
    return np.where(first < grid.arcs, first, -1)


@per_network
def cargo_paths(network: Network) -> Ints:
    """By origin and destination: the direct leg, or else the legs of the fastest path, padded with −1."""
    grid = network.spacetime
    airports = np.arange(len(network.airports))
    served = grid.payload_kg.any(axis=0)
    ticks = np.where(served, grid.leg_ticks, np.inf)
    fastest = grid.shortest(ticks)
    first_leg = np.full(fastest.shape, -1)
    leg, to = np.nonzero(ticks[:, None] + fastest[grid.leg_destination] == fastest[grid.leg_origin])
    first_leg[grid.leg_origin[leg], to] = np.where(np.isfinite(fastest[grid.leg_origin[leg], to]), leg, -1)
    first_leg[grid.leg_origin[served], grid.leg_destination[served]] = np.flatnonzero(served)
    hops = [first_leg]
    while (hops[-1] >= 0).any():
        hops.append(np.where(hops[-1] >= 0, first_leg[grid.leg_destination[hops[-1]], airports], -1))
    return np.stack(hops[:-1] or hops, axis=2)
