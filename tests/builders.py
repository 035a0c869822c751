"""Instances small enough to work out by hand, or by brute force."""

import random
import signal
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from racs_env import Flight, Instance

INPUTS = Path(__file__).parent / "inputs"


def mostly_long(values, quick=1):
    """Parameters of which the quick run takes only the first few."""
    return [pytest.param(value, marks=[pytest.mark.long] * (i >= quick)) for i, value in enumerate(values)]


def cents(value):
    return pytest.approx(value, abs=0.011)


def shuttle_data(**changes):
    """One aircraft between A and B, on a 2 h grid. A flight takes 3 + 1 h."""
    return {
        "format": "racs-instance/1",
        "horizon_h": 16,
        "step_h": 2,
        "retime_limit_h": 4,
        "retime_usd_h": 50,
        "airports": [{"code": "A", "holding_usd_kg_h": 0.01}, {"code": "B", "holding_usd_kg_h": 0.02}],
        "legs": [
            {"origin": "A", "destination": "B", "flight_h": 3, "turnaround_h": 1},
            {"origin": "B", "destination": "A", "flight_h": 3, "turnaround_h": 1},
        ],
        "aircraft_types": [aircraft()],
        "items": [
            {"id": "out", "origin": "A", "destination": "B", "ready_h": 1, "due_h": 11},
            {"id": "back", "origin": "B", "destination": "A", "ready_h": 0, "due_h": 16},
        ],
        "scenarios": [scenario()],
    } | changes


def aircraft(**changes):
    rates = {"fixed_usd_h": 100, "variable_usd_kg_h": 0.1, "crew_usd_h": 60, "late_crew_usd_h": 120}
    return {"name": "T", "weight_kg": 1000, "volume_m3": 10, **rates, "start": {"A": 1}} | changes


def scenario(**changes):
    return {
        "probability": 1,
        "weight_kg": [500, 200],
        "volume_m3": [4, 1],
        "income_usd": [3000, 1000],
    } | changes


def shuttle(**changes):
    return Instance.from_dict(shuttle_data(**changes))


def out(hour, kind="T"):
    return Flight("A", "B", hour, kind)


def back(hour, kind="T"):
    return Flight("B", "A", hour, kind)


def tiny_data(seed):
    """A random instance that may use any feature of the rules, and may well be infeasible."""
    rng = random.Random(seed)
    codes, step = "ABC"[: rng.choice([2, 3, 3])], rng.choice([1, 2, 0.5])
    ticks = rng.randint(3, 5)

    def maybe(probability, **keys):
        return keys if rng.random() < probability else {}

    pairs = list(permutations(codes, 2))
    legs = [
        {
            "origin": a,
            "destination": b,
            "flight_h": step * rng.choice([0.6, 1, 1.4]),
            "turnaround_h": step * 0.4,
        }
        | maybe(0.3, departures_h=[step * t for t in rng.sample(range(ticks), 2)])
        for a, b in rng.sample(pairs, min(len(pairs), rng.randint(2, 5)))
    ]
    starts = rng.choice([[1], [2], [1, 1]])
    kinds = []
    for k, count in enumerate(starts):
        bases = [rng.choice(legs)["origin"] for _ in range(count)]
        kind = aircraft(
            name=f"T{k}",
            weight_kg=rng.choice([600, 1000]),
            volume_m3=rng.choice([6, 10]),
            fixed_usd_h=rng.choice([0, 100, 300]),
            variable_usd_kg_h=rng.choice([0, 0.1, 0.5]),
            crew_usd_h=rng.choice([0, 60, 200]),
            late_crew_usd_h=rng.choice([50, 300, 600]),
            start={code: bases.count(code) for code in bases},
        )
        kinds.append(kind | maybe(0.3, end={rng.choice(codes): 1}))
    costs = [
        {"origin": leg["origin"], "destination": leg["destination"]}
        | maybe(0.6, departure_h=step * rng.randrange(ticks))
        | maybe(0.4, aircraft_type=rng.choice(kinds)["name"])
        | maybe(0.7, fixed_usd=rng.randrange(600))
        | maybe(0.5, variable_usd_kg=rng.choice([0, 0.3, 1]))
        for leg in rng.choices(legs, k=rng.randrange(4))
    ]
    items = []
    for i in range(rng.randint(2, 4)):
        (a, b), ready = rng.choice(pairs), step * rng.choice([0, 0, 0.5, 1, 2])
        due = rng.choice([ticks, ticks, ticks - 0.5, ticks - 1]) * step
        items.append({"id": f"i{i}", "origin": a, "destination": b, "ready_h": ready, "due_h": due})
    scenarios = [
        {
            "probability": probability,
            "weight_kg": [rng.choice([0, 200, 400, 500, 600]) for _ in items],
            "volume_m3": [rng.choice([0, 2, 4, 6]) for _ in items],
            "income_usd": [rng.randrange(3000) for _ in items],
        }
        | maybe(0.2, mandatory=[rng.choice(items)["id"]])
        | maybe(0.5, late_crew_factor=rng.choice([0.5, 2]))
        for probability in rng.choice([[0.5, 0.5], [0.2, 0.8], [0.5, 0.3, 0.2]])
    ]
    by_type = rng.random() < 0.5
    if by_type:
        _vary_by_type(rng, legs, kinds, step, ticks)
    return shuttle_data(
        format=f"racs-instance/{1 + by_type}",
        horizon_h=step * ticks,
        step_h=step,
        retime_limit_h=step * rng.choice([0, 1, 2.5]),
        retime_usd_h=rng.choice([0, 40, 400]),
        airports=[{"code": code} | maybe(0.4, holding_usd_kg_h=rng.choice([0.05, 0.6])) for code in codes],
        legs=legs,
        aircraft_types=kinds,
        flight_costs=costs,
        items=items,
        scenarios=scenarios,
    )


def _vary_by_type(rng, legs, kinds, step, ticks):
    """Some legs get their own types, times and payloads, and some aircraft join late."""
    for leg in legs:
        if rng.random() < 0.7:
            leg["aircraft_types"] = [{"name": kind["name"]} for kind in kinds if rng.random() < 0.8]
        for own in leg.get("aircraft_types", ()):
            if rng.random() < 0.5:
                own["flight_h"] = step * rng.choice([0.3, 0.6, 1.4, 2.2])
            if rng.random() < 0.6:
                own["weight_kg"] = rng.choice([200, 450, 700, 1200])
    for kind in kinds:
        bases = [code for code, count in kind["start"].items() for _ in range(count)]
        late = rng.randint(0, len(bases))
        kind["start"] = {code: bases[late:].count(code) for code in bases[late:]}
        kind["joins"] = [{"airport": code, "hour": step * rng.choice([0.5, 1, 2, ticks - 1])} for code in bases[:late]]


def ruled_data(seed, repeats=False):
    """`tiny_data` with the rules of `racs-instance/3`. It may be refused as input."""
    data, rng = tiny_data(seed), random.Random(f"rules {seed}")
    kinds, step = data["aircraft_types"], data["step_h"]
    ticks, codes = round(data["horizon_h"] / step), [airport["code"] for airport in data["airports"]]

    def some(probability, draw):
        return [draw() for _ in range(rng.randint(1, 2))] if rng.random() < probability else []

    def span(first="from_h", last="to_h"):
        begins = step * rng.randrange(2 * ticks) / 2
        return {first: begins, last: begins + step * rng.choice([0.5, 1, 1, 2, 2.5])}

    def closure():
        return {"airport": rng.choice(codes)} | span()

    def stay():
        return {"aircraft_type": rng.choice(kinds)["name"], "airport": rng.choice(codes)} | span()

    def partner():
        a, b = rng.sample(codes, 2)
        room = {"weight_kg": rng.choice([400, 600, 900]), "volume_m3": rng.choice([4, 8])}
        return (
            {"origin": a, "destination": b, "usd_kg": rng.choice([0, 0.5, 2])} | room | span("departure_h", "arrival_h")
        )

    def locked():
        leg = rng.choice(data["legs"])
        when = {"departure_h": step * rng.randrange(ticks), "aircraft_type": rng.choice(kinds)["name"]}
        return {"origin": leg["origin"], "destination": leg["destination"]} | when

    partners = [each | {"id": f"p{i}"} for i, each in enumerate(some(0.6, partner) + some(0.3, partner))]
    data |= {"format": "racs-instance/3", "partner_flights": partners, "locked_flights": some(0.3, locked)}
    data |= {
        "closures": some(0.3, closure),
        "stays": some(0.3, stay),
        "flight_number_usd": rng.choice([0, 0, 150, 500]),
    }
    for airport in data["airports"]:
        airport["transfer_usd_kg"] = rng.choice([0, 0.2, 1])
    for each in data["scenarios"]:
        each |= {"closures": some(0.3, closure), "stays": some(0.25, stay)}
        each["partner_factors"] = {one["id"]: rng.choice([0, 0.5, 1.5]) for one in partners if rng.random() < 0.3}
    if repeats:
        data["repeats"] = True
        for kind in kinds:
            count = sum(kind["start"].values()) + len(kind.pop("joins", []))
            kind["start"] = {codes[0]: count}
            kind.pop("end", None)
        for item in data["items"]:
            item["ready_h"] = step * rng.randrange(2 * ticks) / 2
            item["due_h"] = item["ready_h"] + step * rng.choice([ticks, ticks, ticks - 0.5, ticks - 1])
    return _in_days(data, 12 / step) if data["flight_number_usd"] else data


def _in_days(data, factor):
    """With every hour so many times as long, and the same money, so that flights on two days can share a number."""
    if isinstance(data, list):
        return [_in_days(entry, factor) for entry in data]
    if not isinstance(data, dict):
        return data

    def scaled(key, value):
        if key == "departures_h":
            return [hour * factor for hour in value]
        if key.endswith("_h") or key == "hour":
            return value / factor if "usd" in key else value * factor
        return _in_days(value, factor)

    return {key: scaled(key, value) for key, value in data.items()}


SPLICES = [
    *(
        b"",
        b"\0",
        b"\xff",
        b"\x81",
        b"\n",
        b'"',
        b",",
        b";",
        b".",
        b"-",
        b":",
        b"/",
        b" ",
        b"[",
        b"{",
        b"}",
        b"=",
        b"T",
    ),
    *(b"0", b"99", b"9" * 30, b"9" * 5000, b"1e999", b"NaN", b"null", b"true", b"+99:99", b"0001", b"pm", b"\\ud800"),
    *("²".encode(), "٣".encode(), b"[]", b"{}"),
]


def mutated(content, rng):
    """With a few stretches replaced, repeated or cut."""
    for _ in range(rng.randint(1, 3)):
        at, source = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        splice = rng.choice(SPLICES) if rng.random() < 0.8 else content[source : source + rng.randrange(30)]
        content = content[:at] + splice + content[at + rng.choice([0, 0, 1, 1, 2, 4, 10, 10**6]) :]
    return content


def parcels(count=400, mandatory=()):
    """Each way, twice as many as a flight takes."""
    rng = np.random.default_rng(0)
    ways = [{"origin": a, "destination": b, "ready_h": 0, "due_h": 12} for a, b in ("AB", "BA")]
    demand = []
    for _ in range(2):
        kg = rng.uniform(2, 18, count)
        amounts = {
            "weight_kg": kg,
            "volume_m3": kg * rng.uniform(0, 0.002, count),
            "income_usd": kg * rng.uniform(1, 6, count),
        }
        demand.append(
            scenario(probability=0.5, mandatory=list(mandatory), **{k: v.tolist() for k, v in amounts.items()})
        )
    return shuttle(horizon_h=12, items=[ways[i % 2] | {"id": f"p{i}"} for i in range(count)], scenarios=demand)


def presses_ctrl_c(phase):
    """A `progress` that does so once, when it is first told of this phase."""
    pressed = []

    def progress(what, *_):
        if phase in what and not pressed:
            pressed.append(what)
            signal.raise_signal(signal.SIGINT)

    return progress


def given_time(run, seconds, until):
    """What `run(seconds)` gives; or on a busy machine, where that is not enough for `until`, with a longer limit."""
    return next(result for limit in (seconds, 4 * seconds, 16 * seconds) if until(result := run(limit)))
