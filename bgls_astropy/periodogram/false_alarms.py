"""The estimator of false alarms that a user's ``method`` names, and the bootstrap."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..engines.base import EvenGrid, Sums
from ..engines.sweep import sweep
from ..engines.threads import share_out, thread_count
from ..inputs.arguments import known_keywords, one_of
from ..inputs.powers import read_bootstrap
from ..model.covariance import CorrelatedCovariance
from ..model.linear_model import LinearModel
from ..model.series import Series
from ..utils.progress import Progress
from ..utils.types import FloatArray, IntArray, Seed
from .curve import ROUGH, Periodogram
from .projector import project, sources_for
from .rice import METHODS, AnalyticFalseAlarms

# False-alarm probabilities by resampling the null model's residuals.

# Short periodograms go through the engine together, this many values at a time.
_BATCH_ELEMENTS = 64_000
# Points of resampled data in memory at a time.
_HELD_POINTS = 500_000


class BootstrapFalseAlarms:
    """Converts between power and false-alarm probability over a grid."""

    def __init__(
        self, periodogram: Periodogram, grid: EvenGrid, samples: int, seed: Seed
    ) -> None:
        maxima: list[float] = []
        size = periodogram.model.size
        batch = max(_BATCH_ELEMENTS // max(grid.size, size), 1)
        models = _resampled(
            periodogram.for_inference.model, np.random.default_rng(seed)
        )

        def work(tasks: Iterator[list[Periodogram]]) -> None:
            for task in tasks:
                maxima.extend(_maxima(task, grid))
                progress.update(len(task))

        # A long grid is shared out by the engine, which minds the memory.
        threads = thread_count() if grid.size < 5 * _BATCH_ELEMENTS else 1
        with Progress(samples, "Bootstrap") as progress:
            while len(maxima) < samples:
                # Building models holds the interpreter, so the threads start after it.
                count = min(samples - len(maxima), max(_HELD_POINTS // size, threads))
                resampled = [
                    replace(periodogram, model=next(models), slack=ROUGH)
                    for _ in range(count)
                ]
                share_out(
                    [resampled[k : k + batch] for k in range(0, count, batch)],
                    work,
                    threads,
                )
        self._maxima = np.sort(maxima)

    def probability(self, power: FloatArray) -> FloatArray:
        """The share of resamplings whose highest value reaches ``power``."""
        return 1 - np.searchsorted(self._maxima, power) / self._maxima.size

    def log_probability(self, power: FloatArray) -> FloatArray:
        """The natural logarithm of `probability`."""
        with np.errstate(divide="ignore"):
            return np.log(self.probability(power))

    def level(self, probability: FloatArray) -> FloatArray:
        """The power that this share of the resamplings reach."""
        index = np.floor((1 - probability) * self._maxima.size).astype(int)
        return self._maxima[np.minimum(index, self._maxima.size - 1)]


def _draws(series: Series, rng: np.random.Generator) -> Iterator[IntArray]:
    """Rows drawn with replacement, each from its own group and band."""
    size = series.t.size
    while series.n_groups == series.n_bands == 1:
        yield rng.integers(0, size, size)
    kind = series.groups * series.n_bands + series.bands
    by_kind = np.argsort(kind, kind="stable")
    counts = np.bincount(kind)
    starts = np.cumsum(counts) - counts
    while True:
        yield by_kind[starts[kind] + rng.integers(0, counts[kind])]


def _residuals(model: LinearModel) -> FloatArray:
    residuals = model.scatter * model.residual
    if model.n_null <= 1:
        # Left as they are, so that a seed gives astropy's numbers.
        return residuals
    # Fitting the null model shrank each residual by its leverage.
    return residuals / np.sqrt(np.maximum(1 - model.leverage(), 1e-6))


def _resampled(model: LinearModel, rng: np.random.Generator) -> Iterator[LinearModel]:
    """Data sets with no signal: red noise is simulated, and white resampled."""
    series = model.series
    scale = model.noise.scale(model.series)
    scale = np.ones(model.size) if scale is None else scale
    while isinstance(model.covariance, CorrelatedCovariance):
        noise = model.covariance.draw(rng) * scale
        if model.noise.is_scaled:
            noise *= np.sqrt(model.chi2_null / model.degrees_of_freedom)
        yield LinearModel(replace(series, y=noise), model.terms, model.noise)
    residuals = _residuals(model) * scale
    for rows in _draws(series, rng):
        sigma = None if series.sigma is None else series.sigma[rows]
        drawn = replace(series, y=residuals[rows], sigma=sigma)
        yield LinearModel(drawn, model.terms, model.noise)


def _maxima(periodograms: list[Periodogram], grid: EvenGrid) -> list[float]:
    if not periodograms[0].model.covariance.is_diagonal:
        return [periodogram.power(grid).max() for periodogram in periodograms]
    if len({len(periodogram.model.basis) for periodogram in periodograms}) > 1:
        # New weights can tip a nearly redundant covariate in or out.
        return [_maxima([periodogram], grid)[0] for periodogram in periodograms]
    projectors = [periodogram.projector for periodogram in periodograms]
    parts: list[list[float]] = []

    def finish(_: slice, frequency: FloatArray, sums: Sums) -> None:
        pairs = zip(periodograms, project(projectors, frequency, sums), strict=True)
        parts.append([each.statistic(projection).max() for each, projection in pairs])

    sweep(sources_for(projectors), grid, finish)
    return list(np.max(parts, axis=0))


# The estimator of false alarms that a user's ``method`` names.


def false_alarms(
    periodogram: Periodogram,
    grid: EvenGrid,
    method: str,
    method_kwds: Mapping[str, object] | None,
) -> AnalyticFalseAlarms | BootstrapFalseAlarms:
    """The estimator for a periodogram on a grid."""
    if one_of("method", method, (*METHODS, "bootstrap")) == "bootstrap":
        return BootstrapFalseAlarms(periodogram, grid, *read_bootstrap(method_kwds))
    known_keywords(method_kwds, ())
    return AnalyticFalseAlarms(periodogram, grid, method)
