"""Acting on a module at the moment when it has been imported, without importing it."""

import sys
from collections.abc import Callable, Container, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class AfterImport:
    """For the front of `sys.meta_path`: calls `act` with each of the `names` once Python has run that module."""

    def __init__(self, names: Container[str], act: Callable[[Any], object]) -> None:
        self.names = names
        self.act = act

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self.names:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, AfterImport))
        others = (finder for finder in others if hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is not None and spec.loader is not None:
            spec.loader = _ActingLoader(spec.loader, self.act)  # type: ignore[assignment]
        return spec


class _ActingLoader:
    def __init__(self, loader: Any, act: Callable[[Any], object]) -> None:
        self._loader = loader
        self._act = act

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._act(module)
