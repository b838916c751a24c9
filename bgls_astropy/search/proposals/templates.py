"""Pulsators' templates, slid over folds."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.priors import SawtoothPrior
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..residuals import FAINTER, Residuals
from ..shapes.sawtooth import TEMPLATE_OVERTONES, Sawtooth, template
from .proposal import Proposal

_PHASES, _TERMS = 24, 5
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
    if count := int(_BUDGET / residuals.t.size**2) * (len(top_candidates) > 1):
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
