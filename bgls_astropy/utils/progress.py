"""A progress bar for work that turns out long, when a person is watching."""

import sys
import threading
import time
from contextlib import AbstractContextManager, ExitStack

from astropy.utils.console import ProgressBarOrSpinner

#: Seconds of work before a bar appears.
DELAY = 1.0


def _is_watched() -> bool:
    """Whether there is a terminal or a notebook to draw in."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or bool(getattr(sys.stderr, "isatty", bool)())


class Progress(ExitStack):
    """Counts finished items. Any thread may call `advance`; the main one draws."""

    def __init__(self, total: int | None, message: str, enabled: bool = True) -> None:
        super().__init__()
        self._total, self._message = total, message
        self._watched = enabled and _is_watched()
        self._start = time.monotonic()
        self._lock = threading.Lock()
        self._done = 0
        self._bar: ProgressBarOrSpinner | None = None

    def advance(self, count: int = 1) -> None:
        """Note that more items are done."""
        with self._lock:
            self._done += count
        if (
            not self._watched
            or threading.current_thread() is not threading.main_thread()
        ):
            return
        if self._bar is None and time.monotonic() - self._start >= DELAY:
            bar = ProgressBarOrSpinner(self._total, self._message, file=sys.stderr)
            self._bar = self.enter_context(bar)
        if self._bar is not None:
            self._bar.update(self._done)


def _span(seconds: float) -> str:
    for size, name in [(86400, "days"), (3600, "h"), (60, "min")]:
        if seconds > 1.5 * size:
            return f"{seconds / size:.0f} {name}"
    return f"{seconds:.0f} s"


class SurveyProgress(AbstractContextManager["SurveyProgress"]):
    """A line that counts finished curves and, given their total, foretells the end."""

    def __init__(self, total: int | None, enabled: bool) -> None:
        self._total, self._start = total, time.monotonic()
        self._watched = enabled and _is_watched()
        self._searched, self._resumed, self._shown = 0, 0, ""
        self._next = self._start + DELAY

    def advance(self, was_searched: bool) -> None:
        """Note a finished curve. One from a checkpoint says nothing of the pace."""
        self._searched += was_searched
        self._resumed += not was_searched
        if self._watched and (now := time.monotonic()) >= self._next:
            self._next = now + DELAY / 4
            self._show(self._line(now - self._start))

    def _line(self, elapsed: float) -> str:
        done = self._searched + self._resumed
        if self._total is None or not self._searched:
            return f"Searching: {done:,} curves in {_span(elapsed)}"
        left = (self._total - done) * elapsed / self._searched
        end = time.strftime("%a %H:%M", time.localtime(time.time() + left))
        count = f"{done:,} of {self._total:,}"
        return f"Searching: {count}, about {_span(left)} left, until {end}"

    def _show(self, line: str) -> None:
        print(f"\r{line:{len(self._shown) or 1}}", end="", file=sys.stderr, flush=True)
        self._shown = line

    def __exit__(self, *_: object) -> None:
        if self._shown:
            done, elapsed = (
                self._searched + self._resumed,
                time.monotonic() - self._start,
            )
            self._show(f"Searched {done:,} curves in {_span(elapsed)}")
            print(file=sys.stderr)
