"""False-alarm probabilities of the highest peak, by Rice's formula.

After Baluev (2008) for one term. The manual's formulas give the general form.
"""

import math

import numpy as np
from scipy.special import erf

from ..engines.base import EvenGrid
from ..model.linear_model import LinearModel
from ..model.signal import Harmonics
from ..utils.types import FloatArray
from .curve import Periodogram
from .thresholds import CoverageHistogram, Thresholds, has_analytic_form, scan_histogram

METHODS = ("baluev", "davies", "naive", "single")

_CHUNK_ELEMENTS = 2**18
# Steps of the golden ratio sample a band without falling on its aliases.
_BAND_SAMPLES = 34
_GOLDEN = (math.sqrt(5) - 1) / 2
# Below this log-probability, 1 - exp(-p) and p agree to double precision.
_TINY = -37.0


def _log_weighted_sum(logs: FloatArray, weights: FloatArray) -> FloatArray:
    used = weights > 0
    return np.logaddexp.reduce(logs[:, used] + np.log(weights[used]), axis=1)


def _log_share_seen(half_step: FloatArray) -> FloatArray:
    """The log of the share of excursions above a level that touch a grid point.

    Their heights above the level are exponential and their shape parabolic;
    ``half_step`` is in the half-widths of one that is a nat high.
    """
    half_step = np.clip(half_step, 1e-8, 1e100)
    return np.log(math.sqrt(math.pi) / 2 * erf(half_step) / half_step)


def effective_spread(model: LinearModel, grid: EvenGrid) -> float:
    """The spread of the times that sets how fast noise changes with frequency.

    With red noise it is that of Delisle et al. (2020), whose sums over pairs
    of points are averages over the band, here taken at a sample of it.
    """
    if model.noise.red is None:
        return model.time_spread
    t = (model.series.t - model.mid_time) / model.baseline
    moments = np.zeros(3)
    shares = np.arange(1, _BAND_SAMPLES + 1) * _GOLDEN % 1
    for frequency in grid.first + (grid.last - grid.first) * shares:
        (waves,) = Harmonics(1).design_matrix(np.array([[frequency]]), model.series.t)
        weighed, tilted = model.covariance.weigh(np.array([waves, waves * t]))
        moments += [(waves * x).sum() for x in (weighed, tilted, tilted * t)]
    mean, square = moments[1:] / moments[0]
    return model.baseline * math.sqrt(square - mean * mean)


def _fitted_noise_penalty(model: LinearModel, bandwidth: float) -> float:
    """The nats by which fitting red noise makes a peak rarer, over its height squared.

    Fitted noise takes up part of any peak. The beta distribution allows for one
    overall level, which costs ``1 / freedom``. Each measured parameter of red noise
    costs a share of that again, which simulations give: it is smaller for noise that
    is nearly white, and for a wide band, most of which that noise does not reach.
    """
    kernel = model.noise.red
    if kernel is None:
        return 0.0
    measured = int(kernel.free.sum()) - len(kernel.at_bounds())
    interval = model.baseline / model.size
    redness = (
        1 / (1 + 2 * interval * kernel.coefficients()[1].real.min()) if measured else 0
    )
    share = 2 / 3 * redness / math.sqrt(max(bandwidth * interval, 0.1))
    return measured * share / model.degrees_of_freedom


class AnalyticFalseAlarms:
    """Converts between power and false-alarm probability over a grid.

    ``refined`` says that the powers are summits, not values on the grid.
    """

    def __init__(
        self,
        periodogram: Periodogram,
        grid: EvenGrid,
        method: str = "baluev",
        histogram: CoverageHistogram | None = None,
        refined: bool = False,
    ) -> None:
        self._method = method
        self._periodogram = periodogram
        model = periodogram.model
        nterms = periodogram.signal.nterms
        # Harmonic k decorrelates k times faster: take their root mean square.
        speed = math.sqrt((nterms + 1) * (2 * nterms + 1) / 6)
        self._rate = 2 * np.pi * effective_spread(model, grid) * speed
        # A grid made for one term steps over many of the harmonics' narrower peaks.
        self._step = self._rate * grid.step if nterms > 1 and not refined else 0.0
        self._trials = model.baseline * speed
        self._fitted_noise_penalty = _fitted_noise_penalty(
            model, grid.last - grid.first
        )
        if (
            periodogram.is_log_probability
            and method != "single"
            and has_analytic_form(periodogram)
        ):
            histogram = (
                scan_histogram(periodogram, grid) if histogram is None else histogram
            )
            self._thresholds = Thresholds(periodogram, histogram)
            reachable = self._thresholds.rank > 0
            self._bandwidth = histogram.bandwidth * reachable
            self._dips = histogram.dips * reachable
            return

        self._thresholds = Thresholds(periodogram)
        self._dips = np.ones(1)
        self._bandwidth = np.array([grid.last - grid.first])
        is_white = model.noise.red is None
        if nterms == 1 and is_white and model.n_null == int(model.terms.offset):
            # astropy has this model, so give its numbers: it counts the band
            # from zero, and has a degree of freedom less in two normalizations.
            self._bandwidth = np.array([grid.last])
            if periodogram.normalization in ("model", "log") and model.size > 4:
                self._rate *= (model.size - 4) / (model.size - 3)

    def probability(self, power: FloatArray) -> FloatArray:
        """The probability that noise alone exceeds ``power`` somewhere."""
        return np.exp(self.log_probability(power))

    def log_probability(self, power: FloatArray) -> FloatArray:
        """The natural logarithm of the false-alarm probability."""
        flat = power.ravel()
        result = np.empty(flat.size)
        count = max(_CHUNK_ELEMENTS // self._dips.size, 1)
        with np.errstate(all="ignore"):
            for k in range(0, flat.size, count):
                result[k : k + count] = self._log_probability(flat[k : k + count])
        return result.reshape(power.shape)

    def _log_probability(self, power: FloatArray) -> FloatArray:
        noise = self._thresholds.noise
        rank = self._thresholds.rank
        x, _ = self._thresholds.depth(power)
        single = noise.log_survival(x, rank)
        if self._method == "single":
            return single[:, 0]
        hazard = np.where(single < _TINY, single, np.log(-np.log1p(-np.exp(single))))
        if self._method == "naive":
            expected = _log_weighted_sum(hazard, self._bandwidth * self._trials)
        else:
            rates = noise.log_crossing_rate(x, rank)
            if self._step:
                rates += _log_share_seen(
                    self._step * np.sqrt(noise.sharpness(x, rank)) / 2
                )
            if self._fitted_noise_penalty:
                rates -= np.minimum(
                    self._fitted_noise_penalty * noise.sharpness(x, rank) ** 2, 1
                )
            crossings = _log_weighted_sum(rates, self._bandwidth * self._rate)
            if self._method == "davies":
                return np.logaddexp(crossings, _log_weighted_sum(single, self._dips))
            expected = np.logaddexp(crossings, _log_weighted_sum(hazard, self._dips))
        return np.where(
            expected < _TINY, expected, np.log(-np.expm1(-np.exp(expected)))
        )

    def level(self, probability: FloatArray) -> FloatArray:
        """The power that noise exceeds with the given probability."""
        with np.errstate(divide="ignore"):
            target = np.log(probability)
        top = 1.0 if self._periodogram.normalization == "standard" else np.inf
        # Bisect in asinh(power), which spans every scale a power can have.
        low = np.full(
            target.shape, -20.0 if self._periodogram.is_log_probability else 0.0
        )
        high = np.full(target.shape, min(math.asinh(top), 600.0))
        for _ in range(66):
            middle = 0.5 * (low + high)
            too_low = self.log_probability(np.sinh(middle)) >= target
            low = np.where(too_low, middle, low)
            high = np.where(too_low, high, middle)
        return np.where(probability > 0, np.minimum(np.sinh(low), top), top)
