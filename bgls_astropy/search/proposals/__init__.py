"""Proposals: functions that say where the fit of a shape should begin.

They see the `Residuals` and the best candidates so far, and never the odds. So a new
one can cost time, but cannot change how candidates are weighed. Each is a function,
and one line in a list here. Start with `base`, and then `waves`.
"""

from collections.abc import Callable, Iterable, Sequence

from ..candidate import Candidate
from ..residuals import Residuals
from .base import Proposal
from .drifts import drifts, shifted_events
from .eclipses import discs, ellipsoidal_twins, faint_visits, folds
from .given_periods import other_shapes, secondaries
from .orbits import eccentric_orbits, skewed_waves
from .related_periods import more_harmonics, multiples, neighbours
from .transits import boxes, dilution, hot_planets, instants
from .waves import (
    second_modes,
    sinusoid_peaks,
    templates,
    three_harmonic_peaks,
    wandering,
    whitened_peaks,
)

ScanProposer = Callable[[Residuals], Iterable[Proposal]]
FollowUpProposer = Callable[[Residuals, Sequence[Candidate]], Iterable[Proposal]]

#: Proposals from scans of the whole range, which are repeated to check a known signal.
QUICK_SCANS: list[ScanProposer] = [
    three_harmonic_peaks,
    sinusoid_peaks,
    whitened_peaks,
    second_modes,
    eccentric_orbits,
]
#: The same, with the costly scans that are run only in search of a new signal.
SCANS: list[ScanProposer] = [*QUICK_SCANS, boxes, secondaries, faint_visits]
#: Proposals that follow up the top candidates, which they are given best first.
FOLLOW_UPS: list[FollowUpProposer] = [
    multiples,
    more_harmonics,
    neighbours,
    templates,
    folds,
    discs,
    ellipsoidal_twins,
    skewed_waves,
    hot_planets,
    instants,
    wandering,
    drifts,
    shifted_events,
    dilution,
    other_shapes,
]
