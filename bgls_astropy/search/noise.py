"""The kinds of noise that compete, and where their fits begin."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..model.component import Component
from ..model.evidence import WHITE
from ..model.fitter import Candidate, Start
from ..model.outliers import log_prior_of_outliers
from ..utils.types import FloatArray
from .data import Data, robust_scatter
from .held import FixedColumns
from .rivals import Rival

#: The components of one kind of noise, by label.
Noise = Mapping[str, Component]
BAD_VISITS = "bad visits"

# A visit may be bad if its points are off by so many robust deviations.
_SUSPECT, _MOST_BAD_VISITS = 4.0, 24
# Smooth noise can pass for a period that is within this factor of its own.
_SMOOTH_REACH = 12.0
# A point is first taken for an outlier at so many deviations of all, or of the core.
_WILD, _OUT_OF_CORE = 5.0, 4.0
_MANY_OUTLIERS = 0.005


class BadVisits(FixedColumns):
    """An offset for each of some visits, so that a bad one is a single outlier."""

    def __init__(self, rows: FloatArray, n_visits: int) -> None:
        super().__init__(rows)
        self._log_prior = log_prior_of_outliers(len(rows), n_visits)

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The prior probability that just these visits are bad."""
        return np.full(len(values), self._log_prior)


def noise_of(data: Data, fit: Candidate) -> Noise:
    """The components of a fit that are noise."""
    labels = [*data.noise.components, BAD_VISITS]
    return {k: part.component for k, part in fit.model.parts.items() if k in labels}


def fresh_starts(data: Data, residual: FloatArray) -> list[Start]:
    """Starts that share a residual among the noise's components in several ways."""
    noise, sizes = data.noise, np.abs(residual)
    core = robust_scatter(residual) or 1.0
    size = math.sqrt(np.mean(np.minimum(sizes, 30 * core) ** 2)) or 1.0

    def inflation(limit: float, unit: float) -> FloatArray:
        is_wild = noise.has_outliers & (sizes > limit * unit)
        return np.where(is_wild, sizes / unit, 1) ** 2

    white, *red = noise.multi_start(size, 6)
    wild = inflation(_WILD, size)
    starts = [Start(white, wild)]
    if noise.has_outliers and size > 1.3 * core:
        # Many outliers can pass for strong noise, which a fit would not undo.
        starts.append(Start(noise.start(0.7 * core), inflation(_OUT_OF_CORE, core)))
    # Beside correlated noise, the white is no more than the steps between points.
    steps = 0.7 * float(np.median(np.abs(np.diff(residual)))) or size
    quiet = noise.start(min(0.3 * size, steps))[WHITE]
    if noise.has_outliers and data.cadence is not None:
        wild = data.spikes
    return starts + [Start({**each, WHITE: quiet}, wild) for each in red[:62]]


def starts_with_outliers_of(fit: Candidate, starts: list[Start]) -> list[Start]:
    """The starts with a fit's white noise and outliers, if it has enough to matter.

    Each fit finds its own outliers slowly, so a better one may have been given up.
    """
    if np.mean(fit.inflation > 2) < _MANY_OUTLIERS:
        return []
    white = {WHITE: fit.values.get(WHITE, {})}
    return [Start({**start.values, **white}, fit.inflation) for start in starts[1:]]


def _steeper(
    data: Data, fit: Candidate, residual: FloatArray, best: Rival
) -> Iterator[tuple[Noise, list[Start]]]:
    """Noise that is smoother than the usual kind looks like a few cycles of a wave."""
    noise = noise_of(data, fit)
    for label, steep in data.noise.steeper.items():
        own = fit.values[label]
        ratio = own["timescale"] + math.log(2 * math.pi * best.frequency)
        is_alike = abs(ratio) < math.log(_SMOOTH_REACH) and not best.shape.is_brief
        if is_alike and noise[label] is not steep and data.observable != "velocity":
            shorter = (
                {**own, "timescale": own["timescale"] - x} for x in (0, 0.7, 1.4)
            )
            starts = [Start({label: values}, fit.inflation) for values in shorter]
            yield {**noise, label: steep}, starts


def _bad_visits(
    data: Data, fit: Candidate, residual: FloatArray, best: Rival
) -> Iterator[tuple[Noise, list[Start]]]:
    """A few faint visits of several points each look like a dip at some period."""
    if data.cadence or not (
        data.noise.has_outliers and best.shape.duration(best.values)
    ):
        return
    residual = residual - np.median(residual)
    core = robust_scatter(residual)
    side = np.sign(residual) * (np.abs(residual) > _SUSPECT * core)
    # Without a unit of time, one visit may hold two nights, of which one is bad.
    runs = np.cumsum(
        (np.diff(data.visits, prepend=0) > 0) | (np.diff(side, prepend=0) != 0)
    )
    counts = np.bincount(runs)
    means = np.bincount(runs, np.abs(side * residual)) / np.maximum(counts, 1)
    sizes = means * (counts > 1)
    if bad := [k for k in np.argsort(-sizes)[:_MOST_BAD_VISITS] if sizes[k]]:
        is_bad = runs == np.array(bad)[:, None]
        n_visits = max(int(data.visits[-1]) + 1, len(bad))
        visits = BadVisits(is_bad * math.sqrt(np.mean(sizes[bad] ** 2)), n_visits)
        inflation = np.where(is_bad.any(axis=0), 1, fit.inflation)
        quiet = data.noise.lowered(fit.values, core or 1)
        starts = [Start(values, inflation) for values in ({}, quiet)]
        yield {**noise_of(data, fit), BAD_VISITS: visits}, starts


#: Costlier kinds of noise that might explain the best rival. From a fit and its
#: residual, each gives its components, and the changes to the fit that start them.
OTHER_NOISES = _steeper, _bad_visits
