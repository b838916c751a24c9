"""Where to look: functions that propose where a shape's fit should begin.

They see the `Residuals` and the best fits so far, and know nothing of the odds. Another
can cost time, but cannot make an answer worse. Each is one file, and one line in a list
here.
"""

from collections.abc import Callable, Iterable, Sequence

from ..candidate import Candidate
from ..residuals import Residuals
from .boxes import boxes
from .discs import discs
from .drifts import drifts
from .faint_visits import faint_visits
from .folds import folds
from .given_periods import other_shapes
from .instants import instants
from .multiples import more_harmonics, multiples
from .neighbours import neighbours
from .orbits import eccentric_orbits
from .peaks import sinusoid_peaks, three_harmonic_peaks, whitened_peaks
from .proposal import Proposal
from .templates import templates
from .wandering import wandering

ScanProposer = Callable[[Residuals], Iterable[Proposal]]
FollowUpProposer = Callable[[Residuals, Sequence[Candidate]], Iterable[Proposal]]

#: Those that search the whole range. These are run again for a signal that is known.
QUICK_SCANS: list[ScanProposer] = [
    three_harmonic_peaks,
    sinusoid_peaks,
    whitened_peaks,
    eccentric_orbits,
]
#: With those that are run only for a new signal.
SCANS: list[ScanProposer] = [*QUICK_SCANS, boxes, faint_visits]
#: Those that go on from the best fits so far, best first.
FOLLOW_UPS: list[FollowUpProposer] = [
    multiples,
    more_harmonics,
    neighbours,
    templates,
    folds,
    discs,
    instants,
    wandering,
    drifts,
    other_shapes,
]
