"""Eclipses, at the deepest dips of folds."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy import fft

from ...model.linear_model import inner
from ...model.priors import EclipsesPrior
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.dips import wrapped
from ..shapes.eclipses import Eclipses
from .proposal import Proposal

_BINS, _WIDTHS = 720, np.array([0.0017, 0.004, 0.009, 0.02, 0.045])
# A second dip is sought away from half a cycle if that gains this much chi-square.
_ECCENTRIC = 20.0
_MOST_PROPOSALS = 8
# A fold that explains under this share of what the best does is not proposed.
_LEAST_SHARE = 0.5


@cache
def _bells() -> FloatArray:
    """For each trial width, a Gaussian dip at phase zero and its square."""
    distance = wrapped(np.arange(_BINS) / _BINS) / _WIDTHS[:, None]
    return np.exp(-np.array([0.5, 1])[:, None, None] * np.minimum(distance**2, 200))


@cache
def _spectra() -> FloatArray:
    return fft.rfft(_bells()).real


def _slid(power: int, binned: FloatArray) -> FloatArray:
    """By width and phase, the sums of binned values times a power of the dip."""
    return fft.irfft(_spectra()[power - 1] * fft.rfft(binned), _BINS)


def dips_in_fold(
    residuals: Residuals, frequency: float, y: FloatArray
) -> list[Proposal]:
    """Propose a circular binary at a fold's deepest dip, and maybe an eccentric one."""
    shape, scatter = residuals.shape(Eclipses), residuals.scatter
    weights = 1 / residuals.variance / np.sum(1 / residuals.variance)
    y = np.maximum(shape.setting.fainter * y, -3 * scatter)
    y = y - inner(weights, y)
    variance = inner(weights, y**2) or 1
    phase = (residuals.t - shape.reference) * frequency % 1
    bins = np.rint(phase * _BINS).astype(int) % _BINS
    total, sums = (np.bincount(bins, weights * x, _BINS).astype(float) for x in (1, y))
    norms = np.maximum(_slid(2, total) - np.square(_slid(1, total)), 0) + 1 / y.size
    depths = _slid(1, sums) / norms
    gains = np.maximum(depths, 0) ** 2 * norms
    row, first = np.unravel_index(gains.argmax(), gains.shape)
    width, bell = _WIDTHS[row], np.roll(_bells()[0, row], first)

    # The second dip is sought in what the first leaves.
    sums -= depths[row, first] * total * (bell - total @ bell)
    rest = _slid(1, sums)[row] / norms[row]
    offsets = wrapped((np.arange(_BINS) - first) / _BINS - 0.5)
    more = np.maximum(rest, 0) ** 2 * norms[row] * (np.abs(offsets) < 0.4 - 2 * width)
    seconds = [(first + _BINS // 2) % _BINS, more.argmax()]
    needed = 2 * more[seconds[0]] + _ECCENTRIC * (variance - gains[row, first]) / y.size
    is_eccentric = abs(offsets[seconds[1]]) > width and more[seconds[1]] > needed

    proposals, deep = [], max(float(depths[row, first]), 1e-3 * scatter)
    for second in seconds[: 1 + is_eccentric]:
        shallow = max(float(rest[second]), 0.05 * deep)
        depth = (
            (deep + shallow)
            / 2
            / (1 + EclipsesPrior.CONTACT_TIDES * width / EclipsesPrior.CONTACT_WIDTH)
        )
        values = {
            "frequency": frequency,
            "phase": first / _BINS,
            "width": math.log(width),
            "offset": offsets[second],
            "inequality": 0.5 * math.log(deep / shallow),
            "depth": math.log(depth),
        }
        remaining_share = max(1 - (gains[row, first] + more[second]) / variance, 0.05)
        proposals.append(
            Proposal(
                shape, values, 0.8 * math.sqrt(remaining_share), claims_outliers=True
            )
        )
    return proposals


def may_be_a_binary(residuals: Residuals) -> bool:
    """Whether binaries compete, and the user has not fixed the number of harmonics."""
    is_plain = residuals.problem.nterms == 1
    is_asked = residuals.problem.asked == (Eclipses,)
    return residuals.competes(Eclipses) and (is_plain or is_asked)


def folds(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the dips in folds at the top candidates' periods, doubled and halved."""
    if not (top_candidates and may_be_a_binary(residuals)):
        return
    if (
        residuals.is_far_under(1.5 * top_candidates[0].range, EclipsesPrior.SHALLOWEST)
        and not residuals.problem.asked
    ):
        return
    found: dict[int, list[Proposal]] = {}
    cadence, y = residuals.data.sampling.finest, residuals.values
    for rank, candidate in enumerate(top_candidates[: max(residuals.n_peaks // 4, 2)]):
        if cadence and residuals.is_red:
            duration = (
                candidate.shape.duration(candidate.values) or 0.25 / candidate.frequency
            )
            y = residuals.values - residuals.running_median(
                residuals.values, max(8 * duration, 9 * cadence)
            )
        for frequency in candidate.frequency * np.array(
            [0.5, 1, 2][: 2 if rank else 3]
        ):
            key = round(8 * frequency * residuals.data.baseline)
            if (
                residuals.span.low <= frequency <= residuals.span.high
                and key not in found
            ):
                proposals = dips_in_fold(residuals, frequency, y)
                found[key] = [
                    proposal._replace(like=candidate.fit) for proposal in proposals
                ]
    ranked = sorted(
        (g for each in found.values() for g in each), key=lambda g: g.remaining_share
    )
    for proposal in ranked[:_MOST_PROPOSALS]:
        if 0.8 - proposal.remaining_share >= _LEAST_SHARE * (
            0.8 - ranked[0].remaining_share
        ):
            yield proposal
