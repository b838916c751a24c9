"""How often noise reaches a multiband power, by Rice's formula.

The chi-square that a frequency removes is a weighted sum of squares of Gaussians, with
weights under 1 where the prior or poor coverage holds an amplitude back. Its tail comes
from the saddle point, and the level that it must reach from the determinant there.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from ..engines.grids import EvenGrid
from ..utils.types import FloatArray
from .model import MultibandModel

# Frequencies are pooled where their log-determinants agree to this; the pools double
# in width beyond the second number.
_POOL, _EVEN_REACH = 0.25, 3.0
_HALVINGS = 60


def _directions(
    model: MultibandModel, frequency: float
) -> tuple[FloatArray, FloatArray]:
    """The share that is fitted of each direction beyond the offsets, and its speed."""
    series, root = model.series, np.sqrt(model.weights)[:, None]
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
    axes, sizes = axes[:, :count], sizes[:count]
    change = (
        (centred(frequency + step) - design)
        @ whitening
        @ turn[:count].T
        / (step * sizes)
    )
    # A turn of the directions among themselves changes nothing.
    change -= axes @ (axes.T @ change)
    return sizes**2, np.sqrt(np.sum(change**2, axis=0))


class FalseAlarms:
    """For the highest value on a grid's range, in Gaussian noise."""

    def __init__(
        self, model: MultibandModel, grid: EvenGrid, is_log_probability: bool
    ) -> None:
        self._is_log, whole = is_log_probability, model.projection(grid)
        self._is_ratio = not is_log_probability or whole.noise == "scaled"
        self._exponent = model.series.t.size - model.flat_amplitudes
        self._freedom, self._chi2 = (
            model.series.t.size - model.series.n_bands,
            whole.chi2_null,
        )
        y = model.values[0]
        # Without center_data, the offsets remove this much at every frequency.
        self._by_offsets = float(
            np.sum(model.weights * model.by_band(y)[model.series.bands] ** 2)
        )
        logs = whole.log_determinant
        keys = np.rint(_EVEN_REACH * np.arcsinh(logs / _EVEN_REACH) / _POOL)
        _, first, pool = np.unique(keys, return_index=True, return_inverse=True)
        counts = np.bincount(pool)
        self._widths = counts * grid.step
        self._logs = (
            -2
            * np.log(np.bincount(pool, np.exp((logs[first][pool] - logs) / 2)) / counts)
            + logs[first]
        )
        slopes = np.abs(np.gradient(logs, grid.step)) if logs.size > 1 else 0 * logs
        self._slopes = np.bincount(pool, slopes) / counts * is_log_probability
        self._ends = pool[[0, -1]]
        rows = np.random.default_rng(0).permutation(pool.size)
        typical = rows[np.unique(pool[rows], return_index=True)[1]]
        found = [
            _directions(model, frequency) for frequency in whole.frequency[typical]
        ]
        most = max(shares.size for shares, _ in found)
        self._shares, self._speeds = np.array(
            [np.pad(each, [(0, 0), (0, most - each[0].size)]) for each in found]
        ).swapaxes(0, 1)

    def _form(
        self, power: float
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """By pool: the weights of the squares, their counts, the level, and its slope."""
        shares, doubled = self._shares, 2 * power + self._logs
        if not self._is_ratio:
            return (
                shares,
                np.ones(shares.shape),
                doubled - self._chi2 * self._by_offsets,
                self._slopes,
            )
        left = (
            np.exp(-doubled.clip(-50, 50 * self._exponent) / self._exponent)
            if self._is_log
            else np.full(len(shares), 1 - power)
        )
        left = np.clip(left / max(1 - self._by_offsets, 1e-300), 1e-15, 1 - 1e-9)
        rest = max(self._freedom - shares.shape[1], 1)
        weights = np.c_[shares, 0 * left] - (1 - left[:, None])
        return (
            weights,
            np.c_[np.ones(shares.shape), rest + 0 * left],
            0 * left,
            self._slopes,
        )

    def log_probability(self, power: float) -> float:
        """The natural log of the false-alarm probability."""
        weights, counts, level, slopes = self._form(power)
        can_reach = weights.max(axis=1) > 0
        if not can_reach.any() or power == math.inf:
            return -math.inf
        if ((counts * weights).sum(axis=1) >= level).any():
            return 0.0
        low, high = (
            np.zeros(level.size),
            0.5 / np.where(can_reach, weights.max(axis=1), 1),
        )
        for _ in range(_HALVINGS):
            tilt = (low + high) / 2
            variances = 1 / np.maximum(1 - 2 * tilt[:, None] * weights, 1e-300)
            is_short = (counts * weights * variances).sum(axis=1) < level
            low, high = np.where(is_short, tilt, low), np.where(is_short, high, tilt)
        exponent = np.minimum(
            0.5 * (counts * np.log(variances)).sum(axis=1) - tilt * level, 0
        )
        spread = np.sqrt(2 * (counts * (weights * variances) ** 2).sum(axis=1))
        size = self._shares.shape[1]
        outside = variances[:, -1:] if self._is_ratio else 1
        speed = 2 * np.sqrt(
            np.sum(
                (self._shares * self._speeds) ** 2 * variances[:, :size] * outside,
                axis=1,
            )
        )
        rises = np.hypot(speed / math.sqrt(2 * math.pi), slopes / 2) * self._widths
        crossings = exponent + np.log(
            rises / (math.sqrt(2 * math.pi) * spread) + 1e-300
        )
        # Half of each end's chance to be above the level already (Barndorff-Nielsen).
        root = np.maximum(np.sqrt(-2 * exponent), 1e-6)
        above = log_ndtr(
            -root - np.log(np.maximum(tilt * spread, 1e-6) / root) / root
        ) - math.log(2)
        expected = logsumexp(
            np.r_[crossings[can_reach], above[self._ends][can_reach[self._ends]]]
        )
        return float(
            expected if expected < -30 else np.log(-np.expm1(-np.exp(min(expected, 5))))
        )

    def level(self, probability: float) -> float:
        """The power that has this false-alarm probability."""
        low, high = (-1e3, 1e4) if self._is_log else (0.0, 1.0)
        if self._is_log and self._is_ratio:
            high -= self._exponent * math.log(max(1 - self._by_offsets, 1e-300)) / 2
        elif self._is_log:
            high += self._chi2 * self._by_offsets / 2
        if probability in (0, 1):
            ends = (math.inf, -math.inf) if self._is_log else (1.0, 0.0)
            return ends[int(probability)]
        wanted = math.log(probability)
        return float(
            brentq(
                lambda power: max(self.log_probability(power), -1e4) - wanted, low, high
            )
        )
