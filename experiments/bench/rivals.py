"""General software for stochastic programs, run on the files that `racs model` writes.

Writing the files is not timed. What they report is only read here: `policy_tables.field` prices the schedules.
"""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from racs_env import Instance, Schedule
from racs_env.problem.reach import fleet_arcs
from solvers import write_model
from solvers.lshaped.ceiling import big_m

OVERRUN = 1.1
GRACE_S = 5  # when a program that has not stopped is ended; the same as RACS allows itself

# With the three-phase method, and with bounds on the estimates, without which SCIP calls the master unbounded.
# Its integer cut takes every subproblem's value to be above `cutsconstant`, so that must be below minus any income.
BENDERS = """
import json, sys, time, pyscipopt
began, model = time.monotonic(), pyscipopt.Model()
model.hideOutput()
model.setParam("reading/storeader/usebenders", True)
model.readProblem("problem.smps")
model.setParams({"constraints/benderslp/active": True, "benders/default/updateauxvarbound": True})
model.setParam("benders/default/benderscut/integer/cutsconstant", float(sys.argv[2]))
model.setParam("limits/time", max(0, float(sys.argv[1]) - (time.monotonic() - began)))
model.optimize()
chosen = [column.name for column in model.getVars() if model.getVal(column) > 0.5] if model.getNSols() else None
print(json.dumps([chosen, -model.getDualbound()]))
"""


class Claim(NamedTuple):
    schedule: Schedule | None
    bound: float  # on the overall, as the program states it
    seconds: float


def mpiexec() -> str | None:
    """The launcher, if all that progressive hedging needs is installed."""
    if find_spec("mpisppy") and find_spec("mpi4py"):
        return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    return None


def progressive_hedging(instance: Instance, seconds: float) -> Claim:
    """mpi-sppy's hub, with a Lagrangian spoke for the bound and a shuffling spoke for incumbents.

    HiGHS solves the MIPs. The penalty ρ is in proportion to a crew's cost, after Watson and Woodruff (2011).
    """
    rho = float(np.median(instance.network.spacetime.crew_usd)) / 2 or 1.0
    command = [str(mpiexec()), "-np", "3", sys.executable, "-u", "-m", "mpi4py", "-m", "mpisppy.generic_cylinders"]
    command += ["--mps-files-directory", ".", "--lagrangian", "--xhatshuffle", "--linearize-proximal-terms"]
    command += ["--solver-name", "appsi_highs", "--solver-options", "mip_rel_gap=0.005", "--max-solver-threads", "1"]
    command += ["--default-rho", str(rho), "--max-iterations", "10000", "--rel-gap", "0.0001"]
    command += ["--time-limit", str(math.ceil(seconds)), "--incumbent-on-improvement-filename-prefix", "incumbent"]
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_model(instance, folder, "scenarios")
        printed, spent = _run(command, folder, seconds)
        bounds = [-float(loss) for loss in re.findall(r"\] +\d+ [ *LX]* (-?\d+\.\d+) ", printed)]
        schedule = None
        written = sorted(folder.glob("incumbent_*.npy"))
        if written:  # each follows its CSV file, which is then whole
            rows = (line.split(",") for line in written[-1].with_suffix(".csv").read_text("utf-8").splitlines())
            schedule = _schedule(instance, folder, [column for column, value in rows if float(value) > 0.5])
    return Claim(schedule, min(bounds, default=math.inf), spent)


def scip_benders(instance: Instance, seconds: float) -> Claim:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_model(instance, folder / "problem.smps")
        write_model(instance.only(instance.possible[:1]), folder / "names", "scenarios")
        least_loss = -big_m(instance)
        printed, spent = _run([sys.executable, "-c", BENDERS, str(seconds), str(least_loss)], folder, seconds)
        if not printed.rstrip().endswith("]"):  # it was ended, or crashed
            return Claim(None, math.inf, spent)
        chosen, bound = json.loads(printed.splitlines()[-1])
        schedule = None if chosen is None else _schedule(instance, folder / "names", chosen)
    return Claim(schedule, bound if abs(bound) < 1e19 else math.inf, spent)


def _run(command: Sequence[str], folder: Path, seconds: float) -> tuple[str, float]:
    """What it printed, and for how long it ran."""
    began = time.perf_counter()
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    with (folder / "printed.txt").open("wb") as printed:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=printed, stderr=subprocess.DEVNULL)
        try:
            process.wait(OVERRUN * seconds + GRACE_S)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.terminate()  # which a launcher passes on
            process.wait()
    return (folder / "printed.txt").read_text("utf-8", errors="replace"), time.perf_counter() - began


def _schedule(instance: Instance, folder: Path, chosen: Iterable[str]) -> Schedule:
    """From the names of the columns that are 1. A scenario's file lists the flights' columns in order."""
    tree = json.loads(min(folder.glob("*_nonants.json")).read_text("utf-8"))
    flown = np.isin(tree["treeData"]["nodes"]["ROOT"]["nonAnts"], list(chosen))
    return Schedule(instance.network.spacetime.flights_of(fleet_arcs(instance.network)[flown]))
