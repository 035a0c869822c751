"""What may stand for an instance: the object, a file, a shipped case or a generated name."""

import os
import re
from pathlib import Path

from racs_env import cases
from racs_env.errors import InputError
from racs_env.files import PathLike
from racs_env.generator import Family, is_name
from racs_env.instance import Instance

Source = Instance | PathLike


def resolve(source: Source | Family, demand: str | None = None) -> Instance | Family:
    """A family for a name such as `A4K1F2C30-d2s30`, else an instance. A file comes before a shipped case."""
    if isinstance(source, str) and is_name(source):
        return Family(source, demand or "calibrated")
    if demand is not None:
        raise InputError(f"demand={demand!r} applies to generated names only, not to {source}")
    if isinstance(source, Instance | Family):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an instance must be an Instance, a path or a name, not {type(source).__name__}")
    if isinstance(source, str) and not Path(source).is_file():
        if source in cases.NAMES:
            return cases.load(source).instance
        if re.fullmatch(r"[\w-]+", source):
            raise InputError(
                f"{source}: no such file; nor is it a name such as A4K1F2C30-d2s30, "
                f"or a shipped case ({', '.join(cases.NAMES)})"
            )
    return Instance.load(source)


def load_instance(source: Source, seed: int = 0, demand: str | None = None) -> Instance:
    """The instance itself, generated from `seed` if `source` is a name."""
    resolved = resolve(source, demand)
    return resolved.draw(seed).instance if isinstance(resolved, Family) else resolved
