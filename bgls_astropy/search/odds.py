r"""The one formula for a signal's odds, and for the probability of its period.

With :math:`Z_j` the evidence of the signal at period :math:`j`, summed over its shapes
and conditional on the other signals, and :math:`Z_0` that of the best model without it,
the Bayes factor (Kass & Raftery 1995, JASA 90, 773) and the probability are

.. math:: B = \sum_j Z_j / Z_0, \qquad P(j) = Z_j / \sum_k Z_k.

The sums are over every period that was fitted, and an estimate for the other peaks.
Each :math:`Z_j` includes the priors on the period and the shape, but not the prior odds
that there is a signal. ``model/fitting/evidence.py`` states how it is computed.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..utils.caching import cached
from .candidate import SIGNAL, Candidate, Period
from .conditional_fits import fit_own_signal
from .conditional_search import searched_again
from .findings import Odds
from .flags import is_background, is_event
from .joint_fits import joint_fit
from .joint_model import HarmonicGroup, JointModel, harmonic_groups
from .known_orbits import known_orbits_of
from .noise_components import fresh_starts, residual_of
from .posterior import PeriodPosterior

ConditionalSearch = Callable[[JointModel, HarmonicGroup], PeriodPosterior]


class WeighedSignal(NamedTuple):
    """A signal of a joint model, with its odds and what they were made of."""

    group: HarmonicGroup
    odds: Odds
    posterior: PeriodPosterior
    #: The signal as the joint model has it, among the posterior's candidates.
    own: Candidate


@cached
def weigh(
    model: JointModel, group: HarmonicGroup, search: ConditionalSearch
) -> WeighedSignal:
    """The odds of a model's signal, among the candidates that a search gives."""
    problem = model.problem
    posterior = search(model, group)
    own = fit_own_signal(posterior.condition, model, group)
    periods = posterior.with_candidates([own]).periods
    # The other signals may be significant only with this one, so the model of noise
    # alone competes for Z0 too.
    over_noise = model.log_evidence - model.noise_log_evidence
    noise_alone = own.log_evidence + problem.log_odds_of_a_signal - over_noise
    log_z0 = max(posterior.null.log_evidence, noise_alone)
    first = max(periods, key=lambda p: own.is_at_peak_of(p.best, problem.data.baseline))
    ordered = sorted(periods, key=lambda period: period is not first)
    odds = Odds(tuple(ordered), posterior.log_unfitted_odds)
    return WeighedSignal(
        group, odds.over(log_z0 - posterior.null.log_evidence), posterior, own
    )


def is_resolved_by_bins(model: JointModel, group: HarmonicGroup) -> bool:
    """Whether bins had found the same signal, and hide nothing of it."""
    binned = model.on_bins
    if binned is None or group not in harmonic_groups(binned):
        return False
    width = float(np.median(binned.problem.data.sampling.exposures))
    return all(
        binned.is_line(k) or binned.signals[k].resolution(binned.fit.values[k]) > width
        for k in group
    )


def weigh_on_fewest_points(
    model: JointModel, group: HarmonicGroup, search: ConditionalSearch
) -> WeighedSignal:
    """`weigh` on bins, if they resolve the signal and agree on its period."""
    if model.on_bins and is_resolved_by_bins(model, group):
        signal = weigh(model.on_bins, group, search)
        if likelier_candidate(signal) is None:
            return signal
    return weigh(model, group, search)


def likelier_candidate(signal: WeighedSignal) -> Candidate | None:
    """The best fit at a signal's likeliest period, if that is not its own."""
    likeliest = max(signal.odds.periods, key=lambda period: period.log_odds)
    return None if likeliest is signal.odds.periods[0] else likeliest.best


def weigh_known(model: JointModel, label: str) -> Odds:
    """The odds of a known orbit, against the best fit without it."""
    data = model.problem.data
    noise = {k: each for k, each in model.noise.items() if k != label}
    residual = residual_of(model.fit, but=label)
    starts = [model.fit.start] + [
        start._replace(values={**model.fit.values, **start.values})
        for start in fresh_starts(data, residual)
    ]
    null = joint_fit(model.problem, noise, model.signals, starts)
    fit = model.fit.relabelled(label, SIGNAL)
    own = Candidate(known_orbits_of(model.fit)[label], fit, fit.log_evidence)
    return Odds((Period([own], fit.log_evidence - null.log_evidence),), -math.inf)


@cached
def by_prominence(model: JointModel) -> list[HarmonicGroup]:
    """A model's signals, the largest first, but with drifts and single events last."""
    return sorted(
        harmonic_groups(model),
        key=lambda group: is_event(model, group[0]) or is_background(model, group[0]),
    )


def needs_a_search(model: JointModel, group: HarmonicGroup) -> bool:
    """Whether a signal may have other periods. A lesser line has only its aliases."""
    return (
        not model.is_line(group[0])
        or model.problem.data.sampling.has_aliases
        or group == by_prominence(model)[0]
    )


def examined(
    model: JointModel,
    groups: list[HarmonicGroup],
    search: ConditionalSearch = searched_again,
) -> Iterator[WeighedSignal]:
    """Weigh signals in turn by a full search, until enough have proved significant."""
    problem = model.problem
    count = 0
    for group in groups:
        if needs_a_search(model, group):
            signal = weigh_on_fewest_points(model, group, search)
            yield signal
            count += signal.odds.log_bayes_factor >= problem.threshold
        else:
            count += 1
        if count >= problem.n_examined:
            return
