"""What may stand for an instance: the object, a file, a shipped case or a generated name."""

import os
import re
from pathlib import Path

from racs_env import cases
from racs_env.demand import Family, is_name
from racs_env.demand.series import Series
from racs_env.demand.uncertainty import DemandModel, Uncertain
from racs_env.problem.instance import DEFAULT_SCENARIOS, Instance
from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.files import PathLike

Source = Instance | Series | PathLike


def resolve(
    source: Source, demand: str | DemandModel | None = None, grid: str | None = None, scenarios: int | None = None
) -> Instance | Series:
    """A series for a name such as `A4K1F2C30-d2s30`, or if a demand model is attached; else an instance.

    `scenarios` is how many a model draws around an instance.
    """
    is_generated = is_name(source) or isinstance(source, Series)
    if scenarios is not None and (is_generated or not callable(demand)):
        raise InputError("a number of scenarios applies only where uncertainty is attached to a file")
    if is_name(source):
        return Family(str(source), demand or "calibrated", "standard" if grid is None else grid)
    if grid is not None:
        raise InputError(f"grid={grid!r} applies to generated names only, not to {source}")
    if demand is None:
        return source if isinstance(source, Series) else _instance(source)
    if is_generated or not callable(demand):
        raise InputError(f"demand={demand!r} applies to generated names only, not to {source}")
    return Uncertain(_instance(source), demand, DEFAULT_SCENARIOS if scenarios is None else scenarios)


def load_instance(
    source: Source, seed: int = 0, demand: str | DemandModel | None = None, grid: str | None = None
) -> Instance:
    """An instance, from anything that stands for one.

    Args:
        source: An `Instance`, a JSON file, a shipped case such as `d2s30`, or a name such as `A4K1F2C30-d2s30`.
        seed: Of the draw, if `source` is a name or `demand` is a model.
        demand: For a name, the demand model's name; or for any source, a `DemandModel`.
        grid: For a name, `standard` (the default) or `coarse`, as in `Family`.

    Returns:
        The instance.

    Raises:
        InputError: If there is no such source, or it is malformed.
    """
    resolved = resolve(source, demand, grid)
    seed = checks.whole(seed, "seed")
    return resolved.draw(seed).instance if isinstance(resolved, Series) else resolved


def _instance(source: object) -> Instance:
    """A file comes before a shipped case."""
    if isinstance(source, Instance):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an instance must be an Instance, a path or a name, not {type(source).__name__}")
    if isinstance(source, str) and not Path(source).is_file():
        if source in cases.NAMES:
            return Instance.load(cases.FOLDER / f"{source}.json")
        if re.fullmatch(r"[\w-]+", source):
            raise InputError(
                f"{source}: no such file; nor is it a name such as A4K1F2C30-d2s30, "
                f"or a shipped case ({', '.join(cases.NAMES)})"
            )
    return Instance.load(source)
