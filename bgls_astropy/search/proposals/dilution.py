"""A transit with a depth of its own in each sector."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.diluted import DilutedTransit
from ..shapes.transit import Transit
from .proposal import Proposal

_MOST_SECTORS = 40


def dilution(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best transit with several depths, if groups follow one another."""
    t, last = residuals.t, np.flatnonzero(np.diff(residuals.data.points.groups))
    for best in top_candidates[:1] if 0 < last.size < _MOST_SECTORS else []:
        if type(best.shape) is Transit:
            sectors = tuple(((t[last] + t[last + 1]) / 2).tolist())
            shape = residuals.shape(
                DilutedTransit, fainter=best.shape.setting.fainter, sectors=sectors
            )
            yield Proposal.of(best)._replace(shape=shape, claims_outliers=True)
