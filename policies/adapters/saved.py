"""A model in the zip file that Stable-Baselines3 saved, with the statistics and wrappers that go with it."""

import io
import json
import os
import re
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from policies.adapters.agents import Agent
from policies.adapters.normalisation import require_scaled, require_unscaled, saved_together
from policies.adapters.user import UserFile, load_function, split_options
from racs_env import InputError
from racs_env.support import checks, files
from racs_env.support.archives import check_packing
from racs_env.support.errors import located


def model_options(file: UserFile, options: Mapping[str, Any], folder: files.PathLike = ".") -> dict[str, Any]:
    """`Agent`'s arguments for a saved model, with the files that they name read now, as the model was."""
    with located(file.given):
        read = dict(checks.keys(options, [], ("env", "wrappers", "normalize", "forecast")))
        check_packing(file.content)
        statistics = read.get("normalize")
        if statistics is None:
            statistics = statistics_beside(file.path, file.content)
            if statistics:
                read["found_beside"] = True
        if isinstance(statistics, str | os.PathLike):
            with located(statistics):
                read["normalize"] = files.read_bytes(Path(folder, statistics))
        wrappers = read.get("wrappers")
        if wrappers:
            several = wrappers if isinstance(wrappers, list | tuple) else [wrappers]
            read["wrappers"] = [_wrapper_file(each, folder) if isinstance(each, str) else each for each in several]
    return read


def _wrapper_file(reference: str, folder: files.PathLike) -> UserFile:
    if ".py:" not in reference:
        raise InputError(f"a wrapper is named as path/to/file.py:name, not as {reference!r}")
    return UserFile.read(reference, folder)


def load_policy(file: UserFile, found_beside: bool = False, **options: Any) -> Callable[..., Any]:
    """The function, or an `Agent` of the saved model. `options` are from `model_options`."""
    if file.member is not None:
        return load_function(file)
    with located(file.given):
        wrappers = options.get("wrappers")
        if wrappers:
            options["wrappers"] = [load_function(each) if isinstance(each, UserFile) else each for each in wrappers]
        network, state = _load_network(file.content)
        agent = Agent(network, **options)
        if agent.normalisation:
            require_scaled(state, agent.normalisation)
        elif options.get("normalize") is None:
            require_unscaled(state)
        if found_beside and not saved_together(state, options["normalize"]):
            raise InputError(
                "the VecNormalize file beside it was not saved with it, but at another step or in another run: "
                "name the file that it is to be played with, as in model.zip,normalize=FILE"
            )
        return agent


def load_reference(reference: str) -> Callable[..., Any]:
    """From `path/to/file.py:name`, or from `path/to/model.zip` with any options."""
    path, options = split_options(reference) if ".zip," in reference else (reference, {})
    file = UserFile.read(path)
    if file.member is not None:
        return load_function(file)
    return load_policy(file, **model_options(file, options))


def _load_network(saved: bytes) -> tuple[Any, dict[str, Any]]:
    """The network, and the attributes of the algorithm that trained it."""
    try:
        from stable_baselines3.common.save_util import load_from_zip_file
    except ImportError:
        raise InputError("a saved model needs Stable-Baselines3: install RACS with its `learn` extra") from None
    try:
        data, parameters, _ = load_from_zip_file(io.BytesIO(saved), device="cpu")
        assert data is not None
        spaces = data["observation_space"], data["action_space"]
        network = data["policy_class"](*spaces, lambda _: 0.0, **data["policy_kwargs"])
        network.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"not a model that Stable-Baselines3 can load: {type(error).__name__}: {error}") from None
    return network, data


def statistics_beside(path: Path, saved: bytes) -> Path | None:
    """The file of the `VecNormalize` that the model was trained behind, if it has one of the usual names."""
    if not _kept_raw_observations(saved):
        return None
    spelled = "vec[_-]?normali[sz]e"
    stem = re.escape(path.stem)
    checkpoint = re.sub(r"_(\d+_steps)$", rf"_{spelled}_\1", stem)  # CheckpointCallback's
    found = sorted([*path.parent.glob("*.pkl"), *path.with_suffix("").glob("*.pkl")])  # the second is RL Zoo's
    for name in (f"{stem}[._-]{spelled}", checkpoint, stem, spelled):
        for file in found:
            if re.fullmatch(name, file.stem, re.IGNORECASE):
                return file
    return None


def _kept_raw_observations(saved: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(saved)) as archive:
            return json.loads(archive.read("data"))["_last_original_obs"] is not None
    except Exception:  # a damaged archive can raise nearly anything, and loading it says what is wrong
        return False
