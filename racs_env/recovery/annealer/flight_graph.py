"""All aircraft's flights in order of departure, linked so that cargo can find its way."""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Ints, Mask
from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.jit import Bits, Records, allocating, copy_into, inlined
from racs_env.recovery.annealer.manifest import GroupedItems
from racs_env.recovery.annealer.routes import NEW, Routes

TRACE = 1e-9  # keeps the share of a given flight that is full a number, where it has no room at all

# Cargo at a flight's gate either boards, and reaches the gate of `onward`, or waits for `later`.
# Where there is no such flight, the link is the number of flights.
FLIGHT = np.dtype(
    [
        ("aircraft", "i4"),  # or −1 for a given flight
        ("position", "i4"),  # in its aircraft's route, or among the given flights
        ("was", "i4"),
        ("service", "i4"),
        ("arc", "i4"),
        ("number", "i4"),
        ("origin", "i4"),
        ("destination", "i4"),
        ("tick", "i4"),
        ("end", "i4"),
        ("later", "i4"),  # the next flight from its origin
        ("onward", "i4"),  # the first flight from its destination once it has ended
        ("kept", "i4"),  # is it in the schedule?
        ("late_crew_usd", "f8"),
        ("carriage_usd_kg", "f8"),
        ("weight_kg", "f8"),
        ("volume_m3", "f8"),
        ("limit_kg", "f8"),
        ("limit_m3", "f8"),
    ],
    align=True,
)


class FlightGraph(NamedTuple):
    flights: Records  # FLIGHT
    first_from: Ints  # by tick: the first flight that leaves then or later
    first_at: Ints  # by airport: scratch for `link`
    usable: Bits  # by word and flight: the items that have some path through it, capacity aside
    servable: Bits  # by word: the items that have some path
    counted: Mask  # by flight number: scratch for `number_cost`


@allocating
def most_flights(airline: Airline) -> int:
    return len(airline.aircraft) * airline.longest_route


@allocating
def new_graph(airline: Airline, words: int, flights: int) -> FlightGraph:
    """With room for so many `flights`, and the given ones."""
    most = flights + len(airline.given) + 1
    first_from = np.zeros(airline.horizon + 3, np.int64)
    first_at = np.zeros(airline.airports.shape[1], np.int64)
    usable = np.zeros((words, most), np.int64)
    servable = np.zeros(words, np.int64)
    counted = np.zeros(len(airline.numbered) if airline.number_usd else 0, np.bool_)
    return FlightGraph(np.zeros(most, FLIGHT), first_from, first_at, usable, servable, counted)


@inlined
def size(graph: FlightGraph) -> int:
    return graph.first_from[-1]


@inlined
def copy_graph(target: FlightGraph, source: FlightGraph) -> None:
    copy_into(target.flights[: size(source)], source.flights[: size(source)])
    copy_into(target.first_from, source.first_from)
    copy_into(target.usable, source.usable)
    copy_into(target.servable, source.servable)


@inlined
def merge(airline: Airline, routes: Routes, graph: FlightGraph) -> float:
    """Sort the routes' flights and the given ones by departure (a counting sort).

    Returns the routes' fixed cost, which is infinite if one of their slots is taken.
    """
    first = graph.first_from
    for tick in range(len(first)):
        first[tick] = 0
    for aircraft in range(len(airline.aircraft)):
        for position in range(routes.length[aircraft]):
            first[routes.hops[aircraft, position].tick + 2] += 1
    for g in range(len(airline.given)):
        first[airline.given[g].tick + 2] += 1
    count = 0
    for tick in range(len(first)):
        count += first[tick]
        first[tick] = count

    fixed = 0.0
    for aircraft in range(len(airline.aircraft)):
        kind = airline.aircraft[aircraft].kind
        for position in range(routes.length[aircraft]):
            hop = routes.hops[aircraft, position]
            leg = airline.legs[kind, hop.leg]
            departure = airline.departures[kind, hop.leg, hop.tick]
            flight = graph.flights[first[hop.tick + 1]]
            first[hop.tick + 1] += 1
            flight.aircraft = aircraft
            flight.position = position
            flight.was = hop.was
            flight.service = kind * airline.legs.shape[1] + hop.leg
            flight.arc = departure.arc
            flight.number = departure.number
            flight.origin, flight.destination = leg.origin, leg.destination
            flight.tick = hop.tick
            flight.end = hop.tick + leg.ticks
            flight.late_crew_usd, flight.carriage_usd_kg = departure.late_crew_usd, departure.carriage_usd_kg
            flight.weight_kg, flight.volume_m3 = leg.weight_kg, leg.volume_m3
            flight.limit_kg, flight.limit_m3 = leg.limit_kg, leg.limit_m3
            fixed += math.inf if airline.taken[hop.leg, hop.tick] else departure.fixed_usd
    for g in range(len(airline.given)):
        given = airline.given[g]
        flight = graph.flights[first[given.tick + 1]]
        first[given.tick + 1] += 1
        flight.aircraft = -1
        flight.position = g
        flight.was = routes.given[g]
        flight.service = airline.legs.size  # which has no crews
        flight.arc = given.arc
        flight.number = 0
        flight.origin, flight.destination = given.origin, given.destination
        flight.tick, flight.end = given.tick, given.end
        flight.late_crew_usd = 0.0
        flight.carriage_usd_kg = given.carriage_usd_kg
        flight.weight_kg, flight.volume_m3 = given.room_kg + TRACE, given.room_m3 + TRACE
        flight.limit_kg, flight.limit_m3 = given.room_kg, given.room_m3
    return fixed


@inlined
def link(graph: FlightGraph) -> bool:
    """Set `later` and `onward`. False if two aircraft share a slot. Given flights need none."""
    flights = graph.flights
    count = size(graph)
    next_from = graph.first_at
    flights[count].tick = np.iinfo(np.int32).max
    for airport in range(len(next_from)):
        next_from[airport] = count
    for f in range(count - 1, -1, -1):
        flight = flights[f]
        flight.later = rival = next_from[flight.origin]
        next_from[flight.origin] = f
        while flights[rival].tick == flight.tick:
            if flights[rival].destination == flight.destination and min(flight.aircraft, flights[rival].aircraft) >= 0:
                return False
            rival = flights[rival].later
        onward = next_from[flight.destination]
        while flights[onward].tick < flight.end:
            onward = flights[onward].later
        flight.onward = onward
    return True


@inlined
def trace(cargo: GroupedItems, graph: FlightGraph, gate: Bits) -> None:
    """Set `usable`: who can reach each flight, and get home from it. `gate` is scratch, by flight."""
    flights = graph.flights
    count = size(graph)
    for word in range(len(graph.usable)):
        usable = graph.usable[word]
        gate[count] = 0
        for f in range(count - 1, -1, -1):
            flight = flights[f]
            delivered = cargo.bound_for[word, flight.destination] & cargo.due_from[word, flight.end]
            usable[f] = delivered | gate[flight.onward]
            gate[f] = usable[f] | gate[flight.later]
        for f in range(count):
            gate[f] = 0
        servable = 0
        for f in range(count):
            flight = flights[f]
            present = gate[f] | (cargo.starts_at[word, flight.origin] & cargo.ready_by[word, flight.tick])
            gate[flight.later] |= present
            gate[flight.onward] |= present
            usable[f] &= present
            servable |= usable[f]
        graph.servable[word] = servable


@inlined
def adopt(routes: Routes, graph: FlightGraph) -> None:
    """Make this the current graph, that the routes' `was` refers to."""
    for f in range(size(graph)):
        flight = graph.flights[f]
        if flight.aircraft < 0:
            routes.given[flight.position] = f
        else:
            routes.hops[flight.aircraft, flight.position].was = f


@inlined
def same_flights(one: FlightGraph, other: FlightGraph) -> bool:
    same = size(one) == size(other)
    for f in range(size(one) * same):
        same &= one.flights[f].arc == other.flights[f].arc
    return same


@inlined
def opened(old: FlightGraph, new: FlightGraph, word: int) -> int:
    """The items that can use a flight of the `new` graph that they could not use before."""
    items = 0
    for f in range(size(new)):
        was = new.flights[f].was
        items |= new.usable[word, f] & ~(0 if was == NEW else old.usable[word, was])
    return items
