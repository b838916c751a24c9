"""The automatic search from end to end: the loop over the moves, and then the odds.

Its entries are `at_least_one_signal` and `all_signals`.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.fitting.evidence import WHITE
from ..model.fitting.optimum import Start
from .candidate import Candidate
from .conditional_search import next_signal, refitted, searched_again, searched_as_asked
from .data import Data
from .description import described
from .findings import Findings
from .flags import plain_wave
from .joint_fits import (
    fit_noise_alone,
    joint_fit,
    with_candidate,
    with_instrument_noise,
    without_signals,
)
from .joint_model import JointModel, harmonic_groups
from .moves import MOST_BEFORE_NOISE, MOVES
from .noise_components import NoiseComponents
from .odds import (
    WeighedSignal,
    by_prominence,
    examined,
    likelier_candidate,
    weigh,
    weigh_on_fewest_points,
)
from .posterior import PeriodPosterior
from .problem import SearchProblem
from .shapes.base import Shape
from .systematics.gaps import GAPS, GapFeatures

# A long stare is searched in bins first, and then decided on all its points.

# This many bins show the slow signals and the noise as well as the points do.
_ENOUGH_BINS = 3000
# In days: a planet's transit lasts a few bins of this width.
_WIDEST = 1 / 48
# The most points in a bin, if the times have no unit.
_MOST_POINTS = 15
# A first search repays its cost only if the bins are this share of the points.
_WORTHWHILE = 0.4


def binned_problem(problem: SearchProblem) -> SearchProblem | None:
    """The problem for the widest bins that hide no transit, if those are far fewer."""
    data = problem.data
    intervals = data.points.intervals
    day = data.sampling.day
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


def _for_points(shape: Shape, problem: SearchProblem) -> Callable[[type[Shape]], Shape]:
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
    found = model.noise.get(GAPS)
    if not isinstance(found, GapFeatures):
        return {}
    t = model.problem.data.points.t
    return {GAPS: found.at(np.searchsorted((t[1:] + t[:-1]) / 2, data.points.t))}


def on_all_points(model: JointModel, problem: SearchProblem) -> JointModel:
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
        on_bins=model,
    )
    return max(refitted, alone, key=lambda each: each.log_evidence)


# The search's loop: try each move, and keep what raises the evidence.

# In nats: a smaller rise is within the error of a fit.
_LEAST_RISE = 0.1


def best_model(problem: SearchProblem) -> JointModel:
    """The joint model that no move improves."""
    binned = binned_problem(problem)
    if binned is None:
        return _improved(fit_noise_alone(problem))
    model = on_all_points(_improved(fit_noise_alone(binned)), problem)
    return _improved(model, settled=[*model.signals])


def _improved(model: JointModel, settled: list[str] | None = None) -> JointModel:
    """Apply moves until none helps.

    ``settled`` are the labels of signals that no move improved on bins. Until the
    points show another wave, only the moves that may see more in them are tried again.
    """
    tried = set()
    while True:
        is_settled = settled is not None and all(
            label in settled or shape.is_brief for label, shape in model.signals.items()
        )
        moves = [move for move in MOVES if move.needs_all_points or not is_settled]
        steps = ((move.offers, move.situation(model)) for move in moves)
        step = next((s for s in steps if s[1] is not None and s not in tried), None)
        if step is None:
            return model
        tried.add(step)
        best = max(step[0](model), key=lambda offer: offer.log_evidence, default=model)
        if best.log_evidence > model.log_evidence + _LEAST_RISE:
            model = best


# From the best joint model to a result: asked shapes, odds, and a doubtful signal.

# An asked shape describes a signal if it has this share of the best shape's log odds.
_FAIR_SHARE = 0.75


def all_signals(problem: SearchProblem) -> Findings:
    """Every significant signal with its odds, refitted without the doubtful ones."""
    model, signals = _at_likeliest_periods(_in_asked_shapes(best_model(problem)))
    kept = [s for s in signals if s.odds.log_bayes_factor >= problem.threshold]
    doubtful = model.signals.keys() - {label for s in kept for label in s.group}
    if doubtful:
        model = without_signals(model, doubtful, model.fit)
    return described(model, kept)


def at_least_one_signal(problem: SearchProblem) -> Findings:
    """Every signal, plus a doubtful one if it is plain to see or the only one.

    That one is weighed conditional on the others, and does not change their odds.
    """
    model, signals = _at_likeliest_periods(_in_asked_shapes(best_model(problem)))
    is_needed = not any(problem.is_asked(model.signals[s.group[0]]) for s in signals)
    is_needed &= not problem.known
    doubtful = plain_wave(model)
    if doubtful:
        origin = next_signal(model)
    elif is_needed:
        origin = searched_as_asked(model, ()) if problem.asked else next_signal(model)
        doubtful = _best_candidate(origin)
    else:
        return described(model, signals)
    grown = with_candidate(model, origin, doubtful)
    group = (model.new_label(),)
    if not is_needed and group not in harmonic_groups(grown):
        return described(model, signals)
    return described(grown, [*signals, weigh(grown, group, lambda *_: origin)])


def _best_candidate(posterior: PeriodPosterior) -> Candidate:
    if not posterior.periods:
        shape = next(iter(posterior.condition.residuals.problem.shapes))
        raise ValueError(
            f"No fit of shape={shape.name!r} could start: the data are too short or "
            "too sparse for it in this range of periods"
        )
    return posterior.periods[0].best


def _with_odds(model: JointModel) -> list[WeighedSignal]:
    """Weigh every signal: the largest of the asked shapes by a full search."""
    problem = model.problem
    groups = by_prominence(model)
    asked = [group for group in groups if problem.is_asked(model.signals[group[0]])]
    search = searched_as_asked if problem.asked else searched_again
    done = {signal.group: signal for signal in examined(model, asked, search)}
    return [
        done.get(group) or weigh_on_fewest_points(model, group, refitted)
        for group in groups
    ]


def _at_likeliest_periods(model: JointModel) -> tuple[JointModel, list[WeighedSignal]]:
    """The model with each signal at its likeliest period, and the signals' odds.

    The loop ranks single fits, but a period's probability adds up all its shapes. So
    the two can disagree.
    """
    signals = []
    has_moved = False
    for signal in _with_odds(model):
        if has_moved and likelier_candidate(signal):
            signal = weigh(model, signal.group, searched_again)
        candidate = likelier_candidate(signal)
        if candidate is not None:
            posterior = signal.posterior.with_candidates([signal.own])
            label = model.new_label()
            model = with_candidate(model, posterior, candidate, signal.group)
            signal = weigh(model, (label,), lambda *_, known=posterior: known)
            has_moved = True
        signals.append(signal)
    return model, signals


def _in_asked_shapes(model: JointModel) -> JointModel:
    """The model with the shape that the user asked for, wherever it describes a signal.

    The loop fits every shape, so that the star's other variations hide nothing. A
    transit can replace only dips. Any other shape replaces the largest signal, however
    badly it fits, if there would otherwise be nothing to report.
    """
    problem = model.problem
    fallback = None
    count = 0
    is_brief = all(kind.is_brief for kind in problem.asked)
    for group in by_prominence(model)[: problem.max_signals] if problem.asked else []:
        if count < problem.n_examined and (model.duration(group[0]) or not is_brief):
            posterior = searched_as_asked(model, group)
            odds = weigh(model, group, refitted).odds.log_bayes_factor
            if problem.is_asked(model.signals[group[0]]) and _agrees(
                posterior, model, group[0]
            ):
                count += odds >= problem.threshold
            elif posterior.periods:
                changed = with_candidate(
                    model, posterior, posterior.periods[0].best, group
                )
                fallback = fallback or changed
                if posterior.top_log_odds > _FAIR_SHARE * odds:
                    model = changed
                    count += posterior.top_log_odds >= problem.threshold
    if count == 0 and fallback is not None:
        # Nothing is significant in the asked shape, yet the user wants its best fit.
        return fallback
    return model


def _agrees(posterior: PeriodPosterior, model: JointModel, label: str) -> bool:
    """Whether a search has found no better period than a model's signal has."""
    own = model.as_candidate(label)
    baseline = model.problem.data.baseline
    return all(own.is_at_peak_of(p.best, baseline) for p in posterior.periods[:1])
