"""Train `decision-focused`, from the rule `weighted-mean`: python experiments/train_decision_focused.py -o FILE

It uses evolution strategies (Salimans and others, 2017). Mirrored pairs of random changes to the weights each make a
schedule for a fresh instance. All are recovered in the same unseen scenarios, and the weights move towards the better
of each pair. The work is fixed, so a run repeats exactly, on any number of cores.
"""

import math
import time
from argparse import ArgumentParser
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from evaluation.suite.tracks import TRAINING_SEEDS
from policies.surrogate import weighted_mean
from policies.surrogate.cues import Cues, cues_of
from policies.surrogate.decision_focused import BY_SPREAD, FORMAT, NAMES, DecisionFocused
from racs_env import Family, Instance, Schedule, schedule_for, score_all
from racs_env.problem.spacetime import Floats
from racs_env.recovery.annealer import fast_iterations, warm_up
from racs_env.support.budget import cores
from racs_env.support.replacing import check_replaceable, opens_with

# A step has one instance of each, the slowest first. None is a track's unseen size.
FAMILIES = (
    ("A4K1F2C30-d2s30", "disrupted"),
    ("A6K2F2C40-d2s30", "airline-rules"),
    ("A4K1F2C30-d3s30", "regimes"),
    ("A4K2F3C30-d2s30", "regimes"),
    ("A6K2F2C30-d3s30", "trade"),
    ("A3K2F2C25-d2s30", "disrupted"),
    ("A3K2F2C20-d3s30", "calibrated"),
    ("A5K1F2C30-d2s30", "regimes"),
    ("A5K1F2C30-d2s30", "volatile"),
    ("A4K1F2C30-d2s30", "regimes"),
    ("A4K1F2C30-d2s30", "calibrated"),
    ("A4K1F2C30-d2s30", "trade"),
    ("A5K1F2C40-d2s30", "trade"),
    ("A6K2F3C40-d1s30", "regimes"),
    ("A3K1F1C15-d4s30", "regimes"),
)
RULE = {
    "weight: factor": weighted_mean.FACTOR_POWER,
    "rate: one": math.log(weighted_mean.RATE),
    "price: one": weighted_mean.CREW_PRICE,
}
PAIRS = 2  # on each instance
SCENARIOS = 8
SCHEDULING = 3  # in units of `fast`
RECOVERING = 0.5
WITH_MANDATORY = 0.1  # of the instances, in which…
MANDATORY = 0.05  # …this share of the items are mandatory in half of the scenarios
CLIP = 3  # a pair's difference counts for at most so many of its family's deviations
DECAY = 0.1  # draws the weights back to the rule's


class Stage(NamedTuple):
    steps: int
    sigma: float  # of a weight's random change
    rate: float  # Adam's


STAGES = (Stage(steps=200, sigma=0.15, rate=0.035), Stage(steps=400, sigma=0.11, rate=0.015))

family_named = cache(Family)


def drawn(name: str, demand: str, rng: np.random.Generator) -> list[Instance]:
    """An instance, and the same with unseen scenarios."""
    draw = family_named(name, demand).draw(rng.integers(TRAINING_SEEDS.stop))
    instances = [draw.instance, draw.future(SCENARIOS)]
    if rng.random() < WITH_MANDATORY:
        urgent = [item.id for item in draw.instance.items if rng.random() < MANDATORY]
        return [with_mandatory(instance, urgent, rng) for instance in instances]
    return instances


def with_mandatory(instance: Instance, items: Sequence[str], rng: np.random.Generator) -> Instance:
    scenarios = [replace(s, mandatory=[item for item in items if rng.random() < 0.5]) for s in instance.scenarios]
    return replace(instance, scenarios=scenarios)


def seen_in(cues: Cues, name: str) -> bool:
    """Whether a weight has any effect on this instance. The others get no gradient, which would be noise alone."""
    if name == "mandatory":
        return bool(cues.mandatory.any())
    head, _, cue = name.removesuffix(BY_SPREAD).partition(": ")
    features = {"weight": cues.by_scenario, "price": cues.by_flight}.get(head, cues.by_item)
    return bool(np.abs(features[cue]).max() > 1e-6 and (cues.spread or not name.endswith(BY_SPREAD)))


def model_of(theta: Floats) -> DecisionFocused:
    return DecisionFocused(dict(zip(NAMES, theta.tolist(), strict=True)))


def probe(theta: Floats, sigma: float, family: tuple[str, str], rng: np.random.Generator) -> tuple[Floats, Floats]:
    """By pair: its change to the weights, and what adding that earns over subtracting it, as a share of the income."""
    instance, future = drawn(*family, rng)
    cues = cues_of(instance)
    fast = fast_iterations(instance.network)

    def schedule(weights: Floats) -> Schedule:
        return schedule_for(instance, *model_of(weights).surrogate(instance, cues), effort=SCHEDULING * fast)

    noise = rng.standard_normal((PAIRS, len(theta))) * [seen_in(cues, name) for name in NAMES]
    schedules = [schedule(theta + sign * sigma * each) for each in noise for sign in (1, -1)]
    penalty_usd = instance.expected_income / 20  # a missed item must not drown all else
    overall = score_all(future, schedules, int(RECOVERING * fast), penalty_usd=penalty_usd, jobs=1).overall
    return noise, (overall[::2] - overall[1::2]) / instance.expected_income


def trained(theta: Floats, rule: Floats, stage: Stage, pool: Executor, rng: np.random.Generator) -> Floats:
    """Adam, with the mean of the last three quarters of its steps as the answer (Polyak and Juditsky, 1992)."""
    momentum = np.zeros_like(theta)
    scale = np.zeros_like(theta)
    variance = np.zeros(len(FAMILIES))
    path = []
    for step in range(1, stage.steps + 1):
        probes = pool.map(partial(probe, theta, stage.sigma), FAMILIES, rng.spawn(len(FAMILIES)))
        noise, gains = map(np.array, zip(*probes, strict=True))  # by family and pair
        variance += ((gains**2).mean(axis=1) - variance) / step
        gradient = np.einsum("fp,fpw->w", (gains / (np.sqrt(variance)[:, None] + 1e-12)).clip(-CLIP, CLIP), noise)
        momentum += (gradient - momentum) * 0.3
        scale += (gradient**2 - scale) / step
        theta = theta + stage.rate * (momentum / (np.sqrt(scale) + 1e-9) - DECAY * (theta - rule))
        path.append(theta)
        print(f"step {step} of {stage.steps}: {np.linalg.norm(theta - rule):.2f} from the rule", flush=True)
    return np.mean(path[len(path) // 4 :], axis=0)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--out", required=True, metavar="FILE", help="for the weights, as JSON")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1, help="of the steps, for a short trial")
    options = parser.parse_args()
    check_replaceable(options.out, opens_with(FORMAT), "a file of weights")
    warm_up()
    began = time.monotonic()
    rng = np.random.default_rng(options.seed)
    theta = rule = np.array([RULE.get(name, 0.0) for name in NAMES])
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        for stage in STAGES:
            theta = trained(theta, rule, stage._replace(steps=math.ceil(options.share * stage.steps)), pool, rng)
    model_of(theta.round(3)).save(options.out)
    print(f"Wrote {options.out} after {(time.monotonic() - began) / 60:.0f} minutes.")


if __name__ == "__main__":
    main()
