"""The rules, written a second time from an instance's JSON and solved by trying everything.

It shares no code with the product. A flight is (origin, destination, departure_h, type name), and a partner's
flight is its id.
"""

import math
from collections import Counter
from functools import cache
from itertools import product

FLIGHT_KEYS = "origin", "destination", "departure_h", "aircraft_type"


class BruteForce:
    def __init__(self, data):
        self.data, self.step = data, data["step_h"]
        self.legs = {(leg["origin"], leg["destination"]): leg for leg in data["legs"]}
        self.kinds = {kind["name"]: kind for kind in data["aircraft_types"]}
        self.holding = {airport["code"]: airport.get("holding_usd_kg_h", 0) for airport in data["airports"]}
        self.fees = {airport["code"]: airport.get("transfer_usd_kg", 0) for airport in data["airports"]}
        self.partners = {partner["id"]: partner for partner in data.get("partner_flights", [])}
        self.horizon, self.repeats = data["horizon_h"], data.get("repeats", False)
        self.grid = [self.step * t for t in range(round(self.horizon / self.step))]
        self.own, self.end, self.plan_sets = cache(self.own), cache(self.end), cache(self.plan_sets)
        self._routed = self._flight_sets()
        self.flight_sets = [flights for flights in self._routed if self.obeys(flights, {})]
        self.profit, self.value = cache(self._profit), cache(self._value)

    def up(self, hours):
        return self.step * math.ceil(hours / self.step - 1e-9)

    def down(self, hours):
        return -self.up(-hours)

    def closed(self, flight, closures):
        """A cancellation closes a leg."""
        times = (flight[0], flight[2]), (flight[1], flight[2] + self.own(flight)["flight_h"]), (flight[:2], flight[2])
        rounds = (-self.horizon, 0, self.horizon) if self.repeats else (0,)
        return any(
            closure.get("airport", (closure.get("origin"), closure.get("destination"))) == place
            and closure["from_h"] - 1e-9 <= hour + shift < closure["to_h"] - 1e-9
            for closure in closures
            if flight[2] >= closure.get("announced_h", 0)
            for place, hour in times
            for shift in rounds
        )

    def obeys(self, flights, scenario):
        """The closures, locked flights and stays; and with `repeats`, that the fleet can fly the round again."""
        closures = scenario.get("closures", []) + scenario.get("cancellations", [])
        if any(self.closed(flight, self.data.get("closures", []) + closures) for flight in flights):
            return False
        locked = [tuple(each[key] for key in FLIGHT_KEYS) for each in self.data.get("locked_flights", [])]
        if not all(flight in flights or self.closed(flight, closures) for flight in locked):
            return False
        stays = self.data.get("stays", []) + scenario.get("stays", [])
        return all(self._has_aircraft(name, flights, stays) for name in self.kinds if stays or self.repeats)

    def _has_aircraft(self, name, flights, stays):
        kind, own, needed = self.kinds[name], [flight for flight in flights if flight[3] == name], 0
        for code in self.holding:
            spans = [
                (self.down(stay["from_h"]), self.up(stay["to_h"]))
                for stay in stays
                if (stay["aircraft_type"], stay["airport"]) == (name, code)
            ]
            leaving = [flight[2] for flight in own if flight[0] == code]
            arriving = [self.end(flight) for flight in own if flight[1] == code]
            if self.repeats:
                if len(leaving) != len(arriving):
                    return False
                needed += sum(hour >= self.horizon for hour in arriving)
                arriving = [hour % self.horizon for hour in arriving]
            else:
                arriving += [0] * kind["start"].get(code, 0)
                arriving += [self.up(join["hour"]) for join in kind.get("joins", []) if join["airport"] == code]
            short = 0
            for now in self.grid:
                held = sum(a <= now < b or (self.repeats and a <= now + self.horizon < b) for a, b in spans)
                short = max(short, held + sum(hour <= now for hour in leaving) - sum(hour <= now for hour in arriving))
            needed += short
        return needed <= (sum(kind["start"].values()) if self.repeats else 0)

    def plan_sets(self, s):
        """The sets of flights that a plan for scenario s may have."""
        return [flights for flights in self._routed if self.obeys(flights, self.data["scenarios"][s])]

    def end(self, flight):
        return flight[2] + self.up(self.own(flight)["flight_h"] + self.own(flight)["turnaround_h"])

    def own(self, flight):
        """All that is said of a flight's type and leg, or None if the one may not fly the other."""
        leg, name = self.legs[flight[:2]], flight[3]
        listed = [each for each in leg.get("aircraft_types", [{"name": name}]) if each["name"] == name]
        return self.kinds[name] | leg | listed[0] if listed else None

    def hourly(self, flight, rate):
        return self.own(flight)[rate] * self.own(flight)["flight_h"]

    def cost(self, flight, key, rate):
        cost = self.hourly(flight, rate)
        for entry in self.data.get("flight_costs", []):
            pattern = entry["origin"], entry["destination"]
            if (
                *pattern,
                entry.get("departure_h", flight[2]),
                entry.get("aircraft_type", flight[3]),
            ) == flight:
                cost = entry.get(key, cost)
        return cost

    def _routes(self, kind, airport, now):
        yield (), airport
        for (origin, destination), leg in self.legs.items():
            for hour in leg.get("departures_h", self.grid):
                flight = (origin, destination, hour, kind)
                if (
                    origin == airport
                    and hour >= now
                    and self.own(flight)
                    and self.end(flight) <= self.horizon + (hour if self.repeats else 0)
                ):
                    for rest, last in self._routes(kind, destination, self.end(flight)):
                        yield (flight, *rest), last

    def _flight_sets(self):
        fleet = [(name, code, 0) for name, k in self.kinds.items() for code, n in k["start"].items() for _ in range(n)]
        fleet += [
            (name, j["airport"], self.up(j["hour"])) for name, k in self.kinds.items() for j in k.get("joins", [])
        ]
        needed = Counter({(name, code): n for name, k in self.kinds.items() for code, n in k.get("end", {}).items()})
        found = set()
        choices = [
            [route for start in (self.holding if self.repeats else [code]) for route in self._routes(name, start, hour)]
            for name, code, hour in fleet
        ]
        for routes in product(*choices):
            flights = [flight for route, _ in routes for flight in route]
            ends = Counter((name, last) for (name, *_), (_, last) in zip(fleet, routes, strict=True))
            if len({flight[:3] for flight in flights}) == len(flights) and ends >= needed:
                found.add(tuple(sorted(flights)))
        return sorted(found)

    def _lift(self, flight):
        """Its origin, destination, departure, end and cost per kg."""
        if flight in self.partners:
            its = self.partners[flight]
            return (
                its["origin"],
                its["destination"],
                self.down(its["departure_h"]),
                self.up(its["arrival_h"]),
                its["usd_kg"],
            )
        return *flight[:3], self.end(flight), self.cost(flight, "variable_usd_kg", "variable_usd_kg_h")

    def _room(self, flight, capacity, scenario):
        if flight in self.partners:
            return self.partners[flight][capacity] * scenario.get("partner_factors", {}).get(flight, 1) + 1e-9
        return self.own(flight)[capacity]

    def _journeys(self, flights, item, airport, now, fee=0):
        """Each way home from here, with its cost per kg. `fee` is due if the item flies on."""
        due = self.down(item["due_h"] if self.repeats else min(item["due_h"], self.horizon))
        if airport == item["destination"] and now <= due:
            yield (), self.holding[airport] * (due - now)
        for flight in flights:
            origin, destination, leaves, ends, usd_kg = self._lift(flight)
            wait = (leaves - now) % self.horizon if self.repeats else leaves - now
            free = now + wait + ends - leaves
            if origin == airport and wait >= 0 and free <= due:
                for rest, more in self._journeys(flights, item, destination, free, self.fees[destination]):
                    yield (flight, *rest), fee + self.holding[airport] * wait + usd_kg + more

    def _profit(self, flights, s):
        """The best operating profit of these flights in scenario s; minus infinity if mandatory cargo stays."""
        scenario, choices, lifts = self.data["scenarios"][s], [], (*flights, *self.partners)
        for i, item in enumerate(self.data["items"]):
            kg, m3, usd = (scenario[key][i] for key in ("weight_kg", "volume_m3", "income_usd"))
            if kg:
                journeys = self._journeys(lifts, item, item["origin"], self.up(item["ready_h"]))
                stay = [] if item["id"] in scenario.get("mandatory", []) else [((), 0, 0, 0)]
                choices.append(stay + [(path, kg, m3, usd - kg * usd_kg) for path, usd_kg in journeys])
        best = max(
            (
                sum(option[3] for option in choice)
                for choice in product(*choices)
                if all(
                    sum(option[k] for option in choice if flight in option[0]) <= self._room(flight, capacity, scenario)
                    for flight in lifts
                    for k, capacity in ((1, "weight_kg"), (2, "volume_m3"))
                )
            ),
            default=-math.inf,
        )
        return best - sum(self.cost(flight, "fixed_usd", "fixed_usd_h") for flight in flights)

    def recovery_cost(self, schedule, flights, factor):
        def cheapest(new, cancelled):
            if not new:
                return 0
            first, options = new[0], []
            options.append(factor * self.hourly(first, "late_crew_usd_h") + cheapest(new[1:], cancelled))
            for old in cancelled:
                shift = abs(old[2] - first[2])
                shift = min(shift, self.horizon - shift) if self.repeats else shift
                if (old[:2], old[3]) == (first[:2], first[3]) and shift <= self.data["retime_limit_h"]:
                    options.append(self.data["retime_usd_h"] * shift + cheapest(new[1:], cancelled - {old}))
            return min(options)

        return cheapest([flight for flight in flights if flight not in schedule], set(schedule) - set(flights))

    def _value(self, schedule, s):
        factor, best = self.data["scenarios"][s].get("late_crew_factor", 1), -math.inf
        for flights in self.plan_sets(s):
            if self.profit(flights, s) > best:
                best = max(best, self.profit(flights, s) - self.recovery_cost(schedule, flights, factor))
        return best

    def crew_cost(self, schedule):
        numbers = {(*flight[:2], flight[2] % 24) for flight in schedule}
        crews = sum(self.hourly(flight, "crew_usd_h") for flight in schedule)
        return crews + self.data.get("flight_number_usd", 0) * len(numbers)

    def overall(self, schedule, weight=0, tail=0.2):
        """With a `weight`, it is risk-adjusted. CVaR is the greatest of η − E[(η − value)⁺] / tail."""
        pairs = [(s["probability"], self.value(schedule, i)) for i, s in enumerate(self.data["scenarios"])]
        mean = sum(p * value for p, value in pairs)
        if weight and mean > -math.inf:
            cvar = max(eta - sum(p * max(eta - value, 0) for p, value in pairs) / tail for _, eta in pairs)
            mean = (1 - weight) * mean + weight * cvar
        return mean - self.crew_cost(schedule)

    def best_overall(self, weight=0, tail=0.2):
        return max((self.overall(flights, weight, tail) for flights in self.flight_sets), default=-math.inf)

    def best_in_hindsight(self, s):
        return max(self.profit(flights, s) - self.crew_cost(flights) for flights in self.plan_sets(s))
