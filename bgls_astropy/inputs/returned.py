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
from ..utils.extent import greatest
from ..utils.types import FloatArray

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
    """The powers that an instance has returned, each with its normalization.

    Its methods take the instance's ``own`` normalization. A user who assigns another
    has said which is meant, so the record then starts afresh.
    """

    def __init__(self) -> None:
        self._own: str | None = None
        self._names: set[str] = set()
        self._calls: deque[tuple[str, FloatArray]] = deque(maxlen=_CALLS)

    def _follow(self, own: str) -> None:
        if own != self._own:
            self._own = own
            self._names.clear()

    def remember(self, normalization: str, power: FloatArray, own: str) -> None:
        """Keep one call's highest values."""
        if not power.size or _is_private.get():
            return
        self._follow(own)
        self._names.add(normalization)
        if normalization == own:
            # This is the common call, so it does as little as it can.
            highest = np.array([greatest(power)])
        else:
            lowest = max(power.size - _VALUES, 0)
            highest = np.partition(power, lowest, axis=None)[lowest:].copy()
        self._calls.append((normalization, highest))

    def _source_of(self, power: FloatArray) -> str | None:
        """The normalization of the latest call that returned the highest of these."""
        top = power.max()
        # Zero is a value of every normalization, and ends many a grid of powers.
        if top:
            for name, values in reversed(list(self._calls)):
                if top in values and _could_be(name, power):
                    return name
        return None

    def normalization_of(self, power: FloatArray | None, own: str) -> str:
        """That of some powers, or of a level if ``power`` is None."""
        self._follow(own)
        names = sorted(self._names)
        if power is not None and power.size:
            source = self._source_of(power)
            if source is not None:
                return source
            names = [name for name in names if _could_be(name, power)]
        if len(names) > 1:
            raise ValueError(
                f"The instance has returned powers in several normalizations, {names}. "
                "Pass normalization= to say which you mean."
            )
        return names[0] if names else own
