"""A progress bar for work that turns out long, when a person is watching."""

import sys
import threading
import time
from contextlib import ExitStack

from astropy.utils.console import ProgressBarOrSpinner

#: Seconds of work before a bar appears.
DELAY = 1.0


class Progress(ExitStack):
    """Counts finished items. Any thread may call `advance`; the main one draws."""

    def __init__(self, total: int | None, message: str, enabled: bool = True) -> None:
        super().__init__()
        self._total, self._message = total, message
        self._watched = enabled and getattr(sys.stderr, "isatty", bool)()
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
