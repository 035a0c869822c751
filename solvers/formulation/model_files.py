"""DEF and the deterministic model as files, for any other solver."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from racs_env import InputError, Instance
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.replacing import MARK, check_replaceable, is_marked
from solvers.core.risk import NEUTRAL, Risk
from solvers.formulation import DeterministicModel, ExtensiveForm
from solvers.formulation.names import named_program
from solvers.formulation.stochastic_files import is_smps_list, scenario_files, smps
from solvers.formulation.warm_start import check_size
from solvers.mip import highs

MODELS = ("def", "deterministic", "scenarios")


def write_model(
    instance: Instance,
    path: files.PathLike,
    model: str = "def",
    scenario: int | None = None,
    *,
    objsense: bool = True,
    risk: Risk = NEUTRAL,
) -> None:
    """Write a model for another solver, in USD.

    MPS and LP files maximise. SMPS and the scenarios' files minimise the loss, which is minus the overall.

    Args:
        instance: The problem.
        path: Ending in `.mps` or `.lp`; or for `def` in `.smps`, which gets `.cor`, `.tim` and `.sto` beside it. For
            `scenarios` it is a folder.
        model: `def`, `deterministic`, or `scenarios` for mpi-sppy's files for each scenario.
        scenario: The position of the deterministic model's scenario. By default it is Naive's, the mean.
        objsense: Whether an MPS file says that it is a maximisation. GLPK reads it only without.
        risk: With a weight, the two-stage models have the risk-adjusted profit in place of the overall.

    Raises:
        InputError: If the model is too large, a number is beyond a solver's range, or the file cannot be written.
    """
    checks.typed(Instance, instance, "instance")
    checks.typed(Risk, risk, "risk")
    if checks.known(model, MODELS, "model") != "deterministic" and scenario is not None:
        raise InputError("DEF has every scenario; choose one only for the deterministic model")
    alone = instance.mean_scenario() if scenario is None else instance.scenario(scenario)
    whole = model != "deterministic"
    if model != "scenarios":
        with located(path):
            ending = checks.known(
                files.ending(path), [*highs.LAST_WORDS, "smps"] if whole else highs.LAST_WORDS, "ending"
            )
        check_replaceable(path, _is_model, "a model")
    check_size(instance, instance.scenarios if whole else [alone], "DEF" if whole else "the model")
    if model == "scenarios":
        return _write_scenarios(instance, files.as_path(path), risk)
    if ending == "smps":
        return _write(smps(instance, files.as_path(path), risk))
    build = partial(ExtensiveForm, instance, risk) if whole else partial(DeterministicModel, instance, alone)
    with located(path):
        content = highs.as_file(*named_program(build, instance), ending)
    portable = _portable_lp(content) if ending == "lp" else content if objsense else _senseless(content)
    comment = "\\" if ending == "lp" else "*"
    return _write({files.as_path(path): f"{comment} {MARK}\n".encode() + portable})


def _write(contents: Mapping[Path, bytes]) -> None:
    for path in contents:
        check_replaceable(path, _is_model, "a model")
    files.write_together(contents)


def _is_model(path: Path) -> bool:
    return is_smps_list(path) if files.ending(path) == "smps" else is_marked(path)


def _write_scenarios(instance: Instance, folder: Path, risk: Risk) -> None:
    """mpi-sppy takes every model in the folder for a scenario, so there must be no other."""
    contents = scenario_files(instance, folder, risk)
    others = sorted({*folder.glob("*.mps"), *folder.glob("*.lp")} - contents.keys())
    if others:
        raise InputError(f"{folder}: it holds {others[0].name}, which is of another model; choose an empty folder")
    files.make_folder(folder)
    _write(contents)


def reading_advice(path: files.PathLike, objsense: bool = True, risk: Risk = NEUTRAL) -> str:
    """What other solvers must be told to get the model's optimum from this file."""
    loss = "minus the risk-adjusted profit" if risk.weight else "minus the overall"
    if Path(path).is_dir():
        return f"It minimises {loss}. mpi-sppy reads it with --mps-files-directory {path}"
    if files.ending(path) == "smps":
        return f"It minimises {loss}. SCIP reads this file, and mpi-sppy its folder, with --smps-dir."
    if files.ending(path) == "lp":
        return "SCIP, HiGHS, CBC and GLPK read it as it is."
    cbc = f"CBC needs -max: cbc {path} -max -solve"
    glpk = f"glpsol --freemps {path} --max"
    if objsense:
        return (
            f"It maximises, which SCIP and HiGHS read from its OBJSENSE section. {cbc}\n"
            f"GLPK rejects that section. Write an .lp file, or add --no-objsense and run: {glpk}"
        )
    return f"It does not say that it maximises, so every solver must be told. {cbc}\nGLPK needs --max: {glpk}"


def _portable_lp(content: bytes) -> bytes:
    """HiGHS's dialect, in the words that all readers share.

    CBC takes the short headings for names of variables, and then solves the relaxation. GLPK takes no empty row.
    """
    content = re.sub(rb"(?m)^(?:(?:bin|gen|semi)\r?\n)+(?=(?:bin|gen|semi|end)\r?$)", b"", content)
    content = re.sub(rb"(?m)^gen(?=\r?$)", b"generals", re.sub(rb"(?m)^bin(?=\r?$)", b"binaries", content))
    column = re.search(rb"(?m)^ \S+: +[-+]\S+ (\S+)", content)
    assert column, "aircraft are conserved in every model"
    return re.sub(rb"(?m)^( \S+:)(?= *(?:[<>=]|\r?\n(?:st)\r?$))", rb"\1 0 " + column[1], content)


def _senseless(content: bytes) -> bytes:
    return re.sub(rb"(?m)^OBJSENSE\s+MAX\s*?\n", b"* Maximise.\n", content, count=1)
