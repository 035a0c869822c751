"""Annealing a large plan, one patch at a time.

Each patch is annealed at one temperature, and ends where its walk does and not at its best. So the whole plan moves as
it would under one slow cooling. Patches that change routes are small. Now and then a wide one only loads, since an item
often gives way to another that is days or aircraft away.
"""

import numpy as np

from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.cooling import Params, anneal
from racs_env.recovery.annealer.grafts import NO_DONORS
from racs_env.recovery.annealer.jit import Bits, Records
from racs_env.recovery.annealer.patch import Patch, PatchSize, laid_out
from racs_env.recovery.annealer.stowage import packed, unpacked

# A large aircraft pays only with many items that wait, and an exchange needs several aircraft. So there are two sizes.
ROUTING = (
    PatchSize(aircraft=2, span=8, new_airports=3, waiting=320, riders=30, given=8, iterations=2000),
    PatchSize(aircraft=5, span=8, new_airports=2, waiting=160, riders=80, given=14, iterations=2000),
)
LOADING = PatchSize(aircraft=24, span=30, new_airports=10, waiting=900, riders=100, given=40, iterations=3000)
LOADING_SHARE = 0.08  # of the iterations at the coldest, each of which takes about eight times as long…
LOADING_HEAT = 0.08  # …and less in proportion above this temperature, where loads are soon undone
LOADING_FLIGHTS = 170  # in a patch, above which its iterations count as more than one
ITERATIONS_PER_ITEM = 0.4  # of the whole plan, if that is more, so that cutting a patch out stays a small share

Heat = tuple[float, float]  # the first and the last temperature


def anneal_in_patches(
    grid: SpaceTime,
    airline: Airline,
    items: Records,
    schedule: Ints,
    start: tuple[Ints, Bits],
    params: Params,
    heat: Heat,
    stop: Ints,
) -> tuple[Ints, Bits]:
    """From some arcs and the items aboard them to others, while the temperature falls geometrically."""
    rng = np.random.default_rng(params.seed)
    arcs, aboard = start
    flight, item = unpacked(aboard)
    plan = laid_out(grid, airline, arcs, item, grid.lifts_with(arcs)[flight], rng)
    window = params.first_tick, params.last_tick
    hot, cold = heat
    done = 0
    loading_owed = 0.0
    while done < params.iterations and not stop[0]:
        temperature = hot * (cold / hot) ** (done / params.iterations)
        reroute = params.reroute and loading_owed < 0
        size = ROUTING[rng.integers(len(ROUTING))] if reroute else LOADING
        first, last = _span(window, size.span * airline.typical_ticks, rng)
        share = LOADING_SHARE if params.reroute and not reroute else 1
        usual = max(size.iterations, ITERATIONS_PER_ITEM * len(items))
        length = 1 + int(min(usual, share * params.iterations, params.iterations - done))
        own = Params(length, int(rng.integers(2**62)), reroute, first, last, *params[5:-1], temperature)
        patch = Patch(grid, airline, items, schedule, plan, (first, last), size, rng)
        flights, aboard, _, _ = anneal(
            patch.airline, patch.items, patch.crews, patch.start, patch.aboard, NO_DONORS, own, stop
        )
        plan = laid_out(grid, airline, *patch.sewn_in(flights, aboard), rng)
        done += length
        if reroute:
            loading_owed += length * LOADING_SHARE * min(1, LOADING_HEAT / temperature) ** 2
        else:
            loading_owed -= length * max(1, len(flights) / LOADING_FLIGHTS)
    return plan.arcs[plan.tail >= 0], packed(plan.flight, plan.item, len(plan.arcs), len(items))


def _span(window: tuple[int, int], usual_ticks: float, rng: np.random.Generator) -> tuple[int, int]:
    """Somewhere in the window. Its ends are as often in a span as its middle is."""
    first, last = window
    ticks = min(max(round(usual_ticks * rng.uniform(0.7, 1.3)), 1), last - first)
    begins = int(np.clip(rng.integers(first - ticks // 2, last - ticks // 2), first, last - ticks))
    return begins, begins + ticks
