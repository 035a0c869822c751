"""Lazy rows inside SCIP's one branch-and-bound tree."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT as Evaluation
from pyscipopt.scip import Expr, ExprCons, Term

from racs_env.problem.spacetime import Floats
from solvers.mip.lazy import LazyRow, Separation

LAST = -9_000_000  # a priority: after integrality and the linear rows


class LazyRows(pyscipopt.Conshdlr):
    """Heuristics' solutions are shown to the separator but never accepted: its floor does their pruning."""

    def __init__(self, watched: Sequence[pyscipopt.Variable], separate: Callable[[Floats, bool], Separation]) -> None:
        self.watched = watched
        self.separate = separate
        self.waiting: list[LazyRow] = []  # SCIP takes no rows while it checks a solution
        self.floor = -np.inf
        self.failure: BaseException | None = None

    def attach(self, model: pyscipopt.Model) -> None:
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)  # on Big-M rows, SCIP's own cuts only cost time
        model.includeConshdlr(
            self, "lazy", "rows on demand", enfopriority=LAST, chckpriority=LAST, sepafreq=1, needscons=False
        )
        # These would reason from the rows that are known so far, as if there were no others.
        model.setParams({"misc/usesymmetry": 0, "constraints/components/maxprerounds": 0})
        model.setParam("constraints/components/propfreq", -1)
        model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        for column in self.watched:
            transformed = self.model.getTransformedVar(column)
            self.model.addVarLocksType(transformed, locktype, nlockspos + nlocksneg, nlockspos + nlocksneg)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        if not self.waiting and self.model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            self._ask(solution, binding=False)
        return {"result": Evaluation.INFEASIBLE}

    def consenfolp(self, constraints: Any, useful: int, infeasible: bool, *_: Any) -> dict[str, Any]:
        if not self.waiting and not infeasible:
            self._ask(None, binding=True)
        return {"result": Evaluation.CONSADDED if self._add_rows() else Evaluation.FEASIBLE}

    consenfops = consenfolp

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return {"result": Evaluation.CONSADDED if self._add_rows() else Evaluation.DIDNOTFIND}

    def _ask(self, solution: Any, *, binding: bool) -> None:
        values = np.array([self.model.getSolVal(solution, column) for column in self.watched])
        try:
            rows, floor = self.separate(values, binding)
        except BaseException as error:  # it cannot travel through SCIP
            self.failure = error
            self.model.interruptSolve()
        else:
            self.waiting += rows
            self.floor = max(self.floor, floor)

    def _add_rows(self) -> bool:
        rows = self.waiting
        self.waiting = []
        for columns, values, most in rows:
            terms = {Term(self.watched[j]): value for j, value in zip(columns.tolist(), values.tolist(), strict=True)}
            self.model.addCons(ExprCons(Expr(terms), None, most), removable=True)
        if self.floor > self.model.getObjlimit():
            self.model.setObjlimit(self.floor)
        return bool(rows)
