import multiprocessing
import threading

import pytest

from racs_env.support import slicing


@pytest.mark.parametrize("count", [0, 1, 7, 8, 12, 101])
@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_the_slices_cover_each_place_once(count, jobs):
    parts = []
    slicing.in_slices(lambda some: parts.append(range(count)[some]), count, 4, jobs)
    assert sorted(place for part in parts for place in part) == [*range(count)]
    assert len(parts) == max(1, min(jobs, count // 4))
    assert min(map(len, parts)) >= min(count, 4)


def meet(then=lambda some: None):
    """Ends only if two threads work at once."""
    barrier = threading.Barrier(2)
    slicing.in_slices(lambda some: (barrier.wait(30), then(some)), 2, 1, 2)


def test_another_threads_error_is_raised():
    with pytest.raises(ZeroDivisionError):
        meet(lambda some: 1 / (1 - some.start))


def test_it_does_not_wait_for_busy_helpers(monkeypatch):
    threads, free = [], threading.Event()
    with slicing.ThreadPoolExecutor(1) as busy:
        busy.submit(free.wait, 30)
        monkeypatch.setattr(slicing, "_helpers", lambda: busy)
        slicing.in_slices(lambda _: threads.append(threading.current_thread()), 3, 1, 3)
        free.set()
    assert threads == [threading.current_thread()] * 3


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_has_helpers_too():
    meet()
    (child := multiprocessing.get_context("fork").Process(target=meet)).start()
    child.join()
    assert child.exitcode == 0
