"""Workers on a Dask cluster. Each of its threads hands its jobs to a local worker, as one machine would."""

from collections.abc import Callable
from typing import Any

from evaluation.workers.job import Job, Lost, Work, unpacked
from evaluation.workers.local import LocalWorkers
from racs_env import InputError, RacsError
from racs_env.support import checks

CONNECT_S = 10
LEAST_SLOTS = 64  # jobs in the scheduler's hands at once, so that workers that join later find some

_on_this_machine = LocalWorkers(slots=0)


def _run_here(job: Job) -> bytes | Lost:
    return _on_this_machine.run_packed(job, lambda what: None)


class ClusterWorkers:
    """When one of the cluster's workers dies, its scheduler gives the job to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: install RACS with its `dask` extra") from None
        self.address = checks.text(address, "scheduler")
        self._distributed = distributed
        try:
            self.client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler {address}: cannot connect: {error}") from None
        self.slots = max(LEAST_SLOTS, 2 * sum(self.client.nthreads().values()))

    def run(self, prepare: Callable[[], object], work: Work, say: Callable[[str], None]) -> Any:
        job = Job.pack(prepare, work)
        try:
            say("on the cluster")
            return unpacked(self.client.submit(_run_here, job, pure=False).result())
        except self._distributed.KilledWorker:
            return Lost("every Dask worker that took it died")
        except Exception as error:
            raise RacsError(f"scheduler {self.address}: {type(error).__name__}: {error}") from None

    def close(self) -> None:
        self.client.close()
