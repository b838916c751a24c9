"""Ramps beside a gap, as scattered light grows or a detector settles."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.priors import SystematicsPrior
from ..data import Data
from .feature import Feature, Gap

_TIMESCALES = SystematicsPrior.RAMP_TIMESCALES
# It lasts at least so many points, or it would be an outlier.
_FEWEST_POINTS = 3


def ramps(data: Data, gap: Gap) -> Iterator[Feature]:
    """Exponentials that peak at the gap, on either side, of several timescales."""
    for rows, edge in [(gap.before, -1), (gap.after, 0)] * data.sampling.is_continuous:
        t = data.points.t[rows]
        times = _TIMESCALES[_TIMESCALES * t.size > _FEWEST_POINTS]
        for share in times if times.size and t[-1] > t[0] else ():
            values = np.exp(-np.abs(t - t[edge]) / (share * (t[-1] - t[0])))
            # Neighbouring timescales fit alike, so about two count as one.
            yield Feature(
                "ramps",
                rows,
                values,
                math.log(2 * SystematicsPrior.RAMP / _TIMESCALES.size),
            )
