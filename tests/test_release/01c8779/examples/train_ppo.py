"""Train MaskablePPO on `RACSSequential-v0`, in about 15 minutes on one core. It needs the `learn` extra.

python examples/train_ppo.py -o examples/ppo.zip
racs compare examples/learning.toml
"""

import argparse
from pathlib import Path

import gymnasium
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

ENVS = 32
FIRST_SEED = 1_000_000  # far from the seeds that `racs compare` evaluates on


def train(instance: str, steps: int) -> MaskablePPO:
    def make() -> gymnasium.Env:
        # Without recovery an episode is ten times cheaper, and a schedule that is good as it stands recovers well.
        return gymnasium.make("racs_env:RACSSequential-v0", instance=instance, recovery="none", dense=True)

    torch.set_num_threads(1)  # the network is too small to gain from more
    envs = VecNormalize(VecMonitor(DummyVecEnv([make] * ENVS)), norm_obs=False, gamma=1)  # rewards are in USD
    model = MaskablePPO(
        "MultiInputPolicy",
        envs,
        n_steps=128,
        batch_size=512,
        n_epochs=6,
        gamma=1,
        gae_lambda=0.9,
        ent_coef=0.01,
        learning_rate=lambda left: 1e-3 * left,
        policy_kwargs={"net_arch": [128, 128]},
        seed=FIRST_SEED,
        verbose=1,
    )
    return model.learn(steps, log_interval=10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--instance", default="A4K1F2C30-d2s30")
    parser.add_argument("--steps", type=int, default=1_500_000)
    parser.add_argument("-o", "--output", default="ppo.zip")
    arguments = parser.parse_args()
    model = train(arguments.instance, arguments.steps)
    model.save(arguments.output)
    model.get_vec_normalize_env().save(Path(arguments.output).with_suffix(".vecnormalize.pkl"))
