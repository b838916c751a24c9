"""The nonlinear fitter: Newton's method from many starts, and Laplace's evidence."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from ...engines.marginal import invert
from ...utils.types import FloatArray
from .evidence import Evaluation, Evidence
from .optimum import Optimum, Start, starting_rows

_MOST_STALLS = 4
_SHRINKAGE = 0.35
# An iteration's recent gain is that of its last this many steps.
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
        self.row = row
        self.inflation = inflation
        self.evaluation = evaluation
        self.log_density = density if math.isfinite(density) else -math.inf
        self.step = row
        self.gain = 0.0
        self.log_volume = 0.0
        self._tolerance = tolerance
        self._failures = 0
        self._stalls = 0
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
        density = float(evaluation.log_density)
        record = self._records[-1]
        # Updating the outliers can make it cycle, so it must keep beating its best
        # density.
        is_record = density > record + 3 * self._tolerance
        self._stalls = 0 if is_record else self._stalls + 1
        self._records.append(density if is_record else record)
        change = density - self.log_density
        if not change > -0.2 * self._tolerance:
            self._failures = self._failures + 1
            self._progress = 0
            return False
        self._failures = max(self._failures - 1, 0)
        self._progress = abs(change)
        self.row = row
        self.inflation = inflation
        self.evaluation = evaluation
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
    is_held = np.where(gradient > 0, rows >= model.high, rows <= model.low)
    if is_held.any():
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
        iteration.step = step
        iteration.gain = 0.5 * abs(gain)


# In nats: a fit has converged when it has this little to gain. It is given up when it
# will stay this far behind the best; or, if only the best is wanted, this far.
CONVERGED = 0.1
_FAR_BEHIND = 5.0
_NEAR = 0.5
_MOST_STEPS = 60
# A fit's evidence is needed only to within this share of its distance from the best.
_EXACTNESS = 0.2
# Two fits are at one optimum if the chi-square of their difference is under this.
_SAME_OPTIMUM = 2.0


def _inflations(model: Evidence, starts: Sequence[Start]) -> FloatArray:
    ones = np.ones(model.data.t.size)
    return np.array([ones if s.inflation is None else s.inflation for s in starts])


def _laplace(model: Evidence, iterations: Sequence[NewtonIteration]) -> FloatArray:
    """Each iteration's covariance.

    It also sets its ``log_volume``, by Laplace's method.
    """
    rows = np.array([iteration.row for iteration in iterations])
    curvature = np.array([iteration.evaluation.curvature for iteration in iterations])
    covariance, log_volume = invert(curvature)
    errors = np.sqrt(np.abs(np.einsum("bii->bi", covariance)))

    inside = ndtr((model.high - rows) / errors) - ndtr((model.low - rows) / errors)
    logs = np.log(inside / (model.prior_volume * model.units(rows))).sum(axis=1)
    logs -= 0.5 * log_volume
    for component, own, *_ in model.parts.values():
        logs += component.log_prior_ratio(rows[:, own], covariance[:, own, own])
    for iteration, log in zip(iterations, logs.tolist(), strict=True):
        iteration.log_volume = log
    return covariance


def _contenders(
    iterations: Sequence[NewtonIteration], to_beat: float, margin: float
) -> list[NewtonIteration]:
    """The unfinished iterations that may catch up, and are not nearing a better one."""
    ranked = sorted(iterations, key=lambda iteration: -iteration.log_evidence)
    to_beat = max(to_beat, ranked[0].log_evidence)
    places = [
        place
        for place, iteration in enumerate(ranked)
        if not iteration.is_done
        and iteration.may_reach(to_beat - margin)
        and iteration.possible_gain > _EXACTNESS * (to_beat - iteration.log_evidence)
    ]
    if any(places):
        better = ranked[: places[-1] + 1]
        rows = np.array([iteration.row for iteration in better])
        offsets = rows[places] - rows[:, None]
        curvature = np.array([iteration.evaluation.curvature for iteration in better])
        is_same = ((offsets @ curvature) * offsets).sum(axis=2) < _SAME_OPTIMUM
        firsts = is_same.argmax(axis=0).tolist()
        places = [k for k, first in zip(places, firsts, strict=True) if k == first]
    return [ranked[place] for place in places]


@np.errstate(all="ignore")
def fit(
    model: Evidence,
    starts: Sequence[Start],
    to_beat: float | None = None,
    tolerance: float = CONVERGED,
    tick: Callable[[], None] = lambda: None,
    margin: float = _FAR_BEHIND,
) -> list[Optimum]:
    """The optimum that Newton's method reaches from each start, all in one batch.

    Given the best log evidence known, as ``to_beat``, fits that cannot come within a
    ``margin`` of it are left unfinished. ``tick`` is called after each step.
    """

    def evaluated(
        rows: FloatArray, inflation: FloatArray
    ) -> Iterator[tuple[FloatArray, FloatArray, Evaluation]]:
        evaluation = map(Evaluation, *model.evaluate(rows, inflation))
        return zip(rows, inflation, evaluation, strict=True)

    inflation = _inflations(model, starts)
    iterations = [
        NewtonIteration(*each, tolerance)
        for each in evaluated(starting_rows(model, starts), inflation)
    ]
    set_newton_steps(model, iterations)
    for count in range(_MOST_STEPS):
        active = [iteration for iteration in iterations if not iteration.is_done]
        if active and count and to_beat is not None:
            if count in (1, 4):
                _laplace(model, iterations)
            active = _contenders(iterations, to_beat, margin)
        if not active:
            break
        rows, inflation = map(np.array, zip(*(c.trial for c in active), strict=True))
        trials = evaluated(
            np.minimum(np.maximum(rows, model.low), model.high), inflation
        )
        moved = [c for c, each in zip(active, trials, strict=True) if c.accept(*each)]
        if moved:
            set_newton_steps(model, moved)
        tick()
    return [
        Optimum(
            model,
            iteration.row,
            covariance,
            iteration.inflation.copy(),
            iteration.log_evidence + min(1, iteration.gain),
            iteration.is_done or bool(active),
        )
        for iteration, covariance in zip(
            iterations, _laplace(model, iterations), strict=True
        )
    ]


def best_fit(
    model: Evidence, starts: Sequence[Start], to_beat: float, tick: Callable[[], None]
) -> Optimum:
    """The best optimum from some starts. The others are given up early."""
    fits = fit(model, starts, to_beat, tick=tick, margin=_NEAR)
    return max(fits, key=lambda each: each.log_evidence)


@np.errstate(all="ignore")
def likeliest_starts(
    model: Evidence, starts: Sequence[Start], count: int
) -> list[Start]:
    """The few starts with the highest density, for the cost of one step from each."""
    rows = starting_rows(model, starts)
    density = model.evaluate(rows, _inflations(model, starts)).log_density
    return [starts[k] for k in np.argsort(-np.nan_to_num(density, nan=-np.inf))[:count]]
