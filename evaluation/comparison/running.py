"""Hand tasks to workers, and store what comes back at once."""

import queue
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from evaluation.comparison.measuring import attempt, measure, prepare, roll_out
from evaluation.comparison.tasks import Task
from evaluation.comparison.vetting import vetted
from evaluation.results.agreement import Scope, Terms
from evaluation.results.frames import results_frame
from evaluation.results.records import Record
from evaluation.results.store import Memory, Store
from evaluation.workers.cluster import ClusterWorkers
from evaluation.workers.job import Lost, ThisProcess, Work, Workers
from evaluation.workers.local import LocalWorkers
from policies.registry import warm_up
from racs_env import RacsError
from racs_env.support import checks, files
from racs_env.support.budget import Progress, cores
from solvers.core.settings import silently

if TYPE_CHECKING:
    import pandas as pd

RUNNING = ("jobs", "scheduler", "isolate", "same_code", "progress")  # how tasks are run, which changes no result
RETRY_S = 0.2


def run_tasks(
    tasks: Sequence[Task],
    out: files.PathLike | None,
    known: Sequence[Record] = (),
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    isolate: bool = True,
    same_code: bool = False,
    progress: Progress = silently,
) -> "pd.DataFrame":
    """The frame of these tasks' rows, as `Experiment.run` gives it. The `known` rows are stored, and not run."""
    jobs = cores() if jobs is None else checks.whole(jobs, "jobs", least=1)
    store = Memory() if out is None else Store(out)
    workers: Workers
    if scheduler:
        workers = ClusterWorkers(scheduler)
        cores_each = 1
    else:
        workers = LocalWorkers(jobs) if isolate else ThisProcess()
        cores_each = jobs // min(workers.slots, len(tasks))
    tasks = [replace(task, settings=replace(task.settings, jobs=task.settings.jobs or cores_each)) for task in tasks]

    with closing(workers), vetted(tasks, workers) as tasks:
        store.begin(_wanted(tasks, store), checks.flag(same_code, "same_code"))
        try:
            store.add(known, overwrite=False)
            _Dispatcher(tasks, store, workers, progress).run()
        finally:
            table_is_current = store.finish()

    frame = results_frame([replace(store.contents[task.key], place=list(task.place)) for task in tasks])
    asked = {controller.name for task in tasks for controller in task.controllers}
    if asked:
        frame = frame[frame["controller"].isin(asked)].reset_index(drop=True)
    frame.attrs["table_is_current"] = table_is_current
    return frame


def _wanted(tasks: Sequence[Task], store: Memory) -> dict[Scope, Terms]:
    """The terms of this run's rows. The files that stored rows imported count too, as they are now."""
    wanted: dict[Scope, Terms] = {}
    for task in tasks:
        for part, scope in task.scopes.items():
            if scope not in wanted:
                search_path = task.search_paths.get(part)
                imported = search_path.as_now(store.agreed.get(scope, {})) if search_path else {}
                wanted[scope] = files.plain({**imported, **task.terms[part]})
    return wanted


class _Dispatcher:
    """Does the tasks that the store lacks. One that another run is doing is waited for, and taken over if that dies."""

    def __init__(self, tasks: Sequence[Task], store: Memory, workers: Workers, progress: Progress) -> None:
        self.store = store
        self.workers = workers
        self.progress = progress
        self.total = len(tasks)
        self.missing = [
            task for task in tasks if not store.has(task.key) or task.controllers_left(store.contents[task.key])
        ]
        self.unfinished = {task.key for task in self.missing}
        self.waiting: queue.SimpleQueue[Task] = queue.SimpleQueue()
        for task in self.missing:
            self.waiting.put(task)
        self.stopped = False

    def run(self) -> None:
        if self.workers.slots == 1 or not self.missing:
            self._take_tasks()
            return
        if isinstance(self.workers, LocalWorkers):  # they share a cache, and would each compile the same code
            for task in {task.contender: task for task in self.missing}.values():
                warm_up(task.contender.built_in_name, task.settings)
        threads = min(self.workers.slots, len(self.missing))
        with ThreadPoolExecutor(threads) as pool:
            try:
                running = {pool.submit(self._take_tasks) for _ in range(threads)}
                while running:  # in short waits, since on Windows an endless one is deaf to Ctrl-C
                    done, running = wait(running, RETRY_S, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
            finally:
                self.stopped = True
                self.workers.close()

    def _take_tasks(self) -> None:
        while not self.stopped:
            try:
                task = self.waiting.get_nowait()
            except queue.Empty:
                return
            with self.store.claim(task.key) as is_ours:
                if is_ours:
                    self._complete(task)
                    continue
            self.waiting.put(task)
            time.sleep(RETRY_S)

    def _complete(self, task: Task) -> None:
        """What each job finds is stored before the next begins, so a controller that fails loses nothing else."""
        if not self.store.has(task.key):
            began = time.monotonic()
            answer = self._in_worker(task, partial(measure, task))
            if isinstance(answer, Lost):
                answer = task.failure(answer.reason, time.monotonic() - began)
            self.store.add([answer])
        row: Any = self.store.contents[task.key]
        for controller in task.controllers_left(row):
            answer = self._in_worker(task, partial(roll_out, task, controller, row))
            row = row.with_outcome(controller.name, {"reason": answer.reason}) if isinstance(answer, Lost) else answer
            self.store.add([row])
        self.unfinished.discard(task.key)

    def _in_worker(self, task: Task, work: Work) -> Any:
        def say(what: str) -> None:
            self.progress(f"{task.key}: {what}", self.total - len(self.unfinished), self.total)

        if self.stopped:
            raise RacsError("the run was stopped")
        say("starting")
        loading = partial(prepare, task.contender.built_in_name, task.settings)
        return self.workers.run(loading, partial(attempt, work), say)
