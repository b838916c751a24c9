"""The contests of one search, each held once, and what they say of its signals."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..analysis.refinement import log_sum
from . import starts
from .contest import Contest
from .families import Family, are_unrelated, families
from .flags import is_background, is_seen_once
from .problem import NEGLIGIBLE, SIGNIFICANT
from .rivals import Period, Rival
from .starts.guess import Guess
from .system import System

# Contests for one more signal that may be held for systems that are then left.
_SPARE_CONTESTS = 2
# In nats: a signal this little short of significant is judged by its joint fit too.
_CLOSE_CALL = 2.0


class Ledger:
    """Contests, by the signals that stood beside them. ``noise`` is the first system.

    Attributes
    ----------
    first : Contest
        The one beside noise alone.
    won : dict
        Each contest, by the label that its winner has in a system.
    lines : set
        The labels of signals that were proposed many at once.
    """

    def __init__(self, noise: System) -> None:
        self.first = Contest(noise).run(starts.SCANS)
        self.won, self.lines = {self.first.label: self.first}, set[str]()
        self._beside = {frozenset[str](): self.first}
        self._n_sought, self._followed = 1, set[Family]()
        self._settled: set[tuple[System, Family]] = set()
        self._refitted: dict[tuple[System, Family], System] = {}

    def is_full(self, system: System) -> bool:
        """Whether enough signals have been added, or sought, one by one."""
        most = system.problem.n_sought
        is_spent = self._n_sought >= most + _SPARE_CONTESTS
        is_spent &= frozenset(system.signals) not in self._beside
        return is_spent or len(system.signals.keys() - self.lines) >= most

    def rival_periods(
        self, system: System, family: Family, periods: Sequence[Period]
    ) -> list[Period]:
        """A contest's periods, less other signals that there was no room for."""
        own, t = system.total(family), system.problem.data.points.t
        is_full = self.is_full(system)
        return [
            period
            for period in periods
            if period.log_odds < SIGNIFICANT
            or (period.best.shape.size and not is_full)
            or not are_unrelated(own, period.best.at(t))
        ]

    def record(self, system: System, contest: Contest) -> None:
        """Note a contest that was held elsewhere, whose winner is in a system."""
        self.won[contest.label] = contest
        self._beside[frozenset(system.signals) - {contest.label}] = contest

    def forget_contests(self) -> None:
        """Have each contest held again when it is next needed, in today's noise."""
        self._beside.clear()

    def _lead(self, system: System) -> float:
        """A system's log evidence over that of noise alone."""
        return system.log_evidence - self.first.trials.null.log_evidence

    def for_one_more(self, system: System) -> Contest:
        """The contest for a signal beside all of a system's."""
        if (beside := frozenset(system.signals)) not in self._beside:
            self._n_sought += 1
            contest = Contest(system, is_thorough=False).run(starts.SCANS)
            contest.admit_noise_alone(
                contest.trials.null.log_evidence - self._lead(system)
            )
            self._beside[beside] = self.won[contest.label] = contest
        return self._beside[beside]

    def in_place_of(self, system: System, family: Family) -> Contest:
        """The contest for one of a system's signals, beside the others."""
        if (beside := frozenset(system.signals) - {*family}) not in self._beside:
            contest = Contest(system, family)
            contest.enter(
                [self.again(contest, system.as_rival(family[0]))], on_bins=False
            )
            # The others may owe their place to this one, and be nothing without it.
            own = max([period.log_odds for period in contest.periods], default=0)
            own += system.problem.log_odds_of_a_signal
            noise_alone = contest.trials.null.log_evidence + own - self._lead(system)
            earlier = [self.again(contest, rival) for rival in self._earlier(family)]
            contest.run([lambda _: earlier, *starts.QUICK_SCANS])
            contest.admit_noise_alone(noise_alone)
            self._beside[beside] = self.won[contest.label] = contest
        contest = self._beside[beside]
        if not contest.periods:
            contest.enter(
                [self.again(contest, system.as_rival(family[0]))], on_bins=False
            )
        if family[1:] and family not in self._followed:
            # A part may be nearer to the truth than the signal that it mends.
            self._followed.add(family)
            contest.follow([system.as_rival(label) for label in family[1:]])
        return contest

    def _earlier(self, labels: Collection[str]) -> list[Rival]:
        """The rivals that some signals had when they were found."""
        return [
            rival
            for label in labels
            if label in self.won
            for periods in [self.won[label].periods]
            for period in periods[:4]
            if period.log_odds > periods[0].log_odds / 2 - NEGLIGIBLE
            for rival in period.rivals[:2]
        ]

    @staticmethod
    def again(contest: Contest, rival: Rival) -> Guess:
        """An earlier fit, with the priors that its shape has in this contest."""
        residuals, old = contest.trials.residuals, rival.shape.setting
        nterms = max(old.nterms, residuals.setting.nterms)
        make = partial(residuals.shape, nterms=nterms, fainter=old.fainter)
        return Guess(rival.shape.remade(make), rival.values, like=rival.fit)

    def without(self, system: System, family: Family) -> System:
        """A system refitted without some signals."""
        if (system, family) not in self._refitted:
            self._refitted[system, family] = system.changed(system.fit, family)
        return self._refitted[system, family]

    def admit_joint_fit(self, system: System, family: Family) -> None:
        """Enter a signal in its contest as the whole system has it.

        A contest has only single signals, beside others that are held.
        """
        contest = self.in_place_of(system, family)
        null = contest.trials.null
        gain = system.log_evidence - system.changed(null, family).log_evidence
        evidence = null.log_evidence + gain - system.problem.log_odds_of_a_signal
        contest.admit([replace(system.as_rival(family[0]), log_evidence=evidence)])

    def log_odds(self, system: System, family: Family) -> float:
        """The log of the odds for a signal, beside the system's others."""
        estimate = self._estimated_log_odds(system, family)
        is_close = 0 < system.problem.threshold - estimate < _CLOSE_CALL
        if (
            is_close
            and len(system.signals) > 1
            and (system, family) not in self._settled
        ):
            self._settled.add((system, family))
            self.admit_joint_fit(system, family)
            return self._estimated_log_odds(system, family)
        return estimate

    def _estimated_log_odds(self, system: System, family: Family) -> float:
        if latest := self._beside.get(frozenset(system.signals) - {*family}):
            if latest.periods and system.is_at(family[0], latest.periods[0].best):
                return latest.log_bayes_factor
            periods = self.rival_periods(system, family, latest.periods)
            if any(system.is_at(family[0], period.best) for period in periods):
                return log_sum(np.array([period.log_odds for period in periods]))
        won = [self.won[label] for label in family if label in self.won]
        earlier = max((contest.log_bayes_factor for contest in won), default=0)
        if earlier > system.problem.threshold + 2 * NEGLIGIBLE:
            return earlier
        # Without a contest to go by, only its own period counts.
        gain = system.log_evidence - self.without(system, family).log_evidence
        return min(gain, self._lead(system)) - system.problem.log_odds_of_a_signal

    def ranked(self, system: System, most: int) -> list[Family]:
        """Up to ``most`` significant signals, in the order of reporting.

        The largest comes first, but drifts come last, and so do single events in a
        brightness. If the user asked for shapes, only those count.
        """
        problem, found = system.problem, list[Family]()

        def comes_last(family: Family) -> bool:
            wave = system.waves[family[0]][0]
            is_event = problem.data.observable != "velocity" and is_seen_once(
                problem.data, wave
            )
            return is_event or is_background(system, family[0])

        for family in sorted(families(system), key=comes_last):
            is_wanted = (
                not problem.asked or system.signals[family[0]].kind in problem.asked
            )
            if (
                len(found) < most
                and is_wanted
                and self.log_odds(system, family) >= problem.threshold
            ):
                found.append(family)
        return found

    def described(self, system: System) -> list[Family]:
        """The signals that will be described: those ranked, or else the likeliest."""
        if ranked := self.ranked(system, system.problem.n_described):
            return ranked
        return sorted(families(system), key=lambda f: -self.log_odds(system, f))[:1]
