"""What both sequential envs show of partner flights, locked flights, stays and flight numbers.

Each feature has an entry for each airport, from 0 to 1, and is shown only on a network that has its rule.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from racs_env.envs.dispatching.features import LOOKAHEAD_DAYS
from racs_env.problem.memo import per_network
from racs_env.problem.spacetime import DAY_H, Floats, Ints, Mask, SpaceTime


class Turns(NamedTuple):
    """By row that is not done: the aircraft to decide for."""

    kind: Ints
    airport: Ints
    tick: Ints
    legs: Ints  # by destination too, or −1
    numbered: Mask  # by flight number too: is it paid for?


Feature = Callable[[SpaceTime, Turns], Floats | Mask]


def rule_features(grid: SpaceTime) -> dict[str, Feature]:
    """By name, those of this network."""
    rules: list[tuple[object, list[Feature]]] = [
        (grid.partner_ids, [partner_room]),
        (len(grid.locked), [locked, locked_in]),
        (grid.parked.any(), [stay_in]),
        (grid.number_usd, [number_paid, number_paid_in]),
    ]
    return {feature.__name__: feature for is_used, features in rules if is_used for feature in features}


def partner_room(grid: SpaceTime, turns: Turns) -> Floats:
    """The capacity of the partner flights that leave for there within a day, in this type's payloads, through tanh."""
    partners = grid.partners
    hours = (partners.departure - turns.tick[:, None]) * grid.network.step_h
    row, partner = np.nonzero((partners.origin == turns.airport[:, None]) & (hours >= 0) & (hours < DAY_H))
    room_kg = np.zeros(turns.legs.shape)
    np.add.at(room_kg, (row, partners.destination[partner]), partners.weight_kg[partner])
    return np.tanh(room_kg / grid.weight_kg[turns.kind, None])


def locked(grid: SpaceTime, turns: Turns) -> Mask:
    """Whether this type has a locked flight to there now."""
    arcs = grid.arc_at[turns.kind[:, None], turns.legs, turns.tick[:, None]]
    return (turns.legs >= 0) & (arcs[..., None] == grid.locked).any(axis=2)


def locked_in(grid: SpaceTime, turns: Turns) -> Floats:
    """The time until this type's next locked flight leaves from there."""
    return _until_locked(grid)[turns.kind, :, turns.tick]


def stay_in(grid: SpaceTime, turns: Turns) -> Floats:
    """The time until an aircraft of this type must be on a stay there."""
    return _until_stay(grid)[turns.kind, :, turns.tick]


def number_paid(grid: SpaceTime, turns: Turns) -> Mask:
    """Whether this type has a flight to there now, whose number is paid for."""
    return _paid(grid, turns, ticks=1)[..., 0]


def number_paid_in(grid: SpaceTime, turns: Turns) -> Floats:
    """The time until it has such a flight."""
    paid = _paid(grid, turns, ticks=min(grid.ticks, grid.network.tick_after(LOOKAHEAD_DAYS * DAY_H)))
    return _share(grid, np.where(paid.any(axis=2), paid.argmax(axis=2), np.inf))


def _paid(grid: SpaceTime, turns: Turns, ticks: int) -> Mask:
    """By row, destination and each of the next `ticks`."""
    when = np.minimum(turns.tick[:, None, None] + np.arange(ticks), grid.ticks)
    legs = turns.legs[..., None]
    arcs = grid.arc_at[turns.kind[:, None, None], legs, when]
    return (legs >= 0) & (arcs >= 0) & turns.numbered[np.arange(len(arcs))[:, None, None], grid.number[arcs]]


@per_network
def _until_locked(grid: SpaceTime) -> Floats:
    leaves = np.zeros(grid.parked.shape, dtype=bool)
    leaves[grid.kind[grid.locked], grid.origin[grid.locked], grid.departure[grid.locked]] = True
    return _until(grid, leaves)


@per_network
def _until_stay(grid: SpaceTime) -> Floats:
    return _until(grid, grid.parked > 0)


def _until(grid: SpaceTime, happens: Mask) -> Floats:
    """By type, airport and tick: the time until it next `happens`."""
    ticks = np.arange(grid.ticks + 1)
    following = np.minimum.accumulate(np.where(happens, ticks, np.inf)[..., ::-1], axis=2)[..., ::-1]
    return _share(grid, following - ticks)


def _share(grid: SpaceTime, ticks: Floats) -> Floats:
    """Of the lookahead. Anything later, or never, is 1."""
    return np.minimum(ticks * grid.network.step_h / (LOOKAHEAD_DAYS * DAY_H), 1)
