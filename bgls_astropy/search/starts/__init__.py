"""Where to look. A start proposes guesses, and knows nothing of their odds.

One more can cost time, but cannot make an answer worse. Each is one file, and one line
in a list here.
"""

from collections.abc import Callable, Iterable, Sequence

from ..residuals import Residuals
from ..rivals import Rival
from .boxes import boxes
from .candidates import candidates, other_shapes
from .discs import discs
from .drifts import drifts
from .faint_visits import faint_visits
from .folds import folds
from .guess import Guess
from .instants import instants
from .multiples import more_harmonics, multiples
from .neighbours import neighbours
from .orbits import eccentric_orbits
from .peaks import sinusoid_peaks, three_harmonic_peaks, whitened_peaks
from .templates import templates
from .wandering import wandering

Scanning = Callable[[Residuals], Iterable[Guess]]
Following = Callable[[Residuals, Sequence[Rival]], Iterable[Guess]]

#: Starts that search the whole range. These are run again for a signal that is known.
QUICK_SCANS: list[Scanning] = [
    three_harmonic_peaks,
    sinusoid_peaks,
    whitened_peaks,
    eccentric_orbits,
    candidates,
]
#: With those that are run only for a new signal.
SCANS: list[Scanning] = [*QUICK_SCANS, boxes, faint_visits]
#: Starts from the best fits so far, best first.
FOLLOW_UPS: list[Following] = [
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
