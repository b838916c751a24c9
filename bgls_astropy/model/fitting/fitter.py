"""The nonlinear fitter: Newton's method from many starts, and Laplace's evidence."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from ...engines.small_matrices import invert
from ...utils.types import FloatArray
from .evidence import Evaluation, Evidence
from .newton import NewtonIteration, set_newton_steps
from .optimum import Optimum, Start, starting_rows

# In nats: a fit has converged when it has this little to gain. It is given up when it
# will stay this far behind the best; or, if only the best is wanted, this far.
CONVERGED, _FAR_BEHIND, _NEAR = 0.1, 5.0, 0.5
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
        if moved := [
            c for c, each in zip(active, trials, strict=True) if c.accept(*each)
        ]:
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
