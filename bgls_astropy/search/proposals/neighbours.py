"""One cycle more or fewer across a long gap, however a scan ranked those."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.runs import LONG_GAP
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..residuals import Residuals
from .proposal import Proposal

_CYCLES = (-2, -1, 1, 2)


def _separations(t: FloatArray) -> Iterator[tuple[float, float]]:
    """For each long gap, the middle of the fuller side, and the time to the other's."""
    for last in np.flatnonzero(np.diff(t) > LONG_GAP * (t[-1] - t[0])):
        fewer, more = sorted(np.split(t, [last + 1]), key=len)
        yield float(more.mean()), abs(float(more.mean() - fewer.mean()))


def neighbours(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best stable candidates with more or fewer cycles across a long gap.

    Each keeps its phase on the side of the gap that has more points.
    """
    for anchor, separation in _separations(residuals.t):
        for candidate in (
            candidate
            for candidate in top_candidates[:2]
            if not candidate.shape.is_gaussian_process
        ):
            for step in np.divide(_CYCLES, separation):
                phase = candidate.values.get("phase", 0) + step * (
                    anchor - candidate.shape.reference
                )
                yield Proposal.of(
                    candidate, frequency=candidate.frequency + step, phase=phase % 1
                )
