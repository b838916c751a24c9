"""The nonlinear fitter: Newton's method from many starts, and Laplace's evidence."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from ...engines.small_matrices import invert
from ...utils.types import FloatArray
from .evidence import Assessment, Evidence
from .newton import Climb, aim
from .optimum import Optimum, Start, starting_rows

# In nats: a fit is done when it has this little to gain. It is given up when it will
# stay this far behind, or this near if only the best is wanted.
CONVERGED, _FAR_BEHIND, _NEAR = 0.1, 5.0, 0.5
_MOST_STEPS = 60
# A fit's evidence is needed only to this share of how far it is behind the leader.
_EXACTNESS = 0.2
# Two fits are at one optimum if the chi-square of their difference is under this.
_SAME_OPTIMUM = 2.0


def _laplace(model: Evidence, climbs: Sequence[Climb]) -> FloatArray:
    """The covariances. Each climb gets the log of its evidence over its density."""
    rows = np.array([climb.row for climb in climbs])
    curvature = np.array([climb.found.curvature for climb in climbs])
    covariance, log_volume = invert(curvature)
    errors = np.sqrt(np.abs(np.einsum("bii->bi", covariance)))

    inside = ndtr((model.high - rows) / errors) - ndtr((model.low - rows) / errors)
    logs = np.log(inside / (model.prior_volume * model.units(rows))).sum(axis=1)
    logs -= 0.5 * log_volume
    for component, own, *_ in model.parts.values():
        logs += component.log_prior_ratio(rows[:, own], covariance[:, own, own])
    for climb, log in zip(climbs, logs.tolist(), strict=True):
        climb.log_volume = log
    return covariance


def _contenders(climbs: Sequence[Climb], leader: float, margin: float) -> list[Climb]:
    """The unfinished climbs that may catch up, and have not joined a better one."""
    ranked = sorted(climbs, key=lambda climb: -climb.log_evidence)
    leader = max(leader, ranked[0].log_evidence)
    places = [
        place
        for place, climb in enumerate(ranked)
        if not climb.is_done
        and climb.may_reach(leader - margin)
        and climb.doubt > _EXACTNESS * (leader - climb.log_evidence)
    ]
    if any(places):
        better = ranked[: places[-1] + 1]
        rows = np.array([climb.row for climb in better])
        offsets = rows[places] - rows[:, None]
        curvature = np.array([climb.found.curvature for climb in better])
        is_same = ((offsets @ curvature) * offsets).sum(axis=2) < _SAME_OPTIMUM
        firsts = is_same.argmax(axis=0).tolist()
        places = [k for k, first in zip(places, firsts, strict=True) if k == first]
    return [ranked[place] for place in places]


@np.errstate(all="ignore")
def fit(
    model: Evidence,
    starts: Sequence[Start],
    leader: float | None = None,
    tolerance: float = CONVERGED,
    tick: Callable[[], None] = lambda: None,
    margin: float = _FAR_BEHIND,
) -> list[Optimum]:
    """The optimum from each start, side by side.

    Given the best log evidence known, as ``leader``, fits that cannot come within a
    ``margin`` of it are left unfinished. ``tick`` is called after each step.
    """

    def assessed(
        rows: FloatArray, inflation: FloatArray
    ) -> Iterator[tuple[FloatArray, FloatArray, Assessment]]:
        found = map(Assessment, *model.assess(rows, inflation))
        return zip(rows, inflation, found, strict=True)

    ones = np.ones(model.data.t.size)
    inflation = np.array([ones if s.inflation is None else s.inflation for s in starts])
    climbs = [
        Climb(*each, tolerance)
        for each in assessed(starting_rows(model, starts), inflation)
    ]
    aim(model, climbs)
    for count in range(_MOST_STEPS):
        active = [climb for climb in climbs if not climb.is_done]
        if active and count and leader is not None:
            if count in (1, 4):
                _laplace(model, climbs)
            active = _contenders(climbs, leader, margin)
        if not active:
            break
        rows, inflation = map(np.array, zip(*(c.trial for c in active), strict=True))
        trials = assessed(
            np.minimum(np.maximum(rows, model.low), model.high), inflation
        )
        if moved := [
            c for c, each in zip(active, trials, strict=True) if c.take(*each)
        ]:
            aim(model, moved)
        tick()
    return [
        Optimum(
            model,
            climb.row,
            covariance,
            climb.inflation.copy(),
            climb.log_evidence + min(1, climb.gain),
            climb.is_done or bool(active),
        )
        for climb, covariance in zip(climbs, _laplace(model, climbs), strict=True)
    ]


def best_fit(
    model: Evidence, starts: Sequence[Start], leader: float, tick: Callable[[], None]
) -> Optimum:
    """The best of the optima, where the runners-up are of no interest."""
    fits = fit(model, starts, leader, tick=tick, margin=_NEAR)
    return max(fits, key=lambda each: each.log_evidence)
