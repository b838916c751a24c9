"""Noise and systematics that join the model only if they raise its evidence.

Each kind is a function, and one line in a list here. Start with `slow_changes`.
"""

from collections.abc import Callable

from ...model.fitting.optimum import Optimum
from ..data import Data
from ..noise_components import NoiseComponents
from .gaps import many_steps_and_ramps, steps_and_ramps
from .scatter import bad_visits, error_factor, levels
from .slow_changes import colours, long_orbit, one_step, outburst, steeper, without_step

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
#: Those for velocities. A step there could swallow a planet, so it joins only as the
#: rival of one, among the `OTHER_NOISES`.
SPECTROGRAPH_NOISES: list[tuple[Proposer, ...]] = [
    (error_factor,),
    (long_orbit,),
    (without_step,),
]
#: Costlier kinds of noise that might explain the best candidate away. From a fit and
#: its residual, each function gives noise components and starting values for them.
OTHER_NOISES = steeper, bad_visits, outburst, one_step
