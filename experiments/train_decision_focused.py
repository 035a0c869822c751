"""Train `decision-focused`, from the rule `weighted-mean`: python experiments/train_decision_focused.py -o FILE

It uses evolution strategies (Salimans and others, 2017). Mirrored pairs of random changes to the weights each make a
schedule for a fresh instance. All are recovered in the same unseen scenarios, and the weights move towards the better
of each pair. The work is fixed, so a run repeats on any number of cores of one kind.

Small fleets come first. The weights of `pooling` have no effect on those, and are then trained on large fleets alone.
"""

import math
import time
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from evaluation.suite.tracks import TRAINING_SEEDS
from policies.surrogate import weighted_mean
from policies.surrogate.cues import Cues, cues_of
from policies.surrogate.decision_focused import (
    BY_POOLING,
    BY_SPREAD,
    FORMAT,
    POOLING_NAMES,
    SMALL_FLEET_NAMES,
    TERMS,
    DecisionFocused,
)
from racs_env import Family, Instance, Schedule, schedule_for, score_all
from racs_env.problem.spacetime import Floats
from racs_env.recovery.annealer import fast_iterations, warm_up
from racs_env.support.budget import cores
from racs_env.support.replacing import check_replaceable, opens_with

Weights = Mapping[str, float]

# A step has one instance of each, the slowest first. None is a track's unseen size.
SMALL_FLEETS = (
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
LARGE_FLEETS = (
    ("A14K2F10C150-d5s12", "airline-rules"),
    ("A12K3F8C120-d6s12", "airline"),
    ("A8K2F6C90-d7s12", "airline-rules"),
)
OF_DISRUPTIONS = ("exposure", "closed", "stuck", "grounded")
RULE = {
    "weight: factor": weighted_mean.FACTOR_POWER,
    "rate: one": math.log(weighted_mean.RATE),
    "price: one": weighted_mean.CREW_PRICE,
}
PAIRS = 2  # on each instance
SCHEDULING = 3  # in units of `fast`
RECOVERING = 0.5
WITH_MANDATORY = 0.1  # of the instances, in which…
MANDATORY = 0.05  # …this share of the items are mandatory in half of the scenarios
CLIP = 3  # a pair's difference counts for at most so many of its family's deviations
DECAY = 0.1  # draws the weights back to those that they began from


class Stage(NamedTuple):
    families: Sequence[tuple[str, str]]
    names: Sequence[str]  # of the weights that it moves
    scenarios: int  # unseen ones, for each instance
    steps: int
    sigma: float  # of a weight's random change
    rate: float  # Adam's


SMALL_STAGES = (
    Stage(SMALL_FLEETS, SMALL_FLEET_NAMES, scenarios=8, steps=200, sigma=0.15, rate=0.035),
    Stage(SMALL_FLEETS, SMALL_FLEET_NAMES, scenarios=8, steps=400, sigma=0.11, rate=0.015),
)
LARGE_STAGE = Stage(LARGE_FLEETS, POOLING_NAMES, scenarios=4, steps=60, sigma=0.11, rate=0.015)

family_named = cache(Family)


def drawn(name: str, demand: str, scenarios: int, rng: np.random.Generator) -> list[Instance]:
    """An instance, and the same with unseen scenarios."""
    draw = family_named(name, demand).draw(rng.integers(TRAINING_SEEDS.stop))
    instances = [draw.instance, draw.future(scenarios)]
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
    head, _, cue = name.removesuffix(BY_SPREAD).removesuffix(BY_POOLING).partition(": ")
    features = {"weight": cues.by_scenario, "price": cues.by_flight}.get(head, cues.by_item)
    return bool(np.abs(features[cue]).max() > 1e-6 and (cues.spread or not name.endswith(BY_SPREAD)))


def moved(weights: Weights, names: Sequence[str], theta: Floats) -> Weights:
    return {**weights, **dict(zip(names, theta.tolist(), strict=True))}


def probe(weights: Weights, stage: Stage, family: tuple[str, str], rng: np.random.Generator) -> tuple[Floats, Floats]:
    """By pair: its change to the weights, and what adding that earns over subtracting it, as a share of the income."""
    instance, future = drawn(*family, stage.scenarios, rng)
    theta = np.array([weights[name] for name in stage.names])
    cues = cues_of(instance)
    fast = fast_iterations(instance.network)

    def schedule(change: Floats) -> Schedule:
        model = DecisionFocused(moved(weights, stage.names, theta + change))
        return schedule_for(instance, *model.surrogate(instance, cues), effort=SCHEDULING * fast)

    noise = rng.standard_normal((PAIRS, len(theta))) * [seen_in(cues, name) for name in stage.names]
    schedules = [schedule(sign * stage.sigma * each) for each in noise for sign in (1, -1)]
    penalty_usd = instance.expected_income / 20  # a missed item must not drown all else
    overall = score_all(future, schedules, int(RECOVERING * fast), penalty_usd=penalty_usd, jobs=1).overall
    return noise, (overall[::2] - overall[1::2]) / instance.expected_income


def trained(weights: Weights, prior: Weights, stage: Stage, pool: Executor, rng: np.random.Generator) -> Weights:
    """Adam, with the mean of the last three quarters of its steps as the answer (Polyak and Juditsky, 1992)."""
    theta = np.array([weights[name] for name in stage.names])
    anchor = np.array([prior[name] for name in stage.names])
    momentum = np.zeros_like(theta)
    scale = np.zeros_like(theta)
    variance = np.zeros(len(stage.families))
    path = []
    for step in range(1, stage.steps + 1):
        current = moved(weights, stage.names, theta)
        probes = pool.map(partial(probe, current, stage), stage.families, rng.spawn(len(stage.families)))
        noise, gains = map(np.array, zip(*probes, strict=True))  # by family and pair
        variance += ((gains**2).mean(axis=1) - variance) / step
        gradient = np.einsum("fp,fpw->w", (gains / (np.sqrt(variance)[:, None] + 1e-12)).clip(-CLIP, CLIP), noise)
        momentum += (gradient - momentum) * 0.3
        scale += (gradient**2 - scale) / step
        theta = theta + stage.rate * (momentum / (np.sqrt(scale) + 1e-9) - DECAY * (theta - anchor))
        path.append(theta)
        print(f"step {step} of {stage.steps}: {np.linalg.norm(theta - anchor):.2f} from the start", flush=True)
    return moved(weights, stage.names, np.mean(path[len(path) // 4 :], axis=0))


def rounded(weights: Weights) -> Weights:
    return {name: float(np.round(weight, 3)) for name, weight in weights.items()}


def for_small_fleets(share: float, pool: Executor, seed: int) -> Weights:
    rng = np.random.default_rng(seed)
    rule = DecisionFocused(RULE).weights
    weights: Weights = rule
    for stage in SMALL_STAGES:
        weights = trained(weights, rule, stage._replace(steps=math.ceil(share * stage.steps)), pool, rng)
    return rounded(weights)


def for_large_fleets(small: Weights, share: float, pool: Executor, seed: int) -> Weights:
    """It starts where a full `pooling` cancels the plain weights' change from the rule, except for disruptions."""
    undone = [term for term in TERMS if not term.endswith(OF_DISRUPTIONS)]
    start = {**small, **{term + BY_POOLING: RULE.get(term, 0) - small[term] for term in undone}}
    stage = LARGE_STAGE._replace(steps=math.ceil(share * LARGE_STAGE.steps))
    return rounded(trained(start, start, stage, pool, np.random.default_rng([seed, 1])))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--out", required=True, metavar="FILE", help="for the weights, as JSON")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1, help="of the steps, for a short trial")
    options = parser.parse_args()
    check_replaceable(options.out, opens_with(FORMAT), "a file of weights")
    warm_up()
    began = time.monotonic()
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        small = for_small_fleets(options.share, pool, options.seed)
        DecisionFocused(for_large_fleets(small, options.share, pool, options.seed)).save(options.out)
    print(f"Wrote {options.out} after {(time.monotonic() - began) / 60:.0f} minutes.")


if __name__ == "__main__":
    main()
