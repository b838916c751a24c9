"""What the automatic search infers, and the priors on it.

A row of parameters holds the signal's own, then logarithms: of the prior width
of its amplitudes and of their falloff with harmonic, of each jitter, of a factor
on the errors, of the red noise's free parameters, and of each band's scale. The
priors on the logarithms are Gaussian, and broad.
"""

import math
from dataclasses import replace

import numpy as np

from ...model.kernels import Kernel, Sampling
from ...model.noise import Noise
from ...model.red_noise import EXPONENTIAL
from ...model.signal import Signal
from ...utils.types import BoolArray, FloatArray
from .data import Data

# Means and widths of the priors. Amplitudes are in units of the data's scatter.
_AMPLITUDE = math.log(0.5), 1.5
_FALLOFF = math.log(2.0), 0.7
_ERROR_FACTOR_WIDTH, _BAND_WIDTH = 1.5, 0.25
# With more groups or bands than this, they share a jitter or keep their scales.
_MOST_JITTERS, _MOST_SCALES = 12, 30
# No parameter goes further than so many widths from its mean.
_REACH = 5.0


def _spanning(low: float, high: float) -> tuple[float, float]:
    """The Gaussian that is much like a log-uniform prior between two values."""
    return 0.5 * math.log(low * high), max(math.log(high / low) / 2.8, 1e-3)


class NoiseParameters:
    """The part of a row that describes the noise.

    With ``infer``, all that the user did not fix is free. Otherwise only what
    the user asked to have fitted is, and there are no outliers.
    """

    def __init__(self, data: Data, infer: bool) -> None:
        self.data, self.has_outliers = data, infer
        given, series = data.given, data.white.series
        has_errors = series.sigma is not None
        is_free = given.fits_jitter or (
            given.jitter is None and (infer or not has_errors)
        )
        per_group = has_errors and series.n_groups <= _MOST_JITTERS
        n_jitters = (series.n_groups if per_group else 1) * is_free
        # Noise is at most the scatter, and matters down to a share of the errors.
        faint = min(0.2 * data.error / data.scatter, 0.1) if has_errors else 3e-3
        level = _spanning(max(faint, 1e-4), 1.5)
        priors = [level] * n_jitters
        priors += [(0.0, _ERROR_FACTOR_WIDTH)] * (given.is_scaled and has_errors)
        self.jitters, self.error_factor = (
            slice(n_jitters),
            slice(n_jitters, len(priors)),
        )

        self.kernel = (
            Kernel.unknown(EXPONENTIAL) if given.red is None and infer else given.red
        )
        bounds = np.empty((0, 2))
        #: Which of the red noise's free parameters are amplitudes.
        self.is_red_level: BoolArray = np.zeros(0, bool)
        if self.kernel is not None:
            self.kernel = kernel = self.kernel.bounded(
                Sampling.of(series, data.scatter)
            )
            #: What each free parameter of the red noise is measured in.
            self.red_units = np.where(kernel.is_amplitude, data.scatter, 1.0)[
                kernel.free
            ]
            bounds = kernel.bounds[kernel.free] / self.red_units[:, None]
            self.is_red_level = kernel.is_amplitude[kernel.free]
            is_open = (kernel.is_amplitude & ~kernel.has_given_bounds)[kernel.free]
            priors += [
                level if o else _spanning(*b)
                for o, b in zip(is_open, bounds, strict=True)
            ]
            bounds[is_open, 0] = 1e-7
        self.red = slice(self.error_factor.stop, len(priors))
        if data.band_scales is not None and 1 < series.n_bands <= _MOST_SCALES:
            priors += [(math.log(scale), _BAND_WIDTH) for scale in data.band_scales]
        self.scales = slice(self.red.stop, len(priors))

        self.mean, self.width = np.reshape(priors, (-1, 2)).T
        self.lower, self.upper = self.mean + np.outer([-_REACH, _REACH], self.width)
        self.lower[self.red], self.upper[self.red] = np.log(bounds.T)
        self.lower[self.jitters] = np.maximum(self.lower[self.jitters], math.log(1e-6))

    def red_values(self, rows: FloatArray) -> FloatArray:
        """All the red noise's parameters, in the data's units, for each row."""
        assert self.kernel is not None
        values = np.tile(self.kernel.values, (len(rows), 1))
        values[:, self.kernel.free] = np.exp(rows[:, self.red]) * self.red_units
        return values

    def start(self, white: float, red: float, place: float = 0.5) -> FloatArray:
        """A row with these levels of noise, and timescales so far along their range."""
        row = self.mean.copy()
        row[self.jitters] = math.log(white)
        if self.kernel is not None:
            levels = self.is_red_level
            row[self.red][levels] = math.log(red)
            if not levels.all():
                first = self.red.start + int(levels.argmin())
                row[first] = (1 - place) * self.lower[first] + place * self.upper[first]
        return np.minimum(np.maximum(row, self.lower), self.upper)

    def noise(self, row: FloatArray, widening: FloatArray) -> tuple[Noise, float]:
        """A row as noise whose first band's scale is 1, and that scale as it was."""
        data, given = self.data, self.data.given
        scales = np.exp(row[self.scales]) if row[self.scales].size else data.band_scales
        first = 1.0 if scales is None else float(scales[0])
        jitter = given.jitter
        if row[self.jitters].size:
            jitter = np.exp(row[self.jitters]) * (data.scatter * first)
            jitter = np.resize(jitter, data.white.series.n_groups)
        kernel = self.kernel
        if kernel is not None:
            factors = np.where(kernel.is_amplitude & kernel.free, first, 1)
            kernel = replace(kernel, values=self.red_values(row[None])[0] * factors)
        noise = Noise(
            jitter,
            red=kernel,
            band_scales=None if scales is None else scales / first,
            error_factor=math.exp(row[self.error_factor].sum()),
            widening=widening,
        )
        return noise, first


class Parameters:
    """A whole row: the signal's part, if there is a signal, and then the noise's."""

    def __init__(
        self, noise: NoiseParameters, signal: Signal | None, low: float, high: float
    ) -> None:
        self.noise, self.signal = noise, signal
        empty: FloatArray = np.empty(0)
        mean = precision = lower = upper = empty
        self.n_own = 0
        if signal is not None:
            lower, upper = signal.bounds
            lower[0], upper[0], self.n_own = low, high, lower.size
            centre, width = np.transpose([_AMPLITUDE, _FALLOFF])
            mean = np.r_[np.zeros(self.n_own), centre]
            precision = np.r_[signal.prior_precision, width**-2]
            lower, upper = (
                np.r_[lower, centre - _REACH * width],
                np.r_[upper, centre + 3 * width],
            )
        #: Where the noise's part starts.
        self.split = mean.size
        self.mean, self.precision = (
            np.r_[mean, noise.mean],
            np.r_[precision, noise.width**-2],
        )
        self.lower, self.upper = np.r_[lower, noise.lower], np.r_[upper, noise.upper]
        #: The longest step that a fit takes in each.
        self.stride = np.ones(self.mean.size)
        self.stride[: self.n_own] = 0.4
        self.stride[: min(self.n_own, 1)] = 0.15 / noise.data.white.baseline
        self.stride[self.split :][noise.scales] = 0.4
        #: Which are the logarithms of standard deviations.
        self.is_level = np.zeros(self.mean.size, bool)
        self.is_level[self.n_own : self.split - 1] = signal is not None
        levels = self.is_level[self.split :]
        levels[noise.jitters] = levels[noise.error_factor] = True
        levels[noise.red] = noise.is_red_level
