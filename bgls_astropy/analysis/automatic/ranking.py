"""The order of the rivals for one signal, and the last fits that settle it."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...model.fitter import fit
from ..description import same_peak
from ..refinement import log_sum
from ..shapes.base import Guess
from .doubts import for_smoother_noise, for_whole_visits
from .fitting import Fitting
from .problem import NEGLIGIBLE, RELATED, SIGNIFICANT
from .rivals import SIGNAL, Period, Rival, by_period
from .screening import Lead

# A signal cannot be the alias of one with so many times its variance.
_LESSER = 4.0


class Ranking(Fitting):
    """Keeps `periods` in order as fits come in."""

    @property
    def log_bayes_factor(self) -> float:
        """For such a signal anywhere in the range, against none."""
        return (
            log_sum(np.array([self.log_rest, *(p.log_odds for p in self.periods)]))
            if self.periods
            else -math.inf
        )

    def _enter(self, rivals: list[Rival], again: bool = False) -> None:
        if not (rivals or again):
            return
        self._rivals += rivals
        self.periods = by_period(self._rivals, self._data.baseline)
        while self.periods[1:] and self._is_folded(best := self.periods[0].best):
            self._rivals.remove(best)
            self.periods = by_period(self._rivals, self._data.baseline)
        if self._data.is_dense:
            self._drop_lesser_signals()
        self.clues.leads = [
            Lead(
                r.frequency,
                r.fit,
                r.strongest_harmonic if k < 3 else 1,
                r.shape.duration(r.values),
                math.sqrt(r.variance)
                if self._data.is_dense and not k
                else self.clues.scatter,
            )
            for k, r in enumerate(period.best for period in self.periods[:16])
            if k < 3 or r.log_odds > self.periods[0].log_odds - 2 * NEGLIGIBLE
        ]

    def _is_folded(self, rival: Rival) -> bool:
        """Whether its strongest harmonic is only the alias of a slower signal."""
        frequency = rival.frequency * rival.strongest_harmonic
        return not self.problem.ceiling and frequency > self.problem.span.high

    @staticmethod
    def _is_related(first: Rival, second: Rival) -> bool:
        """Whether they could describe one signal. If not, each keeps its own bins."""
        return 1 / RELATED < first.frequency / second.frequency < RELATED

    def _drop_lesser_signals(self) -> None:
        """A small signal may have better odds than a large one, yet is no rival."""
        real = [
            p
            for p in self.periods[:8]
            if p.log_odds > SIGNIFICANT and p.best.frequency * self._data.baseline > 2
        ]
        if real[1:]:
            dips = [p.best for p in real if p.best.shape.duration(p.best.values)]
            if dips and not self.clues.is_first:
                # Dips have little variance, and must not wait behind every ripple.
                lesser = [p for p in real if not self._is_related(p.best, dips[0])]
            else:
                least = max(p.best.variance for p in real) / _LESSER
                lesser = [p for p in real if p.best.variance < least]
            self.periods = [p for p in self.periods if p not in lesser]
            self._rivals = [rival for p in self.periods for rival in p.rivals]

    def _weigh_the_rest(self) -> None:
        """Scale the scan's other peaks by what the fits made of its weaker ones."""
        clues = self.clues
        scan, count = (
            (clues.whitened, clues.count // 2 + 1)
            if clues.is_red
            else (clues.robust, clues.count // 2)
        )
        if not self.periods or scan.frequency.size <= count:
            return
        frequency, log_odds = np.array(
            [(p.best.frequency, p.log_odds) for p in self.periods]
        ).T
        is_same = same_peak(scan.frequency[:, None], frequency, self._data.baseline)
        is_fitted = is_same.any(axis=1)
        ratios = (log_odds[is_same.argmax(axis=1)] - scan.log_odds)[:count][
            is_fitted[:count]
        ][count // 4 :]
        rest = np.append(scan.log_odds[count:][~is_fitted[count:]], scan.log_rest)
        if ratios.size and rest.max() > -math.inf:
            # The scan stands for all the shapes, not only for this one's share.
            weight = math.log(
                self.problem.shapes.get(type(self.periods[0].best.shape), 1.0)
            )
            self.log_rest = log_sum(rest) + float(np.median(ratios)) - weight
            if self._data.is_dense:
                # Any that are higher than noise are other signals.
                self.log_rest = min(self.log_rest, 0)

    def _close_to(self, best: Rival) -> list[Rival]:
        """The rivals that could yet be first. Odds grow with the number of bins."""
        floor, close = best.log_odds - NEGLIGIBLE, []
        for rival in (r for p in self.periods[: max(self.count, 4)] for r in p.rivals):
            share = rival.points.t.size / best.points.t.size
            least = floor if share == 1 else min(floor, floor * min(share, 0.8))
            if rival.log_odds > least and (share == 1 or self._is_related(rival, best)):
                close.append(rival)
        return sorted(close, key=lambda rival: -rival.log_odds)[:6]

    def _finish(self) -> None:
        """Fit the rivals that matter to the same points, and to the end."""
        for _ in range(3):
            best = self.periods[0].best
            close = self._close_to(best)
            points = max((r.points for r in close), key=lambda data: data.t.size)
            rough = [
                r
                for r in close
                if r.points is not points
                or not (
                    r.fit.is_converged or r.log_odds < best.log_odds - NEGLIGIBLE / 2
                )
            ]
            if not rough:
                break
            guesses = [(r.shape, Guess(r.values, like=r.fit)) for r in rough]
            guesses += [
                (r.shape, Guess(r.values, 0.99))
                for r in rough
                if r.points is not points
            ]
            kept = [r for p in self.periods for r in p.rivals if r not in rough]
            self._rivals = kept + (self._refit(guesses, points, True) or rough)
            self._enter([], again=True)
        if self._data.is_dense:
            # The winner may only have found a better noise.
            best = self.periods[0].best
            guesses = [
                (r.shape, Guess(r.values, like=best.fit))
                for r in (r for period in self.periods[:3] for r in period.rivals[:2])
                if r is not best
                and self._is_related(r, best)
                and r.log_odds > 0.7 * best.log_odds - NEGLIGIBLE
            ]
            self._enter(self._refit(guesses, best.points, False))

    def _demote_multiple(self) -> None:
        """If only every k-th harmonic has power, the period is a k-th of this."""
        best = self.periods[0].best
        if not best.shape.is_only_a_multiple(best.fit, SIGNAL):
            return
        frequency = best.frequency * best.strongest_harmonic
        for period in self.periods[1:]:
            if same_peak(period.best.frequency, frequency, self._data.baseline):
                # What it gained was by chance, or from noise that is not Gaussian.
                if (lead := best.log_odds - period.best.log_odds) < NEGLIGIBLE / 2:
                    self._rivals.remove(best)
                    self._enter([replace(best, log_odds=best.log_odds - 2 * lead)])
                return

    def _check_null(self) -> None:
        """The best rival may have found a better noise, which is no credit to it."""
        best = self.periods[0].best.fit
        points = best.model.data
        old = self._nulls[points]
        (new,) = fit(self._model(points), [best.start], old.log_evidence)
        if (gain := new.log_evidence - old.log_evidence) > 1:
            self._nulls[points] = new
            self._rivals = [
                replace(r, log_odds=r.log_odds - gain * (r.points is points))
                for r in self._rivals
            ]
            self.log_rest -= gain * (points is self._data.points)
            self._enter([], again=True)

    def _doubt(self) -> None:
        """Lower all the odds alike, where another kind of noise does nearly as well."""
        best = self.periods[0].best
        if best.log_odds > 0:
            null = self._nulls[best.points]
            change = for_smoother_noise(self._data, best, null)
            change += for_whole_visits(self._data, best, null)
            self._rivals = [
                replace(r, log_odds=r.log_odds + change) for r in self._rivals
            ]
            self.log_rest += change
            self.discount = -change
            self._enter([], again=True)

    def _halve_twins(self) -> None:
        """An eccentric orbit can look like half of a binary with equal minima.

        So unless the data are known to be a brightness, the shorter period comes first.
        """
        shapes, baseline = self.problem.shapes, self._data.baseline
        if self._data.observable or len(shapes) == 1:
            return
        for whole, half in permutations(self.periods[:3], 2):
            best = whole.best
            # As it would stand if binaries were as likely as any other shape.
            unbiased = whole.log_odds - math.log(shapes.get(type(best.shape), 1))
            if (
                self.periods[0] in (whole, half)
                and same_peak(half.best.frequency, 2 * best.frequency, baseline)
                and unbiased > half.log_odds
                and best.shape.has_equal_halves(best.fit, SIGNAL)
            ):
                shared = np.logaddexp(whole.log_odds, half.log_odds) - math.log(2)
                rest = [p for p in self.periods if p not in (whole, half)]
                pair = Period(half.rivals, shared, True), Period(whole.rivals, shared)
                self.periods = [*pair, *rest]
                return
