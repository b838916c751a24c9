"""Telling which normalization a power is in, from the call that returned it.

astropy's default is ``"standard"``, so its users name that in ``autopower`` alone and
pass the result to ``false_alarm_probability``.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..backends.normalizations import CLASSICAL
from ..utils.exceptions import warn
from ..utils.extent import greatest
from ..utils.types import FloatArray
from .limits import Limits

# The highest values of the latest calls are kept: 4 MB at most.
_CALLS, _VALUES = 32, 2**14


_is_private: ContextVar[bool] = ContextVar("is_private", default=False)


@contextmanager
def unseen_by_the_user() -> Iterator[None]:
    """Powers that the package asks for itself are not remembered."""
    token = _is_private.set(True)
    try:
        yield
    finally:
        _is_private.reset(token)


def _could_be(normalization: str, power: FloatArray) -> bool:
    """No least-squares power is negative, and no standard one is over 1."""
    if normalization not in CLASSICAL:
        return True
    return bool(power.min() >= 0 and (normalization != "standard" or power.max() <= 1))


class ReturnedPowers:
    """The powers that an instance has returned, each with its normalization."""

    def __init__(self) -> None:
        self._calls: deque[tuple[str, FloatArray]] = deque(maxlen=_CALLS)
        self._highest: dict[str, float] = {}

    def remember(self, normalization: str, power: FloatArray, is_own: bool) -> None:
        """Keep one call's highest values: in the instance's own normalization, one."""
        if not power.size or _is_private.get():
            return
        top, lowest = greatest(power), max(power.size - _VALUES, 0)
        if power.size > 1:
            self._highest[normalization] = max(
                self._highest.get(normalization, top), top
            )
        if not is_own:
            highest = np.partition(power, lowest, axis=None)[lowest:]
            self._calls.append((normalization, highest.copy()))
        elif self._calls and power.size > 1:
            self._calls.append((normalization, np.array([top])))

    def highest(self, normalization: str, limits: Limits) -> float | None:
        """The top of the user's curves, unless the limits name another grid."""
        is_named = any(limit is not None for limit in limits)
        return None if is_named else self._highest.get(normalization)

    def source_of(self, power: FloatArray | None) -> str | None:
        """The normalization of the latest call that returned the highest of these."""
        # Zero is a value of every normalization, and ends many a grid of powers.
        if power is None or not power.size or not (top := power.max()):
            return None
        found = (name for name, values in reversed(list(self._calls)) if top in values)
        return next((name for name in found if _could_be(name, power)), None)

    def normalization_of(self, power: FloatArray | None, own: str) -> str:
        """That of the call which returned these values, or else the instance's own.

        It warns if another may be meant. ``power`` is None where a level is asked.
        """
        if source := self.source_of(power):
            return source
        others = {name for name, _ in list(self._calls)} - {own}
        if power is not None and power.size:
            is_own = power.max() == self._highest.get(own)
            others = {name for name in others if _could_be(name, power) and not is_own}
        if others:
            warn(
                f"This is for normalization={own!r}, but the instance has also "
                f"returned {min(others)!r} powers. Pass normalization= to say which "
                "you mean."
            )
        return own
