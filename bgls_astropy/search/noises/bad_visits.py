"""An offset for each of a few visits, so that a bad one is a single outlier."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.fitting.optimum import Optimum, Start
from ...model.fitting.outliers import log_prior_of_outliers
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..data import Data, robust_scatter
from ..noise import FixedSystematics, NoiseComponents, noise_of

BAD_VISITS = "bad visits"
# A visit may be bad if its points are off by so many robust deviations.
_SUSPECT, _MOST_BAD_VISITS = 4.0, 24


def bad_visits(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with an offset for each deviant visit, if the best candidate has dips.

    A few faint visits of several points each look like a dip at some period.
    """
    if not (data.noise.has_outliers and best.shape.duration(best.values)):
        return
    residual = residual - np.median(residual)
    core = robust_scatter(residual)
    side = np.sign(residual) * (np.abs(residual) > _SUSPECT * core)
    # In a stare, a few faint points in a row are a transit.
    side[data.sampling.is_regular] = 0
    # Without a unit of time, one visit may hold two nights, of which one is bad.
    runs = np.cumsum(
        (np.diff(data.sampling.visits, prepend=0) > 0) | (np.diff(side, prepend=0) != 0)
    )
    counts = np.bincount(runs)
    means = np.bincount(runs, np.abs(side * residual)) / np.maximum(counts, 1)
    sizes = means * (counts > 1)
    if bad := [k for k in np.argsort(-sizes)[:_MOST_BAD_VISITS] if sizes[k]]:
        is_bad = runs == np.array(bad)[:, None]
        n_visits = max(int(data.sampling.visits[-1]) + 1, len(bad))
        visits = FixedSystematics(
            is_bad * math.sqrt(np.mean(sizes[bad] ** 2)),
            log_prior_of_outliers(len(bad), n_visits),
            {BAD_VISITS: len(bad)},
        )
        inflation = np.where(is_bad.any(axis=0), 1, fit.inflation)
        quiet = data.noise.lowered(fit.values, core or 1)
        starts = [Start(values, inflation) for values in ({}, quiet)]
        yield {**noise_of(data, fit), BAD_VISITS: visits}, starts
