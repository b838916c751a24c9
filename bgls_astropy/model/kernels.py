"""Red noise in the data's own units, and which of its parameters are free."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from celerite2.terms import Term

from ..utils.types import BoolArray, FloatArray
from .series import Series

# A fitted parameter this close to a bound, as a share of it, is on it.
_ON_BOUND = 0.01


@dataclass(frozen=True)
class Sampling:
    """The sizes in a data set, which bound the parameters that are fitted."""

    scatter: float
    #: A short interval between points, but not a freak one.
    cadence: float
    #: The median interval.
    interval: float
    baseline: float

    @classmethod
    def of(cls, series: Series, scatter: float) -> Sampling:
        """The sizes in a series that has this scatter about its null model."""
        intervals = np.diff(np.unique(series.t))
        cadence, interval = np.quantile(intervals, [0.05, 0.5])
        return cls(scatter, cadence, interval, intervals.sum())


@dataclass(frozen=True)
class Family:
    """A kind of red noise: its parameters, and the celerite2 term that they give."""

    #: Each parameter's name, and whose unit it has: "y", "t" or none's.
    units: dict[str, str]
    term: Callable[..., Term]
    #: The range in which each parameter is fitted, unless the user gives one.
    bounds: Callable[[Sampling], list[tuple[float, float]]]
    #: How many values of each, spread over that range, a fit tries first.
    trials: tuple[int, ...]

    def matrices(self, values: FloatArray, t: FloatArray) -> tuple[FloatArray, ...]:
        """Celerite's rates, diagonal and two factors, for each row of parameters."""
        stack = [
            self.term(*row).get_celerite_matrices(t, np.zeros(t.size)) for row in values
        ]
        return tuple(map(np.array, zip(*stack, strict=True)))


@dataclass(frozen=True)
class Kernel:
    """One member of a family, perhaps yet to be fitted."""

    family: Family
    #: NaN where not yet fitted.
    values: FloatArray
    free: BoolArray
    #: Shape (parameters, 2); where not given, NaN until `bounded` fills them in.
    bounds: FloatArray
    has_given_bounds: BoolArray

    @classmethod
    def unknown(cls, family: Family) -> Kernel:
        """The kernel with every parameter free."""
        size = len(family.units)
        blank = np.full((size, 3), np.nan)
        return cls(
            family, blank[:, 0], np.ones(size, bool), blank[:, 1:], np.zeros(size, bool)
        )

    @property
    def is_amplitude(self) -> BoolArray:
        """Which parameters have the unit of the values."""
        return np.array([unit == "y" for unit in self.family.units.values()], bool)

    def term(self) -> Term:
        """The celerite2 term."""
        return self.family.term(*self.values)

    def bounded(self, sampling: Sampling) -> Kernel:
        """The kernel with the family's ranges wherever it had none."""
        default = np.reshape(self.family.bounds(sampling), (-1, 2))
        bounds = np.where(self.has_given_bounds[:, None], self.bounds, default)
        return replace(self, bounds=bounds)

    def with_free(self, values: FloatArray) -> Kernel:
        """The kernel with these values for its free parameters."""
        merged = self.values.copy()
        merged[self.free] = values
        return replace(self, values=merged)

    def at_bounds(self) -> tuple[str, ...]:
        """The names of the fitted parameters that are limits, not measurements."""
        on_bound = np.abs(self.values[:, None] / self.bounds - 1) < _ON_BOUND
        stuck = self.free & on_bound.any(axis=1)
        if (stuck & self.is_amplitude & on_bound[:, 0]).any():
            # Noise that has no amplitude has no timescale either.
            stuck = self.free
        return tuple(np.array(list(self.family.units), str)[stuck].tolist())
