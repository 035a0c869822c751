"""Seeds for the global generators that a user's function may draw from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

import numpy as np


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed Python, NumPy and torch. Torch takes seconds to import, so it is seeded when the user's code imports it."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    seeder = _TorchSeeder(seed % 2**64)
    if sys.modules.get("torch"):
        sys.modules["torch"].manual_seed(seeder.seed)
    else:
        sys.meta_path.insert(0, seeder)
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.meta_path.remove(seeder)


class _TorchSeeder:
    """An import finder for torch alone, whose loader seeds it."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == "torch" else None
        if spec is not None and spec.loader is not None:
            run = spec.loader.exec_module

            def run_and_seed(module: Any) -> None:
                run(module)
                module.manual_seed(self.seed)

            spec.loader.exec_module = run_and_seed  # type: ignore[method-assign]
        return spec
