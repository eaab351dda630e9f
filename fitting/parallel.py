"""Using the other cores. OpenCV, the JPEG codec and large numpy calls all release the GIL.

A thread that waits for a task that nobody has begun does it itself, and otherwise helps with
whatever that task does `in_parallel` (leapfrogging). So tasks may wait for each other.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from threading import Condition
from typing import Any, Generic, ParamSpec, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")

# The caller takes one core, and threads beyond the cores only contend for the GIL.
_POOL = ThreadPoolExecutor(min(max((os.cpu_count() or 1) - 1, 1), 3), "fitting")
_changed = Condition()  # a task has been added or has ended
_running: ContextVar["Task[Any] | None"] = ContextVar("running", default=None)


class Task(Generic[_Result]):
    def __init__(self, work: Callable[[], _Result]) -> None:
        self._work: Callable[[], _Result] | None = work  # until someone begins it
        self._outcome: Future[_Result] = Future()
        self.shares: Sequence[Task[Any]] = ()  # what it has split its work into, for now
        _POOL.submit(self.attempt)

    def attempt(self) -> None:
        """Do the work in this thread, unless another has begun it."""
        with _changed:
            # Once done, the work must not keep its owner, and with that a guest's photographs.
            work, self._work = self._work, None
        if work is None:
            return
        outer = _running.set(self)
        try:
            self._outcome.set_result(work())
        except BaseException as error:
            self._outcome.set_exception(error)
        finally:
            _running.reset(outer)
            with _changed:
                self.shares = ()
                _changed.notify_all()

    def result(self) -> _Result:
        while not self._outcome.done():
            with _changed:
                _changed.wait_for(lambda: self._outcome.done() or self._unbegun())
                task = self._unbegun()
            if task:
                task.attempt()
        return self._outcome.result()

    def _unbegun(self) -> "Task[Any] | None":
        if self._work:
            return self
        return next(filter(None, (share._unbegun() for share in reversed(self.shares))), None)


def meanwhile(
    work: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> Task[_Result]:
    return Task(partial(work, *args, **kwargs))


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    tasks = [meanwhile(work, item) for item in items]
    if whole := _running.get():
        with _changed:
            whole.shares = tasks
            _changed.notify_all()
    for task in tasks:
        task.attempt()
    return [task.result() for task in tasks]
