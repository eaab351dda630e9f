"""Using the other cores. OpenCV, the JPEG codec and large numpy calls all release the GIL."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")

_POOL = ThreadPoolExecutor(min(max(os.cpu_count() or 1, 2), 4), "fitting")


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    return list(_POOL.map(work, items))


def meanwhile(
    work: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> Future[_Result]:
    """Start `work`, which must not itself wait for other work started here."""
    return _POOL.submit(work, *args, **kwargs)
