"""A policy in twenty lines. Try it with: racs compare --policy examples/heuristic.py:look_ahead --policy greedy"""

import numpy as np

from evaluation import compare, summarise
from policies import Agent


@Agent
def look_ahead(obs: dict[str, np.ndarray]) -> int:
    """Fly to where this flight and the best one after it earn most. If none pays, wait."""
    promise = np.concatenate([[0], obs["margin"] + 0.5 * obs["onward_margin"]])
    return int(np.where(obs["action_mask"] == 1, promise, -np.inf).argmax())


if __name__ == "__main__":
    frame = compare("A4K1F2C30-d2s10", [look_ahead, "greedy", "random"], seeds=5, outsample=10, recovery="fast")
    print(summarise(frame)[["policy", "overall", "worst_decile"]])
