"""Proposals at a fit's multiples, its parts and its neighbours."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.runs import LONG_GAP
from ...utils.types import FloatArray
from ..candidate import SIGNAL, Candidate
from ..residuals import Residuals
from ..shapes.eclipses import Discs, Eclipses
from ..shapes.harmonics import AnyShape
from ..shapes.transit import Transit
from .base import Proposal

# A fit's multiples and parts: its fundamental need not be its strongest harmonic.

# Factors on the best candidate's frequency. The next candidates get only the first two.
_FACTORS = (1 / 2, 2, 1 / 3, 3, 1 / 4, 2 / 3, 3 / 2)
# The chi-square of a fundamental that is surely there.
_SURE = 50.0
# The chi-square that a harmonic may reach by chance.
_BY_CHANCE = 7.0
# How many of a longer period's harmonics are looked at.
_BETWEEN = 5
# Factors on a transit's frequency, each with the number of the transit that stays in
# place.
_TRANSIT_FACTORS = ((2, 0), (3, 0), (1 / 2, 0), (1 / 2, 1))
# Up to this many harmonics are tried if the last three have this chi-square.
_MOST_TERMS = 30
_POINTS_PER_TERM = 5
_NEEDED = 40.0


def _likely(
    residuals: Residuals, candidate: Candidate, factors: Sequence[float]
) -> list[float]:
    """The factors on a candidate's frequency that its harmonics do not rule out."""
    variances = candidate.fit.joint_covariance(SIGNAL).diagonal()[:2]
    fundamental = np.sum(candidate.fit.amplitudes(SIGNAL)[:2] ** 2 / variances)
    if fundamental < _SURE:
        return sorted({*factors, candidate.strongest_harmonic} - {1})
    # With a sure fundamental, a longer period needs power between the harmonics.
    longer = [k for k in factors if round(1 / k) == 1 / k]
    marginal = candidate.fit.solution.marginal
    t = candidate.fit.model.data.t
    waves = harmonic_columns(candidate.frequency * np.array(longer), t - t[0], _BETWEEN)
    waves = waves.reshape(1, -1, t.size)
    information = marginal.information(waves)[0][0].diagonal()
    chi2 = np.einsum("cn,n->c", waves[0], marginal.alpha[0]) ** 2 / np.maximum(
        information, 1e-12
    )
    gains = np.maximum(
        chi2.reshape(len(longer), -1, 2).sum(axis=2) - _BY_CHANCE, 0
    ).sum(axis=1)
    return [*compress(longer, gains > 0), *{candidate.strongest_harmonic} - {1}]


def _other_transits(proposal: Proposal) -> Iterator[Proposal]:
    """A transit's proposal at two and three times its frequency, and at half of it."""
    values = proposal.values
    for k, turn in _TRANSIT_FACTORS:
        changes = {
            "frequency": values["frequency"] * k,
            "phase": (values["phase"] + turn) * k % 1,
            "width": values["width"] + math.log(k),
        }
        # The transits that the first period skipped were taken for outliers.
        yield proposal._replace(values={**values, **changes}, claims_outliers=True)


def skipped_transits(candidate: Candidate) -> Iterator[Proposal]:
    """Propose a transit at half and a third of its period, for a fit to all points.

    Bins blur a precise transit, and so favour a period that has fewer of them.
    """
    if isinstance(candidate.shape, Transit):
        for proposal in _other_transits(Proposal.of(candidate)):
            if proposal.values["frequency"] > candidate.frequency:
                yield proposal


def as_transit(residuals: Residuals, candidate: Candidate) -> Proposal:
    """A transit as it is, or a binary's deeper eclipse as a transit of that size."""
    shape = candidate.shape
    if not isinstance(shape, Eclipses):
        return Proposal.of(candidate)
    amplitudes = candidate.fit.amplitudes(SIGNAL)
    weights, phase = shape.deepest(candidate.fit.own(SIGNAL), amplitudes)
    # Discs have contacts. A Gaussian has the area of a transit three widths long.
    widths = shape.widths_per_duration if isinstance(shape, Discs) else 3
    values = {
        "frequency": candidate.frequency,
        "phase": phase % 1,
        "width": candidate.values["width"] + math.log(widths),
        "depth": math.log(abs(weights @ amplitudes) or 1),
    }
    transit = residuals.shape(Transit, fainter=shape.setting.fainter)
    return Proposal(transit, values, like=candidate.fit)


def multiples(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose harmonics and transits at simple ratios to the top periods."""
    for rank, candidate in enumerate(top_candidates[:3]):
        if isinstance(candidate.shape, AnyShape):
            for k in _likely(residuals, candidate, _FACTORS[: 2 if rank else None]):
                yield Proposal.of(
                    candidate, frequency=candidate.frequency * k, falloff=0.7 * (k > 1)
                )
        elif isinstance(candidate.shape, Transit) and not rank:
            yield from _other_transits(Proposal.of(candidate))
        elif (
            isinstance(candidate.shape, Eclipses)
            and not rank
            and residuals.data.sampling.finest
        ):
            transit = as_transit(residuals, candidate)
            yield transit
            yield from _other_transits(transit)


def more_harmonics(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best candidate with more harmonics, if its last ones matter."""
    nterms = min(_MOST_TERMS, residuals.t.size // _POINTS_PER_TERM)
    is_free = residuals.problem.nterms == 1
    for candidate in top_candidates[:1]:
        if (
            is_free
            and isinstance(candidate.shape, AnyShape)
            and candidate.shape.nterms <= nterms / 2
        ):
            amplitudes = candidate.fit.amplitudes(SIGNAL)
            variances = candidate.fit.joint_covariance(SIGNAL).diagonal()[
                : amplitudes.size
            ]
            if (amplitudes**2 / variances)[-6:].sum() > _NEEDED:
                shape = residuals.shape(AnyShape, nterms=nterms)
                for k in (1, 2):
                    proposal = Proposal.of(candidate, frequency=candidate.frequency / k)
                    yield proposal._replace(shape=shape, claims_outliers=True)


# One cycle more or fewer across a long gap, however a scan ranked those.

_CYCLES = (-2, -1, 1, 2)


def _separations(t: FloatArray) -> Iterator[tuple[float, float]]:
    """For each long gap, the middle of the fuller side, and the time to the other's."""
    for last in np.flatnonzero(np.diff(t) > LONG_GAP * (t[-1] - t[0])):
        fewer, more = sorted(np.split(t, [last + 1]), key=len)
        yield float(more.mean()), abs(float(more.mean() - fewer.mean()))


def neighbours(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best stable candidates with more or fewer cycles across a long gap.

    Each keeps its phase on the side of the gap that has more points.
    """
    for anchor, separation in _separations(residuals.t):
        for candidate in (
            candidate
            for candidate in top_candidates[:2]
            if not candidate.shape.is_gaussian_process
        ):
            for step in np.divide(_CYCLES, separation):
                phase = candidate.values.get("phase", 0) + step * (
                    anchor - candidate.shape.reference
                )
                yield Proposal.of(
                    candidate, frequency=candidate.frequency + step, phase=phase % 1
                )
