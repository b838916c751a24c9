"""Noise and systematics that join the model only if they raise its evidence.

Each kind is one file, and one line in a list here. Start with `colours`, or with
`gaps`, which chooses among `steps` and `ramps`.
"""

from collections.abc import Callable

from ...model.fitting.optimum import Optimum
from ..data import Data
from ..noise import NoiseComponents
from .bad_visits import bad_visits
from .colours import colours
from .error_factor import error_factor
from .gaps import many_steps_and_ramps, steps_and_ramps
from .levels import levels
from .long_orbit import long_orbit
from .outburst import outburst
from .steeper import steeper

Proposer = Callable[[Data, Optimum], NoiseComponents | None]

#: What an instrument may have added. These are sought before any signal, and again once
#: the largest are fitted. From a fit, each function gives other noise components to
#: try, or None. Those in one tuple are applied in turn, and the best fit is kept.
INSTRUMENT_NOISES: list[tuple[Proposer, ...]] = [
    (error_factor,),
    (levels,),
    (many_steps_and_ramps, steps_and_ramps),
    (colours,),
]
#: Those for velocities, whose offsets are the user's groups: a step could swallow a
#: planet.
SPECTROGRAPH_NOISES: list[tuple[Proposer, ...]] = [(error_factor,), (long_orbit,)]
#: Costlier kinds of noise that might explain the best candidate away. From a fit and
#: its residual, each function gives noise components and starting values for them.
OTHER_NOISES = steeper, bad_visits, outburst
