"""The contest for one signal: every start proposes, and the fits are ranked."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ..analysis.description import same_peak
from ..analysis.refinement import log_sum
from . import starts
from .instrument import with_instrument_noise
from .noise import disturbances_of, noise_of
from .noises import OTHER_NOISES
from .problem import NEGLIGIBLE
from .rivals import Period, Rival, by_period
from .starts.guess import Guess
from .system import System
from .trials import Trials

# In nats: more than another kind of noise has been seen to explain.
_BEYOND_DOUBT = 150.0
# A period leads with this share of the best log odds: its multiples may have more.
_LEADING_SHARE, _MOST_LEADS = 0.6, 16
# The share of a fit's log odds that bins may hide, or that a better noise may add.
_BIN_SHARE, _NOISE_SHARE = 0.1, 0.2
_MOST_ROUNDS, _MOST_FINALISTS = 4, 6


class Contest:
    """The rivals for one signal beside a system's, or in place of some: ``without``.

    With ``is_thorough``, rivals are fitted even if none could be significant.

    Attributes
    ----------
    label : str
        For the winner, in a system.
    periods : list of Period
        Best first.
    """

    def __init__(
        self, system: System, without: Collection[str] = (), is_thorough: bool = True
    ) -> None:
        self.problem, self.label = system.problem, system.problem.new_label()
        self.trials = Trials(system, without, is_thorough)
        self.periods: list[Period] = []
        self._rivals: list[Rival] = []
        self._finished: set[Rival] = set()
        self._floor = -math.inf if is_thorough else self.problem.least_log_odds
        #: The log evidence of the peaks that were not fitted, and of no signals at all.
        self._unfitted = self._noise_alone = -math.inf

    @property
    def _no_signal(self) -> float:
        """The log evidence of the best hypothesis that lacks this signal."""
        return max(self.trials.null.log_evidence, self._noise_alone)

    @property
    def log_rest(self) -> float:
        """The log of the part of the Bayes factor that is in unfitted peaks."""
        return self._unfitted - self._no_signal

    @property
    def log_bayes_factor(self) -> float:
        """The log of the odds for such a signal anywhere in the range, against none."""
        odds = [period.log_odds for period in self.periods]
        return log_sum(np.array([self.log_rest, *odds])) if odds else -math.inf

    @property
    def leads(self) -> list[Rival]:
        """The best fits at the periods that deserve more work."""
        top = max((period.log_odds for period in self.periods[:1]), default=0)
        least = max(min(top - 2 * NEGLIGIBLE, _LEADING_SHARE * top), self._floor)
        return [p.best for p in self.periods[:_MOST_LEADS] if p.log_odds > least]

    def admit(self, rivals: Iterable[Rival]) -> None:
        """Rank some more fits."""
        self._rivals += rivals
        baseline = self.problem.data.baseline
        self.periods = by_period(self._rivals, baseline, self._no_signal)

    def enter(self, guesses: Iterable[Guess], on_bins: bool = True) -> None:
        """Fit some guesses, for as long as they might catch up with the best."""
        best = max((rival.log_evidence for rival in self._rivals), default=-math.inf)
        leader = max(best, self._no_signal + self._floor)
        if rivals := self.trials.fit(guesses, leader, on_bins):
            self.admit(rivals)

    def admit_noise_alone(self, log_evidence: float) -> None:
        """Count the hypothesis of no signals at all, on the scale of these fits."""
        self._noise_alone = log_evidence
        self.admit([])

    def run(
        self, scans: Sequence[starts.Scanning], hints: Sequence[Rival] = ()
    ) -> Contest:
        """Fit what some scans propose, and what follows from that and ``hints``."""
        residuals = self.trials.residuals
        self.enter(guess for scan in scans for guess in scan(residuals))
        self._weigh_unfitted_peaks()
        first = self.follow([*self.leads, *hints])
        # Bins can flatter one shape, so that the true winner was never followed.
        if first and first.is_on_bins and self.periods[0].best.shape is not first.shape:
            self.follow(self.leads[:1])
        return self

    def follow(self, leads: Sequence[Rival]) -> Rival | None:
        """Fit what follows from some leads and from each new best, and finish.

        Returns the best fit as it was before the finish.
        """
        residuals, tried = self.trials.residuals, set[object]()
        cells = 8 * self.problem.data.baseline
        for _ in range(_MOST_ROUNDS):
            proposed = [
                ((start, guess.shape, round(cells * guess.values["frequency"])), guess)
                for start in starts.FOLLOW_UPS
                for guess in start(residuals, leads)
            ]
            self.enter(guess for key, guess in proposed if key not in tried)
            tried |= {key for key, _ in proposed}
            if self.leads[:1] in ([], leads[:1]):
                break
            leads = self.leads[:1]
        if (best := next(iter(self.leads), None)) is not None:
            self._finish()
            self._share_noise()
            self._finish()
        return best

    def _weigh_unfitted_peaks(self) -> None:
        """Scale a scan's other peaks by what the fits made of its weaker ones."""
        residuals = self.trials.residuals
        waves = [r for r in self._rivals if r.shape.fits_a_sinusoid]
        if not waves or not residuals.may_hold_a_wave:
            return
        scan = residuals.whitened if residuals.is_red else residuals.robust
        count = residuals.n_peaks // 2 + 1
        waves.sort(key=lambda rival: -rival.log_evidence)
        frequency, evidence = np.array([(r.frequency, r.log_evidence) for r in waves]).T
        is_same = same_peak(scan.frequency[:, None], frequency, residuals.data.baseline)
        is_fitted = is_same.any(axis=1)
        taken = np.flatnonzero(is_fitted[:count])[count // 4 :]
        rest = np.append(scan.scores[count:][~is_fitted[count:]], scan.log_rest)
        if taken.size and rest.max() > -math.inf:
            fitted = evidence[is_same.argmax(axis=1)][taken]
            rest += np.median(fitted - scan.scores[taken])
            # None is likely to beat the peaks that the scan ranked above it.
            rest[:-1] = np.minimum(rest[:-1], np.quantile(fitted, 0.5, method="lower"))
            # The scan stands for all the shapes, not only for this one's share.
            self._unfitted = log_sum(rest) - self.problem.log_weight(waves[0].shape)

    def _finalists(self, reach: float) -> list[Rival]:
        """The fits that are within some nats of the best, best first."""
        rivals = [rival for period in self.periods for rival in period.rivals]
        rivals.sort(key=lambda rival: -rival.log_evidence)
        least = rivals[0].log_evidence - reach
        return [r for r in rivals if r.log_evidence > least][:_MOST_FINALISTS]

    def _finish(self) -> None:
        """Fit the rivals that could be first to all the points, and to the end."""
        for _ in range(_MOST_ROUNDS):
            # Odds grow as bins narrow, so a fit to bins may be further behind.
            reach = NEGLIGIBLE / 2 + _BIN_SHARE * max(self.periods[0].log_odds, 0)
            close = {*self._finalists(NEGLIGIBLE / 2)} - self._finished
            rough = [
                rival
                for rival in self._finalists(reach)
                if rival.is_on_bins or (rival in close and not rival.fit.is_converged)
            ]
            if not rough:
                break
            guesses = [Guess.of(rival) for rival in rough]
            guesses += [Guess(r.shape, r.values, 0.99) for r in rough if r.is_on_bins]
            whole = [r.log_evidence for r in self._rivals if not r.is_on_bins]
            leader = max([self._no_signal + self._floor, *whole])
            if not (again := self.trials.fit(guesses, leader, on_bins=False)):
                break
            # A lesser fit of the same optimum must not take a rough one's place.
            ranked = [rival for period in self.periods for rival in period.rivals]
            self._rivals = [rival for rival in ranked if rival not in rough]
            self._finished.update(again)
            self.admit(again)

    def _share_noise(self) -> None:
        """Give the null and the runners-up the winner's noise, and try others.

        A fit that has only found a better noise must get no credit for its signal.
        """
        data, trials, best = self.problem.data, self.trials, self.periods[0].best
        if best.is_on_bins:
            return
        is_open = -NEGLIGIBLE / 2 < self.periods[0].log_odds < 2 * NEGLIGIBLE
        if is_open and disturbances_of(trials.null):
            # Beside the signal the noise is lower, and shows ramps that it had hidden.
            fit = with_instrument_noise(self.problem, best.fit)
            gain = fit.log_evidence - best.fit.log_evidence
            self.admit([Rival(best.shape, fit, best.log_evidence + gain)])
            best = self.periods[0].best
        if 0 < self.periods[0].log_odds < 3 * _BEYOND_DOUBT:
            trials.improve_null(noise_of(data, best.fit), [best.fit.start])
        if 0 < self.periods[0].log_odds < _BEYOND_DOUBT:
            self._try_other_noises(best)
        self.admit([])
        gain = trials.null.log_evidence - trials.residuals.null.log_evidence
        reach = NEGLIGIBLE + gain + _NOISE_SHARE * max(self.periods[0].log_odds, 0)
        best, *others = self._finalists(reach)
        for on_bins in (True, False):
            alike = [r for r in others[:3] if r.is_on_bins == on_bins]
            self.enter((Guess.of(r)._replace(like=best.fit) for r in alike), on_bins)

    def _try_other_noises(self, best: Rival) -> None:
        """Try other kinds of noise on the null and, if they help, on the winner."""
        data, trials = self.problem.data, self.trials
        residual = trials.residuals.values
        for propose in OTHER_NOISES:
            before = trials.null
            for noise, changes in propose(data, before, residual, best):
                trials.improve_null(noise, changes)
            if trials.null is not before:
                left = residual - best.at(data.points.t)
                for noise, changes in propose(data, best.fit, left, best):
                    likes = [
                        best.fit.moved({**best.fit.values, **s.values}, s.inflation)
                        for s in changes
                    ]
                    guesses = (
                        Guess(best.shape, best.values, like=x, noise=noise)
                        for x in [*likes, trials.null]
                    )
                    self.enter(guesses, on_bins=False)
