"""One scenario's items, laid out for compiled code."""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.bookings import Bookings, Windows
from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.jit import Bits, Records, allocating, entry_point, inlined, lowest_bit
from racs_env.recovery.annealer.summation import total

GRADES = 64  # of weight and of volume, up to four times the mean item's

ITEM = np.dtype(
    [
        ("origin", "i4"),
        ("destination", "i4"),
        ("ready", "i4"),
        ("due", "i4"),
        ("fastest", "i4"),  # ticks in the air on its most direct path
        ("weight_kg", "f8"),
        ("volume_m3", "f8"),
        ("size_kg", "f8"),  # the last two, as `racs_env.problem.capacity` measures them
        ("size_m3", "f8"),
        ("worth", "f8"),  # what carrying it earns, before the flights' `carriage_usd_kg`
        ("margin", "f8"),  # the most that carrying it can earn in the end
    ],
    align=True,
)
_NO_BONUS: Floats = np.zeros(0)


class Manifest(NamedTuple):
    """The items that may be worth carrying, best first."""

    items: Records  # ITEM
    numbers: Ints  # their positions in the bookings
    item_usd: float  # the mean margin of an item, to scale temperatures by
    usd_kg_tick: float  # the mean margin of capacity, to scale tolls by
    bonus_usd: float  # what the mandatory items' worths are raised by, in all


class GroupedItems(NamedTuple):
    """A manifest with its items grouped into sets. Item i is bit i % 64 of word i // 64."""

    items: Records  # ITEM
    starts_at: Bits  # by word and airport
    bound_for: Bits  # by word and airport
    ready_by: Bits  # by word and tick
    due_from: Bits  # by word and tick: due then or later
    lighter: Bits  # by word and `grade` of weight: in that grade or a lower one
    smaller: Bits  # the same for volume
    usd_kg_tick: float
    grades_per_kg: float
    grades_per_m3: float


class Extremes(NamedTuple):
    """The best and the worst that a network can do for an item."""

    fastest: Floats  # ticks, by pair of airports
    cheapest: Floats  # USD per kg, by pair of airports
    most_kg: float
    most_m3: float
    limit_kg: float
    limit_m3: float
    grain_kg: float
    grain_m3: float
    holding_usd_kg_tick: Floats  # by airport
    transfer_usd_kg: Floats  # by airport
    dearest_plan: float  # USD of flights and late crews
    dearest_journey: float  # USD per kg


@per_network
def extremes_of(grid: SpaceTime) -> Extremes:
    weight, volume = capacity(grid)
    ticks = grid.arrival - grid.departure
    per_tick = ((grid.fixed_usd + grid.late_crew_usd) / ticks).max(initial=0)
    lifts = grid.lifts
    usd_kg = lifts.variable_usd_kg + grid.transfer_usd_kg[lifts.destination]
    per_kg_tick = (usd_kg / (lifts.arrival - lifts.departure)).max(initial=0) + grid.holding_usd_kg_tick.max()
    return Extremes(
        fastest=grid.fastest,
        cheapest=grid.cheapest_usd_kg,
        most_kg=grid.weight_kg.max(),
        most_m3=grid.volume_m3.max(),
        limit_kg=weight.limits.max(initial=0),
        limit_m3=volume.limits.max(initial=0),
        grain_kg=weight.grain,
        grain_m3=volume.grain,
        holding_usd_kg_tick=grid.holding_usd_kg_tick.copy(),
        transfer_usd_kg=grid.transfer_usd_kg.copy(),
        dearest_plan=per_tick * grid.ticks * grid.start.sum() + grid.number_usd * grid.network.most_flights,
        dearest_journey=per_kg_tick * grid.ticks,
    )


def worth_usd(bookings: Bookings, scenario: Scenario) -> Floats:
    """By item: its income, and the terms of its holding and transfers that the lifts' `carriage_usd_kg` leaves over."""
    origin, destination, ready, due = bookings.windows
    grid = bookings.network.spacetime
    rate = grid.holding_usd_kg_tick
    held = scenario.income_usd - scenario.weight_kg * (rate[destination] * due - rate[origin] * ready)
    return held + scenario.weight_kg * grid.transfer_usd_kg[destination]


def bonus_unit_usd(network: Network, scenario: Scenario) -> float:
    """More than any two plans can differ by, so that no profit is worth giving up a bonus of this size."""
    extremes = extremes_of(network.spacetime.under(scenario))
    flying = extremes.dearest_plan * max(1, scenario.late_crew_factor)
    return 1 + 2 * scenario.income_usd.sum() + flying + scenario.weight_kg.sum() * extremes.dearest_journey


def manifest(
    bookings: Bookings, scenario: Scenario, windows: Windows | None = None, priority: Floats | None = None
) -> Manifest:
    """`windows` are what is left of the items' own. `priority` is each one's bonus in units: 1 if it is mandatory."""
    bonus = _NO_BONUS
    if scenario.mandatory or priority is not None:
        units = bookings.must_carry(scenario) if priority is None else priority
        bonus = units.astype(float) * bonus_unit_usd(bookings.network, scenario)
    booked = np.array(bookings.windows)
    amounts = np.array((scenario.weight_kg, scenario.volume_m3, scenario.income_usd))
    extremes = extremes_of(bookings.network.spacetime.under(scenario))
    listed = shortlist(extremes, booked, booked if windows is None else np.array(windows), amounts, bonus)
    return Manifest(*listed, float(bonus.sum()) if len(bonus) else 0.0)


@entry_point
def shortlist(
    extremes: Extremes, booked: Ints, windows: Ints, amounts: Floats, bonus: Floats
) -> tuple[Records, Ints, float, float]:
    """The first four fields of a `Manifest`. `bonus` is by item, or empty."""
    items = np.empty(booked.shape[1], ITEM)
    numbers = np.empty(booked.shape[1], np.int64)
    count = 0
    gain = np.empty(len(items))
    rate = extremes.holding_usd_kg_tick
    for i in range(len(items)):
        item = items[count]
        weight = amounts[0, i]
        volume = amounts[1, i]
        income = amounts[2, i]
        item.origin = windows[0, i]
        item.destination = windows[1, i]
        item.ready = windows[2, i]
        item.due = windows[3, i]
        item.weight_kg = weight
        item.size_kg = np.floor(weight / extremes.grain_kg) * extremes.grain_kg
        item.volume_m3 = volume
        item.size_m3 = np.floor(volume / extremes.grain_m3) * extremes.grain_m3
        item.worth = income - weight * (rate[booked[1, i]] * booked[3, i] - rate[booked[0, i]] * booked[2, i])
        item.worth += weight * extremes.transfer_usd_kg[booked[1, i]]
        item.margin = income - weight * extremes.cheapest[item.origin, item.destination]
        gain[count] = max(item.margin, 0.0)
        fastest = extremes.fastest[item.origin, item.destination]
        if len(bonus):
            item.worth = item.worth + bonus[i]
            item.margin = item.margin + bonus[i]
        fits = weight > 0 and item.size_kg <= extremes.limit_kg and item.size_m3 <= extremes.limit_m3
        if fits and item.ready + fastest <= item.due and item.margin > 0:
            item.fastest = fastest
            numbers[count] = i
            count += 1

    by_weight = np.empty(count)
    by_volume = np.empty(count)
    kg_ticks = np.empty(count)
    for i in range(count):
        by_weight[i] = items[i].weight_kg / extremes.most_kg
        by_volume[i] = items[i].volume_m3 / extremes.most_m3
    # An item's size is its share of an aircraft, leaning to whichever capacity the items would fill first.
    lean = 1 + math.pow(min(total(by_weight) / (total(by_volume) + 1e-12), 1e3), 4.0)
    calm = np.empty(count)
    for i in range(count):
        size = (by_weight[i] + (by_volume[i] - by_weight[i]) / lean) * items[i].fastest
        # Between margin per size and sheer margin, since big items are the hard ones to place; tight windows too.
        calm[i] = -items[i].margin / math.sqrt(size * math.sqrt(items[i].due - items[i].ready) + 1e-300)

    best_first = np.empty(count, ITEM)
    their_numbers = np.empty(count, np.int64)
    their_gain = np.empty(count)
    for rank, i in enumerate(np.argsort(calm, kind="mergesort")):
        best_first[rank] = items[i]
        their_numbers[rank] = numbers[i]
        their_gain[rank] = gain[i]
        kg_ticks[rank] = items[i].weight_kg * items[i].fastest
    total_usd = total(their_gain) + 1
    return best_first, their_numbers, total_usd / max(count, 1), total_usd / max(total(kg_ticks), 1e-9)


@allocating
def group(airline: Airline, items: Records, usd_kg_tick: float) -> GroupedItems:
    words = len(items) // 64 + 1
    airports = airline.airports.shape[1]
    ticks = airline.horizon + 1
    starts_at = np.zeros((words, airports), np.int64)
    bound_for = np.zeros((words, airports), np.int64)
    ready_by = np.zeros((words, ticks), np.int64)
    due_from = np.zeros((words, ticks), np.int64)
    lighter = np.zeros((words, GRADES), np.int64)
    smaller = np.zeros((words, GRADES), np.int64)
    total_kg = total_m3 = 1e-9
    for i in range(len(items)):
        total_kg += items[i].weight_kg
        total_m3 += items[i].volume_m3
    per_kg = GRADES * len(items) / (4 * total_kg)
    per_m3 = GRADES * len(items) / (4 * total_m3)
    for i in range(len(items)):
        item = items[i]
        word = i >> 6
        bit = 1 << (i & 63)
        starts_at[word, item.origin] |= bit
        bound_for[word, item.destination] |= bit
        ready_by[word, item.ready] |= bit
        due_from[word, item.due] |= bit
        lighter[word, grade(item.size_kg, per_kg)] |= bit
        smaller[word, grade(item.size_m3, per_m3)] |= bit
    for word in range(words):
        for tick in range(1, ticks):
            ready_by[word, tick] |= ready_by[word, tick - 1]
            due_from[word, ticks - 1 - tick] |= due_from[word, ticks - tick]
        for g in range(1, GRADES):
            lighter[word, g] |= lighter[word, g - 1]
            smaller[word, g] |= smaller[word, g - 1]
    return GroupedItems(items, starts_at, bound_for, ready_by, due_from, lighter, smaller, usd_kg_tick, per_kg, per_m3)


@inlined
def grade(amount: float, grades_per_unit: float) -> int:
    return int(min(max(amount, 0.0) * grades_per_unit, GRADES - 1))


@inlined
def may_fit(cargo: GroupedItems, word: int, room_kg: float, room_m3: float) -> int:
    """One word's items that fit in this much room, and a few that just do not."""
    by_weight = cargo.lighter[word, grade(room_kg, cargo.grades_per_kg)]
    return by_weight & cargo.smaller[word, grade(room_m3, cargo.grades_per_m3)]


@inlined
def margin_of(cargo: GroupedItems, word: int, members: int) -> float:
    """The most that one word's `members` can earn."""
    usd = 0.0
    while members:
        usd += cargo.items[64 * word + lowest_bit(members)].margin
        members &= members - 1
    return usd
