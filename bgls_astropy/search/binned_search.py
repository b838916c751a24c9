"""A long stare is searched in bins first, and then decided on all its points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.fitting.evidence import WHITE
from ..model.fitting.optimum import Start
from .data import Data
from .instrument import with_instrument_noise
from .joint_fits import fit_noise_alone, joint_fit
from .joint_model import JointModel
from .moves import MOST_BEFORE_NOISE
from .noise import NoiseComponents
from .noises.gaps import GAPS, GapFeatures
from .problem import Problem
from .shapes.base import Shape

# So many bins show the slow signals and the noise as well as the points do.
_ENOUGH_BINS = 3000
# In days: a planet's transit lasts a few bins of this width. Without a unit of time, a
# bin holds at most so many points.
_WIDEST, _MOST_POINTS = 1 / 48, 15
# A first search repays its cost only if the bins are this share of the points.
_WORTHWHILE = 0.4


def binned_problem(problem: Problem) -> Problem | None:
    """The problem for the widest bins that hide no transit, if those are far fewer."""
    data = problem.data
    intervals, day = data.points.intervals, data.sampling.day
    widest = _WIDEST * day if day else _MOST_POINTS * float(np.median(intervals))
    width = min(np.minimum(intervals, widest).sum() / _ENOUGH_BINS, widest)
    if not 0 < 10 * width * problem.span.low < 1 or data.n_events is not None:
        return None
    if np.minimum(intervals / width, 1).sum() > _WORTHWHILE * intervals.size:
        return None
    binned = data.in_bins(width)
    if binned.white.degrees_of_freedom < _ENOUGH_BINS / 2:
        return None
    span = problem.span._replace(high=min(problem.span.high, 0.5 / width))
    return replace(problem, data=binned, span=span, ceiling=0.0, given_frequencies=())


def _for_points(shape: Shape, problem: Problem) -> Callable[[type[Shape]], Shape]:
    """What remakes a shape that was fitted to bins, with the points' own exposures."""
    setting = shape.setting._replace(
        span=problem.span,
        highest=problem.highest,
        exposure=problem.data.sampling.exposure,
    )
    return lambda kind: kind(setting)


def _start(model: JointModel, data: Data) -> Start:
    """A binned fit's values, with the white noise that the points' own steps show."""
    steps = 0.5 * float(np.median(np.abs(np.diff(data.residual)))) or 1.0
    white = {**model.fit.values.get(WHITE, {}), **data.noise.start(steps)[WHITE]}
    inflation = data.spikes if data.noise.has_outliers else None
    return Start({**model.fit.values, WHITE: white}, inflation)


def _gap_features(model: JointModel, data: Data) -> NoiseComponents:
    """The steps and ramps that were found in bins, at each point's nearest bin.

    They take several rounds to find, which cost far more on the points.
    """
    if not isinstance(found := model.noise.get(GAPS), GapFeatures):
        return {}
    t = model.problem.data.points.t
    return {GAPS: found.at(np.searchsorted((t[1:] + t[:-1]) / 2, data.points.t))}


def on_all_points(model: JointModel, problem: Problem) -> JointModel:
    """The joint model of some bins, refitted to the points; or noise, if better."""
    data = problem.data
    alone = fit_noise_alone(problem, [_start(model.noise_alone, data)])
    if not model.signals:
        return alone
    signals = {k: s.remade(_for_points(s, problem)) for k, s in model.signals.items()}
    noise = {**alone.noise, **{k: model.noise[k] for k in data.noise.components}}
    noise |= _gap_features(model, data)
    # The points may show a quicker noise than the bins did.
    quicker = Start(model.fit.values | alone.fit.values, alone.fit.inflation)
    fit = joint_fit(problem, noise, signals, [_start(model, data), quicker])
    if len(signals) > MOST_BEFORE_NOISE:
        # With fewer, the first move does this.
        fit = with_instrument_noise(problem, fit)
    refitted = replace(
        model,
        problem=problem,
        signals=signals,
        fit=fit,
        ancestor=alone,
        noise_log_evidence=alone.log_evidence,
    )
    return max(refitted, alone, key=lambda each: each.log_evidence)
