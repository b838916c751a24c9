"""The noise: stated errors, jitter, red noise, and the scale of each band."""

from dataclasses import dataclass

import numpy as np

from ..engines.celerite import Oscillations
from ..utils.types import FloatArray
from .covariance import CorrelatedCovariance, Covariance, GroupedCovariance
from .kernels import Kernel
from .series import Points, Series


@dataclass(frozen=True)
class Noise:
    """What is added to the stated errors, and which of its parameters are free.

    Models work on the data divided by their band's scale, where all bands
    share one signal, one jitter and one red noise.
    """

    #: One value per group, or None. Without stated errors, the whole white noise.
    jitter: FloatArray | None = None
    fits_jitter: bool = False
    red: Kernel | None = None
    #: One value per band, the first being 1; None without bands.
    band_scales: FloatArray | None = None
    #: Whether one unknown factor multiplies the whole covariance.
    is_scaled: bool = False
    #: A known factor on the stated errors.
    error_factor: float = 1.0
    #: For outliers and noisy days, a factor on each point's white variance.
    inflation: FloatArray | None = None
    #: The components that the automatic search adds to ``red``, by name.
    others: tuple[tuple[str, Kernel], ...] = ()
    #: The stretched time at each point, if the red noise's rate varies.
    red_noise_time: FloatArray | None = None
    #: The fitted steps, ramps and changes of colour at each point, in the data's unit.
    systematics: FloatArray | None = None
    #: How many of each kind of systematics were found, by name.
    found: tuple[tuple[str, int], ...] = ()

    @property
    def is_fitted(self) -> bool:
        """Whether the data set the level of the noise."""
        return self.fits_jitter or (self.red is not None and bool(self.red.free.any()))

    def scale(self, points: Points) -> FloatArray | None:
        """The scale of each point's band."""
        return None if self.band_scales is None else self.band_scales[points.bands]

    def times(self, series: Series) -> FloatArray:
        """The data's times, stretched where the red noise runs faster."""
        return series.t if self.red_noise_time is None else self.red_noise_time

    def systematics_at(self, points: Points, series: Series) -> FloatArray:
        """The systematics at any points, interpolated within each band of the data."""
        values = np.zeros(points.t.size)
        if self.systematics is not None:
            order = np.argsort(series.t)
            for band in np.unique(points.bands):
                known = order[series.bands[order] == band]
                rows = points.bands == band
                values[rows] = np.interp(
                    points.t[rows], series.t[known], self.systematics[known]
                )
        return values

    def sigma(self, series: Series) -> FloatArray | None:
        """The independent part of each point's noise; None if equal and unknown."""
        sigma = series.sigma
        scale = self.scale(series)
        if sigma is not None and scale is not None:
            sigma = sigma / scale
        if sigma is not None and self.error_factor != 1:
            sigma = sigma * self.error_factor
        if self.jitter is not None:
            jitter = self.jitter[series.groups]
            sigma = jitter if sigma is None else np.hypot(sigma, jitter)
        if sigma is not None and self.inflation is not None:
            sigma = sigma * np.sqrt(self.inflation)
        return sigma

    @property
    def kernels(self) -> dict[str, Kernel]:
        """Every correlated component, by name."""
        return ({"red": self.red} if self.red else {}) | dict(self.others)

    def neighbours_covariances(self, kernel: Kernel, series: Series) -> FloatArray:
        """A component's covariance between each point and the next in time."""
        return np.asarray(kernel.term().get_value(np.diff(np.sort(self.times(series)))))

    def covariance(self, series: Series, with_offsets: bool = False) -> Covariance:
        """The covariance at the data's points, perhaps with the groups' offsets."""
        sigma = self.sigma(series)
        scale = self.scale(series)
        if self.red is not None:
            assert sigma is not None
            parts = [
                self.red.coefficients(),
                *(k.coefficients() for _, k in self.others),
            ]
            term = self.red.term()
            if self.others:
                term = Oscillations(*map(np.concatenate, zip(*parts, strict=True)))
            return CorrelatedCovariance(sigma, self.times(series), term)
        if with_offsets:
            column = np.ones(series.t.size) if scale is None else 1 / scale
            return GroupedCovariance(sigma, series.groups, column)
        return Covariance(sigma, series.t.size)
