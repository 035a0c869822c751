"""Random numbers (SplitMix64) that are the same on every platform, library version and thread."""

import math

import numpy as np
from numpy.typing import NDArray

from racs_env.recovery.annealer.jit import allocating, inlined

Rng = NDArray[np.uint64]  # the state, and the next bits that it will give


@allocating
def new_rng(seed: int) -> Rng:
    rng = np.zeros(2, np.uint64)
    rng[0] = seed
    next_bits(rng)
    rng[0] = rng[1]  # or else neighbouring seeds would be related
    next_bits(rng)
    return rng


@inlined
def next_bits(rng: Rng) -> int:
    """64 random bits. They were mixed one call ago, so that a branch on them does not wait for that."""
    ready = rng[1]
    bits = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    rng[0] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    rng[1] = bits ^ (bits >> np.uint64(31))
    return np.int64(ready)  # type: ignore[return-value]


@inlined
def below(rng: Rng, limit: int) -> int:
    """A whole number from 0 to `limit` − 1."""
    return ((next_bits(rng) & 0xFFFFFFFF) * limit) >> 32


@inlined
def uniform(rng: Rng) -> float:
    """A number between 0 and 1, and neither of them."""
    return ((next_bits(rng) & 0xFFFFFFFF) + 0.5) / 2**32


@inlined
def chance(rng: Rng, probability: float) -> bool:
    """`uniform(rng) < probability`, in whole numbers."""
    return (next_bits(rng) & 0xFFFFFFFF) < math.ceil(probability * 2**32 - 0.5)


@inlined
def exponential(rng: Rng) -> float:
    """A positive number with mean 1."""
    return -math.log(uniform(rng))


@inlined
def some_bits(rng: Rng, halvings: int) -> int:
    """A word in which each bit is set with probability 2 to the power −`halvings`."""
    bits = -1
    for _ in range(halvings):
        bits &= next_bits(rng)
    return bits
