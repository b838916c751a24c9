"""Quasi-periodic signals, at the broad peaks of periodograms."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.frequencies import same_peak
from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.quasiperiodic import QuasiPeriodic
from .proposal import Proposal

# Proposals have at least so many cycles over the baseline, and are this share apart.
_LEAST_CYCLES, _APART = 1.5, 0.12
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
