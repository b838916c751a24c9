"""Steps and ramps at the gaps in a curve, and which of them the data call for."""

import copy
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, starmap
from typing import NamedTuple, Self

import numpy as np

from ...engines.marginal import Marginal, Terms
from ...model.fitting.optimum import Optimum
from ...model.priors import SystematicsPrior
from ...utils.types import FloatArray, IntArray
from ..data import Data
from ..noise_components import (
    FixedColumns,
    FixedSystematics,
    NoiseComponents,
    noise_of,
    residual_of,
)

# A step or a ramp that the flux may have at a gap.


class Gap(NamedTuple):
    """The runs on either side of a gap, by their rows. One is empty at either end."""

    before: slice
    after: slice


class Feature(NamedTuple):
    """A column that is zero outside some rows, and its log prior odds."""

    #: What the summary counts it among.
    kind: str
    rows: slice
    values: FloatArray
    log_odds: float


# A step in the flux across a gap: a new sector, pointing or reference image.


def steps(data: Data, gap: Gap) -> Iterator[Feature]:
    """The step at a gap, which lasts to the end of the data."""
    size = data.points.t.size
    first = gap.after.start
    if 0 < first < size:
        odds = (
            SystematicsPrior.STEP_IN_A_CADENCE
            if data.sampling.is_continuous
            else SystematicsPrior.STEP_BETWEEN_SEASONS
        )
        ones = np.broadcast_to(1.0, size - first)
        yield Feature("steps", slice(first, size), ones, math.log(odds))


# Ramps beside a gap, as scattered light grows or a detector settles.

_TIMESCALES = SystematicsPrior.RAMP_TIMESCALES
# It lasts at least this many points, or it would be an outlier.
_FEWEST_POINTS = 3


def ramps(data: Data, gap: Gap) -> Iterator[Feature]:
    """Exponentials that peak at the gap, on either side, of several timescales."""
    for rows, edge in (
        [(gap.before, -1), (gap.after, 0)] if data.sampling.is_continuous else []
    ):
        t = data.points.t[rows]
        times = _TIMESCALES[_TIMESCALES * t.size > _FEWEST_POINTS]
        for share in times if times.size and t[-1] > t[0] else ():
            values = np.exp(-np.abs(t - t[edge]) / (share * (t[-1] - t[0])))
            # Neighbouring timescales fit alike, so about two count as one.
            yield Feature(
                "ramps",
                rows,
                values,
                math.log(2 * SystematicsPrior.RAMP / _TIMESCALES.size),
            )


# Which steps and ramps the data call for, gap by gap.

GAPS = "gaps"
_FEATURES = steps, ramps
_MOST_AT_A_GAP = 5
# A bold proposal supposes that only this share of the red noise is the star's.
_BOLD_SHARE = 0.02
# The amplitudes of this many are fitted again with each signal. The others share one.
_MOST_COLUMNS = 8


class GapFeatures(FixedSystematics):
    """Steps and ramps as a design matrix, at their fitted sizes, the surest first."""

    def __init__(
        self, found: Sequence[tuple[Feature, float, float]], size: int
    ) -> None:
        rows = np.zeros((min(len(found), _MOST_COLUMNS), size))
        log_prior = 0.0
        for k, (feature, amplitude, chi2) in enumerate(found):
            rows[min(k, _MOST_COLUMNS - 1), feature.rows] += amplitude * feature.values
            log_prior += feature.log_odds + SystematicsPrior.LOG_SIZE_WEIGHT
            # A size that is held must pay for its freedom as the fitted ones do.
            log_prior -= 0.5 * (1 + math.log(chi2)) * (k >= _MOST_COLUMNS)
        super().__init__(rows, log_prior, Counter(each.kind for each, *_ in found))

    def at(self, indices: IntArray) -> Self:
        """The same features for other points, each as at the index that it is given."""
        moved = copy.copy(self)
        FixedColumns.__init__(moved, self.rows[:, indices])
        return moved


def _gaps(data: Data) -> Iterator[Gap]:
    edges = [0, *data.sampling.edges.tolist(), data.points.t.size]
    return starmap(Gap, pairwise(starmap(slice, pairwise(edges))))


def _within(feature: Feature, window: slice) -> FloatArray:
    column = np.zeros(window.stop - window.start)
    first = feature.rows.start
    start = max(window.start, first)
    stop = min(window.stop, feature.rows.stop)
    column[start - window.start : stop - window.start] = feature.values[
        start - first : stop - first
    ]
    return column


def _chosen(
    information: FloatArray, scores: FloatArray, log_odds: FloatArray
) -> list[tuple[int, float, float]]:
    """Columns taken one by one while the evidence rises: index, size and chi-square."""
    taken: list[int] = []
    left = information.copy()
    rest = scores.copy()
    own = information.diagonal()
    for _ in range(_MOST_AT_A_GAP):
        is_new = left.diagonal() > 1e-6 * own
        chi2 = np.maximum(rest**2 / np.where(is_new, left.diagonal(), np.inf), 1)
        gains = (
            0.5 * (chi2 - 1 - np.log(chi2))
            + log_odds
            + SystematicsPrior.LOG_SIZE_WEIGHT
        )
        best = int(gains.argmax())
        if not gains[best] > 0:
            break
        taken.append(best)
        shares = left[best] / left[best, best]
        left = left - np.outer(shares, left[best])
        rest = rest - shares * rest[best]
    covariance = np.linalg.inv(information[np.ix_(taken, taken)])
    sizes = covariance @ scores[taken]
    chi2 = np.maximum(sizes**2 / covariance.diagonal(), 1)
    return list(zip(taken, sizes, chi2, strict=True))


def _at_gap(
    data: Data, fit: Optimum, y: FloatArray, terms: Terms, gap: Gap
) -> Iterator[tuple[Feature, float, float]]:
    """A gap's features, judged from the middle of one run to that of the next."""
    features = [each for kind in _FEATURES for each in kind(data, gap)]
    if not features:
        return
    window = slice(*((rows.start + rows.stop) // 2 for rows in gap))
    size = window.stop - window.start
    solution = fit.solution
    local = Marginal(
        fit.model.intervals[window],
        solution.white[:, window],
        terms,
        np.array([[np.ones(size), y[window]]]),
        *np.zeros((2, 1, 1)),
    )
    columns = np.array([_within(feature, window) for feature in features])
    for index, amplitude, chi2 in _chosen(
        local.information(columns[None])[0][0],
        np.einsum("cn,n->c", columns, local.alpha[0]),
        np.array([feature.log_odds for feature in features]),
    ):
        yield features[index], amplitude, chi2


def steps_and_ramps(
    data: Data, fit: Optimum, red_share: float = 1
) -> NoiseComponents | None:
    """The noise with the steps and ramps that raise a fit's evidence, if they are new.

    They are judged as if the red noise had ``red_share`` of its variance.
    """
    y = residual_of(fit, but=GAPS)
    noise = dict(noise_of(data, fit))
    old = noise.pop(GAPS, None)
    terms = fit.solution.marginal.terms
    shares = np.where(fit.model.is_noise_term, red_share, 1)
    terms = terms._replace(amplitudes=terms.amplitudes * shares)
    found = [each for gap in _gaps(data) for each in _at_gap(data, fit, y, terms, gap)]
    if not found:
        return None if old is None else noise
    new = GapFeatures(sorted(found, key=lambda each: -each[2]), y.size)
    if isinstance(old, GapFeatures) and old.counts == new.counts:
        change = new.rows.sum(axis=0) - fit.sum_of([GAPS])
        if fit.solution.marginal.information(change[None, None])[0].item() < len(found):
            return None
    return noise | {GAPS: new}


def many_steps_and_ramps(data: Data, fit: Optimum) -> NoiseComponents | None:
    """As `steps_and_ramps`, with little red noise, which may have absorbed them."""
    is_worth_it = (
        data.sampling.is_continuous
        and len(fit.model.parts) - len(noise_of(data, fit)) < 2
    )
    return steps_and_ramps(data, fit, _BOLD_SHARE) if is_worth_it else None
