"""Small arguments: counts, choices and ``method_kwds``."""

import math
import sys
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import TimeDelta
from astropy.timeseries import LombScargle
from numpy.typing import ArrayLike

from ..engines.sweep import Algorithm
from ..utils.types import FloatArray

ALGORITHMS: dict[str, Algorithm] = {
    "auto": "auto",
    "slow": "direct",
    "chi2": "direct",
    "cython": "direct",
    "fast": "nufft",
    "fastchi2": "nufft",
    "scipy": "direct",
}
_INTEGERS = int, np.integer
_METHOD_KEYWORDS = ("threads", "use_fft", "algorithm", "trig_sum_kwds")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """An integer argument within limits."""
    if not isinstance(value, _INTEGERS) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if int(value) > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return int(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    """An argument that picks from a list."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={value!r} is not recognized; use one of {listed}")
    return value


def known_keywords(
    method_kwds: Mapping[str, object] | None, known: tuple[str, ...]
) -> Mapping[str, object]:
    """``method_kwds``, checked for keys that mean nothing."""
    for key in method_kwds or {}:
        if key not in known:
            takes = ", ".join(known) or "none"
            raise TypeError(f"method_kwds has an unknown key {key!r}; it takes {takes}")
    return method_kwds or {}


def _astropys_methods() -> list[str]:
    """With those of plugins, which may be only in a table that astropy can drop."""
    name = "astropy.timeseries.periodograms.lombscargle.implementations.main"
    unexported = getattr(sys.modules.get(name), "METHODS", ())
    return [*LombScargle.available_methods, *unexported]


def read_method(
    method: str, method_kwds: Mapping[str, object] | None
) -> tuple[Algorithm, int | None]:
    """The algorithm and the thread count that the arguments ask for."""
    if method not in tuple(ALGORITHMS) and method in _astropys_methods():
        # A plugin put it there. All algorithms give the same numbers, so ours will do.
        return "auto", None
    algorithm = ALGORITHMS[one_of("method", method, tuple(ALGORITHMS))]
    keywords = known_keywords(method_kwds, _METHOD_KEYWORDS)
    threads = keywords.get("threads")
    return (
        algorithm if keywords.get("use_fft", True) else "direct",
        None if threads is None else whole_number("threads", threads, 1),
    )


# The types of the class's arguments and results.

Values: TypeAlias = FloatArray | u.Quantity
Scalar: TypeAlias = float | u.Quantity
Limit: TypeAlias = float | u.Quantity | TimeDelta | None
Covariates: TypeAlias = ArrayLike | Table | Mapping[str, ArrayLike] | None
Keywords: TypeAlias = Mapping[str, object] | None
