"""Other kinds of noise, too dear to fit everywhere, that the best rival must also beat.

Each function gives the change in its log odds, which is never a gain.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...model.component import Component
from ...model.evidence import Evidence
from ...model.fit_data import FitData
from ...model.fitter import Candidate, Start, fit
from .data import Data
from .rivals import Rival

# Smooth noise can pass for a period that is within this factor of its own.
_REACH = 12.0
# In nats: more than a smoother noise has been seen to explain.
_BEYOND_DOUBT = 150.0


def _best(
    data: Data, points: FitData, parts: Mapping[str, Component], starts: list[Start]
) -> float:
    model = Evidence(points, parts, data.noise.has_outliers)
    return max(each.log_evidence for each in fit(model, starts, -math.inf))


def _components(candidate: Candidate) -> dict[str, Component]:
    return {label: part.component for label, part in candidate.model.parts.items()}


def for_smoother_noise(data: Data, best: Rival, null: Candidate) -> float:
    """Noise that is smoother than ours looks like a few cycles of something."""
    steeper = data.noise.steeper
    if not steeper or data.observable == "velocity" or best.log_odds > _BEYOND_DOUBT:
        return 0.0
    if best.shape.is_brief:
        return 0.0
    (label,) = steeper
    timescale = null.values[label]["timescale"]
    if abs(timescale + math.log(2 * math.pi * best.frequency)) > math.log(_REACH):
        return 0.0
    gains = []
    for each in (best.fit, null):
        starts = [
            Start(
                {**each.values, label: {**own, "timescale": own["timescale"] + step}},
                each.inflation,
            )
            for own in (each.values[label], null.values[label])[
                : 1 + (each is not null)
            ]
            for step in (0.0, -0.7, -1.4)
        ]
        steep = _best(data, best.points, _components(each) | steeper, starts)
        gains.append(np.logaddexp(steep - each.log_evidence, 0))
    return min(gains[0] - gains[1], 0)


def for_whole_visits(data: Data, best: Rival, null: Candidate) -> float:
    """A bad visit is one outlier, however many points it has, and no sign of a dip."""
    duration = best.shape.duration(best.values)
    if duration is None or data.cadence is not None or best.log_odds > _BEYOND_DOUBT:
        return 0.0
    visits = data.by_visit(duration / 2)
    if (
        visits.t.size > 0.9 * best.points.t.size
        or visits.t.size < len(visits.null) + 12
    ):
        return 0.0
    residual = np.abs(visits.averaged(data.residual[None])[0])
    sizes = (residual / (3 * np.quantile(residual, 0.7) or 1)) ** 2
    wild, ours = np.where(sizes > 2, 9 * sizes, 1), best.fit.values
    with_dips = _best(
        data, visits, _components(best.fit), [Start(ours), Start(ours, wild)]
    )
    starts = [
        Start(values, each) for values in (ours, null.values) for each in (None, wild)
    ]
    without = _best(data, visits, _components(null), starts)
    prior = best.log_odds - (best.fit.log_evidence - null.log_evidence)
    return min(with_dips - without + prior - best.log_odds, 0)
