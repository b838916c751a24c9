"""One cycle more or fewer across a long gap, however a scan ranked those."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...utils.types import FloatArray
from ..data import LONG_GAP
from ..residuals import Residuals
from ..rivals import Rival
from .guess import Guess

_CYCLES = (-2, -1, 1, 2)


def _separations(t: FloatArray) -> Iterator[tuple[float, float]]:
    """For each long gap, the middle of the fuller side, and the time to the other's."""
    for last in np.flatnonzero(np.diff(t) > LONG_GAP * (t[-1] - t[0])):
        fewer, more = sorted(np.split(t, [last + 1]), key=len)
        yield float(more.mean()), abs(float(more.mean() - fewer.mean()))


def neighbours(residuals: Residuals, leads: Sequence[Rival]) -> Iterator[Guess]:
    """The best stable leads, keeping their phase on the fuller side of a gap."""
    for anchor, separation in _separations(residuals.t):
        for lead in (lead for lead in leads[:2] if lead.shape.size):
            for step in np.divide(_CYCLES, separation):
                phase = lead.values.get("phase", 0) + step * (
                    anchor - lead.shape.reference
                )
                yield Guess.of(lead, frequency=lead.frequency + step, phase=phase % 1)
