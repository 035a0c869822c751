"""The two-stage problem for stochastic-programming software: as SMPS, and as mpi-sppy's files for each scenario.

Both minimise the expected loss, which is minus the overall, since their readers take no maximisation. CVaR is an
expectation too, once the value at risk is a decision of the first stage.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from racs_env import Instance
from racs_env.support import files
from racs_env.support.fingerprints import fingerprint
from racs_env.support.replacing import MARK
from solvers.core.risk import Risk
from solvers.formulation.models import ExtensiveForm
from solvers.formulation.names import named_program
from solvers.mip import highs
from solvers.mip.program import Program

FIRST_STAGE = "schedule__"
DECISIONS = (FIRST_STAGE + "fly", FIRST_STAGE + "value_at_risk")  # the rest of the first stage follows from these
VALUE = "recourse_value"
VALUE_ROW = "recourse_value_is"  # SMPS readers take no random objective, so it has a row
RIGHT_SIDE = "RHS_V"  # as HiGHS names it
_COMMENT = f"* {MARK}\n".encode()


class MpsColumn(NamedTuple):
    gain: float
    least: float
    most: float
    integer: bool


class Stages(NamedTuple):
    """The schedule and one scenario's recovery, by name, so that scenarios can be laid over each other."""

    columns: dict[str, MpsColumn]
    rows: dict[str, tuple[bool, float]]  # whether it is an equation, or else ≤; and its right side
    entries: dict[tuple[str, str], float]  # by column and row


def smps(instance: Instance, path: Path, risk: Risk) -> dict[Path, bytes]:
    """The core, time and stochastic files, and the list of them that SCIP opens.

    Scenarios are pruned to different columns and rows. The core has them all, and a scenario zeroes those it lacks.
    """
    scenarios = {s: _stages(instance, s, risk) for s in instance.possible}
    core = Stages({}, {}, {})
    for stages in reversed(scenarios.values()):
        for part, its in zip(core, stages, strict=True):
            part.update(its)  # type: ignore[attr-defined]
    columns = _by_stage(core.columns)
    rows = _by_stage(core.rows)
    second = (next(name for name in names if not name.startswith(FIRST_STAGE)) for names in (columns, rows))
    time = ["TIME racs", "PERIODS", f"    {columns[0]} {rows[0]} STAGE1", f"    {' '.join(second)} STAGE2", "ENDATA"]
    stochastic = ["STOCH racs", "SCENARIOS DISCRETE"]
    for s, stages in scenarios.items():
        stochastic += [f" SC scenario{s} ROOT {float(instance.scenarios[s].probability)!r} STAGE2"]
        stochastic += _changes(core, stages)
    parts = _parts(path)
    texts = _mps(core), _COMMENT + _text(time), _COMMENT + _text([*stochastic, "ENDATA"])
    return dict(zip(parts, texts, strict=True)) | {path: _text(part.name for part in parts)}


def is_smps_list(path: Path) -> bool:
    """Whether it lists the files that `smps` would."""
    return files.read_bytes(path) == _text(part.name for part in _parts(path))


def _parts(path: Path) -> list[Path]:
    """SCIP's reader splits a listed name at a space, and then crashes."""
    stem = re.sub(r"\s", "_", path.stem)
    return [path.with_name(f"{stem}.{ending}") for ending in ("cor", "tim", "sto")]


def scenario_files(instance: Instance, folder: Path, risk: Risk) -> dict[Path, bytes]:
    """For each scenario: its model, and the names of the first stage's decisions, on which all must agree."""
    contents = {}
    digits = len(str(len(instance.scenarios)))
    for number, s in enumerate(instance.possible):
        stages = _stages(instance, s, risk)
        name = f"scenario{number:0{digits}}"
        decisions = [column for column in stages.columns if column.startswith(DECISIONS)]
        tree = {
            "generator": MARK,
            "scenarioData": {"name": name, "scenProb": float(instance.scenarios[s].probability)},
            "treeData": {"nodes": {"ROOT": {"condProb": 1.0, "nonAnts": decisions}}},
        }
        contents[folder / f"{name}.mps"] = _mps(stages)
        contents[folder / f"{name}_nonants.json"] = files.encoded(json.dumps(tree, indent=1))
    return contents


def _stages(instance: Instance, s: int, risk: Risk) -> Stages:
    alone = instance.only([s])
    program, columns, rows = named_program(lambda: ExtensiveForm(alone, risk), alone)
    columns = _portable(columns)
    rows = _portable(rows)
    matrix = program.rows.tocoo()
    stages = Stages({}, {}, {})
    figures = (part.tolist() for part in (program.gain, program.least, program.most, program.integer))
    for name, gain, *domain in zip(columns, *figures, strict=True):
        stages.columns[name] = MpsColumn(gain if name.startswith(FIRST_STAGE) else 0.0, *domain)
        if gain and not name.startswith(FIRST_STAGE):
            stages.entries[name, VALUE_ROW] = gain
    for i, j, value in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True):
        if value:
            stages.entries[columns[j], rows[i]] = value
    used = {row for _, row in stages.entries}
    for name, least, most in zip(rows, program.row_least.tolist(), program.row_most.tolist(), strict=True):
        if name in used or not least <= 0 <= most:  # Pyomo takes no empty row
            stages.rows[name] = least == most, most
    stages.columns[VALUE] = MpsColumn(1, -np.inf, np.inf, False)
    stages.rows[VALUE_ROW] = (True, -program.offset)
    stages.entries[VALUE, VALUE_ROW] = -1.0
    return stages


def _portable(names: Sequence[str]) -> list[str]:
    """Pyomo reads a dot as a path, and SCIP takes a row with `obj` or `MINI` in its name for the objective."""
    plain = [re.sub(r"[.#]", "__", name.removeprefix("s0.")) for name in names]
    plain = [re.sub("(?<=ob)(?=j)|(?<=OB)(?=J)|(?<=MI)(?=NI)", "_", name) for name in plain]
    counts = Counter(plain)
    pairs = zip(plain, names, strict=True)
    return [name if counts[name] == 1 else f"{name}__{fingerprint(old)[:6]}" for name, old in pairs]


def _by_stage(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: not name.startswith(FIRST_STAGE))


def _changes(core: Stages, scenario: Stages) -> Iterator[str]:
    """The row for the value comes first in any case: SCIP takes no scenario without a line."""
    yield f"    {VALUE} {VALUE_ROW} -1.0"
    for (column, row), value in core.entries.items():
        own = scenario.entries.get((column, row), 0.0)
        if own != value:
            yield f"    {column} {row} {own!r}"
    for row, (_, side) in core.rows.items():
        own = scenario.rows.get(row, (False, 0.0))[1]
        if own != side:
            yield f"    {RIGHT_SIDE} {row} {own!r}"


def _mps(stages: Stages) -> bytes:
    columns = _by_stage(stages.columns)
    rows = _by_stage(stages.rows)
    column_at, row_at = ({name: i for i, name in enumerate(names)} for names in (columns, rows))
    places = [row_at[row] for _, row in stages.entries], [column_at[column] for column, _ in stages.entries]
    matrix = csr_array((list(stages.entries.values()), places), shape=(len(rows), len(columns)))
    gain, least, most, integer = map(np.array, zip(*map(stages.columns.get, columns), strict=True))
    is_equation, side = map(np.array, zip(*map(stages.rows.get, rows), strict=True))
    program = Program(gain, 0.0, matrix, np.where(is_equation, side, -np.inf), side, least, most, integer, None)
    return _COMMENT + highs.as_file(program, columns, rows, "mps", as_loss=True)


def _text(lines: Iterable[str]) -> bytes:
    return files.encoded("".join(f"{line}\n" for line in lines))
