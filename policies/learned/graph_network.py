"""A message-passing network (Gilmer et al., 2017) from `RACSSequential-v1`'s observation to a score for each action.

Airports are its nodes, and the onward flights its edges. Each round lets an airport see one flight further. The weights
are shared by all airports, so they fit any network. The same code runs on NumPy to play, and on torch to train.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from racs_env.envs.dispatching import CONTEXT, FEATURES

Array = Any  # NumPy's or torch's
ROUNDS = 3
TRIANGLE = ("second", "through", "first", "across")
THIN = 8
MASKED = -1e9


class Backend(NamedTuple):
    relu: Callable[[Array], Array]
    largest: Callable[[Array, int], Array]  # along an axis
    join: Callable[[list[Array], int], Array]
    contract: Callable[[Array, Array], Array]  # as the einsum below


NUMPY = Backend(lambda x: np.maximum(x, 0), np.max, np.concatenate, partial(np.einsum, "bjlc,bklc->bjkc"))


def shapes(width: int) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs. Its array has one more row, for the bias."""
    flight = len(FEATURES)
    layers = dict.fromkeys(TRIANGLE, (flight, THIN))
    for r in range(ROUNDS):
        layers |= {
            f"edge{r}": (flight + 2 * THIN, width),
            f"ahead{r}": (width, width),
            f"update{r}": (3 * width, width),
        }
    return layers | {
        "node": (flight + 1, width),
        "context": (len(CONTEXT), width),
        "whole": (3 * width, width),
        "action": (flight + width, 2 * width),
        "situation": (width, 2 * width),
        "hidden": (2 * width, width),
        "score": (width, 1),
        "critic": (2 * width, width),
        "value": (width, 1),
    }


def evaluate(weights: Mapping[str, Array], seen: Mapping[str, Array], backend: Backend = NUMPY) -> tuple[Array, Array]:
    """For a batch of observations: each action's score, and the margins that are still to come."""
    relu, largest, join, contract = backend

    def layer(name: str, *inputs: Array) -> Array:
        return (join(list(inputs), -1) if len(inputs) > 1 else inputs[0]) @ weights[name][:-1] + weights[name][-1]

    flights = seen["flights"]
    onward = seen["onward"]
    here = seen["airport"][:, :, None]
    exists = onward[..., :1]
    share = exists / (exists.sum(2)[:, :, None] + 1e-6)
    getting_there = flights[:, 1:] + here * flights[:, :1]
    nodes = relu(layer("node", getting_there, here) + layer("context", seen["context"])[:, None])
    second, through, first, across = (relu(layer(name, onward)) * exists for name in TRIANGLE)
    feeds = contract(through, second)  # j → k, then k → l, for the cargo of j → l
    is_fed = contract(first.swapaxes(1, 2), across.swapaxes(1, 2))  # i → j, then j → k, for the cargo of i → k
    per_airport = 4 / here.shape[1]
    edges = join([onward, feeds * per_airport, is_fed * per_airport], -1)
    for r in range(ROUNDS):
        messages = relu(layer(f"edge{r}", edges) + layer(f"ahead{r}", nodes)[:, None]) * exists
        nodes = nodes + relu(layer(f"update{r}", nodes, largest(messages, 2), (messages * share).sum(2)))

    own = (nodes * here).sum(1)
    whole = relu(layer("whole", own, nodes.mean(1), largest(nodes, 1)))
    actions = relu(layer("action", flights, join([own[:, None], nodes], 1)) + layer("situation", whole)[:, None])
    scores = layer("score", relu(layer("hidden", actions)))[..., 0] + MASKED * (1 - seen["action_mask"])
    value = layer("value", relu(layer("critic", largest(actions * seen["action_mask"][..., None], 1))))
    return scores, value[:, 0]
