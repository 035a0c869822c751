"""Train `learned`: several runs, of which the best on the validation seeds is kept.

    python experiments/train_learned.py OUT [--runs 3] [--batches N] [--validation N] [--jobs 2]

The method is PPO (Schulman et al., 2017) on `RACSSequential-v1`, in two phases.

1. Each flight is paid its `dear_margin`. That is an estimate, but it has no noise and comes at once.
2. The last step also pays what the estimate missed: the recovered profit, less the margins. Demand swamps that, so
   several episodes share their bookings and demand, and each is judged against the others (Kool et al., 2019).

It writes `run-N.npz` for each run, and the best as `weights.npz`. `policies.Learned(file)` plays any of them.
"""

import argparse
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch

from evaluation.suite.tracks import TRAINING_SEEDS, VALIDATION_SEEDS
from policies.learned import Learned
from policies.learned.graph_network import Backend, evaluate, shapes
from policies.learned.player import write_weights
from racs_env import Family, price, recover_all
from racs_env.dispatching import FEATURES

SMALL = "A4K1F2C30-d2s30"
# A batch of each in turn. None has more than four airports or three days, so the suite's unseen sizes stay unseen.
CURRICULUM = (
    *((SMALL, "calibrated"), (SMALL, "regimes"), (SMALL, "calibrated"), ("A4K1F2C30-d3s30", "calibrated")),
    *((SMALL, "trade"), (SMALL, "calibrated"), (SMALL, "regimes"), ("A4K2F3C30-d2s30", "volatile")),
)
WIDTH, EPISODES, GROUP, MINIBATCH = 48, 256, 8, 512
LEARNING_RATE, CLIP, GAE_LAMBDA, ENTROPY, CRITIC = 2e-3, 0.2, 0.8, 0.03, 0.5
FIRST_PHASE = 0.6  # of the batches
RECOVERY = 1500  # iterations, in the second phase
VALIDATION_SCENARIOS = 20

TORCH = Backend(torch.relu, lambda x, axis: x.max(axis).values, torch.cat)
MARGIN = FEATURES.index("dear_margin")

Tensors = dict[str, torch.Tensor]


class Batch(NamedTuple):
    """By step, of all episodes."""

    seen: Tensors
    actions: torch.Tensor
    log_chances: torch.Tensor
    advantages: torch.Tensor
    returns: torch.Tensor


def initial_weights() -> Tensors:
    weights = {}
    for name, (inputs, outputs) in shapes(WIDTH).items():
        gain = 0.01 if name == "score" else 0.5 if name.startswith("update") else 1.0
        weights[name] = torch.cat([gain * torch.randn(inputs, outputs) / inputs**0.5, torch.zeros(1, outputs)])
    return {name: array.requires_grad_() for name, array in weights.items()}


def mean_value(env):
    from racs_env.annealer import Annealer
    from racs_env.problem.scenario import drawn_scenario
    a = Annealer(env._market.bookings, drawn_scenario(1, *env._risk()[1:4]), hindsight=True)
    arcs = env._board.arcs(env._row)
    return a.improve(a.empty(arcs), arcs[:0], 100, reroute=False).value


@torch.no_grad()
def collect(weights: Tensors, envs: Any, seeds: list[int], with_profit: bool) -> Batch:
    """One episode in each env."""
    observation, _ = envs.reset(seed=seeds)
    unit_usd, alive = np.array(envs.get_attr("unit_usd")), np.ones(envs.num_envs, dtype=bool)
    steps, missed = [], torch.zeros(envs.num_envs)
    while alive.any():
        who, actions = alive.nonzero()[0], np.zeros(envs.num_envs, dtype=int)
        seen = {name: torch.from_numpy(array[who]) for name, array in observation.items()}
        scores, values = evaluate(weights, seen, TORCH)
        log_chances, each = scores.log_softmax(1), torch.arange(len(who))
        actions[who] = chosen = torch.multinomial(log_chances.exp(), 1)[:, 0]
        margins = seen["flights"][each, chosen, MARGIN]
        observation, rewards, over, _, _ = envs.step(actions)
        if not with_profit:
            for i in (alive & over).nonzero()[0]:
                rewards[i] = mean_value(envs.envs[i])
        missed[who] += torch.from_numpy(rewards[who] / unit_usd[who]).float() - margins
        steps.append((seen, who, chosen, log_chances[each, chosen], values, margins))
        alive &= ~over

    groups = missed.view(-1, GROUP)
    luck = (groups - groups.mean(1, keepdim=True)).flatten() * GROUP / (GROUP - 1)
    later_value, later_advantage, rows = luck.clone(), torch.zeros(envs.num_envs), []
    for _, who, chosen, log_chance, values, margins in reversed(steps):
        advantages = margins + later_value[who] - values + GAE_LAMBDA * later_advantage[who]
        later_value[who], later_advantage[who] = values, advantages
        rows.append((chosen, log_chance, advantages, advantages + values))
    seen = {name: torch.cat([step[0][name] for step in reversed(steps)]) for name in observation}
    return Batch(seen, *map(torch.cat, zip(*rows, strict=True)))


def improve(weights: Tensors, optimiser: torch.optim.Optimizer, batch: Batch, entropy_weight: float) -> None:
    """One pass over the batch."""
    scaled = (batch.advantages - batch.advantages.mean()) / (batch.advantages.std() + 1e-8)
    for part in torch.randperm(len(scaled)).chunk(max(1, len(scaled) // MINIBATCH)):
        scores, values = evaluate(weights, {name: array[part] for name, array in batch.seen.items()}, TORCH)
        log_chances = scores.log_softmax(1)
        ratio = (log_chances.gather(1, batch.actions[part, None])[:, 0] - batch.log_chances[part]).exp()
        gain = torch.minimum(ratio * scaled[part], ratio.clamp(1 - CLIP, 1 + CLIP) * scaled[part]).mean()
        entropy = -(log_chances.exp() * log_chances).sum(1).mean()
        loss = CRITIC * (values - batch.returns[part]).square().mean() / batch.advantages.std() - gain
        optimiser.zero_grad()
        (loss - entropy_weight * entropy).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, foreach=True)
        optimiser.step()


def lessons(**options: Any) -> Iterator[Any]:
    make = partial(gymnasium.make_vec, "RACSSequential-v1", EPISODES, jobs=1, **options)
    envs = {(name, demand): make(instance=name, demand=demand) for name, demand in set(CURRICULUM)}
    return cycle(envs[lesson] for lesson in CURRICULUM)


def train(run: int, batches: int, path: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(run)
    weights, rng = initial_weights(), np.random.default_rng(run)
    optimiser = torch.optim.Adam(weights.values(), LEARNING_RATE, fused=True)
    phases = lessons(recovery="none"), lessons(recovery=RECOVERY, forecast="in-sample")
    for number in range(batches):
        left, second = 1 - number / batches, number >= FIRST_PHASE * batches
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * left**2
        seeds = rng.integers(len(TRAINING_SEEDS), size=EPISODES // GROUP).repeat(GROUP).tolist()
        improve(weights, optimiser, collect(weights, next(phases[second]), seeds, second), ENTROPY * left)
    write_weights(path, {name: array.detach().numpy() for name, array in weights.items()})


def validate(policy: Any, demand: str, count: int) -> float:
    """The mean profit on the first `count` validation seeds."""
    family, profits = Family(SMALL, demand), []
    for draw in map(family.draw, VALIDATION_SEEDS[:count]):
        schedule, scenarios = policy(draw.instance), draw.outsample(VALIDATION_SCENARIOS)
        plans = recover_all(draw.instance, schedule, scenarios, jobs=1)
        profits += [price(draw.instance, schedule, *pair).profit for pair in zip(scenarios, plans, strict=True)]
    return float(np.mean(profits))


def one_run(arguments: argparse.Namespace, run: int) -> float:
    """Train, unless an earlier call did. Returns the run's validation score."""
    began, path = time.perf_counter(), arguments.out / f"run-{run}.npz"
    if not path.exists():
        train(run, arguments.batches, path)
    minutes = (time.perf_counter() - began) / 60
    profits = {each: validate(Learned(path), each, arguments.validation) for each in ("calibrated", "regimes", "trade")}
    print(f"run {run}: {minutes:.1f} min;", ", ".join(f"{name} {usd:,.0f}" for name, usd in profits.items()), flush=True)
    return sum(profits.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="a folder; runs that it holds already are kept")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--batches", type=int, default=1600, help=f"for each run, of {EPISODES} episodes")
    parser.add_argument("--validation", type=int, default=40, help="how many seeds choose among the runs")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        scores = list(pool.map(partial(one_run, arguments), range(arguments.runs)))
    shutil.copyfile(arguments.out / f"run-{np.argmax(scores)}.npz", arguments.out / "weights.npz")
    print(f"kept run {np.argmax(scores)} as {arguments.out / 'weights.npz'}")


if __name__ == "__main__":
    main()
