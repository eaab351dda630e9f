import gc
import threading
import weakref

import pytest

from fitting.parallel import in_parallel, meanwhile


def test_work_that_waits_for_more_work_finishes_in_order():
    def row(n):
        return in_parallel(lambda k: meanwhile(pow, n, k).result(), range(3))

    assert in_parallel(row, range(20)) == [[1, n, n * n] for n in range(20)]


def test_the_caller_does_what_busy_threads_cannot_and_it_is_done_once():
    release, doers = threading.Event(), []
    blockers = [meanwhile(release.wait) for _ in range(8)]
    try:
        meanwhile(lambda: doers.append(threading.current_thread())).result()
    finally:
        release.set()
    assert all(blocker.result() for blocker in blockers)
    assert doers == [threading.current_thread()]


def test_the_first_items_fault_is_the_one_that_is_raised():
    with pytest.raises(ValueError, match="first"):
        in_parallel(int, ["1", "first", "second"])


def test_a_finished_task_does_not_keep_its_owner():
    class Owner:
        def __init__(self):
            self.task = meanwhile(self.work)

        def work(self):
            return 1

    gc.disable()
    try:
        owner = Owner()
        owner.task.result()
        gone = weakref.ref(owner)
        del owner
        assert gone() is None
    finally:
        gc.enable()


def test_whoever_waits_for_a_task_helps_with_its_items():
    begun, both = threading.Event(), threading.Barrier(2, timeout=60)
    release = threading.Event()

    def item(_):
        both.wait()
        return threading.current_thread()

    def whole():
        begun.set()
        return in_parallel(item, range(2))

    blockers = [meanwhile(release.wait) for _ in range(8)]
    try:
        task = meanwhile(whole)
        other = threading.Thread(target=task.attempt)
        other.start()
        begun.wait()
        assert set(task.result()) == {other, threading.current_thread()}
    finally:
        release.set()
    assert all(blocker.result() for blocker in blockers)
