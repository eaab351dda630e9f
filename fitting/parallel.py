"""Using the other cores. OpenCV, the JPEG codec and large numpy calls all release the GIL.

A thread that waits for a task that nobody has begun does it itself. So no core idles while work
is queued, and tasks may wait for each other.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from threading import Lock
from typing import Generic, ParamSpec, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")

# The caller takes one core, and threads beyond the cores only contend for the GIL.
_POOL = ThreadPoolExecutor(min(max((os.cpu_count() or 1) - 1, 1), 3), "fitting")


class Task(Generic[_Result]):
    def __init__(self, work: Callable[[], _Result]) -> None:
        self._undone, self._claim = [work], Lock()
        self._outcome: Future[_Result] = Future()
        _POOL.submit(self.attempt)

    def attempt(self) -> None:
        """Do the work in this thread, unless another has begun it."""
        if self._claim.acquire(blocking=False):
            try:
                # Once done, the work must not keep its owner, and with that a guest's photographs.
                self._outcome.set_result(self._undone.pop()())
            except BaseException as error:
                self._outcome.set_exception(error)

    def result(self) -> _Result:
        self.attempt()
        return self._outcome.result()


def meanwhile(
    work: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> Task[_Result]:
    return Task(partial(work, *args, **kwargs))


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    tasks = [meanwhile(work, item) for item in items]
    for task in tasks:
        task.attempt()
    return [task.result() for task in tasks]
