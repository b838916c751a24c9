"""Which steps and ramps the data call for, gap by gap."""

import copy
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, starmap
from typing import Self

import numpy as np

from ...engines.marginal import Marginal, Terms
from ...model.fitting.optimum import Optimum
from ...model.priors import SystematicsPrior
from ...utils.types import FloatArray, IntArray
from ..data import Data
from ..held import FixedColumns
from ..noise import FixedSystematics, NoiseComponents, noise_of, residual_of
from .feature import Feature, Gap
from .ramps import ramps
from .steps import steps

GAPS = "gaps"
_FEATURES = steps, ramps
_MOST_AT_A_GAP = 5
# A bold proposal supposes that only this share of the red noise is the star's.
_BOLD_SHARE = 0.02
# The amplitudes of so many are fitted again with each signal. The others share one.
_MOST_COLUMNS = 8


class GapFeatures(FixedSystematics):
    """Steps and ramps as a design matrix, at their fitted sizes, the surest first."""

    def __init__(
        self, found: Sequence[tuple[Feature, float, float]], size: int
    ) -> None:
        rows, log_prior = np.zeros((min(len(found), _MOST_COLUMNS), size)), 0.0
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
    column, first = np.zeros(window.stop - window.start), feature.rows.start
    start, stop = max(window.start, first), min(window.stop, feature.rows.stop)
    column[start - window.start : stop - window.start] = feature.values[
        start - first : stop - first
    ]
    return column


def _chosen(
    information: FloatArray, scores: FloatArray, log_odds: FloatArray
) -> list[tuple[int, float, float]]:
    """Columns taken one by one while the evidence rises: index, size and chi-square."""
    taken: list[int] = []
    left, rest, own = information.copy(), scores.copy(), information.diagonal()
    for _ in range(_MOST_AT_A_GAP):
        is_new = left.diagonal() > 1e-6 * own
        chi2 = np.maximum(rest**2 / np.where(is_new, left.diagonal(), np.inf), 1)
        gains = (
            0.5 * (chi2 - 1 - np.log(chi2))
            + log_odds
            + SystematicsPrior.LOG_SIZE_WEIGHT
        )
        if not gains[best := int(gains.argmax())] > 0:
            break
        taken.append(best)
        shares = left[best] / left[best, best]
        left, rest = left - np.outer(shares, left[best]), rest - shares * rest[best]
    covariance = np.linalg.inv(information[np.ix_(taken, taken)])
    sizes = covariance @ scores[taken]
    chi2 = np.maximum(sizes**2 / covariance.diagonal(), 1)
    return list(zip(taken, sizes, chi2, strict=True))


def _at_gap(
    data: Data, fit: Optimum, y: FloatArray, terms: Terms, gap: Gap
) -> Iterator[tuple[Feature, float, float]]:
    """A gap's features, judged from the middle of one run to that of the next."""
    if not (features := [each for kind in _FEATURES for each in kind(data, gap)]):
        return
    window = slice(*((rows.start + rows.stop) // 2 for rows in gap))
    size, solution = window.stop - window.start, fit.solution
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
    y, noise = residual_of(fit, but=GAPS), dict(noise_of(data, fit))
    old, terms = noise.pop(GAPS, None), fit.solution.marginal.terms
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
