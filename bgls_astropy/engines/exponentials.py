"""Sums at one block of frequencies, without harmonics, to the highest precision."""

from collections.abc import Iterator

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from .interpolation import strengths
from .plans import DIRECT, PRECISE, Transform, make_plan, transform_error

#: A type 3 transform is split where it would need more modes than this.
BAND_MODES = 2**17
# With fewer points than this, direct sums beat the FFT.
_FEW_POINTS = 100


def bands_of(ordered: FloatArray, span: float) -> Iterator[slice]:
    """Runs of sorted frequencies that a bounded FFT covers, for times so far apart."""
    width = BAND_MODES / (PRECISE.upsampling * span) if span else np.inf
    start = 0
    while start < ordered.size:
        stop = int(np.searchsorted(ordered, ordered[start] + width, "right"))
        yield slice(start, stop)
        start = stop


def exponential_sums(
    t: FloatArray, vectors: FloatArray, frequency: FloatArray, step: float | None
) -> tuple[ComplexArray, float]:
    """``vectors @ exp(2 pi i t f)``, and its error if a vector's moduli add up to 1."""
    if step is not None:
        centre, cycles = frequency.size // 2, t * step
        precision = DIRECT if t.size < _FEW_POINTS else PRECISE
        transform = Transform(
            cycles - np.rint(cycles), len(vectors), frequency.size, precision
        )
        sums = transform.run(
            strengths(t, vectors, frequency[0] + centre * step, 0), -centre
        )
        transform.close()
        return sums[:, : frequency.size], transform_error(
            0.0, transform.modes, precision
        )

    order = np.argsort(frequency)
    sums = np.empty((len(vectors), frequency.size), complex)
    span, error = 2 * float(np.abs(t).max()), 0.0
    for band in bands_of(frequency[order], span):
        low, high = frequency[order[band]][[0, -1]]
        modes = int(PRECISE.upsampling * span * (high - low)) + 32
        plan = make_plan(3, modes, len(vectors), PRECISE, False)
        plan.set_targets(t, 2 * np.pi * (frequency[order[band]] - 0.5 * (low + high)))
        sums[:, order[band]] = plan.execute(
            strengths(t, vectors, 0.5 * (low + high), 0)
        )
        error = max(error, 4 * transform_error(0.0, modes, PRECISE))
    return sums, error
