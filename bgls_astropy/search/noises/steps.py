"""A step in the flux across a gap: a new sector, pointing or reference image."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.priors import SystematicsPrior
from ..data import Data
from .feature import Feature, Gap


def steps(data: Data, gap: Gap) -> Iterator[Feature]:
    """The step at a gap, which lasts to the end of the data."""
    size, first = data.points.t.size, gap.after.start
    if 0 < first < size:
        odds = (
            SystematicsPrior.STEP_IN_A_CADENCE
            if data.sampling.is_continuous
            else SystematicsPrior.STEP_BETWEEN_SEASONS
        )
        ones = np.broadcast_to(1.0, size - first)
        yield Feature("steps", slice(first, size), ones, math.log(odds))
