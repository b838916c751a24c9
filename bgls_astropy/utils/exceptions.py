"""Warnings, and a way to issue them from the user's own line."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from astropy.utils.exceptions import AstropyUserWarning

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class PhaseCoverageWarning(AstropyUserWarning):
    """The highest value is due to poor phase coverage, not to a good fit.

    Under the flat amplitude prior the log-probability rises by up to 6 nats toward
    zero frequency and toward exact aliases of the sampling. Pass
    ``amplitude_prior="auto"`` or narrow the frequency limits.

    Examples
    --------
    >>> import warnings
    >>> from bgls_astropy import PhaseCoverageWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", PhaseCoverageWarning)
    """


def warn(message: str, category: type[Warning] = AstropyUserWarning) -> None:
    """Issue a warning attributed to the first caller outside this package."""
    messages = _collected.get()
    if messages is not None:
        messages.append(message)
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("bgls_astropy."):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's messages; `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
