"""DEF and the deterministic model as MPS and LP files, for any other solver."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from racs_env import InputError, Instance, checks, files
from racs_env.errors import located
from solvers.formulation import DeterministicModel, ExtensiveForm
from solvers.formulation.names import Names
from solvers.mip import CVXPY_LOCK, highs, row_order, standard_form
from solvers.tightening import check_size

MODELS = ("def", "deterministic")
LAST_WORDS = {"mps": b"ENDATA", "lp": b"end"}


def write_model(instance: Instance, path: files.PathLike, model: str = "def", scenario: int | None = None) -> None:
    """Write a maximisation in USD, in the format that `path` ends in.

    The `deterministic` model is for the scenario at that position, or else Naive's, for the mean scenario.
    """
    checks.typed(Instance, instance, "instance")
    with located(path):
        ending = checks.known(files.ending(path), LAST_WORDS, "ending")
    files.check_writable(path)
    if checks.known(model, MODELS, "model") == "def" and scenario is not None:
        raise InputError("DEF has every scenario; choose one only for the deterministic model")
    alone = instance.mean_scenario() if scenario is None else instance.scenario(scenario)
    check_size(instance, instance.scenarios if model == "def" else [alone], "DEF" if model == "def" else "the model")
    with CVXPY_LOCK:
        built = ExtensiveForm(instance) if model == "def" else DeterministicModel(instance, alone)
        program, first_column = standard_form(built.problem)
        rows = row_order(built.problem)
    names = Names(built, instance)
    columns = sorted(first_column, key=first_column.__getitem__)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model.{ending}")
        highs.write(program, _in_order(names.columns, columns), _in_order(names.rows, rows), draft)
        content = draft.read_bytes() if draft.exists() else b""
    if not content.rstrip().endswith(LAST_WORDS[ending]):  # HiGHS does not notice a full disk
        raise InputError(f"{path}: cannot be written: the folder for temporary files is full")
    files.write_bytes(path, content)


def _in_order(names: Mapping[int, Sequence[str]], ids: Sequence[int]) -> list[str]:
    return [name for key in ids for name in names[key]]
