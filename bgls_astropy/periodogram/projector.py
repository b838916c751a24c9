"""Sums in, `Projection` out: the quick solve, corrected by the stable one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..backends.projection import COVERAGE_CAP, Projection
from ..engines import compiled
from ..engines.base import Sources, Sums
from ..model.fit import directions_at, drop_threshold
from ..model.linear_model import EPSILON, LinearModel
from ..model.signal import Harmonics, Signal
from ..utils.types import BoolArray, FloatArray, IntArray

# What the prior on the amplitudes does to each direction of a fit.


class Shrinkage(NamedTuple):
    """One value per direction, but for the determinant."""

    #: ``h``: the share of a direction's chi-square that is removed.
    gain: FloatArray
    #: ``1 - h``, without cancellation.
    loss: FloatArray
    kept: BoolArray
    log_determinant: FloatArray


def shrink(eigenvalues: FloatArray, ridge: float, threshold: FloatArray) -> Shrinkage:
    """Apply a Gaussian prior or, for a ridge of zero, the paper's special case."""
    if ridge:
        total = eigenvalues + ridge
        kept = np.ones(eigenvalues.shape, bool)
        logs = np.log1p(eigenvalues / ridge)
        return Shrinkage(eigenvalues / total, ridge / total, kept, logs.sum(axis=-1))
    kept = eigenvalues >= threshold[..., None]
    logs = np.log(np.where(kept, 2 * eigenvalues, 1))
    return Shrinkage(kept * 1.0, ~kept * 1.0, kept, logs.sum(axis=-1))


# The quick solve: normal equations built from trigonometric sums. ``G`` is the Gram
# matrix of the projected cosine and sine columns, and ``b`` their overlap with the
# residual. A Gaussian amplitude prior is a ridge added to the diagonal of ``G``. The
# summed vectors are the weights, then weights times each null term but the constant,
# then weights times the residual.


class Safe(NamedTuple):
    """Where the quick solve needs no second look."""

    least_eigenvalue: float
    most_removed: float


class Solution(NamedTuple):
    """Arrays of shape (data sets, frequencies), and where they are in doubt."""

    #: ``b' (G + ridge)^-1 b``. Like the next, meaningless where that is singular.
    removed: FloatArray
    #: ``ln det 2(G + ridge)``.
    log_determinant: FloatArray
    #: The flat indices that are not `Safe`.
    suspects: IntArray
    #: For each of them, a floor on the least eigenvalue of ``G + ridge``.
    smallest: FloatArray


def solve_sums(sums: Sums, has_offset: bool, ridge: FloatArray, safe: Safe) -> Solution:
    """Solve for independent errors. ``ridge`` has shape (data sets, columns)."""
    if compiled.kernels is not None:
        start = sums.columns.start
        stop = sums.columns.stop
        removed, log_determinant, smallest = np.empty((3, len(ridge), stop - start))
        suspects = np.empty(smallest.size, np.int64)
        smallest = smallest.reshape(-1)
        count = compiled.kernels.solve(
            sums.tracks, sums.n_vectors, start, stop, has_offset, ridge, *safe,
            removed, log_determinant, suspects, smallest,
        )  # fmt: skip
        return Solution(removed, log_determinant, suspects[:count], smallest[:count])

    return solve_gram(*gram_of(sums, has_offset), ridge, safe)


def gram_of(sums: Sums, has_offset: bool) -> tuple[FloatArray, FloatArray]:
    """``G`` and ``b``, with data sets and frequencies as their last two axes."""
    harmonics = [np.array([each.real, each.imag]) for each in sums.harmonics()]
    size = len(harmonics)
    moments = _moments(harmonics)
    by_difference, by_sum = _gram_indices(size // 2)
    gram = moments[by_difference] + moments[by_sum]
    overlaps = np.concatenate(harmonics[: size // 2])
    null = overlaps[:, int(not has_offset) : -1]
    gram -= np.einsum("iq...,jq...->ij...", null, null)
    return gram, overlaps[:, -1]


@cache
def _gram_indices(nterms: int) -> tuple[IntArray, IntArray]:
    """Where in `_moments` to find the two halves of each entry of the Gram matrix.

    Columns run cos, sin for each harmonic. The product of two is half the sum
    of a term in the difference of their harmonics and a term in their sum.
    """
    size = 2 * nterms + 1
    cosine = 0
    sine = size
    minus = 2 * size
    harmonic = np.repeat(np.arange(1, nterms + 1), 2)
    is_sine = np.tile([False, True], nterms)
    row = is_sine[:, None]
    column = is_sine[None, :]
    difference = harmonic[:, None] - harmonic
    mixed = row != column
    kind = np.where(mixed, sine, cosine)
    negative = mixed & ((difference < 0) == row)
    return (
        kind + np.abs(difference) + minus * negative,
        kind + harmonic[:, None] + harmonic + minus * (row & column),
    )


def _moments(harmonics: list[FloatArray]) -> FloatArray:
    """Half the weighted cosines and sines at ``0, f, 2f, ...``, and their negatives."""
    table = np.empty((2, 2, len(harmonics) + 1, *harmonics[0].shape[2:]))
    table[0, 0, 0] = 0.5
    table[0, 1, 0] = 0.0
    for k, sums in enumerate(harmonics, 1):
        np.multiply(sums[:, 0], 0.5, out=table[0, :, k])
    np.negative(table[0], out=table[1])
    return table.reshape(4 * (len(harmonics) + 1), *table.shape[3:])


def solve_gram(
    gram: FloatArray, overlap: FloatArray, ridge: FloatArray, safe: Safe
) -> Solution:
    """A Cholesky factorisation, in place, across data sets and frequencies.

    ``gram`` has shape (columns, columns, data sets, frequencies). The
    diagonal entries of each cosine and its sine add up to at most 1.
    """
    size = len(gram)
    solved = overlap.copy()
    log_determinant = np.full(gram.shape[2:], size * math.log(2))
    trace = size / 2 + ridge.sum(axis=1)[:, None]
    with np.errstate(all="ignore"):
        for j in range(size):
            column = gram[j:, j]
            column -= np.einsum("ik...,k...->i...", gram[j:, :j], gram[j, :j])
            column[0] += ridge[:, j, None]
            log_determinant += np.log(column[0])
            column /= np.sqrt(column[0])
            solved[j] -= np.einsum("k...,k...->...", gram[j, :j], solved[:j])
            solved[j] /= column[0]
        removed = np.einsum("k...,k...->...", solved, solved)

        # Given their sum, the product of the eigenvalues bounds the smallest.
        others = (size - 1) * np.log(2 * trace / (size - 1)) + math.log(2)
        is_safe = log_determinant - others >= math.log(safe.least_eigenvalue)
        is_safe &= removed <= safe.most_removed
        suspects = np.flatnonzero(~is_safe)
        # The sum also bounds what the others can add to the inverse's trace.
        inverses = _trace_of_inverse(gram.reshape(size, size, -1)[..., suspects])
        smallest = 1 / (
            inverses - (size - 1) ** 2 / trace[suspects // removed.shape[1], 0]
        )
    return Solution(removed, log_determinant, suspects, smallest)


def _trace_of_inverse(factor: FloatArray) -> FloatArray:
    """Of ``L L'``, from ``L`` in the lower triangle."""
    inverse = np.zeros(factor.shape)
    for j in range(len(factor)):
        inverse[j] = -np.einsum("kf,kif->if", factor[j, :j], inverse[:j])
        inverse[j, j] = 1
        inverse[j] /= factor[j, j]
    return np.einsum("ijf,ijf->f", inverse, inverse)


# Finding where errors in the sums would grow beyond the accuracy contract.

#: The accuracy contract, for twice the log-probability.
ABSOLUTE_ERROR = 2e-6
RELATIVE_ERROR = 1e-8


class Screen:
    """The test for one run of frequencies.

    An error ``e`` in the Gram matrix changes the log-determinant by about
    ``e / smallest eigenvalue``, and the fraction removed by that times itself.
    ``magnitude`` is what the Gram matrix was divided by to bring it below 1.
    ``slack`` multiplies the error allowed in the log-probability.
    """

    def __init__(
        self,
        model: LinearModel,
        signal: Signal,
        sensitivity: float,
        has_prior: bool,
        highest: float,
        error: float,
        magnitude: float,
        slack: float,
    ) -> None:
        self._sensitivity = max(sensitivity, 1)
        self._error = error
        self._absolute = ABSOLUTE_ERROR * slack
        self._relative = min(
            RELATIVE_ERROR * slack,
            max(RELATIVE_ERROR, self._absolute / self._sensitivity),
        )
        self._gram_error = error * (signal.nterms + math.sqrt(len(model.basis)))
        # Rounding of f t, and of an even grid's frequencies.
        cycles = signal.nterms * model.baseline * highest
        self._phase_error = 2 * math.pi * cycles * EPSILON
        self._droppable = 0.0
        if not has_prior:
            self._droppable = (
                2 * float(drop_threshold(model, signal, highest)) / magnitude
            )
        needed = (
            self._gram_error / self._relative
            + (self._phase_error / self._absolute) ** 2
        )
        self.safe = Safe(
            max(self._droppable, min(needed, 0.1)),
            min(max(self._relative / (self._phase_error or EPSILON), 0.01), 0.5),
        )

    def unreliable(self, solution: Solution) -> IntArray:
        """The flat indices of the suspects that have to be redone."""
        suspects = solution.suspects
        smallest = solution.smallest
        if not suspects.size:
            return suspects
        # The contract is relative to the highest power, of which this is a floor.
        flat = solution.removed.reshape(-1)
        removed = flat[suspects]
        flat[suspects] = 0
        best = solution.removed.max(axis=1)[suspects // solution.removed.shape[1]]
        flat[suspects] = removed

        with np.errstate(all="ignore"):
            root = np.sqrt(smallest)
            relative = self._gram_error / smallest + self._phase_error / root
            error = relative * removed + 2 * self._error * np.sqrt(removed) / root
            allowed = np.minimum(
                self._absolute / self._sensitivity
                + self._relative * np.maximum(removed, best),
                self._relative,
            )
            spare = np.minimum(
                self._relative * self._sensitivity * best, self._absolute
            )
            close = (2 * relative < self._absolute + spare) & (
                error < allowed * (1 - removed)
            )
        benign = smallest >= self.safe.least_eigenvalue
        benign &= removed <= self.safe.most_removed
        return suspects[~(benign | (close & (smallest > self._droppable)))]


#: Below this, what remains of the chi-square is rounding error.
SMALLEST_REMAINDER = 1e-31


@dataclass(frozen=True)
class Projector:
    """Fits sinusoids to one data set."""

    model: LinearModel
    signal: Harmonics
    noise: str
    #: The amplitude prior's inverse variance over ``W``; 0 for the flat prior.
    ridge: float
    #: How many times the accuracy contract's error is allowed.
    slack: float = 1.0

    @property
    def sensitivity(self) -> float:
        """Twice the change in log-probability per unit of fraction removed."""
        model = self.model
        return model.chi2_null if self.noise == "known" else model.degrees_of_freedom

    @property
    def ridges(self) -> FloatArray:
        """The ridge on each column."""
        if not self.ridge:
            return np.zeros(self.signal.size)
        return self.ridge / self.signal.prior_scales**2

    def screen(
        self,
        highest: float,
        error: float,
        sensitivity: float = 0.0,
        magnitude: float = 1.0,
    ) -> Screen:
        """The accuracy screen for sums with this error, up to this frequency."""
        sensitivity = max(sensitivity, self.sensitivity)
        has_prior = bool(self.ridge)
        return Screen(
            self.model,
            self.signal,
            sensitivity,
            has_prior,
            highest,
            error,
            magnitude,
            self.slack,
        )

    def vectors(self) -> FloatArray:
        """The vectors that `project` needs summed."""
        model = self.model
        others = model.dual[int(model.terms.offset) :]
        vectors = np.empty((len(others) + 2, model.size))
        vectors[0] = model.weights
        vectors[1:-1] = others
        np.multiply(model.residual, model.weights, out=vectors[-1])
        return vectors

    def exact(self, frequency: FloatArray) -> Projection:
        """The projection by the stable solve alone."""
        directions = directions_at(self.model, self.signal, frequency)
        threshold = drop_threshold(self.model, self.signal, frequency)
        prior = shrink(directions.eigenvalues, self.ridge, threshold)
        shares = directions.components**2
        removed = np.minimum((prior.gain * shares).sum(axis=1), 1)
        remaining = directions.unreached + (prior.loss * shares).sum(axis=1)
        remaining = np.where(removed < 0.5, 1 - removed, remaining)
        return self.result(
            frequency,
            removed,
            np.maximum(remaining, SMALLEST_REMAINDER),
            prior.log_determinant,
            prior.kept.sum(axis=1),
        )

    def result(
        self,
        frequency: FloatArray,
        removed: FloatArray,
        remaining: FloatArray,
        log_determinant: FloatArray,
        rank: IntArray,
    ) -> Projection:
        """A projection of this data set with the given values, which it takes over."""
        np.maximum(log_determinant, -2 * COVERAGE_CAP, out=log_determinant)
        return Projection(
            frequency=frequency,
            fraction_removed=removed,
            fraction_remaining=remaining,
            log_determinant=log_determinant,
            rank=rank,
            chi2_null=self.model.chi2_null,
            degrees_of_freedom=self.model.degrees_of_freedom,
            noise=self.noise,
            flat_prior=not self.ridge,
        )

    def with_exact_at(
        self,
        frequency: FloatArray,
        removed: FloatArray,
        log_determinant: FloatArray,
        unreliable: IntArray,
    ) -> Projection:
        """The quick solve's result, with the unreliable frequencies redone."""
        if self.ridge:
            log_determinant -= np.log(2 * self.ridges).sum()
        remaining = 1 - removed
        rank = np.full(frequency.size, self.signal.size)
        if unreliable.size:
            exact = self.exact(frequency[unreliable])
            removed[unreliable] = exact.fraction_removed
            remaining[unreliable] = exact.fraction_remaining
            log_determinant[unreliable] = exact.log_determinant
            rank[unreliable] = exact.rank
        return self.result(frequency, removed, remaining, log_determinant, rank)


def sources_for(projectors: Sequence[Projector]) -> Sources:
    """What to sum for data sets that share their times and their model's shape."""
    model = projectors[0].model
    vectors = [projector.vectors() for projector in projectors]
    stacked = vectors[0][:, None] if len(vectors) == 1 else np.stack(vectors, axis=1)
    t = model.series.t - model.mid_time
    return Sources(t, stacked, projectors[0].signal.nterms, model.baseline)


def project(
    projectors: Sequence[Projector], frequency: FloatArray, sums: Sums
) -> list[Projection]:
    """Each data set's projection, to within the accuracy contract."""
    sensitivity = max(projector.sensitivity for projector in projectors)
    screen = projectors[0].screen(float(frequency.max()), sums.error, sensitivity)
    ridges = np.array([projector.ridges for projector in projectors])
    solution = solve_sums(sums, projectors[0].model.terms.offset, ridges, screen.safe)
    rows = columns = screen.unreliable(solution)
    if rows.size:
        rows, columns = np.divmod(rows, frequency.size)
    return [
        projector.with_exact_at(
            frequency,
            solution.removed[k],
            solution.log_determinant[k],
            columns[rows == k] if rows.size else rows,
        )
        for k, projector in enumerate(projectors)
    ]
