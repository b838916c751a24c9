"""The default executor: a process on each core, none of which outlives the call."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from ..engines.threads import available_cores


def _start_worker(stop: Connection) -> None:
    # Ctrl-C reaches the whole process group. The parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    parent = multiprocessing.parent_process()
    ends: list[Any] = [stop] if parent is None else [stop, parent.sentinel]

    def exit_when_told_or_orphaned() -> None:
        wait(ends)
        os._exit(1)

    threading.Thread(target=exit_when_told_or_orphaned, daemon=True).start()


class _Pool(ProcessPoolExecutor):
    def __init__(self, workers: int) -> None:
        self._stop_ends = multiprocessing.Pipe(duplex=False)
        super().__init__(
            workers, initializer=_start_worker, initargs=self._stop_ends[:1]
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With ``cancel_futures``, end even the work that is running."""
        if cancel_futures:
            self._stop_ends[1].send_bytes(b"")
        super().shutdown(wait)
        for end in self._stop_ends:
            end.close()


class _InPlace(Executor):
    def submit(
        self, function: Callable[..., Any], /, *args: object, **kwargs: object
    ) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


def local_executor() -> Executor:
    """Processes, unless there is one core or this process may have no children."""
    cores = available_cores()
    if sys.platform == "win32":
        # Windows can wait on no more processes than this.
        cores = min(cores, 61)
    is_alone = cores == 1 or multiprocessing.current_process().daemon
    return _InPlace() if is_alone else _Pool(cores)
