"""A model in the zip file that Stable-Baselines3 saved, and the statistics that were saved beside it."""

import io
import json
import re
import zipfile
from pathlib import Path
from typing import Any

from racs_env import InputError


def load_model(saved: bytes) -> Any:
    """The network of a model that Stable-Baselines3 saved, whichever algorithm trained it."""
    return load_with_state(saved)[0]


def load_with_state(saved: bytes) -> tuple[Any, dict[str, Any]]:
    """The network, and the attributes of the algorithm that trained it."""
    try:
        from stable_baselines3.common.save_util import load_from_zip_file
    except ImportError:
        raise InputError("a saved model needs Stable-Baselines3: install RACS with its `learn` extra") from None
    try:
        data, parameters, _ = load_from_zip_file(io.BytesIO(saved), device="cpu")
        assert data is not None
        seen, played = data["observation_space"], data["action_space"]
        network = data["policy_class"](seen, played, lambda _: 0.0, **data["policy_kwargs"])
        network.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"not a model that Stable-Baselines3 can load: {type(error).__name__}: {error}") from None
    return network, data


def statistics_beside(path: Path, saved: bytes) -> Path | None:
    """The file of the `VecNormalize` that the model was trained behind, if it has one of the usual names."""
    if not _kept_raw_observations(saved):
        return None
    spelled = "vec[_-]?normali[sz]e"
    checkpoint = re.sub(r"_(\d+_steps)$", rf"_{spelled}_\1", stem := re.escape(path.stem))  # CheckpointCallback's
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
