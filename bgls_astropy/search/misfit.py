"""A general test of a signal's shape: whether its residuals follow its phase."""

import math

import numpy as np
from scipy.ndimage import median_filter

from ..model.fit import Curve
from ..model.parts import Parts
from ..utils.types import IntArray

# The data are tested whole, and cut into eras, since a misfit may change slowly.
_ERAS = 1, 4
# Each point is paired with the next few in phase.
_NEIGHBOURS = 1, 2, 3, 4
# Within a visit of more points than this, pairs from different cycles count too.
_LONG_VISIT = 100
# A misfit must be so many standard errors, and this share of the signal's variance.
_SURE, _LARGE = 3.0, 0.1


def is_misfit(curve: Curve, row: int, visits: IntArray) -> bool:
    """Whether much of a stable signal is left in the residuals, in some band or era.

    Residuals that are neighbours in phase, but from different ``visits`` and cycles,
    should be independent. Outliers count, since a misfit can pass for them.
    """
    wave, series = curve.waves[row], curve.model.series
    if not wave.signal.is_periodic:
        return False
    parts = Parts.of(curve, row, series.y)
    signal, residual = map(curve.model.over_scale, (parts.signal, parts.residual))
    cycles = wave.signal.own_time(wave.parameters, series.t) * wave.frequency
    by_phase = np.argsort(cycles % 1)
    for part in wave.parts:
        # What other members of its group change from cycle to cycle is misfit too.
        values = part.at(series.t)[by_phase]
        residual[by_phase] += values - median_filter(values, 9, mode="wrap")
    residual = residual.clip(-np.ptp(signal), np.ptp(signal))
    # So that a few large residuals do not make the test unsure.
    tamed = np.tanh(residual / (3 * np.median(np.abs(residual)) or 1))
    is_stare = np.bincount(visits).max() > _LONG_VISIT
    for count in _ERAS:
        edges = np.quantile(series.t, np.arange(1, count) / count)
        cells = series.bands * count + np.searchsorted(edges, series.t)
        order = np.lexsort([cycles % 1, cells])
        first = np.concatenate([order[:-k] for k in _NEIGHBOURS])
        second = np.concatenate([order[k:] for k in _NEIGHBOURS])
        is_pair = (cells[first] == cells[second]) & (
            abs(cycles[first] - cycles[second]) > 0.5
        )
        is_pair &= is_stare | (visits[first] != visits[second])
        products, tame = ((x[first] * x[second])[is_pair] for x in (residual, tamed))
        is_sure = tame.sum() > _SURE * math.sqrt(tame @ tame)
        if is_sure and products.mean() > _LARGE * signal.var():
            return True
    return False
