"""Proposals: functions that say where the fit of a shape should begin.

They see the `Residuals` and the best candidates so far, and never the odds. So a new
one can cost time, but cannot change how candidates are weighed. Each is one file, and
one line in a list here. Start with `proposal`, and then `peaks`.
"""

from collections.abc import Callable, Iterable, Sequence

from ..candidate import Candidate
from ..residuals import Residuals
from .boxes import boxes
from .dilution import dilution
from .discs import discs
from .drifts import drifts
from .faint_visits import faint_visits
from .folds import folds
from .given_periods import other_shapes
from .hot_planets import hot_planets
from .instants import instants
from .multiples import more_harmonics, multiples
from .neighbours import neighbours
from .orbits import eccentric_orbits
from .peaks import sinusoid_peaks, three_harmonic_peaks, whitened_peaks
from .proposal import Proposal
from .shifted_events import shifted_events
from .templates import templates
from .wandering import wandering

ScanProposer = Callable[[Residuals], Iterable[Proposal]]
FollowUpProposer = Callable[[Residuals, Sequence[Candidate]], Iterable[Proposal]]

#: Proposals from scans of the whole range, which are repeated to check a known signal.
QUICK_SCANS: list[ScanProposer] = [
    three_harmonic_peaks,
    sinusoid_peaks,
    whitened_peaks,
    eccentric_orbits,
]
#: The same, with the costly scans that are run only in search of a new signal.
SCANS: list[ScanProposer] = [*QUICK_SCANS, boxes, faint_visits]
#: Proposals that follow up the top candidates, which they are given best first.
FOLLOW_UPS: list[FollowUpProposer] = [
    multiples,
    more_harmonics,
    neighbours,
    templates,
    folds,
    discs,
    hot_planets,
    instants,
    wandering,
    drifts,
    shifted_events,
    dilution,
    other_shapes,
]
