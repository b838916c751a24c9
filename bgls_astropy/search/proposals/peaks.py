"""Smooth waves, at the peaks of periodograms."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.frequencies import same_peak
from ...utils.types import IntArray
from ..residuals import Residuals
from ..scan import Scan
from ..shapes.base import Shape
from .proposal import Proposal

# A peak that explains under this share of what the first does is not proposed.
_LEAST_SHARE = 0.2


def sinusoid(shape: Shape, frequency: float, remaining_share: float) -> Proposal:
    """A proposal of a near sinusoid, after which this share of the scatter remains."""
    size = shape.setting.scatter * math.sqrt(
        max(1 - remaining_share * remaining_share, 1e-6)
    )
    values = {"frequency": frequency, "size": math.log(size), "falloff": 0.5}
    return Proposal(shape, values, remaining_share)


def _at(residuals: Residuals, scan: Scan, rows: IntArray) -> Iterator[Proposal]:
    for kind in (kind for kind in residuals.problem.shapes if kind.fits_a_sinusoid):
        for row in rows.tolist():
            yield sinusoid(
                residuals.shape(kind), scan.frequency[row], scan.remaining_share[row]
            )


def _highest(scan: Scan, count: int) -> IntArray:
    explained = 1 - scan.remaining_share[:count]
    return np.flatnonzero(explained >= _LEAST_SHARE * explained[0])


def three_harmonic_peaks(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the peaks of a scan with three harmonics, if one leaves any doubt."""
    if residuals.may_hold_a_wave and residuals.three_harmonics is not residuals.robust:
        scan = residuals.three_harmonics
        yield from _at(residuals, scan, _highest(scan, residuals.n_peaks))


def sinusoid_peaks(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the peaks of a sinusoid in white noise that three harmonics did not."""
    if not residuals.may_hold_a_wave:
        return
    scan, other, count = residuals.robust, residuals.three_harmonics, residuals.n_peaks
    rows = _highest(scan, count if other is scan else count // 2 + 1)
    if other is not scan:
        taken, baseline = (
            other.frequency[_highest(other, count)],
            residuals.data.baseline,
        )
        rows = rows[~same_peak(scan.frequency[rows, None], taken, 2 * baseline).any(1)]
    yield from _at(residuals, scan, rows)


def whitened_peaks(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the peaks of a sinusoid in the fitted red noise."""
    if residuals.may_hold_a_wave and (
        residuals.is_red or residuals.data.observable == "velocity"
    ):
        scan, count = residuals.whitened, residuals.n_peaks // 2 + 1
        least = max(residuals.least_score - 2, scan.scores[0] / 2 - 12)
        for proposal in _at(
            residuals, scan, np.flatnonzero(scan.scores[:count] > least)
        ):
            yield proposal._replace(remaining_share=1.0)
