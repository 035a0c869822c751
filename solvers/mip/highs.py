"""HiGHS, with starts, the dual bound, and stopping without loss."""

import math
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from racs_env import InputError, RacsError
from racs_env.support.budget import POLL_S
from solvers.mip.program import Orders, Program

LAST_WORDS = {"mps": b"ENDATA", "lp": b"end"}


def run(program: Program, orders: Orders) -> None:
    highs = _given(_load(program))
    highs.setOptionValue("mip_rel_gap", orders.gap)
    highs.setOptionValue("time_limit", orders.remaining())
    if program.start is not None:
        start = highspy.HighsSolution()
        start.col_value = program.start
        highs.setSolution(start)

    abandoned = threading.Event()

    def on_poll(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            orders.report(bound=event.data_out.mip_dual_bound)
        if orders.remaining() == 0 or abandoned.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(on_poll)
    highs.cbMipImprovingSolution.subscribe(lambda e: orders.report(solution=np.array(e.data_out.mip_solution)))
    with ThreadPoolExecutor(1) as thread:  # HiGHS keeps a pool for each thread, and the caller's may have one already
        ran = thread.submit(highs.run)
        try:
            while wait([ran], POLL_S).not_done:  # on Windows, an endless wait is deaf to Ctrl-C
                pass
        finally:
            abandoned.set()
    if ran.result() == highspy.HighsStatus.kError and orders.remaining() > 0:
        raise RacsError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")

    info = highs.getInfo()
    status = highs.getModelStatus()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        orders.report(solution=np.array(highs.getSolution().col_value))
    if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
        orders.report(bound=-math.inf, finished=True)
    elif status == highspy.HighsModelStatus.kOptimal:
        bound = info.mip_dual_bound if program.integer.any() else info.objective_function_value
        orders.report(bound=bound, finished=True)
    elif info.mip_node_count > 0 and math.isfinite(info.mip_dual_bound):
        orders.report(bound=info.mip_dual_bound)


def as_file(program: Program, columns: list[str], rows: list[str], ending: str, *, as_loss: bool = False) -> bytes:
    """The contents of an `mps` or `lp` file."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model.{ending}")
        write(program, columns, rows, draft, as_loss=as_loss)
        content = draft.read_bytes() if draft.exists() else b""
    if not content.rstrip().endswith(LAST_WORDS[ending]):  # HiGHS does not notice a full disk
        raise InputError("cannot be written: the folder for temporary files is full")
    return content


def write(program: Program, columns: list[str], rows: list[str], path: Path, *, as_loss: bool = False) -> None:
    """As MPS or LP, by the path's ending. `as_loss` minimises minus the gain."""
    lp = _load(program)
    if as_loss:
        lp.sense_ = highspy.ObjSense.kMinimize
        lp.col_cost_ = -program.gain
        lp.offset_ = -program.offset
    assert (len(rows), len(columns)) == program.rows.shape
    lp.model_name_ = "racs"
    lp.col_names_ = columns
    lp.row_names_ = rows
    if _given(lp).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise InputError("HiGHS could not write the model; is the folder for temporary files full?")


def _given(lp: highspy.HighsLp) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)  # or else it starts a pool, which a forked child waits on for ever
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        largest = np.abs(lp.a_matrix_.value_).max(initial=0)
        raise InputError(
            f"HiGHS refuses the model, whose largest coefficient is {largest:g}; "
            "give weights, volumes and capacities that are below 1e15"
        )
    return highs


def _load(program: Program) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = program.rows.shape
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.col_cost_ = program.gain
    lp.offset_ = program.offset
    lp.col_lower_, lp.col_upper_ = program.least, program.most
    lp.row_lower_, lp.row_upper_ = program.row_least, program.row_most
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[is_integer] for is_integer in program.integer.tolist()]
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = program.rows.indptr
    matrix.index_ = program.rows.indices
    matrix.value_ = program.rows.data
    return lp
