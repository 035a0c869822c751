"""Hand tasks to workers, and store what comes back at once."""

import queue
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial

from evaluation.comparison.tasks import Task, prepare
from evaluation.results.store import Memory
from evaluation.workers.job import Lost, Workers
from evaluation.workers.local import LocalWorkers
from policies.registry import warm_up
from racs_env.support.budget import Progress

RETRY_S = 0.2


def run_tasks(tasks: Sequence[Task], store: Memory, workers: Workers, progress: Progress) -> None:
    """Do those that `store` lacks. One that another run is doing is waited for, and taken over if that run dies."""
    waiting: queue.SimpleQueue[Task] = queue.SimpleQueue()
    missing = [task for task in tasks if any(step.remaining(store.entries.get(task.key)) for step in task.steps())]
    for task in missing:
        waiting.put(task)
    finished: list[Task] = []
    stopped = False

    def do(task: Task) -> None:
        def say(what: str) -> None:
            progress(f"{task.key}: {what}", len(tasks) - len(missing) + len(finished), len(tasks))

        say("starting")
        began = time.monotonic()
        policy = task.contender.policy if task.contender.built_in else None
        answer = workers.run(partial(prepare, policy, task.settings), task, say)  # type: ignore[arg-type]
        lost = isinstance(answer, Lost)
        store.add(task.entry(reason=answer.reason, seconds=time.monotonic() - began) if lost else answer)

    def dispatch() -> None:
        while not stopped:
            try:
                task = waiting.get_nowait()
            except queue.Empty:
                return
            with store.claim(task.key) as ours:
                for step in task.steps() if ours else ():
                    if not stopped and (rest := step.remaining(store.entries.get(task.key))):
                        do(rest)
            if ours:
                finished.append(task)
            else:
                waiting.put(task)
                time.sleep(RETRY_S)

    if workers.slots == 1 or not missing:
        return dispatch()
    if isinstance(workers, LocalWorkers):  # they share a cache, and would each compile the same code
        for task in {task.contender: task for task in missing}.values():
            warm_up(str(task.contender.policy) if task.contender.built_in else "", task.settings)
    with ThreadPoolExecutor(threads := min(workers.slots, len(missing))) as pool:
        try:
            running = {pool.submit(dispatch) for _ in range(threads)}
            while running:  # in short waits, since on Windows an endless one is deaf to Ctrl-C
                done, running = wait(running, RETRY_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            stopped = True
            workers.close()
    return None
