"""Handing curves to an executor in bounded batches, and surviving its failures."""

import pickle
import time
from collections.abc import Callable, Iterable
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import suppress

from .curve_search import CurveSearch, Outcome
from .local_pool import local_executor

_LARGEST_BATCH = 16
#: Curves in flight for each local core, unless the caller says otherwise.
PENDING_PER_CORE = 4 * _LARGEST_BATCH
# Batches are sized to take about this long, so that rows are saved promptly.
_BATCH_SECONDS = 0.25
# After this long without a result, we ask whether the executor is still there.
_PATIENCE_SECONDS = 2.0

_UNLOADABLE = (
    "The workers cannot load the options ({}). Define a backend of your own in a "
    "module that they can import, or pass executor=ThreadPoolExecutor()"
)

#: A curve, and its place in the input.
Numbered = tuple[int, object]
Result = tuple[list[Outcome], float]


def _timed(job: CurveSearch, curves: list[object]) -> Result:
    start = time.perf_counter()
    return job(curves), time.perf_counter() - start


def _load(job: bytes) -> None:
    pickle.loads(job)


def _check_workers(pool: ProcessPoolExecutor, job: CurveSearch) -> None:
    """Fail now, with the cause, if no curve could be searched in these processes."""
    try:
        # As bytes, since a worker that cannot load its task dies without a word.
        pool.submit(_load, pickle.dumps(job)).result()
    except BrokenExecutor as error:
        raise RuntimeError(
            "The worker processes died as they started. Where they are spawned, a "
            'script must call search_catalog under if __name__ == "__main__":'
        ) from error
    except (pickle.PickleError, AttributeError, ImportError, TypeError) as error:
        raise RuntimeError(_UNLOADABLE.format(error)) from error


class Dispatcher:
    """Runs a job on the caller's executor or on its own, and reports each outcome."""

    def __init__(
        self,
        job: CurveSearch,
        executor: Executor | None,
        finish: Callable[[int, Outcome], None],
    ) -> None:
        self._job = job
        self._finish = finish
        self._is_ours = executor is None
        self._executor = local_executor() if executor is None else executor
        self._pending: dict[Future[Result], list[Numbered]] = {}
        self._suspects: list[Numbered] = []
        self._batch_size = 1
        self._has_worked = False
        #: Why the caller's executor takes no more work.
        self._gone: Exception | None = None

    def close(self) -> None:
        """Give up what is not finished."""
        if self._is_ours:
            self._executor.shutdown(cancel_futures=bool(self._pending))
            return
        for future in self._pending:
            future.cancel()

    def _submit(self, batch: list[Numbered]) -> None:
        if self._gone is not None:
            self._fail(batch, self._gone)
            return
        curves = [curve for _, curve in batch]
        try:
            try:
                future = self._executor.submit(_timed, self._job, curves)
            except BrokenExecutor:
                if not self._is_ours:
                    raise
                self._executor.shutdown()
                self._executor = local_executor()
                future = self._executor.submit(_timed, self._job, curves)
        except Exception as error:
            # The rows so far are kept, and each of the rest says what happened.
            self._fail(batch, error)
        else:
            self._pending[future] = batch

    def _fail(self, batch: list[Numbered], error: BaseException) -> None:
        for number, _ in batch:
            self._finish(number, Outcome.failure(error))

    def _give_up_if_executor_is_gone(self) -> None:
        """A closed Dask client leaves its futures pending for ever."""
        try:
            # Dask would answer a task that it has seen before from memory.
            self._executor.submit(float, time.monotonic())
        except BrokenExecutor:
            pass
        except Exception as error:
            self._gone = error
            for future in list(self._pending):
                self._fail(self._pending.pop(future), error)

    def _collect(self, timeout: float, is_retry: bool = False) -> None:
        done, _ = wait(self._pending, timeout, FIRST_COMPLETED)
        # A future that was cancelled behind our back is never reported as done.
        done |= {future for future in self._pending if future.cancelled()}
        if timeout and not done and not self._is_ours:
            self._give_up_if_executor_is_gone()
        for future in done:
            batch = self._pending.pop(future)
            try:
                outcomes, seconds = future.result()
            except Exception as error:
                if is_retry:
                    self._fail(batch, error)
                else:
                    self._suspects += batch
                continue
            self._has_worked = True
            fitting = _BATCH_SECONDS * len(batch) / max(seconds, 1e-6)
            self._batch_size = max(int(min(fitting, 2 * len(batch), _LARGEST_BATCH)), 1)
            for (number, _), outcome in zip(batch, outcomes, strict=True):
                self._finish(number, outcome)

    def _drain(self, is_retry: bool = False) -> None:
        while self._pending:
            self._collect(_PATIENCE_SECONDS, is_retry)

    def _check_executor(self) -> None:
        """If even no curves at all fail, the fault is the job's."""
        try:
            future = self._executor.submit(_timed, self._job, [])
            for _ in range(30):
                if wait([future], _PATIENCE_SECONDS).done:
                    break
                self._give_up_if_executor_is_gone()
                if self._gone is not None or future.cancelled():
                    return
            error = future.exception(0)
        except Exception:
            return
        if error is not None and not isinstance(error, BrokenExecutor):
            self._suspects = []
            raise RuntimeError(_UNLOADABLE.format(error)) from error
        self._has_worked = True

    def _retry_suspects(self) -> None:
        """A worker died, or a curve would not pickle: find out which curve."""
        self._drain()
        if self._suspects and not (self._is_ours or self._has_worked):
            self._check_executor()
        while self._suspects:
            self._submit([self._suspects.pop()])
            self._drain(is_retry=True)

    def run(self, curves: Iterable[Numbered], max_pending: int) -> None:
        """Search every curve."""
        if isinstance(self._executor, ProcessPoolExecutor):
            _check_workers(self._executor, self._job)
        batch: list[Numbered] = []
        largest = max(max_pending // 8, 1)
        begun = time.monotonic()
        try:
            for numbered in curves:
                batch.append(numbered)
                is_late = time.monotonic() - begun > _BATCH_SECONDS
                if len(batch) < min(self._batch_size, largest) and not is_late:
                    continue
                full = batch
                batch = []
                self._submit(full)
                self._collect(0)
                while sum(map(len, self._pending.values())) + largest > max_pending:
                    self._collect(_PATIENCE_SECONDS)
                if self._suspects:
                    self._retry_suspects()
                begun = time.monotonic()
        except Exception:
            # The curves that were read before the input failed still get their rows.
            with suppress(Exception):
                self._conclude(batch)
            raise
        self._conclude(batch)

    def _conclude(self, batch: list[Numbered]) -> None:
        if batch:
            self._submit(batch)
        self._retry_suspects()
