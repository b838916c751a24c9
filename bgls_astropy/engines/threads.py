"""Running work on threads that last no longer than the call.

With no standing pool there is nothing for a fork to break.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

RangeSearch = TypeVar("RangeSearch")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def available_cores() -> int:
    """The cores that this process may use, capped by ``OMP_NUM_THREADS``."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        return min(cores, int(requested))
    return cores


def thread_count() -> int:
    """How many threads a computation started here may use."""
    return _limit.get() or available_cores()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Set `thread_count` for the calling thread; None leaves it as it is."""
    token = _limit.set(threads or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def share_out(
    tasks: Iterable[RangeSearch],
    worker: Callable[[Iterator[RangeSearch]], None],
    threads: int,
) -> None:
    """Run ``worker`` on several threads, this one included, over one queue.

    An error or an interrupt in any of them stops the rest after their
    current task.
    """
    queue = iter(tasks)
    if threads == 1:
        worker(queue)
        return

    lock = threading.Lock()
    finished = threading.Event()

    def next_tasks() -> Iterator[RangeSearch]:
        while not finished.is_set():
            with lock:
                task = next(queue, None)
            if task is None:
                return
            yield task

    errors: list[BaseException] = []

    def work() -> None:
        try:
            with thread_limit(1):
                worker(next_tasks())
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    helpers = []
    try:
        for _ in range(threads - 1):
            helper = threading.Thread(target=work)
            helper.start()
            helpers.append(helper)
        work()
    finally:
        finished.set()
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
