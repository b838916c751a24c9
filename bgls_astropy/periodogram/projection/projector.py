"""Sums in, `Projection` out: the quick solve, corrected by the stable one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...backends.projection import COVERAGE_CAP, Projection
from ...engines.base import Sources, Sums
from ...model.decomposition import directions_at, drop_threshold
from ...model.linear_model import LinearModel
from ...model.signal import Harmonics
from ...utils.extent import greatest
from ...utils.types import FloatArray, IntArray
from .normal_equations import solve_sums
from .prior import shrink
from .screen import Screen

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
        sensitivity, has_prior = max(sensitivity, self.sensitivity), bool(self.ridge)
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
        vectors[0], vectors[1:-1] = model.weights, others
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
    screen = projectors[0].screen(greatest(frequency), sums.error, sensitivity)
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
