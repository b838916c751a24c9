"""The conditional searches of a joint model: for one more signal, and for each again.

Each is a pure function of the model, and is cached for as long as that lives.
"""

from collections.abc import Iterator
from functools import partial

from ..utils.caching import cached
from . import proposals
from .candidate import Candidate
from .conditional_fits import empty_posterior
from .conditional_search import finished, followed_up, search_period, with_fits
from .harmonic_groups import HarmonicGroup
from .joint_model import JointModel
from .noise import noise_of
from .posterior import PeriodPosterior
from .problem import NEGLIGIBLE, Problem
from .proposals.given_periods import at_frequency
from .proposals.proposal import Proposal
from .residuals import Residuals


def _earlier_residuals(model: JointModel) -> list[Residuals]:
    """The `Residuals` of the searches that led to a model, to reuse their scans."""
    found = [origin.condition.residuals for origin in model.origins.values()]
    found = [each for each in found if each.data is model.problem.data]
    return [first_residuals(model), *(each for each in found if not each.is_thorough)]


@cached
def _first_posterior(noise_alone: JointModel) -> PeriodPosterior:
    return empty_posterior(noise_alone, (), noise_alone.problem)


def first_residuals(model: JointModel) -> Residuals:
    """The data themselves as `Residuals`, in the noise fitted to them alone."""
    return _first_posterior(model.noise_alone).condition.residuals


@cached
def next_signal(model: JointModel) -> PeriodPosterior:
    """The posterior of one more signal than a model has."""
    if model.signals:
        start = empty_posterior(
            model, (), model.problem, False, _earlier_residuals(model)
        )
    elif model.ancestor:
        return next_signal(model.ancestor)
    else:
        start = _first_posterior(model)
    return search_period(start, proposals.SCANS)


def _again(residuals: Residuals, candidate: Candidate) -> Proposal:
    """An earlier candidate as a proposal, with the priors for these residuals."""
    old = candidate.shape.setting
    nterms = max(old.nterms, residuals.setting.nterms)
    shape = candidate.shape.remade(
        partial(
            residuals.shape, nterms=nterms, fainter=old.fainter, sectors=old.sectors
        )
    )
    return Proposal(shape, candidate.values, like=candidate.fit)


def _earlier_candidates(
    model: JointModel, group: HarmonicGroup, residuals: Residuals
) -> Iterator[Proposal]:
    """The best candidates of the searches that found some signals, as proposals."""
    for origin in (model.origins[label] for label in group if label in model.origins):
        is_same_data = origin.condition.residuals.data is residuals.data
        for period in origin.periods[:4]:
            if period.log_odds > origin.top_log_odds / 2 - NEGLIGIBLE:
                for candidate in period.candidates[:2]:
                    proposal = _again(residuals, candidate)
                    yield proposal if is_same_data else proposal._replace(like=None)


def _valid_origin(
    model: JointModel, group: HarmonicGroup, problem: Problem
) -> PeriodPosterior | None:
    """The search that found a signal, if the other signals and noise are unchanged."""
    others, noise = model.signals.keys() - set(group), model.noise
    for origin in (model.origins[label] for label in group if label in model.origins):
        condition, fits = origin.condition, (c.fit for c in origin.candidates)
        is_alike = condition.labels == others and condition.residuals.problem is problem
        if is_alike and any(noise_of(problem.data, fit) == noise for fit in fits):
            return origin
    return None


def _with_known_signal(
    model: JointModel, group: HarmonicGroup, problem: Problem
) -> PeriodPosterior:
    """A posterior whose only candidate is the signal's own shape and period."""
    start = empty_posterior(model, group, problem, True, _earlier_residuals(model))
    own = _again(start.condition.residuals, model.as_candidate(group[0]))
    return with_fits(start, [own], on_bins=False)


@cached
def searched_again(model: JointModel, group: HarmonicGroup) -> PeriodPosterior:
    """The posterior of one of a model's signals, conditional on all the others."""
    if not (posterior := _valid_origin(model, group, model.problem)):
        scans: list[proposals.ScanProposer] = [
            partial(_earlier_candidates, model, group),
            *proposals.QUICK_SCANS,
        ]
        posterior = search_period(
            _with_known_signal(model, group, model.problem), scans
        )
    # Another member of the group may be nearer to the truth than its first.
    parts = [model.as_candidate(label) for label in group[1:]]
    return followed_up(posterior, parts) if parts else posterior


@cached
def refitted(model: JointModel, group: HarmonicGroup) -> PeriodPosterior:
    """As `searched_again`, with no new scan: only its earlier candidates compete."""
    if posterior := _valid_origin(model, group, model.problem):
        return posterior
    if all(map(model.is_line, group)):
        # No search found it, so it has no earlier candidates.
        return empty_posterior(model, group, model.problem)
    posterior = _with_known_signal(model, group, model.problem)
    others = _earlier_candidates(model, group, posterior.condition.residuals)
    posterior = with_fits(posterior, others)
    return finished(posterior) if posterior.periods else posterior


@cached
def searched_as_asked(model: JointModel, group: HarmonicGroup) -> PeriodPosterior:
    """As `searched_again`, in the asked shapes alone. No group means a new signal."""
    problem = model.problem.in_asked_shapes
    if not group:
        start = empty_posterior(model, (), problem, True, _earlier_residuals(model))
        hints = [period.best for period in next_signal(model).periods[:8]]
        return search_period(start, proposals.SCANS, hints)
    own = model.as_candidate(group[0])
    scans: list[proposals.ScanProposer] = [
        partial(at_frequency, frequency=own.frequency * own.strongest_harmonic),
        *proposals.SCANS,
    ]
    return _valid_origin(model, group, problem) or search_period(
        _with_known_signal(model, group, problem), scans, [own]
    )
