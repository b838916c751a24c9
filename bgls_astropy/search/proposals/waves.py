"""Proposals of smooth waves, of pulsators, and of signals that wander."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.priors import SawtoothPrior
from ...model.sampling import same_peak
from ...utils.types import FloatArray, IntArray
from ..candidate import Candidate
from ..residuals import FAINTER, Residuals, Scan
from ..shapes.base import Shape
from ..shapes.harmonics import TEMPLATE_OVERTONES, Sawtooth, template
from ..shapes.populations import log_ratio_of_second_mode
from ..shapes.quasiperiodic import QuasiPeriodic
from .base import Proposal

# Smooth waves, at the peaks of periodograms.

# A peak that explains under this share of what the first does is not proposed.
_LEAST_SHARE = 0.2
# A second mode and its likeliest alias.
_MOST_MODES = 2


def sinusoid(shape: Shape, frequency: float, remaining_share: float) -> Proposal:
    """A proposal of a near sinusoid, after which this share of the scatter remains."""
    size = shape.setting.scatter * math.sqrt(
        max(1 - remaining_share * remaining_share, 1e-6)
    )
    values = {"frequency": frequency, "size": math.log(size), "falloff": 0.5}
    return Proposal(shape, values, remaining_share)


def _at(residuals: Residuals, scan: Scan, rows: IntArray) -> Iterator[Proposal]:
    for kind in residuals.problem.scanned_shapes:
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
    scan = residuals.robust
    other = residuals.three_harmonics
    count = residuals.n_peaks
    rows = _highest(scan, count if other is scan else count // 2 + 1)
    if other is not scan:
        taken = other.frequency[_highest(other, count)]
        baseline = residuals.data.baseline
        rows = rows[~same_peak(scan.frequency[rows, None], taken, 2 * baseline).any(1)]
    yield from _at(residuals, scan, rows)


def whitened_peaks(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the peaks of a sinusoid in the fitted red noise."""
    if residuals.may_hold_a_wave and (
        residuals.is_red or residuals.data.observable == "velocity"
    ):
        scan = residuals.whitened
        count = residuals.n_peaks // 2 + 1
        least = max(residuals.least_score - 2, scan.scores[0] / 2 - 12)
        for proposal in _at(
            residuals, scan, np.flatnonzero(scan.scores[:count] > least)
        ):
            yield proposal._replace(remaining_share=1.0)


def second_modes(residuals: Residuals) -> Iterator[Proposal]:
    """Propose the best peaks at which a stronger wave may have its second mode."""
    first = residuals.setting.first_mode
    if first is None:
        return
    scan = residuals.robust
    gains = log_ratio_of_second_mode(scan.frequency / first, residuals.span.e_folds)
    scores = np.where(gains > 0, scan.scores + gains, -np.inf)
    rows = np.argsort(-scores)[:_MOST_MODES]
    yield from _at(residuals, scan, rows[scores[rows] > 0])


# Pulsators' templates, slid over folds.

_PHASES = 24
_TERMS = 5
# Peaks times points squared that are tried: the fewer the points, the lower the true
# period may rank in a scan.
_BUDGET = 1.2e6
# Templates whose score is this far under the best one's are not proposed.
_REACH = 12.0


def best_templates(residuals: Residuals, frequency: FloatArray) -> list[Proposal]:
    """Propose the pulsator's template and the phase that fit best at each frequency."""
    # Values of an unknown observable are taken for magnitudes.
    shape = residuals.shape(Sawtooth, fainter=FAINTER.get(residuals.data.observable, 1))
    root = residuals.variance**-0.5
    null = np.linalg.qr((residuals.data.points.null[:12] * root).T)[0].T
    y = residuals.clipped * root
    y -= null @ y @ null
    grid = np.meshgrid(TEMPLATE_OVERTONES, np.arange(_PHASES) / _PHASES)
    overtones, phases = (values.reshape(-1, 1) for values in grid)
    curves = (
        shape.setting.fainter * template(overtones, 0 * phases, phases)[:, : 2 * _TERMS]
    )
    columns = harmonic_columns(frequency, residuals.t - shape.reference, _TERMS) * root
    overlaps = columns @ null.T
    gram = columns @ columns.swapaxes(1, 2) - overlaps @ overlaps.swapaxes(1, 2)
    # One small product for each frequency: a large one would wake BLAS's threads.
    norms = (
        np.einsum("ftc,tc->ft", curves @ gram, curves) + 0.3 * (root @ root) / y.size
    )
    products = np.maximum(columns @ y @ curves.T, 1e-9)
    remaining_share = np.maximum(1 - products**2 / norms / (y @ y), 1e-4)
    return [
        Proposal(
            shape,
            {
                "frequency": frequency[row],
                "phase": phases[best, 0],
                "size": math.log(products[row, best] / norms[row, best]),
                "overtone": overtones[best, 0],
            },
            math.sqrt(remaining_share[row, best]),
        )
        for row, best in enumerate(remaining_share.argmin(axis=1))
    ]


def templates(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose templates at the top candidates and, if several, at many peaks."""
    if not (top_candidates and residuals.competes(Sawtooth)):
        return
    if (
        residuals.is_far_under(
            top_candidates[0].range / 1.5, SawtoothPrior.LEAST_AMPLITUDE
        )
        and not residuals.problem.asked
    ):
        return
    frequency = [
        candidate.frequency * candidate.strongest_harmonic
        for candidate in top_candidates[:3]
    ]
    count = int(_BUDGET / residuals.t.size**2) * (len(top_candidates) > 1)
    if count:
        frequency += list(residuals.three_harmonics.frequency[:count])
        frequency += list(residuals.robust.frequency[: count // 3])
    proposals = best_templates(residuals, np.array(frequency))
    for row, candidate in enumerate(top_candidates[:3]):
        proposals[row] = proposals[row]._replace(like=candidate.fit)
    scores = residuals.span.log_prior(np.array(frequency))
    scores -= residuals.data.white.degrees_of_freedom * np.log(
        [g.remaining_share for g in proposals]
    )
    order = np.argsort(-scores, kind="stable")[: 2 * residuals.n_peaks // 3]
    for row in dict.fromkeys([0, *order[scores[order] > scores.max() - _REACH]]):
        yield proposals[row]


# Quasi-periodic signals, at the broad peaks of periodograms.

# Proposals have at least this many cycles over the baseline, and are this share apart.
_LEAST_CYCLES = 1.5
_APART = 0.12
# Once other signals are known, a scan needs this score for a broad peak to be fitted.
_LEAST_SCORE = 5.0
# A peak that leaves more of the scatter than this hardly changes the noise.
_FAINT = 0.95


def oscillation(
    residuals: Residuals,
    frequency: float,
    remaining_share: float,
    overtone: float = 0.35,
) -> Proposal:
    """A quasi-periodic proposal, after which this share of the scatter remains."""
    size = residuals.scatter * math.sqrt(1 - min(remaining_share, _FAINT) ** 3)
    # Its phase must hold from one typical visit to the next.
    quality = max(20, 30 * frequency * residuals.data.baseline / residuals.t.size)
    logs = zip(
        ("size", "quality", "overtone"), np.log([size, quality, overtone]), strict=True
    )
    values = {"frequency": frequency, **dict(logs)}
    return Proposal(
        residuals.shape(QuasiPeriodic),
        values,
        0.6 * remaining_share if remaining_share < _FAINT else 1,
    )


def _has_room(residuals: Residuals) -> bool:
    """Whether another quasi-periodic signal is allowed: two in light, one in velocity.

    A star has one rotation, and a light curve may have an instrument's cycle too.
    """
    known = sum(isinstance(shape, QuasiPeriodic) for shape in residuals.known)
    most = 1 if residuals.data.observable == "velocity" else 2
    return known < most or QuasiPeriodic in residuals.problem.asked


def wandering(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose oscillators at the best candidate and peaks, and at twice the periods."""
    if not (
        residuals.competes(QuasiPeriodic)
        and _has_room(residuals)
        and residuals.may_hold_a_wave
    ):
        return
    scans = [(residuals.robust, 3)] + (
        [(residuals.whitened, 2)] if residuals.is_red else []
    )
    is_wanted = residuals.is_thorough and (top_candidates or residuals.problem.asked)
    if not is_wanted and max(s.log_total for s, _ in scans) < _LEAST_SCORE:
        return
    covered = residuals.data.sampling.covered
    lowest = max(_LEAST_CYCLES / covered, 1 / residuals.shape(QuasiPeriodic).slowest)
    found = {
        candidate.frequency * candidate.strongest_harmonic: 0.5
        for candidate in top_candidates[:1]
        if not candidate.shape.is_gaussian_process and not candidate.shape.is_brief
    }
    for scan, count in scans:
        is_free = scan.frequency > lowest
        for _ in range(count):
            for taken in found:
                is_free &= ~same_peak(scan.frequency, taken, covered, _APART * taken)
            for row in np.flatnonzero(is_free)[:1]:
                is_white = scan is residuals.robust
                found[scan.frequency[row]] = (
                    scan.remaining_share[row] if is_white else _FAINT
                )
    for rank, (frequency, remaining_share) in enumerate(found.items()):
        yield oscillation(residuals, frequency, remaining_share)
        if rank < 2:
            yield oscillation(residuals, frequency / 2, remaining_share, overtone=1.5)
