"""Which new times would best tell a signal's possible periods apart.

Models are drawn from the posterior at each period. Times are then picked one by one, to
cut the overlap (Bhattacharyya's coefficient) of the predictions of unlike periods.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engines.celerite import Oscillations
from ..utils.types import FloatArray, IntArray
from .fit import Curve, in_whole_noise, least_squares_covariance
from .linear_model import LinearModel

_DRAWS = 300
_PAIRS = 3000
_PHASES = 128
# Once the periods are told apart, models of one period count with this weight, by how
# far their frequencies are apart.
_NARROWING = 1e-3
_BATCH = 500


class _Draws(NamedTuple):
    """Models ``size * template(phase + frequency * (t - middle)) + level``."""

    size: FloatArray
    phase: FloatArray
    frequency: FloatArray
    level: FloatArray
    #: Each one's frequency, in standard errors from that of its period.
    score: FloatArray


class _Template:
    """One cycle of a fitted signal, which stands for its shape at any period."""

    def __init__(self, curve: Curve, row: int) -> None:
        wave = curve.waves[row]
        self.middle = float(curve.model.series.t.mean())
        self._grid = np.linspace(0, 1, wave.signal.phase_samples * 2 + 1)
        self._values = wave.at(self.middle + self._grid / wave.frequency)

    def __call__(self, cycles: FloatArray) -> FloatArray:
        return np.interp(cycles % 1, self._grid, self._values)


def _draws(
    model: LinearModel,
    template: _Template,
    frequency: float,
    count: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Rows of `_Draws` from the Gaussian posterior about the best fit at one period."""
    elapsed = model.series.t - template.middle
    y = model.scatter * model.residual
    phases = np.arange(_PHASES) / _PHASES
    trials = model.without_null(template(phases[:, None] + frequency * elapsed))
    weighed = model.covariance.weigh(trials)
    norms = np.maximum(np.einsum("pn,pn->p", weighed, trials), 1e-300)
    best = (weighed @ y / np.sqrt(norms)).argmax()
    size = weighed[best] @ y / norms[best]
    cycles = phases[best] + frequency * elapsed
    slope = size * (template(cycles + 1e-3) - template(cycles - 1e-3)) / 2e-3
    rows = np.array([template(cycles), slope, slope * elapsed])
    covariance = least_squares_covariance(model, rows)
    errors = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    correlation = covariance / np.outer(errors, errors)
    scores = rng.multivariate_normal(np.zeros(3), correlation, count, method="eigh")
    drawn = [size, phases[best], frequency] + scores * errors
    # What the signal adds to the data's mean, the offsets have taken away.
    means = template(drawn[:, 1:2] + drawn[:, 2:] * elapsed) @ model.weights
    return np.c_[drawn, -drawn[:, 0] * means, scores[:, 2]]


def _noise_between(model: LinearModel, t: FloatArray, other: float) -> FloatArray:
    """The covariance of the red noise at some times with that at another."""
    kernels = [*filter(None, [model.noise.red]), *(k for _, k in model.noise.others)]
    if not kernels:
        return np.zeros(t.size)
    term = Oscillations(*np.hstack([kernel.coefficients() for kernel in kernels]))
    # What is slower than the data is known from them, as the offsets are.
    return np.asarray(
        term.get_value(t - other) - term.get_value([model.baseline / 4]).clip(0)
    ).clip(0)


def best_times(
    curve: Curve, row: int, periods: FloatArray, t: FloatArray, count: int
) -> IntArray:
    """The places among ``t`` of the best times, the most useful first.

    ``periods`` has a row of a frequency and its probability for each possible period.
    """
    model = in_whole_noise(curve, but=row)
    template = _Template(curve, row)
    rng = np.random.default_rng(0)
    frequencies, probabilities = periods.T
    # The root gives lesser periods enough draws, and the weights undo that.
    counts = np.ceil(_DRAWS * np.sqrt(probabilities) / np.sqrt(probabilities).sum())
    kind = np.repeat(np.arange(counts.size), counts.astype(int))
    pairs = zip(frequencies, counts.astype(int), strict=True)
    draws = _Draws(
        *np.vstack([_draws(model, template, *each, rng) for each in pairs]).T
    )
    first, second = rng.integers(kind.size, size=(2, _PAIRS))
    apart = _NARROWING * (draws.score[first] - draws.score[second]) ** 2
    shares = (probabilities / counts)[kind]
    weights = (
        shares[first] * shares[second] * np.where(kind[first] == kind[second], apart, 1)
    )

    cycles = draws.phase[:, None] + np.outer(draws.frequency, t - template.middle)
    predicted = draws.size[:, None] * template(cycles) + draws.level[:, None]
    assert model.covariance.sigma is not None
    white = float(np.median(model.covariance.sigma)) ** 2
    variance = np.full(t.size, white + _noise_between(model, t[:1], t[0])[0])
    chosen = list[int]()
    factors = list[FloatArray]()
    for _ in range(count):
        overlaps = np.concatenate([
            weights @ np.exp(-((part[first] - part[second]) ** 2) / (8 * own))
            for k in range(0, t.size, _BATCH)
            for part, own in [(predicted[:, k : k + _BATCH], variance[k : k + _BATCH])]
        ])  # fmt: skip
        overlaps[chosen] = np.inf
        best = int(overlaps.argmin())
        chosen.append(best)
        surprise = predicted[:, best] / math.sqrt(variance[best])
        weights = (
            weights * np.exp(-((surprise[first] - surprise[second]) ** 2) / 8) + 1e-300
        )
        weights /= weights.sum()
        # A later time tells only what this one's red noise has not: a step of
        # Cholesky's.
        shared = _noise_between(model, t, t[best]) - sum(f * f[best] for f in factors)
        factors.append(shared / math.sqrt(variance[best]))
        predicted = predicted - np.outer(surprise, factors[-1])
        variance = np.maximum(variance - factors[-1] ** 2, white)
    return np.array(chosen)
