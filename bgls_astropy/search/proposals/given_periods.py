"""Proposals of every shape at given frequencies: the user's, or the top candidates'."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes import AnyShape, Eclipses, Orbit, QuasiPeriodic, Sawtooth, Shape, Transit
from ..shapes.ellipsoidal import Ellipsoidal
from .base import Proposal
from .eclipses import dips_in_fold, ellipsoidal_at
from .orbits import best_orbits
from .transits import boxes_between
from .waves import best_templates, oscillation, sinusoid

# Boxes are tried within this share of a cycle over the baseline.
_BOX_REACH = 0.3


def _transits(residuals: Residuals, frequency: float) -> Iterator[Proposal]:
    reach = min(_BOX_REACH / residuals.data.baseline, 0.1 * frequency)
    return boxes_between(residuals, 1 / (frequency + reach), 1 / (frequency - reach), 0)


#: How each shape that has proposals of its own starts at a given frequency.
_AT_FREQUENCY: dict[type[Shape], Callable[[Residuals, float], Iterable[Proposal]]] = {
    AnyShape: lambda r, f: [
        sinusoid(r.shape(AnyShape), f, remaining_share)
        for remaining_share in (0.3, 0.9)
    ],
    Orbit: lambda r, f: [
        sinusoid(r.shape(Orbit), f, 0.7),
        *best_orbits(r, np.array([f])),
    ],
    Sawtooth: lambda r, f: best_templates(r, np.array([f])),
    Transit: _transits,
    Eclipses: lambda r, f: dips_in_fold(r, f, r.values),
    Ellipsoidal: lambda r, f: [ellipsoidal_at(r, f)],
    QuasiPeriodic: lambda r, f: [
        oscillation(r, f, remaining_share) for remaining_share in (0.5, 1)
    ],
}


def at_frequency(residuals: Residuals, frequency: float) -> Iterator[Proposal]:
    """Propose every shape that competes, at one frequency."""
    for kind in residuals.problem.shapes:
        if kind in _AT_FREQUENCY:
            yield from _AT_FREQUENCY[kind](residuals, frequency)
        else:
            yield Proposal(residuals.shape(kind), {"frequency": frequency})


def given_periods(residuals: Residuals) -> Iterator[Proposal]:
    """Propose every shape at the periods that the user gave."""
    for frequency in residuals.problem.given_frequencies:
        yield from at_frequency(residuals, frequency)


def secondaries(residuals: Residuals) -> Iterator[Proposal]:
    """Propose shallow dips at the period of a known transit, which a scan may miss."""
    known = residuals.strongest
    if known and known.shape.is_brief and residuals.competes(Transit):
        yield from _transits(residuals, known.frequency)


def other_shapes(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose each shape that has no proposals of its own, at the top candidates."""
    for kind in (
        kind for kind in residuals.problem.shapes if kind not in _AT_FREQUENCY
    ):
        for candidate in top_candidates[:3]:
            yield Proposal(
                residuals.shape(kind),
                {"frequency": candidate.frequency},
                like=candidate.fit,
            )
