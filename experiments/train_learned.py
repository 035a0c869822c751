"""Train `learned`: several runs, of which the best on the validation seeds is kept.

    python experiments/train_learned.py OUT [--runs 3] [--share 1] [--jobs 2]

1. A teacher plans each training instance: the annealer, on the mean scenario that `Risk` calls dear. All runs share
   these demonstrations.
2. A run imitates them, step by step of `RACSSequential-v1`.
3. It goes on by PPO (Schulman et al., 2017) on the recovered profit. Demand swamps a schedule's part in that, so
   several episodes share their bookings and demand, and each is judged against the others (Kool et al., 2019).

It writes `run-N.npz` for each run, and the best as `weights.npz`. `policies.Learned(file)` plays any of them.
"""

import argparse
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from math import ceil
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch
from numpy.random import default_rng

from evaluation.suite.tracks import TRAINING_SEEDS, VALIDATION_SEEDS
from policies.learned import Learned
from policies.learned.graph_network import Backend, evaluate, shapes
from policies.learned.player import read_weights, write_weights
from racs_env import Family, Scenario, Schedule, price, recover_all
from racs_env.demand.forecasts import ListedDemand
from racs_env.demand.series import Draw
from racs_env.envs.dispatching import FEATURES
from racs_env.recovery.annealer import Annealer

SMALL = "A4K1F2C30-d2s30"
# By name and demand: its shares of the demonstrations and of PPO. None has more than four airports or three days, so
# the suite's unseen sizes stay unseen.
CURRICULUM = {
    (SMALL, "calibrated"): (10, 8),
    (SMALL, "regimes"): (3, 6),
    (SMALL, "trade"): (2, 1),
    ("A4K1F2C30-d3s30", "calibrated"): (1, 1),
    ("A4K2F3C30-d2s30", "volatile"): (1, 1),
}
SHOWN, PRACTISED = ([lesson for lesson, shares in CURRICULUM.items() for _ in range(shares[i])] for i in (0, 1))

DEMONSTRATIONS = 51_000
TEACHER_ITERATIONS = 15_000
WIDTH = 48
EPOCHS = 5
IMITATION_RATE = 3e-3
MINIBATCH = 256
BATCHES = 360
EPISODES = 256
GROUP = 8
RECOVERY_ITERATIONS = 1500
PPO_RATE = 4e-4
PPO_MINIBATCH = 1024
CLIP = 0.2
GAE_LAMBDA = 0.95
CRITIC = 0.5
SHARPENING = 2  # of the scores, before PPO: an imitator hesitates wherever its teacher tossed a coin
TRACKS = ("calibrated", "regimes", "trade")
VALIDATION = 100
VALIDATION_SCENARIOS = 4

TORCH = Backend(
    torch.relu, lambda x, axis: x.max(axis).values, torch.cat, lambda x, y: (x[:, :, None] * y[:, None]).sum(3)
)
MARGIN = FEATURES.index("dear_margin")

Tensors = dict[str, torch.Tensor]


class Experience(NamedTuple):
    """By step, of all episodes."""

    seen: Tensors
    actions: torch.Tensor
    log_chances: torch.Tensor
    advantages: torch.Tensor
    returns: torch.Tensor


class InSample(Family):
    """As `forecast="in-sample"`, which is what a policy gets to see; but worked out once for a whole group."""

    _last: Draw | None = None

    def draw(self, seed: int) -> Draw:
        if self._last is None or self._last.seed != seed:
            true = super().draw(seed)
            shown = ListedDemand(true.instance)
            demand = SimpleNamespace(forecast=shown.forecast, risk=shown.risk, sample=true.demand.sample)
            self._last = replace(true, demand=demand)
        return self._last


def initial_weights() -> Tensors:
    weights = {}
    for name, (inputs, outputs) in shapes(WIDTH).items():
        gain = 0.01 if name == "score" else 0.5 if name.startswith("update") else 1.0
        weights[name] = torch.cat([gain * torch.randn(inputs, outputs) / inputs**0.5, torch.zeros(1, outputs)])
    return {name: array.requires_grad_() for name, array in weights.items()}


def demonstrate(lesson: tuple[str, str], seeds: range) -> dict[str, np.ndarray]:
    """By step: the observation, the teacher's `action`, and the margins that are `to_come`."""
    family = Family(*lesson)
    steps = []
    none = np.zeros(0, dtype=np.int64)
    env: Any = gymnasium.make("RACSSequential-v1", instance=family, recovery="none")
    for seed in seeds:
        draw = family.draw(seed)
        episode = []
        over = False
        risk = draw.demand.risk
        seen, _ = env.reset(seed=seed)
        dear = Scenario(1, risk.dear_weight_kg, risk.dear_volume_m3, risk.dear_income_usd)
        teacher = Annealer(draw.bookings, dear, hindsight=True)
        arcs = teacher.improve(teacher.empty(none), none, TEACHER_ITERATIONS).arcs
        schedule = Schedule(family.network.spacetime.flights_of(arcs))
        while not over:
            action = env.encode(schedule)
            episode.append(seen | {"action": action})
            seen, _, over, _, _ = env.step(action)
        to_come = np.cumsum([step["flights"][step["action"], MARGIN] for step in reversed(episode)])[::-1]
        steps += [step | {"to_come": margins} for step, margins in zip(episode, to_come, strict=True)]
    return {name: np.array([step[name] for step in steps], dtype=np.float16) for name in steps[0]}


def imitate(weights: Tensors, demonstrations: Path) -> None:
    with np.load(demonstrations) as stored:
        steps = {name: torch.from_numpy(stored[name]) for name in stored}
    optimiser = torch.optim.Adam(weights.values(), fused=True)
    parts = [part for _ in range(EPOCHS) for part in torch.randperm(len(steps["action"])).split(MINIBATCH)]
    for number, part in enumerate(parts):
        optimiser.param_groups[0]["lr"] = IMITATION_RATE * (1 - number / len(parts))
        seen = {name: array[part].float() for name, array in steps.items()}
        scores, values = evaluate(weights, seen, TORCH)
        mistakes = torch.nn.functional.cross_entropy(scores, seen["action"].long())
        descend(weights, optimiser, mistakes + CRITIC * (values - seen["to_come"]).square().mean())


def descend(weights: Tensors, optimiser: torch.optim.Optimizer, loss: torch.Tensor) -> None:
    optimiser.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, foreach=True)
    optimiser.step()


@torch.no_grad()
def collect(weights: Tensors, envs: Any, seeds: list[int]) -> Experience:
    """One episode in each env. A flight is paid its `dear_margin` at once, and the last step what those have missed."""
    observation, _ = envs.reset(seed=seeds)
    unit_usd = np.array(envs.get_attr("unit_usd"))
    alive = np.ones(envs.num_envs, dtype=bool)
    steps = []
    missed = torch.zeros(envs.num_envs)
    while alive.any():
        who = alive.nonzero()[0]
        actions = np.zeros(envs.num_envs, dtype=int)
        seen = {name: torch.from_numpy(array[who]) for name, array in observation.items()}
        scores, values = evaluate(weights, seen, TORCH)
        log_chances = scores.log_softmax(1)
        each = torch.arange(len(who))
        actions[who] = chosen = torch.multinomial(log_chances.exp(), 1)[:, 0]
        margins = seen["flights"][each, chosen, MARGIN]
        observation, rewards, over, _, _ = envs.step(actions)
        missed[who] += torch.from_numpy(rewards[who] / unit_usd[who]).float() - margins
        steps.append((seen, who, chosen, log_chances[each, chosen], values, margins))
        alive &= ~over

    groups = missed.view(-1, GROUP)
    luck = (groups - groups.mean(1, keepdim=True)).flatten() * GROUP / (GROUP - 1)
    later_value = luck.clone()
    later_advantage = torch.zeros(envs.num_envs)
    rows = []
    for _, who, chosen, log_chance, values, margins in reversed(steps):
        advantages = margins + later_value[who] - values + GAE_LAMBDA * later_advantage[who]
        later_value[who] = values
        later_advantage[who] = advantages
        rows.append((chosen, log_chance, advantages, advantages + values))
    seen = {name: torch.cat([step[0][name] for step in reversed(steps)]) for name in observation}
    return Experience(seen, *map(torch.cat, zip(*rows, strict=True)))


def reinforce(weights: Tensors, batches: int, rng: np.random.Generator) -> None:
    make = partial(gymnasium.make_vec, "RACSSequential-v1", EPISODES, recovery=RECOVERY_ITERATIONS, jobs=1)
    envs = {(name, demand): make(instance=InSample(name, demand)) for name, demand in CURRICULUM}
    optimiser = torch.optim.Adam(weights.values(), fused=True)
    for number in range(batches):
        optimiser.param_groups[0]["lr"] = PPO_RATE * (1 - number / batches)
        seeds = rng.integers(len(TRAINING_SEEDS), size=EPISODES // GROUP).repeat(GROUP).tolist()
        batch = collect(weights, envs[PRACTISED[rng.integers(len(PRACTISED))]], seeds)
        scaled = (batch.advantages - batch.advantages.mean()) / (batch.advantages.std() + 1e-8)
        for part in torch.randperm(len(scaled)).chunk(max(1, len(scaled) // PPO_MINIBATCH)):
            scores, values = evaluate(weights, {name: array[part] for name, array in batch.seen.items()}, TORCH)
            ratio = (scores.log_softmax(1).gather(1, batch.actions[part, None])[:, 0] - batch.log_chances[part]).exp()
            gain = torch.minimum(ratio * scaled[part], ratio.clamp(1 - CLIP, 1 + CLIP) * scaled[part]).mean()
            descend(weights, optimiser, CRITIC * (values - batch.returns[part]).square().mean() - gain)


def validate(policy: Any, demand: str, count: int) -> float:
    """The mean profit on the first `count` validation seeds."""
    family = Family(SMALL, demand)
    profits = []
    for draw in map(family.draw, VALIDATION_SEEDS[:count]):
        schedule = policy(draw.instance)
        scenarios = draw.outsample(VALIDATION_SCENARIOS)
        plans = recover_all(draw.instance, schedule, scenarios, jobs=1)
        profits += [price(draw.instance, schedule, *pair).profit for pair in zip(scenarios, plans, strict=True)]
    return float(np.mean(profits))


def one_run(out: Path, share: float, run: int) -> float:
    """Train, unless an earlier call did. Returns the run's validation score."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(run)
    began = time.perf_counter()
    imitator = out / f"imitator-{run}.npz"
    final = out / f"run-{run}.npz"
    if not imitator.exists():
        weights = initial_weights()
        imitate(weights, out / "demonstrations.npz")
        write_weights(imitator, {name: array.detach().numpy() for name, array in weights.items()})
    if not final.exists():
        weights = {name: torch.tensor(array) for name, array in read_weights(imitator).items()}
        weights["score"] *= SHARPENING
        weights = {name: array.requires_grad_() for name, array in weights.items()}
        reinforce(weights, ceil(share * BATCHES), default_rng(run))
        write_weights(final, {name: array.detach().numpy() for name, array in weights.items()})
    print(f"run {run} took {(time.perf_counter() - began) / 60:.1f} min", flush=True)
    for path in imitator, final:
        profits = {demand: validate(Learned(path), demand, ceil(share * VALIDATION)) for demand in TRACKS}
        print(f"{path.stem}:", ", ".join(f"{demand} {usd:,.0f}" for demand, usd in profits.items()), flush=True)
    return sum(profits.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="a folder; the stages that it holds already are kept")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--share", type=float, default=1, help="of the full training and validation, for a short try")
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    arguments = parser.parse_args()
    out = arguments.out
    out.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        if not (out / "demonstrations.npz").exists():
            began = time.perf_counter()
            each = ceil(arguments.share * DEMONSTRATIONS / len(SHOWN))
            parts = list(pool.map(demonstrate, SHOWN, (TRAINING_SEEDS[i * each :][:each] for i in range(len(SHOWN)))))
            steps = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            np.savez(out / "demonstrations.npz", **steps)
            print(f"the demonstrations took {(time.perf_counter() - began) / 60:.1f} min", flush=True)
        scores = list(pool.map(partial(one_run, out, arguments.share), range(arguments.runs)))
    shutil.copyfile(out / f"run-{np.argmax(scores)}.npz", out / "weights.npz")
    print(f"kept run {np.argmax(scores)} as {out / 'weights.npz'}")


if __name__ == "__main__":
    main()
