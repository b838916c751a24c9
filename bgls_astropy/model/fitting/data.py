"""The data as the fitter takes them: in order of time, in units of their scatter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...utils.types import FloatArray, IntArray
from ..linear_model import LinearModel

# Solutions are kept for this many points in all, or else for two fits.
_KEPT_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class FitData:
    """The points of a series, or their means in bins of time."""

    t: FloatArray
    y: FloatArray
    #: The variances of the stated errors.
    errors: FloatArray
    #: The share of a jitter's variance that each has: under 1 for a bin.
    jitter_shares: FloatArray
    groups: IntArray
    bands: IntArray
    #: Rows that span the null model.
    null: FloatArray
    #: From values at the points to their means in the bins.
    averaging: sparse.csr_array | None = None
    #: Takes out of rows any null terms that are too many to be rows themselves.
    project: Callable[[FloatArray], FloatArray] | None = None
    #: The latest fits' solutions and their sizes. The points and their bins share it.
    solutions: dict[object, int] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, model: LinearModel, scatter: float, order: IntArray) -> FitData:
        """A model's residuals and stated errors, in this order."""
        series = model.series
        sigma = model.covariance.sigma
        errors = np.zeros(model.size) if sigma is None else (sigma / scatter) ** 2
        return cls(
            series.t[order],
            model.residual[order] * (model.scatter / scatter),
            errors[order],
            np.ones(model.size),
            series.groups[order],
            series.bands[order],
            model.basis[:, order],
        )

    @cached_property
    def intervals(self) -> FloatArray:
        """The time since the point before."""
        return np.diff(self.t, prepend=self.t[0])

    def make_room(self) -> None:
        """Let go of the solutions least recently used, before another is computed."""
        kept = self.solutions
        while len(kept) > 1 and sum(kept.values()) + self.t.size > _KEPT_POINTS:
            del kept[next(iter(kept))]

    def keep(self, solution: object) -> None:
        """Keep a fit's solution alive, as the one most recently used."""
        self.solutions[solution] = self.solutions.pop(solution, self.t.size)

    def averaged(self, rows: FloatArray) -> FloatArray:
        """Rows of values at the original points, averaged into any bins."""
        return rows if self.averaging is None else (self.averaging @ rows.T).T

    def binned(self, bins: IntArray, inflation: FloatArray) -> FitData:
        """The weighted means in numbered bins, for each group and band apart.

        ``inflation`` multiplies each point's variance, so that outliers count for less.
        """
        labels = self.groups * (self.bands.max() + 1) + self.bands
        cells = bins * (labels.max() + 1) + labels
        _, first, place = np.unique(cells, return_index=True, return_inverse=True)
        usual = (np.median(self.errors) or 1) * self.jitter_shares
        weights = 1 / (inflation * (self.errors + usual))
        weights /= np.bincount(place, weights)[place]
        order = np.argsort(np.bincount(place, weights * self.t), kind="stable")
        place = np.argsort(order)[place]
        first = first[order]
        averaging = sparse.csr_array((weights, (place, np.arange(place.size))))
        return replace(
            self,
            t=np.maximum.accumulate(averaging @ self.t),
            y=averaging @ self.y,
            errors=averaging @ (weights * inflation * self.errors),
            jitter_shares=averaging @ (weights * inflation * self.jitter_shares),
            groups=self.groups[first],
            bands=self.bands[first],
            null=(averaging @ self.null.T).T,
            averaging=averaging,
        )
