"""From a history of tonnes by lane to items and scenarios."""

import math
from collections import Counter
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from racs_env.io.account import Account, Imported, counted, located_table
from racs_env.io.cells.units import DENSITY_KG_M3
from racs_env.io.formats.lane_table import History, read_history
from racs_env.io.import_options import ImportOptions
from racs_env.problem.bookings import Bookings, Item
from racs_env.problem.instance import DEFAULT_SCENARIOS, Instance
from racs_env.problem.network import Network
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.support import limits
from racs_env.support.errors import InputError, some, warn

WINDOW_H = 72
LOTS_A_HOLD = 4  # so that a flight can mix lanes, and be nearly full
MANY_LOTS = 1000
TOO_MANY_LOTS = 5000  # past the first they grow to the smallest hold, and past the second beyond it


class Sample(NamedTuple):
    """By scenario: its period's position, its probability, and its kg a day by lane."""

    periods: Ints
    probability: Floats
    kg_day: Floats


class Release(NamedTuple):
    """The `part` of a lane's cargo that is ready on one day."""

    lane: int
    ready_h: float
    due_h: float
    part: float


def read_lanes(
    table: Any, network: Network, options: ImportOptions, scenarios: int | None, outsample: int | None, seed: int
) -> Imported:
    with located_table(table, "lanes"):
        network = network.dated(options.agreed_start(network.start_time))
        history, account = read_history(table, network, options)
        samples = _samples(history, scenarios, outsample, np.random.default_rng(seed), account)
        scale = (options.share or 1) * network.horizon_h / 24
        peak_kg = scale * np.max([sample.kg_day.max(axis=0) for sample in samples], axis=0)
        density = options.density_kg_m3 or DENSITY_KG_M3
        window_h = options.window_h or WINDOW_H
        releases = _releases(network, history, window_h)
        lot_kg = _lot_kg(network.spacetime, density, peak_kg.sum(), options.split_kg)
        lots = [math.ceil(peak_kg[release.lane] * release.part / lot_kg) for release in releases]
        limits.check_demand(sum(lots), max(len(sample.periods) for sample in samples))

        # A day's lots fill one after another, so that a weak period has fewer of them, and not lighter ones.
        owner = np.repeat(np.arange(len(lots)), lots)
        place = np.concatenate([np.arange(count) for count in lots])
        lane = np.array([release.lane for release in releases])[owner]
        part = np.array([release.part for release in releases])[owner]
        items = [_item(history, releases[r], k) for r, k in zip(owner.tolist(), place.tolist(), strict=True)]

        def instance(sample: Sample) -> Instance:
            weights = np.clip(scale * sample.kg_day[:, lane] * part - place * lot_kg, 0, lot_kg).round(6)
            drawn = zip(sample.probability.tolist(), weights, _names(history, sample), strict=True)
            listed = [
                Scenario(p, kg, (kg / density).round(6), (kg * history.usd_kg[lane]).round(6), name=name)
                for p, kg, name in drawn
            ]
            return Instance(network, items, listed)

        made = list(map(instance, samples))
        account.assumed += [
            f"{100 * (options.share or 1):g}% of each lane's tonnes is offered to this airline (--share)",
            f"{density:g} kg fill a m³ (--density-kg-m3)",
            f"cargo is ready each day at 00:00, and due {window_h:g} h later or when it can first arrive (--window-h)",
            f"it travels in lots of up to {lot_kg:,g} kg (--split-kg)",
        ]
        _tell_totals(made[0], account)
        return Imported(made[0], account, *made[1:])


def _samples(
    history: History, scenarios: int | None, outsample: int | None, rng: np.random.Generator, account: Account
) -> list[Sample]:
    """The one to plan with, and any that is held out. No period is in both."""
    total = len(history.periods)
    every = np.arange(total)
    count = scenarios or min(DEFAULT_SCENARIOS, math.ceil(total / 2) if outsample else total)
    limits.check_demand(len(history.lanes), count)
    samples = [_resampled(history, every, count, rng)]
    if count < total:
        account.assumed.append(
            f"{count:,} of the {total:,} periods, drawn evenly from weak to strong, stand for all; each lane is scaled "
            f"to its mean over all (--scenarios, --seed)"
        )
    elif count > total or total == 1:
        alike = "demand is certain" if total == 1 else f"the {count:,} scenarios repeat the {total:,} periods"
        account.assumed.append(f"{alike} (--lane-sd and --weight-sd add a spread)")
    if outsample:
        rest = np.setdiff1d(every, samples[0].periods)
        if not rest.size:
            raise InputError(
                f"no period of {total:,} is left to hold out; give fewer --scenarios, or add a spread with --lane-sd"
            )
        samples.append(_resampled(history, rest, min(outsample, rest.size), rng))
        account.assumed.append(f"out of sample: {counted(len(samples[1].periods), 'other period')}, scaled likewise")
    return samples


def _resampled(history: History, periods: Ints, count: int, rng: np.random.Generator) -> Sample:
    """Whole periods, so that lanes move together, and with each lane's mean exactly the history's.

    They are ranked by their total and cut into `count` strata, and each stratum gives one. If there are too few, all
    are taken, and some again.
    """
    if count >= len(periods):
        chosen = np.resize(periods, count)
        days = history.days[chosen] / np.bincount(chosen)[chosen]
    else:
        ranked = periods[np.argsort(history.kg_day[periods].sum(axis=1), kind="stable")]
        edges = np.arange(count + 1) * len(periods) // count
        chosen = np.sort(ranked[rng.integers(edges[:-1], edges[1:])])
        days = np.ones(count)
    probability = days / days.sum()
    kg_day = history.kg_day[chosen]
    wanted = history.mean_kg_day
    mean = probability @ kg_day
    scaled = kg_day * wanted / np.where(mean > 0, mean, 1)
    return Sample(chosen, probability, np.where(mean > 0, scaled, wanted))


def _names(history: History, sample: Sample) -> list[str]:
    seen = Counter[int]()
    names = []
    for period in sample.periods.tolist():
        seen[period] += 1
        name = history.periods[period].name
        names.append(f"{name} ({seen[period]})" if seen[period] > 1 else name)
    return names


def _releases(network: Network, history: History, window_h: float) -> list[Release]:
    """A lane's cargo is spread over the days from which it can still arrive, if need be in the next round."""
    horizon_h = network.horizon_h
    days_h = range(0, math.ceil(horizon_h), 24)
    last_h = [horizon_h + (hour if network.repeats else 0) for hour in days_h]
    windows = zip(days_h, last_h, strict=True)
    trials = [Item(str(i), a, b, *window) for i, ((a, b), window) in enumerate(product(history.lanes, windows))]
    lifts = network.spacetime.lifts_with(fleet_arcs(network))
    arrivals = earliest_arrivals(Bookings(network, trials), lifts).reshape(-1, len(days_h))
    hours = np.minimum(horizon_h - np.array(days_h), 24)
    releases = []
    unserved = []
    for lane, arrival in enumerate(arrivals):
        days = np.flatnonzero(arrival <= [network.tick_before(hour) for hour in last_h]).tolist()
        if not days:
            unserved.append("→".join(history.lanes[lane]))
            releases.append(Release(lane, 0, horizon_h, 1))
        for day in days:
            due_h = min(max(days_h[day] + window_h, network.hour(int(arrival[day]))), last_h[day])
            releases.append(Release(lane, days_h[day], due_h, hours[day] / hours[days].sum()))
    if unserved:
        warn(f"the fleet cannot serve these lanes in the horizon, so their cargo is never carried: {some(unserved)}")
    return releases


def _lot_kg(grid: SpaceTime, density: float, peak_kg: float, asked_kg: float | None) -> float:
    """A part of the smallest hold on any leg, or of a typical partner's.

    However many there would be, some aircraft takes one on every leg, and some partner to and from every other airport.
    """
    holds = np.minimum(grid.payload_kg, density * grid.volume_m3[:, None])[grid.start.any(axis=1)]
    if not holds.any():
        raise InputError("the network has no aircraft that may fly any leg")
    best = holds.max(axis=0)
    smallest = holds[holds > 0].min()
    widest = best[best > 0].min()
    partners = grid.partners
    spaces = np.minimum(partners.weight_kg, density * partners.volume_m3)
    if spaces.any():
        smallest = min(smallest, np.median(spaces[spaces > 0]))
        for ends, own_ends in ((partners.origin, grid.leg_origin), (partners.destination, grid.leg_destination)):
            for airport in np.setdiff1d(ends[spaces > 0], own_ends).tolist():
                widest = min(widest, spaces[ends == airport].max())
        smallest = min(smallest, widest)
    if asked_kg:
        return min(asked_kg, widest)
    if peak_kg / smallest > TOO_MANY_LOTS:
        return _whole(min(peak_kg / TOO_MANY_LOTS, widest))
    return _whole(smallest / np.clip(MANY_LOTS * smallest // peak_kg, 1, LOTS_A_HOLD))


def _whole(kg: float) -> float:
    return math.floor(kg) or float(kg)


def _item(history: History, release: Release, place: int) -> Item:
    origin, destination = history.lanes[release.lane]
    name = f"{origin}-{destination}-d{release.ready_h // 24 + 1:g}-{place + 1}"
    return Item(name, origin, destination, release.ready_h, release.due_h)


def _tell_totals(instance: Instance, account: Account) -> None:
    network = instance.network
    tonnes = [scenario.total("weight_kg") / 1000 for scenario in instance.scenarios]
    expected = instance.expectation(tonnes)
    income = instance.expected_income
    spread = f", from {min(tonnes):,.1f} to {max(tonnes):,.1f} t by scenario" if max(tonnes) > min(tonnes) else ""
    account.totals.append(f"{expected:,.1f} t and {income:,.0f} USD are expected in {network.horizon_h:g} h{spread}")

    grid = network.spacetime
    windows = instance.windows
    trips = grid.shortest(grid.leg_ticks.astype(float))[windows.origin, windows.destination]
    needed = instance.mean_scenario().weight_kg @ np.where(trips <= grid.ticks, trips, 0)
    lift = grid.start.sum(axis=1) @ grid.payload_kg.max(axis=1) * grid.ticks
    if needed > 2 * lift:
        account.totals.append(
            f"that is {needed / lift:,.1f} times what the fleet could carry if it flew full all the time, so a plan "
            "picks the best of it; --share gives the airline's own part"
        )
