"""What an orbit at the longest period in the range leaves of a still longer one."""

import math

import numpy as np
from numpy.polynomial.legendre import legvander

from ...model.fitting.optimum import Optimum
from ...model.priors import SystematicsPrior
from ..data import Data
from ..noise import FixedSystematics, NoiseComponents, noise_of, residual_of

LONG_ORBIT = "curvature of a long orbit"
# Its degree, and the size of its slope over the scatter that the orbit leaves.
_DEGREE, _LEFTOVERS = 5, 5.0
# In cycles over the baseline: about where the default range ends.
_END = 0.55


def long_orbit(data: Data, fit: Optimum) -> NoiseComponents | None:
    """The noise with a slow polynomial, if an orbit is longer than the data."""
    slowest = min(
        (v.get("frequency", math.inf) for v in fit.values.values()), default=math.inf
    )
    if slowest * data.baseline > _END or LONG_ORBIT in fit.model.parts:
        return None
    x = 2 * (data.points.t - data.points.t[0]) / data.baseline - 1
    rows = legvander(x, _DEGREE).T[1:] / np.arange(1, _DEGREE + 1)[:, None] ** 2
    # Of the size of what is left, so that it cannot take the orbit's place.
    size = _LEFTOVERS * float(np.std(residual_of(fit)))
    log_prior = math.log(SystematicsPrior.LONG_ORBIT)
    return {
        **noise_of(data, fit),
        LONG_ORBIT: FixedSystematics(size * rows, log_prior, {LONG_ORBIT: 1}),
    }
