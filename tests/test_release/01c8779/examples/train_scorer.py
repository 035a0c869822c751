"""Train a network that scores each flight of `RACSSequential-v1`: python examples/train_scorer.py RUN"""

import argparse

import gymnasium
import numpy as np
import torch
from torch import nn

from evaluation import TRACKS
from policies import Agent
from racs_env import Instance, Schedule
from racs_env.envs import RacsSequentialV1Env

TRACK, ENVS, GROUP, WIDTH = TRACKS["regimes"], 128, 8, 32
FEATURES = len(RacsSequentialV1Env.features)


class Scorer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.onward = nn.Sequential(nn.Linear(FEATURES, WIDTH), nn.ReLU())
        self.score = nn.Sequential(nn.Linear(FEATURES + WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, obs: dict[str, np.ndarray]) -> torch.Tensor:
        seen = {name: torch.as_tensor(array) for name, array in obs.items()}
        ahead = self.onward(seen["onward"]).amax(-2)  # by airport: the best of what leaves it
        staying = (ahead * seen["airport"][..., None]).sum(-2, keepdim=True)
        scores = self.score(torch.cat([seen["flights"], torch.cat([staying, ahead], -2)], -1))[..., 0]
        return scores.masked_fill(seen["action_mask"] == 0, -1e9)


def train(run: int, batches: int) -> Scorer:
    torch.manual_seed(run)
    torch.set_num_threads(1)
    envs = gymnasium.make_vec("RACSSequential-v1", ENVS, demand=TRACK.demand, recovery="none")
    model, rng = Scorer(), np.random.default_rng(run)
    optimiser = torch.optim.Adam(model.parameters(), 3e-3)
    profits = []
    for batch in range(1, batches + 1):
        seeds = rng.integers(TRACK.training_seeds.stop, size=ENVS // GROUP).repeat(GROUP)
        obs, _ = envs.reset(seed=seeds.tolist())
        playing, profit, log_chance = torch.ones(ENVS), torch.zeros(ENVS), torch.zeros(ENVS)
        while playing.any():
            choice = torch.distributions.Categorical(logits=model(obs))
            obs, reward, over, _, _ = envs.step((action := choice.sample()).numpy())
            log_chance = log_chance + playing * choice.log_prob(action)
            profit, playing = profit + playing * torch.as_tensor(reward), playing * torch.as_tensor(~over)
        groups = profit.view(-1, GROUP)
        advantage = (groups - groups.mean(1, keepdim=True)).flatten()
        optimiser.zero_grad()
        (-log_chance * advantage / (advantage.std() + 1)).mean().backward()
        optimiser.step()
        profits.append(float(profit.mean()))
        if batch % 50 == 0:
            print(f"batches {batch - 49} to {batch}: {np.mean(profits[-50:]):,.0f} USD")
    return model


def scorer(instance: Instance, run: int) -> Schedule:
    """The policy, as `racs compare` calls it."""
    model = Scorer()
    model.load_state_dict(torch.load(f"scorer-{run}.pt"))
    return Agent(lambda obs: int(model(obs).argmax()), "RACSSequential-v1")(instance)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=int)
    parser.add_argument("--batches", type=int, default=400)
    arguments = parser.parse_args()
    torch.save(train(arguments.run, arguments.batches).state_dict(), f"scorer-{arguments.run}.pt")
