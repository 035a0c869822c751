"""SCIP, with what cvxpy's own interface leaves out: starts, the dual bound, and stopping without loss."""

import math

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE as Event
from pyscipopt import SCIP_PARAMSETTING as Emphasis
from pyscipopt import SCIP_STAGE as Stage
from pyscipopt.scip import Expr, ExprCons, Term

from solvers.mip.program import Orders, Program
from solvers.mip.scip_lazy import LazyRows


def run(program: Program, orders: Orders) -> None:
    model, columns = _load(program)
    model.setParams({"limits/gap": orders.gap, "limits/time": min(orders.remaining(), 1e20)})
    model.setParam("misc/catchctrlc", False)  # its handler prints; ours works through `orders.remaining`
    if program.tight:
        model.setPresolve(Emphasis.FAST)
        model.setSeparating(Emphasis.OFF)
        model.setHeuristics(Emphasis.FAST)
    if program.start is not None:
        start = model.createSol()
        for j in np.flatnonzero(program.start):
            model.setSolVal(start, columns[j], program.start[j])
        model.addSol(start)
    lazy = None
    if orders.separate is not None and program.watched is not None:
        lazy = LazyRows([columns[j] for j in program.watched], orders.separate)
        lazy.attach(model)

    def report_solution() -> None:
        best = model.getBestSol()
        orders.report(solution=np.array([model.getSolVal(best, column) for column in columns]))

    def report_bound() -> None:
        # Between stages SCIP has no open node, and gives the incumbent's value though nothing is proved.
        bound = model.getDualbound()
        if not model.isInfinity(abs(bound)) and model.isGT(bound, model.getPrimalbound()):
            orders.report(bound=bound)

    def on_event(_: pyscipopt.Model, event: pyscipopt.scip.Event) -> None:
        if event.getType() == Event.BESTSOLFOUND:
            report_solution()
        elif event.getType() == Event.DUALBOUNDIMPROVED:
            report_bound()
        if orders.remaining() == 0 and model.getStage() != Stage.INITSOLVE:  # it fails then, so the next event does it
            model.interruptSolve()

    events = [
        Event.BESTSOLFOUND,
        Event.DUALBOUNDIMPROVED,
        Event.PRESOLVEROUND,
        Event.LPEVENT,
        Event.NODESOLVED,
    ]
    model.attachEventHandlerCallback(on_event, events)
    model.optimizeNogil()
    if lazy is not None and lazy.failure is not None:
        raise lazy.failure

    if model.getNSols():
        report_solution()
    report_bound()
    if model.getStatus() in ("infeasible", "inforunbd"):
        orders.report(bound=-math.inf, finished=True)
    elif model.getStatus() in ("optimal", "gaplimit"):
        orders.report(bound=model.getDualbound(), finished=True)
    model.free()


def _load(program: Program) -> tuple[pyscipopt.Model, list[pyscipopt.Variable]]:
    model = pyscipopt.Model()
    model.hideOutput()
    kinds = np.where(program.integer, np.where((program.least == 0) & (program.most == 1), "B", "I"), "C")
    columns = [
        model.addVar(vtype=kind, lb=_finite(least), ub=_finite(most), obj=gain)
        for kind, least, most, gain in zip(
            kinds.tolist(), program.least.tolist(), program.most.tolist(), program.gain.tolist(), strict=True
        )
    ]
    model.setMaximize()
    model.addObjoffset(program.offset)

    # Building each row's terms directly is several times faster than adding up expressions.
    terms = [Term(column) for column in columns]
    entries = [terms[j] for j in program.rows.indices.tolist()]
    values = program.rows.data.tolist()
    starts = program.rows.indptr.tolist()
    for i, (least, most) in enumerate(zip(program.row_least.tolist(), program.row_most.tolist(), strict=True)):
        row = slice(starts[i], starts[i + 1])
        model.addCons(ExprCons(Expr(dict(zip(entries[row], values[row], strict=True))), _finite(least), most))
    return model, columns


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
