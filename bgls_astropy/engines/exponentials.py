"""Sums at one block of frequencies, without harmonics, to the highest precision."""

from collections.abc import Iterator

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from .phasors import phasors
from .plans import PRECISE, Transform, make_plan, transform_error

#: A type 3 transform is split where it would need more modes than this.
BAND_MODES = 2**17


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
        transform = Transform(vectors[:, None], frequency.size, PRECISE)
        transform.set_points(2 * np.pi * (cycles - np.rint(cycles)))
        transform.run(phasors(t * (frequency[0] + centre * step)))
        transform.close()
        error = transform_error(0.0, transform.modes, PRECISE)
        return transform.sums_from(-centre)[:, 0, : frequency.size], error

    order = np.argsort(frequency)
    sums = np.empty((len(vectors), frequency.size), complex)
    span, error = 2 * float(np.abs(t).max()), 0.0
    for band in bands_of(frequency[order], span):
        low, high = frequency[order[band]][[0, -1]]
        modes = int(PRECISE.upsampling * span * (high - low)) + 32
        plan = make_plan(3, modes, len(vectors), PRECISE, False)
        plan.set_targets(t, 2 * np.pi * (frequency[order[band]] - 0.5 * (low + high)))
        sums[:, order[band]] = plan.execute(vectors * phasors(t * 0.5 * (low + high)))
        error = max(error, 4 * transform_error(0.0, modes, PRECISE))
    return sums, error
