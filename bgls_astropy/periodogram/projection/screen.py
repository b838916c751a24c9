"""Finding where errors in the sums would grow beyond the accuracy contract."""

import math

import numpy as np

from ...model.decomposition import drop_threshold
from ...model.linear_model import EPSILON, LinearModel
from ...model.signal import Signal
from ...utils.types import IntArray
from .normal_equations import Safe, Solution

#: The accuracy contract, for twice the log-probability.
ABSOLUTE_ERROR, RELATIVE_ERROR = 2e-6, 1e-8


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
        self._sensitivity, self._error = max(sensitivity, 1), error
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
        suspects, smallest = solution.suspects, solution.smallest
        if not suspects.size:
            return suspects
        # The contract is relative to the highest power, of which this is a floor.
        flat = solution.removed.reshape(-1)
        removed, flat[suspects] = flat[suspects], 0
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
