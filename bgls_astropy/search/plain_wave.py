"""A wave that anyone would see in a light curve, though it may not be significant.

In three turns a rotation cannot be told from red noise, but its period is still wanted.
"""

import numpy as np

from ..engines.phasors import harmonic_columns
from ..model.fit import Wave
from .candidate import Candidate
from .flags import is_seen_once
from .joint_model import JointModel
from .noise import systematics_of
from .problem import NEGLIGIBLE
from .searches import first_residuals, next_signal

# A period needs so many cycles to be seen to repeat.
_FEWEST_CYCLES = 2.0
# A wave is plain to see if it repeats for this share of the variance.
_PLAIN_SHARE = 0.5


def _repeating_share(model: JointModel, wave: Wave) -> float:
    """The share of the data's variance that two steady harmonics explain."""
    data, fit = model.problem.data, model.fit
    if is_seen_once(data.points.t, wave):
        return 0.0
    t, weights = data.points.t - data.points.t[0], fit.inflation**-0.5
    y = (fit.solution.residual[0] - fit.sum_of(systematics_of(fit))) * weights
    rows = np.vstack([t**0, *harmonic_columns(wave.parameters[:1], t, 2)]) * weights
    before, after = (
        np.sum((y - np.linalg.lstsq(each.T, y, rcond=None)[0] @ each) ** 2)
        for each in (rows[:1], rows)
    )
    return float(1 - after / before)


def plain_wave(model: JointModel) -> Candidate | None:
    """The likeliest candidate for one more signal, if it is such a wave."""
    problem, data = model.problem, model.problem.data
    is_red = first_residuals(model).is_red
    is_explained = any(curve.var() > _PLAIN_SHARE for curve in model.curves.values())
    if (
        problem.asked
        or data.observable == "velocity"
        or model.is_full
        or is_explained
        or not is_red
    ):
        return None
    for period in next_signal(model).periods[:1]:
        repeats = period.best.frequency * data.sampling.covered > _FEWEST_CYCLES
        is_possible = period.log_odds > -2 * NEGLIGIBLE
        if (
            repeats
            and is_possible
            and _repeating_share(model, period.best.wave) > _PLAIN_SHARE
        ):
            return period.best
    return None
