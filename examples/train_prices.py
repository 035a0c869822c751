"""Train four weights that set what `schedule_for` plans for: python examples/train_prices.py"""

import json
from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path

import numpy as np

from racs_env import Family, Instance, Schedule, schedule_for, score_all

WEIGHTS = Path("weights.json")


def schedule(instance: Instance, weights: np.ndarray, effort: str) -> Schedule:
    power, growth, price, price_by_length = weights
    factors = np.array([scenario.late_crew_factor for scenario in instance.scenarios])
    mean = instance.mean_scenario(instance.probabilities * factors**power)
    scenario = replace(mean, income_usd=np.exp(growth) * mean.income_usd)
    flights = instance.network.spacetime
    length = np.log(flights.hours / flights.hours.mean())
    return schedule_for(instance, scenario, (price + price_by_length * length) * flights.crew_usd, effort=effort)


def priced(instance: Instance) -> Schedule:
    """The trained policy."""
    return schedule(instance, json.loads(WEIGHTS.read_text()), "thorough")


def train(batches: int) -> np.ndarray:
    family = Family("A4K1F2C30-d2s30", "regimes")
    rng = np.random.default_rng(0)
    weights = np.zeros(4)  # the plain mean scenario, without prices
    for batch in range(batches):
        draws = [family.draw(seed) for seed in range(8 * batch, 8 * batch + 8)]
        futures = [draw.future(10) for draw in draws]
        noise = 0.4 * rng.standard_normal((len(draws), len(weights)))
        profits = []
        for sign in (1, -1):
            schedules = [schedule(d.instance, weights + sign * n, "fast") for d, n in zip(draws, noise, strict=True)]
            profits.append(score_all(futures, schedules).overall)
        gains = profits[0] - profits[1]
        weights += 0.8 * (1 - batch / batches) * gains @ noise / (np.abs(gains).sum() + 1)
        print(f"batch {batch + 1}: {np.mean(profits):,.0f} USD with the weights {weights.round(2)}")
    return weights


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=40)
    batches = parser.parse_args().batches
    if WEIGHTS.exists():
        parser.error(f"{WEIGHTS} exists already; move it away to train again")
    WEIGHTS.write_text(json.dumps(train(batches).tolist()))
