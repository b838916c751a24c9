"""Noise beyond the usual, which the evidence switches on.

Each kind is one file, and one line in a list here.
"""

from collections.abc import Callable

from ...model.fitting.optimum import Optimum
from ..data import Data
from ..noise import NoiseComponents
from .bad_visits import bad_visits
from .colours import colours
from .gaps import many_steps_and_ramps, steps_and_ramps
from .levels import levels
from .outburst import outburst
from .steeper import steeper

#: What an instrument may have added, sought before any signal and again beside each.
#: From a fit, each gives the noise to try in place of its own, or None. Those in one
#: tuple are fitted in turn, and the best of those fits competes.
INSTRUMENT_NOISES: list[
    tuple[Callable[[Data, Optimum], NoiseComponents | None], ...]
] = [
    (levels,),
    (many_steps_and_ramps, steps_and_ramps),
    (colours,),
]
#: Costlier kinds of noise that might explain the best rival. From a fit and its
#: residual, each gives its components, and the changes to the fit that start them.
OTHER_NOISES = steeper, bad_visits, outburst
