"""Newton's method from one start, with the rules for stopping it."""

import math
from collections.abc import Sequence

import numpy as np

from ...engines.small_matrices import invert
from ...utils.types import FloatArray
from .evidence import Evaluation, Evidence

_MOST_STALLS, _SHRINKAGE = 4, 0.35
# An iteration's recent gain is that of its last so many steps.
_WINDOW = 4


class NewtonIteration:
    """The best point so far, with its `Evaluation`, and the next step from there.

    Attributes
    ----------
    gain : float
        What a whole Newton step should add to the log density.
    log_volume : float
        The log of the evidence over the density, as last worked out.
    """

    def __init__(
        self,
        row: FloatArray,
        inflation: FloatArray,
        evaluation: Evaluation,
        tolerance: float,
    ) -> None:
        density = float(evaluation.log_density)
        self.row, self.inflation, self.evaluation = row, inflation, evaluation
        self.log_density = density if math.isfinite(density) else -math.inf
        self.step, self.gain, self.log_volume = row, 0.0, 0.0
        self._tolerance, self._failures, self._stalls = tolerance, 0, 0
        self._records = [self.log_density]
        # A start can be too far out for any forecast, so each takes at least one step.
        self._progress = math.inf

    @property
    def log_evidence(self) -> float:
        """The Laplace log evidence at the current parameters."""
        evidence = self.log_density + self.log_volume
        return evidence if math.isfinite(evidence) else -math.inf

    @property
    def possible_gain(self) -> float:
        """What it may yet gain: twice Newton's forecast, plus its last gain."""
        return 2 * self.gain + self._progress

    @property
    def is_done(self) -> bool:
        """Whether its possible gain is negligible, or its best density has stalled."""
        return (
            not self.possible_gain > 3 * self._tolerance or self._stalls >= _MOST_STALLS
        )

    def may_reach(self, log_evidence: float) -> bool:
        """Whether both Newton's forecast and its recent gains allow for an evidence."""
        records = self._records
        pace = records[-1] - records[-1 - _WINDOW] if records[_WINDOW:] else math.inf
        return min(2 * self.possible_gain, 3 * pace) > log_evidence - self.log_evidence

    @property
    def trial(self) -> tuple[FloatArray, FloatArray]:
        """The next parameters to try, before clipping, and the outliers' factors."""
        if not self._failures:
            return self.row + self.step, self.evaluation.inflation
        # After a failure or two, the new inflation may be what did the harm.
        inflation = self.evaluation.inflation if self._failures < 2 else self.inflation
        return self.row + self.step * _SHRINKAGE**self._failures, inflation

    def accept(
        self, row: FloatArray, inflation: FloatArray, evaluation: Evaluation
    ) -> bool:
        """Move to a trial if it is no worse, and return whether it moved."""
        density, record = float(evaluation.log_density), self._records[-1]
        # Updating the outliers can make it cycle, so it must keep beating its best
        # density.
        is_record = density > record + 3 * self._tolerance
        self._stalls = 0 if is_record else self._stalls + 1
        self._records.append(density if is_record else record)
        if not (change := density - self.log_density) > -0.2 * self._tolerance:
            self._failures, self._progress = self._failures + 1, 0
            return False
        self._failures, self._progress = max(self._failures - 1, 0), abs(change)
        self.row, self.inflation, self.evaluation = row, inflation, evaluation
        self.log_density = density
        return True


def set_newton_steps(model: Evidence, iterations: Sequence[NewtonIteration]) -> None:
    """Give each iteration its next step, damped and within the largest steps."""
    rows, gradient = np.array(
        [(c.row, c.evaluation.gradient) for c in iterations]
    ).swapaxes(0, 1)
    curvature = np.array(
        [iteration.evaluation.curvature for iteration in iterations] * 2
    )
    diagonal = np.einsum("bii->bi", curvature).reshape(2, *rows.shape)
    largest_steps = model.largest_step * model.units(rows)
    # A parameter that presses on its bound stays there.
    if (is_held := np.where(gradient > 0, rows >= model.high, rows <= model.low)).any():
        gradient[is_held] = 0
        diagonal[:, is_held] *= 1e12
    # Each parameter is damped by its own gradient, so that one long step does not
    # shorten the rest.
    np.maximum(diagonal[1], np.abs(gradient) / largest_steps, out=diagonal[1])
    inverses = invert(curvature)[0].reshape(2, *rows.shape, rows.shape[1])
    whole, steps = (inverses @ gradient[..., None])[..., 0]
    steps /= (np.abs(steps) / largest_steps).max(axis=1, initial=1, keepdims=True)
    gains = (whole * gradient).sum(axis=1).tolist()
    for iteration, step, gain in zip(iterations, steps, gains, strict=True):
        iteration.step, iteration.gain = step, 0.5 * abs(gain)
