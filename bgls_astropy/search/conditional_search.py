"""The search for one signal, conditional on the others.

Every function here is pure. Each takes a `PeriodPosterior` and gives a fuller one.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..model.sampling import same_peak
from ..utils.caching import cached
from ..utils.logarithms import log_sum
from . import proposals
from .candidate import Candidate
from .conditional_fits import empty_posterior, fit_proposals, with_better_null
from .joint_fits import with_instrument_noise
from .joint_model import HarmonicGroup, JointModel
from .noise_components import noise_of, systematics_of
from .posterior import PeriodPosterior
from .problem import NEGLIGIBLE, SearchProblem
from .proposals.base import Proposal
from .proposals.eclipses import twin_eclipses
from .proposals.given_periods import at_frequency, given_periods
from .proposals.related_periods import skipped_transits
from .residuals import Residuals
from .systematics import OTHER_NOISES

# Log odds under which the noise is questioned again. Each is more than that question
# has been seen to explain away: new steps and ramps, another kind of noise, and the
# null refitted in the winner's noise.
_MAY_BE_SYSTEMATICS = 24.0
_MAY_BE_OTHER_NOISE = 150.0
_MAY_BE_A_POOR_NULL = 450.0
# A candidate under these log odds cannot become significant in any noise.
_HOPELESS = -6.0
# A period with this share of the best log odds is followed up: its multiples may win.
_TOP_SHARE = 0.6
# The most periods that are followed up.
_MOST_FOLLOWED = 16
# The share of a fit's log odds that bins may hide, or that a better noise may add.
_BIN_SHARE = 0.1
_NOISE_SHARE = 0.2
# Each round starts from the last one's best, and few ever need a third.
_MOST_ROUNDS = 4
# In cycles over the baseline: a held signal can follow its frequency only so far.
_LINEAR = 0.05
# Fits to all the points are costly, so only this many candidates get one.
_MOST_FINALISTS = 6


def search_period(
    posterior: PeriodPosterior,
    scans: Sequence[proposals.ScanProposer],
    hints: Sequence[Candidate] = (),
) -> PeriodPosterior:
    """Fit what the scans propose, then what follows from the best and ``hints``."""
    residuals = posterior.condition.residuals
    posterior = with_fits(posterior, (p for scan in scans for p in scan(residuals)))
    posterior = replace(posterior, log_unfitted=_log_unfitted(posterior))
    posterior = followed_up(posterior, [*_top_candidates(posterior), *hints])
    # The user's periods come last, so that they displace none of the search's own.
    given = fit_proposals(posterior.condition, given_periods(residuals), -math.inf)
    if given:
        alone = replace(posterior, candidates=tuple(given))
        posterior = followed_up(
            posterior.with_candidates(given), _top_candidates(alone)
        )
    return posterior


def _least_log_odds(posterior: PeriodPosterior) -> float:
    """The log odds under which a candidate gets no more work."""
    residuals = posterior.condition.residuals
    return -math.inf if residuals.is_thorough else residuals.problem.least_log_odds


def _fits(
    posterior: PeriodPosterior, proposed: Iterable[Proposal], on_bins: bool
) -> list[Candidate]:
    """Fit proposals for as long as they might catch up with the best comparable fit."""
    known = (c for c in posterior.candidates if on_bins or not c.is_on_bins)
    least = posterior.null.log_evidence + _least_log_odds(posterior)
    to_beat = max([least, *(candidate.log_evidence for candidate in known)])
    return fit_proposals(posterior.condition, proposed, to_beat, on_bins)


def with_fits(
    posterior: PeriodPosterior, proposed: Iterable[Proposal], on_bins: bool = True
) -> PeriodPosterior:
    """The posterior with the candidates from some proposals."""
    return posterior.with_candidates(_fits(posterior, proposed, on_bins))


def _top_candidates(posterior: PeriodPosterior) -> list[Candidate]:
    """The best fits at the periods that deserve more work."""
    top = posterior.top_log_odds
    least = max(min(top - 2 * NEGLIGIBLE, _TOP_SHARE * top), _least_log_odds(posterior))
    return [p.best for p in posterior.periods[:_MOST_FOLLOWED] if p.log_odds > least]


def _with_follow_ups(
    posterior: PeriodPosterior, top: Sequence[Candidate]
) -> PeriodPosterior:
    """Fit what follows from some candidates, and then from each new best."""
    residuals = posterior.condition.residuals
    tried = set[object]()
    cells = 8 * residuals.data.baseline
    for _ in range(_MOST_ROUNDS):
        proposed = [
            ((propose, each.shape, round(cells * each.values["frequency"])), each)
            for propose in proposals.FOLLOW_UPS
            for each in propose(residuals, top)
        ]
        posterior = with_fits(posterior, (p for key, p in proposed if key not in tried))
        tried |= {key for key, _ in proposed}
        best = _top_candidates(posterior)[:1]
        if best in ([], top[:1]):
            break
        top = best
    return posterior


def followed_up(
    posterior: PeriodPosterior, top: Sequence[Candidate]
) -> PeriodPosterior:
    """The posterior with the follow-ups of some candidates fitted, and `finished`."""
    rough = _with_follow_ups(posterior, top)
    if not _top_candidates(rough):
        return rough
    posterior = finished(rough)
    best = rough.periods[0].best
    if best.is_on_bins:
        top_fit = posterior.periods[0].best
        posterior = with_fits(posterior, skipped_transits(top_fit), on_bins=False)
        if posterior.periods[0].best is not top_fit:
            return finished(posterior)
    # Bins can flatter one shape, so that the true winner was never followed up.
    if best.is_on_bins and posterior.periods[0].best.shape is not best.shape:
        return finished(_with_follow_ups(posterior, _top_candidates(posterior)[:1]))
    return posterior


def finished(posterior: PeriodPosterior) -> PeriodPosterior:
    """The posterior with its best candidates fitted to all points, in one noise."""
    posterior = _on_all_points(_in_shared_noise(_on_all_points(posterior)))
    best = posterior.periods[0].best
    twins = with_fits(posterior, twin_eclipses(best), on_bins=False)
    return posterior if twins is posterior else _on_all_points(twins)


def _log_unfitted(posterior: PeriodPosterior) -> float:
    """The evidence of unfitted peaks, from the median offset between fit and scan."""
    residuals = posterior.condition.residuals
    scanned = residuals.problem.scanned_shapes
    waves = [c for c in posterior.candidates if type(c.shape) in scanned]
    if not waves or not residuals.may_hold_a_wave:
        return -math.inf
    scan = residuals.whitened if residuals.is_red else residuals.robust
    count = residuals.n_peaks // 2 + 1
    waves.sort(key=lambda candidate: -candidate.log_evidence)
    frequency, evidence = np.array([(c.frequency, c.log_evidence) for c in waves]).T
    is_same = same_peak(scan.frequency[:, None], frequency, residuals.data.baseline)
    is_fitted = is_same.any(axis=1)
    sample = np.flatnonzero(is_fitted[:count])[count // 4 :]
    rest = np.append(scan.scores[count:][~is_fitted[count:]], scan.log_rest)
    if not sample.size or rest.max() == -math.inf:
        return -math.inf
    fitted = evidence[is_same.argmax(axis=1)][sample]
    rest += np.median(fitted - scan.scores[sample])
    # None is likely to beat the peaks that the scan ranked above it.
    rest[:-1] = np.minimum(rest[:-1], np.quantile(fitted, 0.5, method="lower"))
    # The scan stands for all the shapes, not only for this one's share.
    return log_sum(rest) - residuals.problem.log_weight(waves[0].shape)


def _finalists(posterior: PeriodPosterior, reach: float) -> list[Candidate]:
    """The candidates that are within some nats of the best, best first."""
    ranked = [
        candidate for period in posterior.periods for candidate in period.candidates
    ]
    ranked.sort(key=lambda candidate: -candidate.log_evidence)
    least = ranked[0].log_evidence - reach
    return [c for c in ranked if c.log_evidence > least][:_MOST_FINALISTS]


def _on_all_points(posterior: PeriodPosterior) -> PeriodPosterior:
    """Replace each rough fit that could be first by its finished fit to all points."""
    done = set[Candidate]()
    for _ in range(_MOST_ROUNDS):
        # Odds grow as bins narrow, so a fit to bins may be further behind.
        reach = NEGLIGIBLE / 2 + _BIN_SHARE * max(posterior.top_log_odds, 0)
        close = {*_finalists(posterior, NEGLIGIBLE / 2)} - done
        rough = [
            c
            for c in _finalists(posterior, reach)
            if c.is_on_bins or (c in close and not c.fit.is_converged)
        ]
        proposed = [Proposal.of(candidate) for candidate in rough]
        proposed += [Proposal.in_fresh_noise(c) for c in rough if c.is_on_bins]
        again = _fits(posterior, proposed, on_bins=False)
        if not again:
            break
        # A lesser fit of the same optimum must not take a rough one's place.
        kept = [c for p in posterior.periods for c in p.candidates if c not in rough]
        posterior = replace(posterior, candidates=(*kept, *again))
        done.update(again)
    return posterior


def _in_shared_noise(posterior: PeriodPosterior) -> PeriodPosterior:
    """Refit the null and the runners-up in the best candidate's noise; try other noise.

    A candidate that has only found better noise must get no credit for its signal.
    """
    residuals = posterior.condition.residuals
    best = posterior.periods[0].best
    if best.is_on_bins:
        return posterior
    is_open = _HOPELESS < posterior.top_log_odds < _MAY_BE_SYSTEMATICS
    if is_open and systematics_of(posterior.null):
        # With the signal the noise is lower, and shows ramps that it had hidden.
        fit = with_instrument_noise(residuals.problem, best.fit)
        gain = fit.log_evidence - best.fit.log_evidence
        best = Candidate(best.shape, fit, best.log_evidence + gain)
        posterior = posterior.with_candidates([best])
    if 0 < posterior.top_log_odds < _MAY_BE_A_POOR_NULL:
        noise = noise_of(residuals.data, best.fit)
        posterior = with_better_null(posterior, noise, [best.fit.start])
    if 0 < posterior.top_log_odds < _MAY_BE_OTHER_NOISE:
        posterior = _in_other_noises(posterior, best)
    gain = posterior.null.log_evidence - residuals.null.log_evidence
    reach = NEGLIGIBLE + gain + _NOISE_SHARE * max(posterior.top_log_odds, 0)
    best, *others = _finalists(posterior, reach)
    for on_bins in (True, False):
        alike = (Proposal.of(c) for c in others[:3] if c.is_on_bins == on_bins)
        posterior = with_fits(
            posterior, (p._replace(like=best.fit) for p in alike), on_bins
        )
    return posterior


def _in_other_noises(posterior: PeriodPosterior, best: Candidate) -> PeriodPosterior:
    """Try other kinds of noise on the null and, where they help it, on the winner."""
    data = posterior.condition.residuals.data
    values = posterior.condition.residuals.values
    for propose in OTHER_NOISES:
        before = posterior.null
        for noise, starts in propose(data, before, values, best):
            posterior = with_better_null(posterior, noise, starts)
        if posterior.null is before:
            continue
        for noise, starts in propose(
            data, best.fit, values - best.at(data.points.t), best
        ):
            likes = [
                best.fit.moved({**best.fit.values, **s.values}, s.inflation)
                for s in starts
            ]
            proposed = [
                Proposal(best.shape, best.values, like=like, noise=noise)
                for like in [*likes, posterior.null]
            ]
            posterior = with_fits(posterior, proposed, on_bins=False)
    return posterior


# The conditional searches of a joint model: for one more signal, and for each again.
# Each is a pure function of the model, and is cached for as long as that lives.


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
    elif model.stand_ins:
        start = empty_posterior(model, (), model.problem)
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
    model: JointModel, group: HarmonicGroup, problem: SearchProblem
) -> PeriodPosterior | None:
    """The search that found a signal, if the other signals and noise are unchanged."""
    others = model.signals.keys() - set(group)
    noise = model.noise
    for origin in (model.origins[label] for label in group if label in model.origins):
        condition = origin.condition
        fits = (c.fit for c in origin.candidates)
        held = condition.frequencies
        if held.keys() != others or condition.residuals.problem is not problem:
            continue
        has_moved = any(
            abs(model.frequency(k) - frequency) * problem.data.baseline > _LINEAR
            for k, frequency in held.items()
            if k not in condition.components
        )
        if not has_moved and any(noise_of(problem.data, fit) == noise for fit in fits):
            return origin
    return None


def _with_known_signal(
    model: JointModel, group: HarmonicGroup, problem: SearchProblem
) -> PeriodPosterior:
    """A posterior whose only candidate is the signal's own shape and period."""
    start = empty_posterior(model, group, problem, True, _earlier_residuals(model))
    own = _again(start.condition.residuals, model.as_candidate(group[0]))
    return with_fits(start, [own], on_bins=False)


@cached
def searched_again(model: JointModel, group: HarmonicGroup) -> PeriodPosterior:
    """The posterior of one of a model's signals, conditional on all the others."""
    posterior = _valid_origin(model, group, model.problem)
    if not posterior:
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
    posterior = _valid_origin(model, group, model.problem)
    if posterior:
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
