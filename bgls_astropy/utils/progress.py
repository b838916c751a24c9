"""A progress bar for work that turns out long, when a person is watching."""

import threading

from tqdm.auto import tqdm

#: Seconds of work before a bar appears.
DELAY = 1.0


class Progress(tqdm):
    """Counts finished items. It draws only in a terminal or a notebook."""

    # No thread or semaphore may outlive a call, since surveys fork.
    monitor_interval = 0
    _lock = threading.RLock()

    def __init__(self, total: int | None, message: str, enabled: bool = True) -> None:
        super().__init__(
            total=total,
            desc=message,
            unit=" done",
            delay=DELAY,
            leave=False,
            disable=None if enabled else True,
        )
