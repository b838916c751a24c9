"""Which new times would best tell a signal's possible periods apart.

Models are drawn from the posterior at each period. Times are then picked one by one, to
cut the overlap (Bhattacharyya's coefficient) of the predictions of unlike periods.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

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
# Phases are tried in blocks of about this many values.
_BLOCK = 1_000_000
# The gain of a plan is averaged over this many simulated sets of observations.
_TRIALS = 2000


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
    fits = np.empty((_PHASES, 2))
    step = max(_BLOCK // elapsed.size, 1)
    for block in (slice(k, k + step) for k in range(0, _PHASES, step)):
        trials = model.without_null(template(phases[block, None] + frequency * elapsed))
        weighed = model.covariance.weigh(trials)
        fits[block] = np.c_[weighed @ y, np.einsum("pn,pn->p", weighed, trials)]
    overlaps = fits[:, 0]
    norms = np.maximum(fits[:, 1], 1e-300)
    best = (overlaps / np.sqrt(norms)).argmax()
    size = overlaps[best] / norms[best]
    cycles = phases[best] + frequency * elapsed
    slope = size * (template(cycles + 1e-3) - template(cycles - 1e-3)) / 2e-3
    rows = np.array([template(cycles), slope, slope * elapsed])
    covariance = least_squares_covariance(model, rows)
    errors = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    correlation = covariance / np.outer(errors, errors)
    scores = rng.multivariate_normal(np.zeros(3), correlation, count, method="eigh")
    drawn = [size, phases[best], frequency] + scores * errors
    # What the signal adds to the data's mean, the offsets have taken away.
    means = [template(phase + f * elapsed) @ model.weights for _, phase, f in drawn]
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


class Plan:
    """What models from the posterior predict at the times ``t`` that are on offer.

    ``periods`` has a row of a frequency and its probability for each possible period,
    the likeliest first.
    """

    def __init__(
        self, curve: Curve, row: int, periods: FloatArray, t: FloatArray
    ) -> None:
        self._model = model = in_whole_noise(curve, but=row)
        self._t = t
        self._rng = np.random.default_rng(0)
        template = _Template(curve, row)
        frequencies, self._shares = periods.T
        # The root gives lesser periods enough draws, and the weights undo that.
        roots = np.sqrt(self._shares)
        self._counts = np.ceil(_DRAWS * roots / roots.sum()).astype(int) + 1
        #: The number of each draw's period.
        self._kind = np.repeat(np.arange(roots.size), self._counts)
        pairs = zip(frequencies, self._counts, strict=True)
        rows = [_draws(model, template, *each, self._rng) for each in pairs]
        self._draws = draws = _Draws(*np.vstack(rows).T)
        cycles = draws.phase[:, None] + np.outer(draws.frequency, t - template.middle)
        self._predicted = draws.size[:, None] * template(cycles) + draws.level[:, None]
        assert model.covariance.sigma is not None
        self._white = float(np.median(model.covariance.sigma)) ** 2

    def best_times(self, count: int) -> IntArray:
        """The places among the times of the best ones, the most useful first."""
        t = self._t
        kind = self._kind
        scores = self._draws.score
        first, second = self._rng.integers(kind.size, size=(2, _PAIRS))
        apart = _NARROWING * (scores[first] - scores[second]) ** 2
        shares = (self._shares / self._counts)[kind]
        weights = shares[first] * shares[second]
        weights *= np.where(kind[first] == kind[second], apart, 1)
        predicted = self._predicted
        red = _noise_between(self._model, t[:1], t[0])[0]
        variance = np.full(t.size, self._white + red)
        overlaps = np.empty(t.size)
        chosen = list[int]()
        factors = list[FloatArray]()
        for _ in range(count):
            for part in (slice(k, k + _BATCH) for k in range(0, t.size, _BATCH)):
                squares = (predicted[first, part] - predicted[second, part]) ** 2
                overlaps[part] = weights @ np.exp(-squares / (8 * variance[part]))
            overlaps[chosen] = np.inf
            best = int(overlaps.argmin())
            chosen.append(best)
            surprise = predicted[:, best] / math.sqrt(variance[best])
            weights *= np.exp(-((surprise[first] - surprise[second]) ** 2) / 8)
            weights += 1e-300
            weights /= weights.sum()
            # A later time tells only what this one's red noise has not: a step of
            # Cholesky's.
            shared = _noise_between(self._model, t, t[best])
            shared = shared - sum(f * f[best] for f in factors)
            factors.append(shared / math.sqrt(variance[best]))
            predicted = predicted - np.outer(surprise, factors[-1])
            variance = np.maximum(variance - factors[-1] ** 2, self._white)
        return np.array(chosen)

    def _whitened(self, places: IntArray) -> FloatArray:
        """The predictions at some times, in units of what noise is new at each."""
        t = self._t[places]
        red = np.array([_noise_between(self._model, t, each) for each in t])
        # The clipped kernel need not be positive definite.
        variances, axes = np.linalg.eigh(red)
        noise = axes * (variances.clip(0) + self._white) @ axes.T
        root = np.linalg.cholesky(noise)
        return np.linalg.solve(root, self._predicted[:, places].T).T

    def probabilities(self, places: IntArray) -> FloatArray:
        """The right period's expected probability: now, and after each of some times.

        Each period's predictions are taken to be Gaussian.
        """
        predicted = self._whitened(places)
        shares = self._shares / self._shares.sum()
        weights = (shares / self._counts)[self._kind]
        truths = self._rng.choice(self._kind.size, _TRIALS, p=weights)
        observed = predicted[truths] + self._rng.normal(size=(_TRIALS, places.size))
        logs = np.empty((shares.size, _TRIALS, places.size))
        for kind, share in enumerate(shares):
            own = predicted[self._kind == kind]
            root = np.linalg.cholesky(np.cov(own.T) + np.eye(places.size))
            scores = np.linalg.solve(root, (observed - own.mean(axis=0)).T).T
            costs = scores**2 / 2 + np.log(root.diagonal())
            logs[kind] = math.log(share) - costs.cumsum(axis=1)
        right = softmax(logs, axis=0)[self._kind[truths], np.arange(_TRIALS)]
        return np.r_[shares @ shares, right.mean(axis=0)]

    def narrowing(self, places: IntArray) -> FloatArray:
        """The likeliest period's error over today's: now, and after each time."""
        is_own = self._kind == 0
        draws = np.c_[self._whitened(places), self._draws.score][is_own]
        covariance = np.cov(draws.T) + np.diag(np.r_[np.ones(places.size), 1e-12])
        explained = np.linalg.cholesky(covariance)[-1, :-1] ** 2 / covariance[-1, -1]
        return np.sqrt(1 - np.r_[0, explained.cumsum()])
