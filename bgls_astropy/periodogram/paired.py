"""Projections when the covariance ties points together: red noise, or many groups."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..backends.projection import Projection
from ..engines.base import Grid
from ..engines.pairs import PairSums
from ..engines.sweep import Algorithm
from ..engines.threads import share_out, thread_count
from ..model.linear_model import EPSILON
from ..utils.types import FloatArray
from .projector import Projector, solve_gram

_BLOCK = 2**17
_DIRECT_ELEMENTS = 2**17
# With fewer frequencies per harmonic than this, transforms do not repay the pairs.
_FEW_REGULAR = 300
_FEW_IRREGULAR = 2000


class Normal(NamedTuple):
    """The normal equations at a run of frequencies, which are the last axis."""

    gram: FloatArray
    overlap: FloatArray
    #: A bound on the entries of ``gram``, and one on their errors over that.
    magnitude: float
    error: float

    @classmethod
    def projected(
        cls, gram: FloatArray, overlaps: FloatArray, magnitude: float, error: float
    ) -> "Normal":
        """From overlaps with the null basis and, last, with the residual."""
        gram -= np.einsum("qif,qjf->ijf", overlaps[:-1], overlaps[:-1])
        return cls(gram, overlaps[-1], magnitude, error)


def scan_paired(
    projector: Projector,
    grid: Grid,
    consume: Callable[[slice, Projection], None],
    algorithm: Algorithm,
) -> None:
    """Call ``consume(indices, projection)``, from threads, over the grid."""

    def solve(indices: slice, frequency: FloatArray, normal: Normal) -> None:
        consume(indices, _solved(projector, frequency, normal))

    scan_normal_equations(projector, grid, solve, algorithm)


def scan_normal_equations(
    projector: Projector,
    grid: Grid,
    consume: Callable[[slice, FloatArray, Normal], None],
    algorithm: Algorithm,
) -> None:
    """Call ``consume(indices, frequency, normal)``, from threads, over the grid."""
    if not grid.size:
        return
    model = projector.model
    signal = projector.signal
    few = signal.nterms * (_FEW_IRREGULAR if grid.step is None else _FEW_REGULAR)
    is_direct = algorithm == "direct" or (algorithm == "auto" and grid.size < few)
    threads = thread_count() if grid.size * model.size > 2e6 else 1
    largest = 2**23 // (signal.size * (signal.size + len(model.basis) + 8))
    largest = min(max(largest, 64), _BLOCK)
    if is_direct:
        largest = max(_DIRECT_ELEMENTS // (model.size * signal.size), 1)
    block = -(-grid.size // (threads * -(-grid.size // (largest * threads))))
    data = model.covariance.weigh(model.residual)

    def work(starts: Iterator[int]) -> None:
        for start in starts:
            frequency = grid.block(start, start + block)
            if is_direct:
                normal = _from_columns(projector, data, frequency)
            else:
                even = grid.step is not None and grid.is_regular(
                    frequency, frequency[0]
                )
                step = grid.step if even else None
                normal = _from_pairs(projector, data, frequency, step)
            consume(slice(start, start + frequency.size), frequency, normal)

    share_out(range(0, grid.size, block), work, threads)


def _from_columns(
    projector: Projector, data: FloatArray, frequency: FloatArray
) -> Normal:
    model = projector.model
    columns = projector.signal.design_matrix(frequency[:, None], model.series.t)
    weighed = model.covariance.weigh(columns)
    gram = np.einsum("fin,fjn->ijf", columns, weighed)
    overlaps = np.einsum("qn,fin->qif", np.vstack([model.dual, data]), columns)
    magnitude = 2 * float(np.abs(weighed).sum(axis=-1).max()) or 1.0
    error = EPSILON * (math.sqrt(model.size) + 8 / magnitude)
    return Normal.projected(gram, overlaps, magnitude, error)


def _from_pairs(
    projector: Projector, data: FloatArray, frequency: FloatArray, step: float | None
) -> Normal:
    model = projector.model
    t = model.series.t - model.mid_time
    sums = PairSums(t, projector.signal.nterms, frequency, step)
    model.covariance.add_gram(sums)
    gram = sums.gram()
    overlaps = sums.overlaps(slice(None), np.vstack([model.dual, data]))
    error = 2 * sums.error + EPSILON * sums.condition
    return Normal.projected(gram, overlaps, sums.magnitude, error)


def _solved(projector: Projector, frequency: FloatArray, normal: Normal) -> Projection:
    gram, overlap, magnitude, error = normal
    screen = projector.screen(float(frequency.max()), error, magnitude=magnitude)
    solution = solve_gram(
        gram[:, :, None] / magnitude,
        overlap[:, None] / math.sqrt(magnitude),
        projector.ridges[None] / magnitude,
        screen.safe,
    )
    log_determinant = solution.log_determinant[0] + len(gram) * math.log(magnitude)
    unreliable = screen.unreliable(solution)
    return projector.with_exact_at(
        frequency, solution.removed[0], log_determinant, unreliable
    )
