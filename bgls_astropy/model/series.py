"""A clean time series as plain arrays: the input of every numerical layer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..utils.types import FloatArray, IntArray


@dataclass(frozen=True)
class Points:
    """Where a model is evaluated."""

    t: FloatArray
    #: Index of each point's group; all 0 without groups.
    groups: IntArray
    #: Index of each point's band; all 0 without bands.
    bands: IntArray
    #: One row per covariate.
    covariates: FloatArray


@dataclass(frozen=True)
class Series(Points):
    """Finite float64 data without units."""

    y: FloatArray
    #: The stated error of each point, or None for equal, unknown errors.
    sigma: FloatArray | None
    n_groups: int
    n_bands: int
    #: Floating-point spacing of the largest time as the user gave it.
    time_resolution: float

    def take(self, rows: IntArray | slice) -> Series:
        """The series made of the given rows."""
        return replace(
            self,
            t=self.t[rows],
            y=self.y[rows],
            sigma=None if self.sigma is None else self.sigma[rows],
            groups=self.groups[rows],
            bands=self.bands[rows],
            covariates=self.covariates[:, rows],
        )

    def unweighted(self) -> Series:
        """The series without its errors."""
        return replace(self, sigma=None)

    def with_covariates(self, rows: FloatArray) -> Series:
        """The series with more covariates."""
        return replace(self, covariates=np.vstack([self.covariates, rows]))


def single_label(size: int) -> IntArray:
    """The indices of points that all have one label, at no cost in memory."""
    return np.ndarray((size,), np.intp, bytes(8), strides=(0,))
