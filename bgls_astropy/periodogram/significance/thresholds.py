"""The depth of fit that noise needs to reach a value of the periodogram."""

import numpy as np

from ...backends import is_built_in
from ...backends.normalizations import CLASSICAL
from ...model.decomposition import directions_at
from ...utils.types import FloatArray
from ..curve import Periodogram
from ..projection.prior import shrink
from .histogram import CoverageHistogram
from .tails import KnownNoise, RelativeNoise

# Stands for an unreachable depth, without the NaN of infinity less infinity.
_DEEPEST = 1e290


def has_analytic_form(periodogram: Periodogram) -> bool:
    """Whether the distribution of the periodogram's values is known."""
    own_formula = periodogram.normalization == periodogram.backend.normalization
    if own_formula:
        return is_built_in(periodogram.backend)
    return periodogram.normalization in CLASSICAL


def require_analytic_form(periodogram: Periodogram) -> None:
    """Refuse a formula whose distribution is not known."""
    if not has_analytic_form(periodogram):
        raise NotImplementedError(
            f"backend={periodogram.backend!r} has no analytic distribution; use "
            "false_alarm_probability with method='bootstrap' and "
            "method_kwds={'random_seed': 0}"
        )


def _refuse_without_frequencies(periodogram: Periodogram) -> None:
    if periodogram.is_log_probability:
        raise ValueError(
            "With red_noise, the log-probability of noise differs from one frequency "
            "to the next, so distribution() and method='single' need another "
            "normalization, such as 'psd'; method='baluev' covers a whole range"
        )


class Thresholds:
    """Inverts the periodogram's formula for each class of frequencies.

    Without a histogram there is one class, with perfect phase coverage.

    Attributes
    ----------
    rank : ndarray
        The effective number of directions in each class; 0 if noise has none.
    """

    def __init__(
        self, periodogram: Periodogram, histogram: CoverageHistogram | None = None
    ) -> None:
        require_analytic_form(periodogram)
        self._periodogram = periodogram
        model, size = periodogram.model, periodogram.signal.size
        self.rank: FloatArray = np.array([float(size)])
        self._gain: FloatArray = np.ones(1)
        self._penalty: FloatArray = np.zeros(1)
        if histogram is None and model.noise.red is not None:
            _refuse_without_frequencies(periodogram)
        if periodogram.projector.ridge:
            self._apply_prior(histogram)
        elif histogram is not None:
            self.rank = histogram.rank.astype(float)
            self._penalty = histogram.log_determinant / 2

        self._absolute = periodogram.normalization == "psd" or (
            periodogram.is_log_probability and periodogram.noise_mode == "known"
        )
        # Given the null chi-square, the fraction removed is beta-distributed whatever
        # the level of the noise. Fitted noise pins that chi-square in any case.
        is_doubted = periodogram.is_log_probability and not periodogram.trusts_noise
        self._pinned = self._absolute and (is_doubted or model.noise.is_fitted)
        lost_to_centring = model.terms.center and not model.terms.offset
        freedom = max(model.degrees_of_freedom - lost_to_centring, size + 1)
        self.noise: KnownNoise | RelativeNoise = (
            KnownNoise()
            if self._absolute and not self._pinned
            else RelativeNoise(freedom)
        )

    def _apply_prior(self, histogram: CoverageHistogram | None) -> None:
        periodogram = self._periodogram
        eigenvalues = np.full((1, periodogram.signal.size), 0.5)
        if histogram is not None:
            eigenvalues = directions_at(
                periodogram.model, periodogram.signal, histogram.example
            ).eigenvalues
        prior = shrink(eigenvalues, periodogram.projector.ridge, np.zeros(1))
        # Directions with unequal gains act as fewer with one gain (Satterthwaite).
        total = np.maximum(prior.gain.sum(axis=1), 1e-100)
        self._gain = np.maximum((prior.gain**2).sum(axis=1) / total, 1e-100)
        self.rank = np.maximum(total / self._gain, 1)
        self._penalty = prior.log_determinant / 2

    def depth(self, power: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The depth ``x`` for each power (rows) and class, and ``dx / dpower``."""
        with np.errstate(all="ignore"):
            x, slope = self._unpinned_depth(power[:, None])
            if self._pinned:
                scale = 2 / np.float64(self._periodogram.model.chi2_null)
                x, slope = _depth_of_fraction(
                    np.where(x > 0, x * scale, x), slope * scale
                )
        return np.clip(x, 0, _DEEPEST), np.where((x >= 0) & (x < _DEEPEST), slope, 0)

    def _unpinned_depth(self, power: FloatArray) -> tuple[FloatArray, FloatArray]:
        periodogram = self._periodogram
        one = np.ones(power.shape)
        if periodogram.normalization == "standard":
            return _depth_of_fraction(power, one)
        if periodogram.normalization == "model":
            return np.log1p(power), 1 / (1 + power)
        if not periodogram.is_log_probability:
            return power, one
        unpenalized = power + self._penalty
        if self._absolute:
            return unpenalized / self._gain, one / self._gain
        freedom = periodogram.model.degrees_of_freedom
        if not periodogram.projector.ridge:
            scale = 2 / (freedom - self.rank)
            return unpenalized * scale, one * scale
        shrunk = -np.expm1(-2 * unpenalized / freedom)
        return _depth_of_fraction(
            shrunk / self._gain, 2 * (1 - shrunk) / freedom / self._gain
        )


def _depth_of_fraction(
    fraction: FloatArray, slope: FloatArray
) -> tuple[FloatArray, FloatArray]:
    return -np.log1p(-np.minimum(fraction, 1)), slope / (1 - fraction)


def distribution(
    periodogram: Periodogram, power: FloatArray, cumulative: bool
) -> FloatArray:
    """The density, or cumulative probability, at one well-covered frequency."""
    thresholds = Thresholds(periodogram)
    x, slope = thresholds.depth(power.ravel())
    with np.errstate(all="ignore"):
        if cumulative:
            result = 0 - np.expm1(thresholds.noise.log_survival(x, thresholds.rank))
        else:
            result = slope * np.exp(thresholds.noise.log_density(x, thresholds.rank))
    return result.reshape(power.shape)
