"""Powers and probabilities that users pass back, and their normalization."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import cast

import numpy as np
from astropy import units as u

from ..backends.base import CLASSICAL
from ..utils.types import FloatArray, Seed
from .arguments import known_keywords, whole_number
from .columns import read_numbers
from .units import strip

# The arguments of the significance methods.


def read_power(power: object, name: str, unit: u.UnitBase | None) -> FloatArray:
    """Values of a periodogram, checked against its normalization's range."""
    numbers = read_numbers("power", power)
    values = np.asarray(
        strip("power", numbers, None if numbers.unit is None else unit, "power()")
    )
    low = 0.0 if name in CLASSICAL else -np.inf
    high = 1.0 if name == "standard" else np.inf
    bad = ~((values >= low) & (values <= high))
    if bad.any():
        raise ValueError(
            f"power must be from {low:g} to {high:g} for normalization={name!r}, but "
            f"has {values[bad].flat[0]}; pass what this instance's power() returns"
        )
    return values


def read_probability(name: str, probability: object) -> FloatArray:
    """Values from 0 to 1."""
    values = np.asarray(
        strip(name, read_numbers(name, probability), None, "a probability")
    )
    bad = ~((values >= 0) & (values <= 1))
    if bad.any():
        raise ValueError(f"{name} must be from 0 to 1, but has {values[bad].flat[0]}")
    return values


def read_bootstrap(method_kwds: Mapping[str, object] | None) -> tuple[int, Seed]:
    """The number of resamplings, and their seed."""
    keywords = known_keywords(method_kwds, ("n_bootstraps", "random_seed"))
    samples = whole_number("n_bootstraps", keywords.get("n_bootstraps", 1000), 1)
    return samples, cast(Seed, keywords.get("random_seed"))


# Telling which normalization a power is in, from the call that returned it. astropy's
# default is ``"standard"``, so its users name that in ``autopower`` alone and pass the
# result to ``false_alarm_probability``.

# The highest values of the latest calls are kept: 4 MB at most.
_CALLS = 32
_VALUES = 2**14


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
            highest = np.array([float(power.max())])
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
