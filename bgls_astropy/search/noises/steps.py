"""A step in the flux across a gap: a new sector, pointing or reference image."""

import math
from collections.abc import Iterator

import numpy as np

from ..data import Data
from .feature import Feature, Gap

# The prior odds of a step at a gap in a steady cadence, and at one between seasons.
_ODDS_IN_A_CADENCE, _ODDS_BETWEEN_SEASONS = 0.5, 0.03


def steps(data: Data, gap: Gap) -> Iterator[Feature]:
    """One that lasts to the end of the data."""
    size, first = data.points.t.size, gap.after.start
    if 0 < first < size:
        odds = _ODDS_IN_A_CADENCE if data.is_continuous else _ODDS_BETWEEN_SEASONS
        ones = np.broadcast_to(1.0, size - first)
        yield Feature("steps", slice(first, size), ones, math.log(odds))
