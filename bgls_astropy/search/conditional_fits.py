"""Fits of one signal, and of none, conditional on other signals."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.fitting.data import FitData
from ..model.fitting.evidence import WHITE, Evidence
from ..model.fitting.fitter import best_fit, fit, likeliest_starts
from ..model.fitting.optimum import Optimum, Start, Values
from ..model.signal import Component
from ..utils.caching import cached
from .candidate import SIGNAL, Candidate
from .joint_model import JointModel
from .noise_components import (
    HeldSignals,
    NoiseComponents,
    fresh_starts,
    noise_of,
    starts_with_outliers_of,
    systematics_of,
)
from .posterior import Condition, PeriodPosterior
from .problem import SearchProblem
from .proposals.base import Proposal
from .residuals import Residuals, Strongest
from .shapes.base import Shape

_HELD = "held"
# Without aliases, a line is correlated only with this many of the nearest in frequency.
_NEIGHBOURS = 2
# The noise without one of several signals is fitted from this many of its best starts.
_NULL_STARTS = 2


def _best_fit(
    problem: SearchProblem,
    points: FitData,
    components: Mapping[str, Component],
    like: Optimum,
    starts: Iterable[Start],
    to_beat: float = -math.inf,
    most: int | None = None,
) -> Optimum:
    """The best optimum, from all the starts or from the ``most`` likely ones.

    What a start leaves out begins as it is in ``like``.
    """
    evidence = Evidence(points, components, problem.data.noise.has_outliers)
    starts = [s._replace(values={**like.values, **s.values}) for s in starts]
    if most and len(starts) > most:
        starts = likeliest_starts(evidence, starts, most)
    return best_fit(evidence, starts, to_beat, problem.tick)


def empty_posterior(
    model: JointModel,
    without: Collection[str],
    problem: SearchProblem,
    is_thorough: bool = True,
    earlier: Sequence[Residuals] = (),
) -> PeriodPosterior:
    """The start of a search, conditional on a model's signals but those ``without``.

    It has no candidates yet. ``is_thorough`` and ``earlier`` are as for `Residuals`.
    """
    data = problem.data
    null = model.fit
    known = {k: model.signals[k] for k in model.curves if k not in without}
    stable = [label for label, shape in known.items() if not shape.is_gaussian_process]
    others: dict[str, Component] = {k: known[k] for k in known if k not in stable}
    is_a_line = bool(without) and all(map(model.is_line, without))
    is_a_line &= not data.sampling.has_aliases
    held = np.zeros(data.points.t.size)
    if stable:
        n_free = len(stable)
        if is_a_line:
            frequency = model.frequency(min(without))
            n_free = _NEIGHBOURS
            stable.sort(key=lambda label: abs(model.frequency(label) - frequency))
        others[_HELD] = component = HeldSignals(model.fit, stable, n_free)
        held = component.values
    values = data.residual - held - null.sum_of(systematics_of(null))
    if without or stable:
        # Without a signal, the noise may be quite another.
        values = values - np.median(values) * bool(systematics_of(null))
        fresh = fresh_starts(data, values) if without else []
        fresh[1:] = starts_with_outliers_of(null, fresh) or fresh[1:]
        starts = [null.start, *fresh[:7]]
        components = {**model.noise, **others}
        most = _NULL_STARTS if known else None
        null = _best_fit(problem, data.points, components, null, starts, most=most)
    if stable or systematics_of(null):
        values = null.solution.residual[0] - held - null.sum_of(systematics_of(null))
        values = values - np.median(values)
    strongest = None
    for label in [*known][:1]:
        variance = float(model.curves[label].var())
        strongest = Strongest(known[label], model.frequency(label), variance)
    residuals = Residuals(
        problem, values, null, [*known.values()], strongest, is_thorough, earlier
    )
    frequencies = {label: model.frequency(label) for label in known}
    return PeriodPosterior(Condition(frequencies, others, residuals), null)


def with_better_null(
    posterior: PeriodPosterior, noise: NoiseComponents, starts: Iterable[Start]
) -> PeriodPosterior:
    """The posterior with its null refitted in other noise, if that is better."""
    condition = posterior.condition
    null = posterior.null
    problem = condition.residuals.problem
    components = {**noise, **condition.components}
    again = _best_fit(
        problem, problem.data.points, components, null, starts, null.log_evidence
    )
    is_better = again.log_evidence > null.log_evidence
    return replace(posterior, null=again) if is_better else posterior


@cached
def _null_on(condition: Condition, points: FitData) -> Optimum:
    """The fit without the signal, to the points or to bins of them."""
    residuals = condition.residuals
    data = condition.residuals.data
    if points is data.points:
        return residuals.null
    count = 3 if condition.components else 6
    starts = map(Start, [{}, *data.noise.multi_start(residuals.scatter, count)[1:]])
    components = {**noise_of(data, residuals.null), **condition.components}
    return _best_fit(residuals.problem, points, components, residuals.null, starts)


def _start(condition: Condition, proposal: Proposal, points: FitData) -> Start:
    """The starting values for a proposal: its own, and those of the noise."""
    residuals = condition.residuals
    null = _null_on(condition, points)
    data = residuals.data
    like = proposal.like or null
    values: Values = {**null.values, **like.values, SIGNAL: proposal.values}
    is_whole = points is data.points
    is_alike = like.model.data is points
    if not is_alike and like.model.data is not data.points:
        # Bins say little of the white noise.
        values = {**values, WHITE: null.values.get(WHITE, {})}
    if proposal.remaining_share < 1:
        values = data.noise.lowered(
            values, 0.8 * proposal.remaining_share * residuals.scatter
        )
    if not data.noise.has_outliers:
        return Start(values)
    inflation = (like if is_alike else null).inflation
    if proposal.claims_outliers:
        is_own = proposal.shape.is_in_feature(proposal.values, points.t)
        inflation = np.where(is_own, 1, inflation)
    elif is_whole and proposal.like is None and proposal.remaining_share < 1:
        inflation = np.where(data.sampling.is_regular, inflation, residuals.inflation)
    return Start(values, inflation)


def fit_proposals(
    condition: Condition,
    proposals: Iterable[Proposal],
    to_beat: float | None,
    on_bins: bool = True,
) -> list[Candidate]:
    """The candidates from some proposals, each fitted to the widest bins that show it.

    A fit is left unfinished when it cannot catch up with the log evidence ``to_beat``.
    """
    residuals = condition.residuals
    data = condition.residuals.data
    batches: dict[
        tuple[Shape, FitData, tuple[tuple[str, Component], ...]], list[Start]
    ] = {}
    for proposal in proposals:
        shape = proposal.shape
        low, high = proposal.shape.parameters[0].bounds
        if low <= proposal.values["frequency"] <= high and residuals.competes(
            shape.kind
        ):
            points = data.resolving(shape.resolution(proposal.values) if on_bins else 0)
            # On bins, the noise is that of the null to which they are compared.
            like = proposal.like if points is data.points else None
            noise = proposal.noise or noise_of(data, like or residuals.null)
            starts = batches.setdefault((shape, points, (*noise.items(),)), [])
            starts.append(_start(condition, proposal, points))
    found: list[Candidate] = []
    for (shape, points, items), starts in batches.items():
        # What lies within the bins is taken to be noise, whatever the signal.
        rest = residuals.null.log_evidence - _null_on(condition, points).log_evidence
        rest += residuals.problem.log_weight(shape)
        components = {**dict(items), **condition.components, SIGNAL: shape}
        evidence = Evidence(points, components, data.noise.has_outliers)
        best = (
            None
            if to_beat is None
            else max([to_beat, *(c.log_evidence for c in found)]) - rest
        )
        fits = fit(evidence, starts, best, tick=residuals.problem.tick)
        found += [Candidate(shape, f, f.log_evidence + rest) for f in fits]
    return [candidate for candidate in found if candidate.log_evidence > -math.inf]


def fit_own_signal(
    condition: Condition, model: JointModel, group: Sequence[str]
) -> Candidate:
    """A joint model's signal, with the rest of its harmonic group, as a candidate."""
    problem = model.problem
    first = model.as_candidate(group[0])
    parts = {label: model.signals[label] for label in group[1:]}
    components = {**model.noise, **condition.components, **parts, SIGNAL: first.shape}
    own = first.fit
    if own.model.parts.keys() != components.keys():
        own = _best_fit(problem, problem.data.points, components, own, [own.start])
    log_prior = problem.log_weight(first.shape) + problem.log_prior(parts.values())
    return Candidate(first.shape, own, own.log_evidence + log_prior)
