"""Seeds for the global generators that a user's function may draw from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from racs_env.support.imports import AfterImport


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed Python, NumPy and torch. Torch takes seconds to import, so it is seeded when the user's code imports it."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    finder = AfterImport({"torch"}, lambda torch: torch.manual_seed(seed % 2**64))
    torch = sys.modules.get("torch")
    if torch:
        finder.act(torch)
    else:
        sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.meta_path.remove(finder)
