"""The search for one signal, conditional on the others.

Every function here is pure. Each takes a `PeriodPosterior` and gives a fuller one.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..model.frequencies import same_peak
from ..utils.logarithms import log_sum
from . import proposals
from .candidate import Candidate
from .conditional_fits import fit_proposals, with_better_null
from .instrument import with_instrument_noise
from .noise import noise_of, systematics_of
from .noises import OTHER_NOISES
from .posterior import PeriodPosterior
from .problem import NEGLIGIBLE
from .proposals.given_periods import given_periods
from .proposals.multiples import skipped_transits
from .proposals.proposal import Proposal

# In nats: more than any other kind of noise has been seen to explain away.
_BEYOND_DOUBT = 150.0
# A period is followed up with this share of the best log odds, since its multiples may
# have more; and at most so many are.
_TOP_SHARE, _MOST_FOLLOWED = 0.6, 16
# The share of a fit's log odds that bins may hide, or that a better noise may add.
_BIN_SHARE, _NOISE_SHARE = 0.1, 0.2
_MOST_ROUNDS, _MOST_FINALISTS = 4, 6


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
    residuals, tried = posterior.condition.residuals, set[object]()
    cells = 8 * residuals.data.baseline
    for _ in range(_MOST_ROUNDS):
        proposed = [
            ((propose, each.shape, round(cells * each.values["frequency"])), each)
            for propose in proposals.FOLLOW_UPS
            for each in propose(residuals, top)
        ]
        posterior = with_fits(posterior, (p for key, p in proposed if key not in tried))
        tried |= {key for key, _ in proposed}
        if (best := _top_candidates(posterior)[:1]) in ([], top[:1]):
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
    posterior, best = finished(rough), rough.periods[0].best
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
    return _on_all_points(_in_shared_noise(_on_all_points(posterior)))


def _log_unfitted(posterior: PeriodPosterior) -> float:
    """The evidence of unfitted peaks, from the median offset between fit and scan."""
    residuals = posterior.condition.residuals
    waves = [c for c in posterior.candidates if c.shape.fits_a_sinusoid]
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
        proposed += [Proposal(c.shape, c.values, 0.99) for c in rough if c.is_on_bins]
        if not (again := _fits(posterior, proposed, on_bins=False)):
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
    residuals, best = posterior.condition.residuals, posterior.periods[0].best
    if best.is_on_bins:
        return posterior
    is_open = -NEGLIGIBLE / 2 < posterior.top_log_odds < 2 * NEGLIGIBLE
    if is_open and systematics_of(posterior.null):
        # With the signal the noise is lower, and shows ramps that it had hidden.
        fit = with_instrument_noise(residuals.problem, best.fit)
        gain = fit.log_evidence - best.fit.log_evidence
        best = Candidate(best.shape, fit, best.log_evidence + gain)
        posterior = posterior.with_candidates([best])
    if 0 < posterior.top_log_odds < 3 * _BEYOND_DOUBT:
        noise = noise_of(residuals.data, best.fit)
        posterior = with_better_null(posterior, noise, [best.fit.start])
    if 0 < posterior.top_log_odds < _BEYOND_DOUBT:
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
    data, values = (
        posterior.condition.residuals.data,
        posterior.condition.residuals.values,
    )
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
