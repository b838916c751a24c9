"""How often noise reaches a multiband power, by Rice's formula.

The chi-square that a frequency removes is a weighted sum of squares of Gaussians, with
weights under 1 where the prior or poor coverage holds an amplitude back. Its tail comes
from the saddle point, and the level that it must reach from the determinant there.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, log_ndtr, logsumexp

from ..backends.projection import Projection
from ..engines.base import EvenGrid
from ..utils.types import FloatArray
from .model import MultibandModel

# Frequencies are pooled where their log-determinants agree to this; the pools double
# in width beyond the second number.
_POOL = 0.25
_EVEN_REACH = 3.0
_HALVINGS = 40
_TOTALS = 25
# Logs of a number of excursions: so few are a probability, and this many a certainty.
_RARE = -14.0
_CERTAIN = 5.0


def _directions(
    model: MultibandModel, frequency: float
) -> tuple[FloatArray, FloatArray]:
    """The share that is fitted of each direction beyond the offsets, and its speed."""
    series = model.series
    root = np.sqrt(model.weights)[:, None]
    t = series.t - series.t.mean()
    step = 1e-4 / np.ptp(t)

    def centred(frequency: float) -> FloatArray:
        design = model.design(frequency, t, series.bands)
        means = np.array([model.by_band(column) for column in design.T]).T
        return (design - means[series.bands]) * root

    design = centred(frequency)
    ridge = np.diag(np.sqrt(np.maximum(model.prior_precision(), 1e-13)))
    whitening = np.linalg.inv(np.linalg.qr(np.vstack([design, ridge]), "r"))
    axes, sizes, turn = np.linalg.svd(design @ whitening, full_matrices=False)
    count = max(np.count_nonzero(sizes > 1e-3), 1)
    axes = axes[:, :count]
    sizes = sizes[:count]
    change = (
        (centred(frequency + step) - design)
        @ whitening
        @ turn[:count].T
        / (step * sizes)
    )
    # A turn of the directions among themselves changes nothing.
    change -= axes @ (axes.T @ change)
    return sizes**2, np.sqrt(np.sum(change**2, axis=0))


class _Pools(NamedTuple):
    """Pools of a grid's frequencies, by their determinant: a row of each array."""

    log_determinant: FloatArray
    #: The range of frequency that it covers.
    widths: FloatArray
    #: A column for each of a typical frequency's `_directions`.
    shares: FloatArray
    speeds: FloatArray
    #: That of the grid on which the highest value is taken; 0 if peaks are refined.
    step: float

    @classmethod
    def of(cls, model: MultibandModel, grid: EvenGrid, whole: Projection) -> "_Pools":
        logs = whole.log_determinant
        keys = np.rint(_EVEN_REACH * np.arcsinh(logs / _EVEN_REACH) / _POOL)
        pool = np.unique(keys, return_inverse=True)[1]
        counts = np.bincount(pool)
        rows = np.random.default_rng(0).permutation(pool.size)
        typical = rows[np.unique(pool[rows], return_index=True)[1]]
        found = [_directions(model, each) for each in whole.frequency[typical]]
        most = max(shares.size for shares, _ in found)
        padded = np.array([np.pad(x, [(0, 0), (0, most - x[0].size)]) for x in found])
        mean = np.bincount(pool, logs) / counts
        return cls(mean, counts * grid.step, padded[:, 0], padded[:, 1], grid.step)

    def log_excursions(
        self, weights: FloatArray, counts: FloatArray, level: FloatArray
    ) -> FloatArray:
        """The log of how often ``sum(weights * chi2(counts))`` is above a level.

        The last two axes are the pools and the terms, of which the first are the
        directions. Any further term is all that lies outside them.
        """
        largest = weights.max(axis=-1)
        size = self.shares.shape[1]
        low = np.zeros(largest.shape)
        high = 0.5 / np.where(largest > 0, largest, 1)
        for _ in range(_HALVINGS):
            tilt = (low + high) / 2
            variances = 1 / np.maximum(1 - 2 * tilt[..., None] * weights, 1e-100)
            is_short = (counts * weights * variances).sum(axis=-1) < level
            low = np.where(is_short, tilt, low)
            high = np.where(is_short, high, tilt)
        exponent = 0.5 * (counts * np.log(variances)).sum(axis=-1) - tilt * level
        exponent = np.where(largest > 0, np.minimum(exponent, 0), -1e30)
        spread = np.sqrt(2 * (counts * (weights * variances) ** 2).sum(axis=-1))
        outside = variances[..., size:].prod(axis=-1)
        moving = np.sum(
            (self.shares * self.speeds) ** 2 * variances[..., :size], axis=-1
        )
        # A grid steps over the top of a peak, and so over some of the excursions.
        half_step = np.maximum(self.step / 2 * np.sqrt(tilt * moving * outside), 1e-6)
        seen = math.sqrt(math.pi) / 2 * erf(half_step) / half_step
        rises = np.sqrt(2 / math.pi * moving * outside) * seen
        crossings = exponent + np.log(
            rises * self.widths / (math.sqrt(2 * math.pi) * spread) + 1e-300
        )
        # It may start above the level, where that is lowest (Barndorff-Nielsen).
        root = np.maximum(np.sqrt(-2 * exponent), 1e-3)
        above = log_ndtr(-root - np.log(np.maximum(tilt * spread, 1e-3) / root) / root)
        logs = np.concatenate([crossings, above.max(axis=-1, keepdims=True)], axis=-1)
        is_sure = ((counts * weights).sum(axis=-1) >= level).any(axis=-1)
        return np.where(
            is_sure, _CERTAIN, np.minimum(logsumexp(logs, axis=-1), _CERTAIN)
        )


class FalseAlarms:
    """For the highest value in a grid's range, in Gaussian noise."""

    def __init__(
        self,
        model: MultibandModel,
        grid: EvenGrid,
        is_log_probability: bool,
        is_refined: bool = False,
    ) -> None:
        self._is_log = is_log_probability
        whole = model.projection(grid)
        self._pools = _Pools.of(model, grid, whole)
        self._chi2 = whole.chi2_null
        if is_refined:
            self._pools = self._pools._replace(step=0.0)
        self._is_known = is_log_probability and whole.noise == "known"
        self._trusts_noise = model.trusts_noise
        series = model.series
        self._exponent = series.t.size - model.flat_amplitudes
        self._freedom = series.t.size - series.n_bands
        # Without center_data, the offsets remove this share at every frequency.
        means = model.by_band(model.values[0])[series.bands]
        self._by_offsets = min(float(np.sum(model.weights * means**2)), 1 - 1e-15)

    def _of_shares(self, removed: FloatArray) -> FloatArray:
        """`log_excursions`, of the share of the chi-square that is removed."""
        shares = self._pools.shares
        rest = max(self._freedom - shares.shape[1], 1)
        weights = np.pad(shares, [(0, 0), (0, 1)]) - removed.clip(1e-9, 1)[..., None]
        return self._pools.log_excursions(
            weights, np.r_[np.ones(shares.shape[1]), rest], 0 * removed
        )

    def _log_chance_of_share(self, removed: FloatArray) -> float:
        """That some frequency removes its pool's share of the chi-square."""
        expected = float(self._of_shares(removed))
        if expected < _RARE:
            return expected
        return math.log(-math.expm1(-math.exp(expected)))

    def log_probability(self, power: float) -> float:
        """The natural log of the false-alarm probability."""
        if math.isinf(power):
            return -math.inf if power > 0 else 0.0
        pools = self._pools
        doubled = 2 * power + self._pools.log_determinant
        if not self._is_known:
            left = (
                np.exp(-doubled.clip(0) / self._exponent)
                if self._is_log
                else 1 - power + 0 * doubled
            )
            return self._log_chance_of_share(1 - left / (1 - self._by_offsets))
        level = doubled - self._chi2 * self._by_offsets
        if not self._trusts_noise:
            # Given the data's own chi-square, the level of the noise drops out.
            total = self._chi2 * (1 - self._by_offsets)
            return self._log_chance_of_share(level / max(total, 1e-300))
        expected = float(pools.log_excursions(pools.shares, np.ones(1), level))
        if expected < _RARE:
            return expected
        # Among few points the excursions come together, in noise that happens to be
        # loud. For any one total chi-square they are independent.
        spread = math.sqrt(2 * self._freedom)
        totals = np.linspace(
            max(self._freedom - 4 * spread, 1), self._freedom + 8 * spread + 20, _TOTALS
        )
        each = -np.expm1(-np.exp(self._of_shares(level / totals[:, None])))
        logs = (self._freedom / 2 - 1) * np.log(totals) - totals / 2
        chance = np.average(each, weights=np.exp(logs - logs.max()))
        return min(math.log(chance or 1e-300), expected)

    def level(self, probability: float) -> float:
        """The power that has this false-alarm probability."""
        if probability in (0, 1):
            ends = (math.inf, -math.inf) if self._is_log else (1.0, 0.0)
            return ends[int(probability)]
        by_offsets = -0.5 * self._exponent * math.log1p(-self._by_offsets)
        if self._is_known:
            by_offsets = 0.5 * self._chi2 * self._by_offsets
        low = 0.0
        high = 1.0
        if self._is_log:
            low = by_offsets - 1e3
            high = by_offsets + 1e4 + self._chi2 * self._is_known

        def excess(power: float) -> float:
            return max(self.log_probability(power), -1e4) - math.log(probability)

        return float(brentq(excess, low, high, xtol=1e-9))
