"""Telling which normalization a power is in, from the call that returned it.

astropy's default is ``"standard"``, so its users name that in ``autopower`` alone and
pass the result to ``false_alarm_probability``.
"""

from collections import deque

import numpy as np

from ..utils.exceptions import warn
from ..utils.types import FloatArray

# The highest values of the latest calls are kept: 4 MB at most.
_CALLS, _VALUES = 32, 2**14


class ReturnedPowers:
    """The powers that an instance has returned, each with its normalization."""

    def __init__(self) -> None:
        self._calls: deque[tuple[str, FloatArray]] = deque(maxlen=_CALLS)

    def remember(self, normalization: str, power: FloatArray) -> None:
        """Keep the highest of the values that one call returned."""
        lowest = max(power.size - _VALUES, 0)
        if power.size:
            highest = np.partition(power, lowest, axis=None)[lowest:]
            self._calls.append((normalization, highest.copy()))

    def normalization_of(self, power: FloatArray | None, own: str) -> str:
        """That of the call which returned these values, or else the instance's own.

        It warns if another may be meant. ``power`` is None where a level is asked.
        """
        calls = list(self._calls)
        others = {name for name, _ in calls} - {own}
        if others and power is not None and power.size:
            top = power.max()
            for name, values in reversed(calls):
                if top in values:
                    return name
            # No least-squares power is negative, and no standard one is over 1.
            others = {
                name
                for name in others
                if (name == "log_probability" or power.min() >= 0)
                and (name != "standard" or top <= 1)
            }
        if others:
            warn(
                f"This is for normalization={own!r}, but the instance has also "
                f"returned {min(others)!r} powers. Pass normalization= to say which "
                "you mean."
            )
        return own
