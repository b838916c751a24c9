"""The moves. Each offers joint models that might be better, and changes nothing."""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.fitting.optimum import Start
from ..model.sampling import same_peak
from .candidate import Candidate
from .conditional_search import first_residuals, next_signal
from .joint_fits import (
    descendant,
    joint_fit,
    with_candidate,
    with_instrument_noise,
    with_proposals,
    with_runner_up,
    without_signals,
)
from .joint_model import HarmonicGroup, JointModel, are_unrelated, harmonic_groups
from .noise_components import systematics_of
from .odds import WeighedSignal, by_prominence, examined
from .posterior import PeriodPosterior
from .problem import NEGLIGIBLE, SIGNIFICANT
from .proposals.lines import prewhitened
from .proposals.waves import sinusoid
from .shapes.keplerian import Orbit
from .systematics.slow_changes import LONG_ORBIT, TRENDS, with_trend

# In nats: how far a conditional fit may be from the joint one.
_CONDITIONAL_ERROR = 2.0
# In nats: a move that has gained so much offers nothing more, and saves the time.
_CLEAR_GAIN = 1.0
# A signal whose amplitudes have a lower chi-square seldom repays its prior.
_NEEDLESS = 20.0
# One with a higher chi-square is never dropped.
_INDISPENSABLE = 100.0
# Dips that last under this share of a cycle are nothing that a few lines could fit.
_NARROW = 0.2
# Two circular orbits near 2:1 can pass for one with an eccentricity in this range
# (Anglada-Escude et al. 2010, ApJ 709, 168). The inner one starts these many cycles
# over the baseline from the exact ratio.
_MIMICS = 0.1, 0.6
_BEATS = -0.6, 0, 0.6
# The second start of a block of lines has this many times the noise that they leave.
_LOUDER = 10.0
#: Once there are more signals than this, new ones are too small to change the
# systematics.
MOST_BEFORE_NOISE = 2


def _if_it_may_pay(
    model: JointModel,
    posterior: PeriodPosterior,
    candidate: Candidate,
    group: HarmonicGroup = (),
) -> Iterator[JointModel]:
    """The model with a candidate in a group's place, if it might beat its prior."""
    gain = candidate.log_evidence - posterior.null.log_evidence
    if gain + model.problem.log_odds_of_a_signal > -_CONDITIONAL_ERROR / 2:
        yield with_candidate(model, posterior, candidate, group, model.log_evidence)


def renew_noise(model: JointModel) -> Iterator[JointModel]:
    """Seek the instrument's steps, ramps and noisy days again, with signals fitted."""
    if 0 < len(model.signals) <= MOST_BEFORE_NOISE:
        yield descendant(
            model, model.signals, with_instrument_noise(model.problem, model.fit)
        )


def add(model: JointModel) -> Iterator[JointModel]:
    """Add the best candidate for one more signal, or only its better noise.

    A larger runner-up or a transit may be added with it. Otherwise small but sure
    signals could fill the model before that had its turn.
    """
    if model.is_full:
        return
    posterior = next_signal(model)
    t = model.problem.data.points.t
    gain = posterior.null.log_evidence - posterior.condition.residuals.null.log_evidence
    if gain > _CONDITIONAL_ERROR / 2:
        yield without_signals(model, (), posterior.null, model.log_evidence)
    others = [p.best for p in posterior.periods[1:6] if p.log_odds > SIGNIFICANT]
    for period in posterior.periods[:1]:
        for grown in _if_it_may_pay(model, posterior, period.best):
            yield grown
            own = grown.curves[model.new_label()]
            for other in [] if grown.is_full else others:
                curve = other.at(t)
                is_waiting = curve.var() > own.var() or other.shape.is_brief
                if is_waiting and are_unrelated(own, curve):
                    yield with_runner_up(grown, posterior, other)
                    break


def add_two(model: JointModel) -> Iterator[JointModel]:
    """Add a candidate that falls just short of paying, and the best one after it.

    Red noise can absorb two weak signals, so that neither pays without the other.
    """
    if model.is_full:
        return
    posterior = next_signal(model)
    for period in posterior.periods[:1]:
        for grown in _if_it_may_pay(model, posterior, period.best):
            yield from add(grown)


def _narrow_dips(model: JointModel) -> tuple[str, ...]:
    """The labels of the signals that are narrow transits or eclipses."""
    return tuple(
        k
        for k in model.signals
        if (model.duration(k) or np.inf) * model.frequency(k) < _NARROW
    )


def add_lines(model: JointModel) -> Iterator[JointModel]:
    """Replace all signals but narrow dips by the sinusoids that prewhitening finds.

    Added one at a time, many modes pass for a quasi-periodic signal, for the harmonics
    of a common period, or for noise.
    """
    problem = model.problem
    dips = {k: model.signals[k] for k in _narrow_dips(model)}
    residuals = first_residuals(model)
    proposed, remaining_scatter = prewhitened(
        residuals, [model.curves[label] for label in dips]
    )
    while proposed and not model.has_room(
        len(proposed) + len(dips) - len(model.signals)
    ):
        proposed.pop()
    stable = [
        model.frequency(k)
        for k, shape in model.signals.items()
        if not shape.is_gaussian_process
    ]
    offered = np.array([each.values["frequency"] for each in proposed])[:, None]
    is_known = same_peak(offered, np.array(stable), problem.data.baseline).any(axis=1)
    if len(proposed) > 1 and not is_known.all():
        lines = {model.new_label(k): line for k, line in enumerate(proposed)}
        values = {**model.fit.values, **problem.data.noise.start(remaining_scatter)}
        values |= {label: line.values for label, line in lines.items()}
        start = Start(values, model.fit.inflation if dips else residuals.inflation)
        signals = dips | {label: line.shape for label, line in lines.items()}
        starts = [start]
        to_beat = model.log_evidence
        if problem.lists_every_signal:
            # Close lines start off their places, and settle only in louder noise.
            louder = problem.data.noise.start(_LOUDER * remaining_scatter)
            starts.append(Start({**values, **louder}, start.inflation))
            to_beat = -math.inf
        fit = joint_fit(problem, model.noise, signals, starts, to_beat)
        block = descendant(model, signals, fit)
        yield block
        # Lines that only follow the red noise each cost their prior.
        if 0 < model.log_evidence - block.log_evidence < NEGLIGIBLE * len(lines):
            yield from drop(block)


def split(model: JointModel) -> Iterator[JointModel]:
    """Replace a quasi-periodic signal by a stable one and one more signal."""
    for group in harmonic_groups(model):
        if not model.signals[group[0]].is_gaussian_process:
            continue
        origin = model.origins[group[0]]
        if origin.condition.residuals.data is not model.problem.data:
            continue
        top = origin.top_log_odds
        least = origin.null.log_evidence + max(top / 2, top - 3 * NEGLIGIBLE, 0)
        stable = [
            c
            for p in origin.periods[:3]
            for c in p.candidates
            if not c.shape.is_gaussian_process
        ]
        if stable and stable[0].log_evidence > least:
            yield from add(with_candidate(model, origin, stable[0], group))


def _may_be_a_pair(model: JointModel) -> tuple[str, ...]:
    """The labels of a velocity's signals that two orbits near 2:1 could have made."""
    data = model.problem.data
    if data.observable != "velocity" or not model.has_room():
        return ()
    # Only a second cycle can show that the two beat.
    repeated = (k for k in model.signals if model.frequency(k) * data.baseline > 2)
    return tuple(label for label in repeated if _mimics_a_pair(model, label))


def _mimics_a_pair(model: JointModel, label: str) -> bool:
    shape = model.signals[label]
    if not isinstance(shape, Orbit):
        return shape.is_gaussian_process
    low, high = _MIMICS
    return bool(low < Orbit.eccentricity(model.fit.own(label)[None, 1:3])[0] < high)


def split_pair(model: JointModel) -> Iterator[JointModel]:
    """Replace a signal by two orbits near 2:1, which pass for one with a harmonic."""
    residuals = first_residuals(model)
    steps = np.array(_BEATS) / model.problem.data.baseline
    for label in _may_be_a_pair(model) if residuals.competes(Orbit) else ():
        scatter = float(model.curves[label].std())
        outer, inner = (residuals.shape(Orbit, scatter=k * scatter) for k in (1, 0.5))
        frequency = model.frequency(label)
        choices = [
            [sinusoid(outer, frequency, 0), sinusoid(inner, 2 * frequency + step, 0)]
            for step in steps
        ]
        if 2 * frequency < model.problem.span.high:
            yield with_proposals(model, choices, [label])


def _drifts(model: JointModel) -> tuple[str, ...]:
    """The labels of a velocity's orbits that outlast the data, or their curvature."""
    data = model.problem.data
    if data.observable != "velocity":
        return ()
    labels = [k for k in model.signals if model.frequency(k) * data.baseline < 1]
    rest = systematics_of(model.fit).get(LONG_ORBIT)
    if rest is not None and LONG_ORBIT in rest.counts:
        labels.append(LONG_ORBIT)
    return tuple(labels)


def as_trend(model: JointModel) -> Iterator[JointModel]:
    """Replace the orbits that outlast the data by a line, or by a parabola."""
    labels = _drifts(model)
    problem = model.problem
    others = {k: shape for k, shape in model.signals.items() if k not in labels}
    drift = model.fit.sum_of(
        k for k in model.fit.model.parts if k in (*labels, LONG_ORBIT)
    )
    size = float(np.ptp(drift))
    for degree in TRENDS if labels and size else ():
        noise = with_trend(problem.data, model.fit, degree, size)
        fit = joint_fit(problem, noise, others, [model.fit.start], model.log_evidence)
        yield descendant(model, others, fit)


def drop(model: JointModel) -> Iterator[JointModel]:
    """Drop weak signals that later ones may have made needless: all, or singly."""
    labels = [*model.signals]
    if labels and not model.is_line(labels[-1]):
        # Its search has just weighed it against all the others.
        labels.pop()
    chi2 = {label: model.waves[label].chi2 for label in labels}
    weakest = sorted(chi2, key=chi2.__getitem__)
    needless = [
        k
        for k in weakest
        if not model.signals[k].is_gaussian_process and chi2[k] < _NEEDLESS
    ]
    choices = [[label] for label in weakest[:2] if chi2[label] < _INDISPENSABLE]
    for choice in ([needless] if len(needless) > 1 else []) + choices:
        fewer = without_signals(model, choice, model.fit, model.log_evidence)
        yield fewer
        if fewer.log_evidence > model.log_evidence + _CLEAR_GAIN:
            return


def _replacements(model: JointModel, signal: WeighedSignal) -> Iterator[JointModel]:
    """Models without a signal if it is doubtful, or with a better candidate for it."""
    group, odds, posterior, own = signal
    if odds.log_bayes_factor < SIGNIFICANT:
        yield without_signals(model, group, posterior.null, model.log_evidence)
    for best in (period.best for period in posterior.periods[:2]):
        is_same = best.shape.name == own.shape.name
        is_same &= own.is_at_peak_of(best, model.problem.data.baseline)
        margin = _CONDITIONAL_ERROR if is_same else -_CONDITIONAL_ERROR
        if best.log_evidence > own.log_evidence + margin:
            yield from _if_it_may_pay(model, posterior, best, group)


def replace(model: JointModel) -> Iterator[JointModel]:
    """Search for the largest signals again, each conditional on all the others."""
    for signal in examined(model, by_prominence(model)):
        if signal.posterior.condition.residuals.data is not model.problem.data:
            # This move has failed on the bins that it was weighed on.
            continue
        offers = list(_replacements(model, signal))
        yield from offers
        if any(o.log_evidence > model.log_evidence + _CLEAR_GAIN for o in offers):
            return


def _dips_among_several(model: JointModel) -> Hashable:
    """The situation for `add_lines` once there are two signals; before, None."""
    return _narrow_dips(model) if len(model.signals) > 1 else None


def _dips_unless_plain(model: JointModel) -> Hashable:
    """The situation for `add_lines`; None if one smooth signal leaves no sinusoid."""
    if len(model.signals) == 1 and not model.is_full:
        ((label, shape),) = model.signals.items()
        is_smooth = not (shape.is_gaussian_process or model.duration(label))
        is_plain = is_smooth and shape.strongest_harmonic(model.fit, label) == 1
        if is_plain and not next_signal(model).condition.residuals.may_hold_a_wave:
            return None
    return _narrow_dips(model)


def _wandering_signals(model: JointModel) -> Hashable:
    """The situation for `split`: the labels of the quasi-periodic signals."""
    return tuple(k for k, shape in model.signals.items() if shape.is_gaussian_process)


def _contents(model: JointModel) -> Hashable:
    """The usual situation: the signals, and any noise in the place of one."""
    return (*model.signals, *model.stand_ins)


class Move(NamedTuple):
    """A way to change the joint model, and when to try it.

    ``situation`` gives a key for a model. The loop tries the move once for each key,
    and not at all where that is None. One that ``needs_all_points`` is tried on them
    even if it has already failed on bins.
    """

    offers: Callable[[JointModel], Iterator[JointModel]]
    situation: Callable[[JointModel], Hashable] = _contents
    needs_all_points: bool = False


#: In the order in which they are tried. After any is kept, the first is tried again.
MOVES = [
    Move(renew_noise, needs_all_points=True),
    # Before `add`, or a new signal could make up for what a parabola lacks.
    Move(as_trend, _drifts),
    Move(add_lines, _dips_among_several),
    Move(add, needs_all_points=True),
    Move(add_lines, _dips_unless_plain),
    Move(add_two),
    Move(split, _wandering_signals),
    Move(split_pair, _may_be_a_pair),
    Move(drop, needs_all_points=True),
    Move(replace, needs_all_points=True),
]
