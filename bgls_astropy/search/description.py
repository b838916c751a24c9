"""A joint model's signals and noise, in the user's units and order of rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ..model.fit import Curve, Fit, Wave
from ..model.fitting.outliers import WILDEST
from ..model.linear_model import LinearModel
from ..model.noise import Noise
from ..model.priors import EclipsesPrior
from ..model.sampling import same_peak
from ..periodogram.joint_fit import inflated_errors
from ..periodogram.peaks import BINARY, NOT_SIGNIFICANT, POOR_FIT, shape_columns
from .candidate import SIGNAL
from .conditional_fits import fit_proposals
from .findings import Findings, FoundSignal
from .flags import flags_of, is_background, is_event, is_misfit
from .joint_model import HarmonicGroup, JointModel
from .known_orbits import known_orbits_of
from .noise_components import levels_of, systematics_of
from .odds import WeighedSignal, weigh_known
from .problem import SIGNIFICANT, SearchProblem
from .proposals.base import Proposal
from .systematics.scatter import BAD_VISITS


def _whole_noise(model: JointModel) -> tuple[Noise, float]:
    """The noise at the user's rows, and the first band's scale as it was fitted."""
    data = model.problem.data
    fit = model.fit
    noise, first_scale = data.noise.noise(fit)
    levels = levels_of(fit)
    is_unused = data.is_unused | model.is_in_bad_visit[data.place]
    inflation = (fit.inflation * levels.white)[data.place]
    noise = replace(noise, inflation=np.where(is_unused, WILDEST**2, inflation))
    systematics = systematics_of(fit)
    found = [item for each in systematics.values() for item in each.counts.items()]
    apart = {BAD_VISITS, *known_orbits_of(fit)}
    lasting = [label for label in systematics if label not in apart]
    if lasting:
        scale = noise.scale(data.white.series)
        values = fit.sum_of(lasting) * (1 if scale is None else scale)
        noise = replace(
            noise, systematics=values[data.place] * data.scatter * first_scale
        )
    if levels.n_changes:
        found.append(("changes in the level of noise", levels.n_changes))
        noise = replace(noise, red_noise_time=levels.red_noise_time[data.place])
    return replace(noise, found=tuple(found)), first_scale


def _wave_and_wander(
    model: JointModel, group: HarmonicGroup, unit: float
) -> tuple[Wave, tuple[Wave, ...]]:
    """A harmonic group as one wave, and apart from it any quasi-periodic members.

    Those are kept apart from a stable wave, so that its fold is clean.
    """
    first, *parts = (model.waves[label].scaled(unit) for label in group)
    is_apart = [first.signal.is_periodic and not p.signal.is_periodic for p in parts]
    kept = compress(parts, np.logical_not(is_apart))
    return first._replace(parts=tuple(kept)), tuple(compress(parts, is_apart))


def _unbiased(curve: Curve, row: int) -> Wave:
    """A wave without the bias that noise gives to its shape, as to an eccentricity."""
    signal, parameters, _, parts, covariance = curve.waves[row]
    assert covariance is not None
    unbiased = signal.unbiased(parameters, covariance[signal.size :, signal.size :])
    if parts or np.array_equal(unbiased, parameters):
        return curve.waves[row]
    (wave,) = Fit(curve.without(row), signal, unbiased[None]).waves
    return wave._replace(covariance=covariance)


def _better_frequency(problem: SearchProblem, signal: WeighedSignal) -> float | None:
    """The strongest harmonic's frequency, if it is above the range and fits better."""
    best = signal.odds.periods[0].best
    condition = signal.posterior.condition
    frequency = best.frequency * best.strongest_harmonic
    if not (problem.is_limited and problem.span.high < frequency < problem.ceiling):
        return None
    shape = best.shape.remade(
        partial(condition.residuals.shape, highest=problem.ceiling)
    )
    proposal = Proposal.of(best, frequency=frequency, falloff=0.7)._replace(shape=shape)
    fits = fit_proposals(condition, [proposal], None, on_bins=False)
    return next((c.frequency for c in fits if c.log_evidence > best.log_evidence), None)


def _could_be_binary(problem: SearchProblem, signal: WeighedSignal) -> bool:
    """Whether equal eclipses at twice the period would win if the values were light."""
    best = signal.odds.periods[0].best
    least = best.log_evidence + EclipsesPrior.LOG_EQUAL_HALVES
    return problem.data.observable is None and any(
        same_peak(2 * other.frequency, best.frequency, problem.data.baseline)
        and other.log_evidence - problem.log_weight(other.shape) > least
        and other.shape.has_equal_halves(other.fit, SIGNAL)
        for period in signal.odds.periods
        for other in period.candidates
    )


def _known_signal(
    model: JointModel, label: str, linear: LinearModel, unit: float
) -> FoundSignal:
    """A known orbit, which is listed whatever its odds."""
    odds = weigh_known(model, label)
    own = odds.periods[0].best
    wave = own.wave.scaled(unit)
    is_significant = odds.log_bayes_factor >= model.problem.threshold
    return FoundSignal(
        odds,
        wave,
        (),
        {**shape_columns(linear, wave, unit), "shape": own.shape.name},
        () if is_significant else (NOT_SIGNIFICANT,),
        own.size**2,
        is_asked=True,
        is_significant=is_significant,
        is_event=False,
        is_background=False,
        better_frequency=None,
    )


def described(model: JointModel, signals: Sequence[WeighedSignal]) -> Findings:
    """The result that holds a model's signals, with their odds."""
    problem = model.problem
    data = model.problem.data
    noise, first_scale = _whole_noise(model)
    linear = LinearModel(data.white.series.take(data.place), data.terms, noise)
    unit = data.scatter * first_scale
    found = [_known_signal(model, k, linear, unit) for k in known_orbits_of(model.fit)]
    pairs = [_wave_and_wander(model, signal.group, unit) for signal in signals]
    waves = [wave for wave, _ in pairs] + [w for _, wander in pairs for w in wander]
    waves += [known.wave for known in found]
    for row in range(len(signals)):
        waves[row] = _unbiased(Curve(linear, waves), row)
    curve = Curve(linear, waves)
    for row, signal in enumerate(signals):
        label = signal.group[0]
        wave = waves[row]
        columns = shape_columns(linear, wave, unit)
        columns |= inflated_errors(curve, row, columns)
        flags = flags_of(problem, wave.scaled(1 / data.scatter))
        # The test costs a pass over the data, and matters only for a period in use.
        if not model.is_line(label) and signal.odds.log_bayes_factor > SIGNIFICANT:
            flags += (
                (POOR_FIT,)
                if is_misfit(curve, row, data.sampling.visits[data.place])
                else ()
            )
        found.append(
            FoundSignal(
                signal.odds,
                wave,
                pairs[row][1],
                {**columns, "shape": model.signals[label].name},
                flags + (BINARY,) * _could_be_binary(problem, signal),
                float(model.total(signal.group).var()),
                problem.is_asked(model.signals[label]),
                signal.odds.log_bayes_factor >= problem.threshold,
                is_event(model, label),
                is_background(model, label),
                _better_frequency(problem, signal),
            )
        )
    return Findings(
        problem,
        tuple(found),
        linear,
        unit,
        model.is_outlier[data.place],
        model.has_room(),
    )
