"""What is plain to see in an instance, and is probably not what its author meant."""

import numpy as np

from racs_env.problem.capacity import capacity, largest_holds
from racs_env.problem.instance import Instance
from racs_env.support.errors import some

DENSITIES_KG_M3 = (10, 10_000)  # air cargo is near 170; flowers are above 50, and a pallet of metal below 10,000
MOST_USD_KG = 200  # a high rate is 10


def oversized(instance: Instance, *, always: bool = False) -> str | None:
    """Names the items that fit in no aircraft, in some scenario or `always` when they show."""
    weight, volume = (np.array([getattr(s, name) for s in instance.scenarios]) for name in ("weight_kg", "volume_m3"))
    by_weight, by_volume = capacity(instance.network.spacetime)
    too_large = weight > 0
    holds = largest_holds(instance.network)
    if not holds:  # nothing can fly, which is not the items' fault
        return None
    for most_kg, most_m3 in {hold[1:] for hold in holds} | _partner_holds(instance):
        heavy = by_weight.sizes(weight) > by_weight.limit(most_kg)
        too_large &= heavy | (by_volume.sizes(volume) > by_volume.limit(most_m3))
    named = too_large.any(axis=0)
    if always:
        named &= (too_large == (weight > 0)).all(axis=0)
    if not named.any():
        return None
    worst = (weight * too_large).argmax(axis=0)
    sizes = [
        f"{instance.items[i].id} ({weight[worst[i], i]:,.0f} kg, {volume[worst[i], i]:,.4g} m³)"
        for i in np.flatnonzero(named).tolist()
    ]
    largest = max(holds, key=lambda hold: hold.weight_kg)
    return (
        f"items that fit in no aircraft are never carried: {some(sizes)}. A {largest.name} takes "
        f"{largest.weight_kg:,.0f} kg and {largest.volume_m3:,.4g} m³, and an item travels whole, so split them"
    )


def _partner_holds(instance: Instance) -> set[tuple[float, float]]:
    """No partner flight takes more, in any scenario."""
    partners = instance.network.partner_flights
    if not partners:
        return set()
    factor = max([1, *(factor for s in instance.scenarios for factor in s.partner_factors.values())])
    return {(factor * max(each.weight_kg for each in partners), factor * max(each.volume_m3 for each in partners))}


def other_units(instance: Instance) -> str | None:
    """Asks about the units, if most of the cargo is far too light or too dense, or pays far too much for a kg."""
    amounts = np.hstack([(s.weight_kg, s.volume_m3, s.income_usd) for s in instance.scenarios])
    weight, volume, income = amounts[:, amounts[0] > 0]
    if volume.any():
        density = np.median(weight[volume > 0] / volume[volume > 0])
        if not DENSITIES_KG_M3[0] <= density <= DENSITIES_KG_M3[1]:
            unit = "tonnes" if density < DENSITIES_KG_M3[0] else "grams"
            question = f"are the weights in {unit}, or the volumes not in m³?"
            return f"the cargo weighs {density:,.3g} kg for each m³, where 170 is usual; {question}"
    rate = np.median(income / weight) if weight.size else 0
    if rate > MOST_USD_KG:
        return f"the cargo pays {rate:,.0f} USD for each kg; are the weights in tonnes, or the incomes not in USD?"
    return None
