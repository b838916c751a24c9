"""Fitting joint models: that of noise alone, and one model from another.

``to_beat`` is a log evidence. A fit that cannot reach it is left unfinished.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.fitting.evidence import Evidence
from ..model.fitting.fitter import best_fit, fit
from ..model.fitting.optimum import Optimum, Start
from ..model.fitting.white_noise import LEVELS, NoiseLevels
from .candidate import SIGNAL, Candidate
from .joint_model import JointModel
from .known_orbits import KnownOrbit, known_orbits_of
from .noise_components import (
    NoiseComponents,
    fresh_starts,
    levels_of,
    noise_of,
    starts_with_outliers_of,
)
from .posterior import PeriodPosterior
from .problem import SearchProblem
from .proposals.base import Proposal
from .shapes.base import PriorScales, Shape
from .systematics import INSTRUMENT_NOISES, SPECTROGRAPH_NOISES


def _in_noise(problem: SearchProblem, old: Optimum, noise: NoiseComponents) -> Optimum:
    """The same signals, fitted in other noise."""
    data = problem.data
    inflation = old.inflation
    levels = noise.get(LEVELS)
    if isinstance(levels, NoiseLevels):
        # The points of a noisy day are outliers no more.
        shares = levels_of(old).white / levels.white
        inflation = np.clip(inflation * shares, 1, inflation)
    was_noise = noise_of(data, old)
    signals = {k: p.component for k, p in old.model.parts.items() if k not in was_noise}
    model = Evidence(data.points, {**noise, **signals}, data.noise.has_outliers)
    return fit(model, [Start(old.values, inflation)], tick=problem.tick)[0]


def with_instrument_noise(problem: SearchProblem, best: Optimum) -> Optimum:
    """A fit to all the points, with whichever of those noises raise its evidence."""
    data = problem.data
    for label, orbit in known_orbits_of(best).items():
        tried = _in_noise(problem, best, {**noise_of(data, best), label: orbit.rival})
        best = max(best, tried, key=lambda each: each.log_evidence)
    if not data.noise.has_outliers:
        return best
    is_velocity = data.observable == "velocity"
    for stages in SPECTROGRAPH_NOISES if is_velocity else INSTRUMENT_NOISES:
        tried = best
        for propose in stages:
            noise = propose(data, tried)
            if noise is not None:
                tried = _in_noise(problem, tried, noise)
                best = max(best, tried, key=lambda each: each.log_evidence)
    return best


# Systematics are sought again in the noise that they leave, a few times.
_MOST_ROUNDS = 4
# In nats: a round that gains less is the last.
_ROUND_GAIN = 10.0


def joint_fit(
    problem: SearchProblem,
    noise: NoiseComponents,
    signals: Mapping[str, Shape],
    starts: Sequence[Start],
    to_beat: float = -math.inf,
) -> Optimum:
    """The best fit of some signals and noise to all the points."""
    data = problem.data
    evidence = Evidence(data.points, {**noise, **signals}, data.noise.has_outliers)
    least = to_beat - problem.log_prior(signals.values())
    return best_fit(evidence, starts, least, problem.tick)


def _known_orbits(problem: SearchProblem) -> NoiseComponents:
    data = problem.data
    scales = problem.span, problem.highest, data.baseline, data.white.mid_time, 1.0
    return {
        f"known {number}": KnownOrbit(PriorScales(*scales), known)
        for number, known in enumerate(problem.known)
    }


def fit_noise_alone(problem: SearchProblem, given: Sequence[Start] = ()) -> JointModel:
    """The best model with no signal but the known orbits, from some starts or many."""
    noise = {**problem.data.noise.components, **_known_orbits(problem)}
    starts = [*given] or fresh_starts(problem.data, problem.data.residual)
    fit = joint_fit(problem, noise, {}, starts)
    starts = starts_with_outliers_of(fit, starts)
    if starts:
        again = joint_fit(problem, noise, {}, starts, fit.log_evidence)
        fit = max(fit, again, key=lambda each: each.log_evidence)
    for _ in range(1 if given else _MOST_ROUNDS):
        before = fit
        fit = with_instrument_noise(problem, fit)
        if fit.log_evidence < before.log_evidence + _ROUND_GAIN:
            break
    return JointModel(problem, {}, fit, fit.log_evidence)


def descendant(
    model: JointModel,
    signals: Mapping[str, Shape],
    fit: Optimum,
    origin: PeriodPosterior | None = None,
) -> JointModel:
    """A model with new signals and fit, which keeps another's labels and origins.

    ``origin`` is the search that found its new signal, if it has one.
    """
    origins = {**model.origins, **({model.new_label(): origin} if origin else {})}
    nulls = [each.null for each in origins.values() if not each.condition.frequencies]
    own = [null.log_evidence for null in nulls if null.model.data is fit.model.data]
    return replace(
        model,
        noise_log_evidence=max([model.noise_log_evidence, *own]),
        signals=signals,
        fit=fit,
        origins={label: origins[label] for label in origins if label in signals},
        n_labels=model.n_labels + len(signals.keys() - model.signals),
        ancestor=model.noise_alone,
    )


def _continued(
    model: JointModel, signals: Mapping[str, Shape], trial: Optimum, to_beat: float
) -> Optimum:
    """The joint fit of some signals, from a trial fit's noise and values."""
    data = model.problem.data
    noise = noise_of(data, trial)
    is_whole = trial.model.data is data.points
    if (
        is_whole
        and trial.is_converged
        and trial.model.parts.keys() == {*noise, *signals}
    ):
        return trial
    inflation = (trial if is_whole else model.fit).inflation
    start = Start(model.fit.values | trial.values, inflation)
    return joint_fit(model.problem, noise, signals, [start], to_beat)


def _others(model: JointModel, labels: Collection[str]) -> dict[str, Shape]:
    return {k: shape for k, shape in model.signals.items() if k not in labels}


def without_signals(
    model: JointModel,
    labels: Collection[str],
    like: Optimum,
    to_beat: float = -math.inf,
) -> JointModel:
    """The model without some signals, refitted from the noise of the fit ``like``."""
    signals = _others(model, labels)
    return descendant(model, signals, _continued(model, signals, like, to_beat))


def with_candidate(
    model: JointModel,
    origin: PeriodPosterior,
    candidate: Candidate,
    in_place_of: Collection[str] = (),
    to_beat: float = -math.inf,
) -> JointModel:
    """The model with one of a search's candidates, and with that candidate's noise."""
    signals = _others(model, in_place_of) | {model.new_label(): candidate.shape}
    trial = candidate.fit.relabelled(SIGNAL, model.new_label())
    return descendant(
        model, signals, _continued(model, signals, trial, to_beat), origin
    )


def with_proposals(
    model: JointModel, choices: Sequence[Sequence[Proposal]], in_place_of: Sequence[str]
) -> JointModel:
    """The model with new signals in the place of some, fitted with no search.

    Each choice is a start, with one proposal for each new signal. All have like shapes.
    """
    labels = [model.new_label(k) for k in range(len(choices[0]))]
    signals = _others(model, in_place_of)
    signals |= {k: each.shape for k, each in zip(labels, choices[0], strict=True)}
    starts = []
    for choice in choices:
        own = {k: each.values for k, each in zip(labels, choice, strict=True)}
        starts.append(Start({**model.fit.values, **own}, model.fit.inflation))
    fit = joint_fit(model.problem, model.noise, signals, starts, model.log_evidence)
    return descendant(model, signals, fit)


def with_runner_up(
    model: JointModel, origin: PeriodPosterior, candidate: Candidate
) -> JointModel:
    """The model plus a second candidate from the search that gave its last signal."""
    data = model.problem.data
    label = model.new_label()
    values = {**model.fit.values, label: candidate.values}
    # The noise had absorbed this signal, so a second start has less of it.
    rest = data.residual - model.total(model.signals) - candidate.at(data.points.t)
    quieter = data.noise.lowered(values, float(np.std(rest)) or 1)
    starts = [Start(each, model.fit.inflation) for each in (values, quieter)]
    signals = {**model.signals, label: candidate.shape}
    fit = joint_fit(model.problem, model.noise, signals, starts, model.log_evidence)
    return descendant(model, signals, fit, origin)
