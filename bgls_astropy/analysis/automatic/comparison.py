"""The rivals for one signal: screen the range, fit each shape, compare the evidence."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.component import Component
from ...model.evidence import Evidence
from ...model.fit_data import FitData
from ...model.fitter import Candidate, Start, Values, fit
from ...utils.types import FloatArray
from ..description import same_peak
from ..refinement import log_sum
from ..shapes.base import Guess, Shape
from ..shapes.dips import Dips
from ..shapes.harmonics import AnyShape
from .data import Data, robust_scatter
from .doubts import for_smoother_noise, for_whole_visits
from .known import Held
from .rivals import SIGNAL, Period, Rival, by_period
from .scan import Span
from .screening import UNPROMISING, Clues, Lead

#: A signal is significant if its log Bayes factor is over this.
SIGNIFICANT = math.log(100)
# A signal cannot be the alias of one with so many times its variance.
_LESSER = 4.0
# In nats: a rival this far behind the best no longer matters.
_NEGLIGIBLE = 12.0
# Frequencies further apart than this factor are not taken for multiples.
_RELATED = 4.5
# A brief feature lasts under this share of a cycle.
_BRIEF = 0.1


class Problem(NamedTuple):
    """What every search of one data set shares."""

    data: Data
    span: Span
    #: The shapes, and the prior probability of each.
    shapes: Mapping[type[Shape], float]
    #: The instance's number of harmonics.
    nterms: int = 1
    #: How far above the range a harmonic may prove to be the signal itself.
    ceiling: float = 0.0
    #: Whether the top of the range is the user's, and so binding.
    is_limited: bool = True
    #: Called after each piece of work.
    tick: Callable[[], None] = int


class Comparison:
    """Every shape at its best periods, beside the signals that are ``known``.

    ``start`` has the values of the noise and of those signals, if they were fitted.

    Attributes
    ----------
    null : Candidate
        The fit with no more signals.
    periods : list of Period
        Best first.
    log_rest : float
        The share of the Bayes factor that is in all the peaks that were not fitted.
    """

    def __init__(
        self,
        problem: Problem,
        known: Mapping[str, Component] | None = None,
        start: Start | None = None,
        count: int = 5,
        is_fresh: bool = True,
    ) -> None:
        self.problem, self._data, self.count = problem, problem.data, count
        self._components = {**self._data.noise.components, **(known or {})}
        held = [c.values for c in self._components.values() if isinstance(c, Held)]
        self.null = self._fit_null(start, self._data.residual - sum(held), is_fresh)
        residual = self._data.residual
        if held:
            residual = self.null.workings.residual[0] - sum(held)
            residual = residual - np.median(residual)
        # Few points make for many rivals.
        peaks = max(
            min(int((125 if known else 250) / math.sqrt(residual.size)), 70), 4, count
        )
        self.clues = Clues(
            self._data, problem.span, residual, self.null, peaks, problem.tick
        )
        self._nulls = {self._data.points: self.null}
        self._rivals: list[Rival] = []
        self.periods: list[Period] = []
        self.log_rest = -math.inf
        #: The best fit beyond the range, if it beats all within it.
        self.beyond: Rival | None = None

    @property
    def log_bayes_factor(self) -> float:
        """For such a signal anywhere in the range, against none."""
        return (
            log_sum(np.array([self.log_rest, *(p.log_odds for p in self.periods)]))
            if self.periods
            else -math.inf
        )

    def _model(self, points: FitData, shape: Shape | None = None) -> Evidence:
        components = self._components | ({} if shape is None else {SIGNAL: shape})
        return Evidence(points, components, self._data.noise.has_outliers)

    def _fit_null(
        self, start: Start | None, residual: FloatArray, is_fresh: bool
    ) -> Candidate:
        noise, starts = self._data.noise, [] if start is None else [start]
        if is_fresh:
            core, sizes = robust_scatter(residual) or 1.0, np.abs(residual)
            size = math.sqrt(np.mean(np.minimum(sizes, 30 * core) ** 2)) or 1.0
            wild = (
                np.where(sizes > 5 * size, (sizes / size) ** 2, 1)
                if noise.has_outliers
                else None
            )
            base = {} if start is None else start.values
            starts += [Start({**base, **v}, wild) for v in noise.multi_start(size, 6)]
            if noise.has_outliers and size > 1.3 * core:
                # Many outliers can pass for strong noise, and a fit would not find its way out.
                strict = np.where(sizes > 4 * core, (sizes / core) ** 2, 1)
                starts.append(Start({**base, **noise.start(0.7 * core)}, strict))
        model = self._model(self._data.points)
        fits = fit(model, starts[:64], -math.inf, tick=self.problem.tick)
        return max(fits, key=lambda c: c.log_evidence)

    def _null_of(self, points: FitData) -> Candidate:
        if points not in self._nulls:
            starts = [
                self.null.values,
                *self._data.noise.multi_start(self.clues.scatter, 2)[1:],
            ]
            fits = fit(
                self._model(points),
                [Start({**self.null.values, **v}) for v in starts],
                -math.inf,
            )
            self._nulls[points] = max(fits, key=lambda c: c.log_evidence)
        return self._nulls[points]

    def _start(self, guess: Guess, points: FitData) -> Start:
        like, clues = guess.like or self._null_of(points), self.clues
        values: Values = {**self.null.values, **like.values}
        if guess.left < 1:
            values = self._data.noise.lowered(values, 0.8 * guess.left * clues.scatter)
        inflation = like.inflation if like.model.data is points else None
        if points is self._data.points and self._data.noise.has_outliers:
            if guess.claims_outliers or inflation is None:
                inflation = self._data.spikes if self._data.cadence else None
            elif guess.like is None and guess.left < 1:
                inflation = clues.inflation
        elif guess.claims_outliers:
            inflation = None
        return Start({**values, SIGNAL: guess.values}, inflation)

    def _fit(
        self,
        shape: Shape,
        guesses: Sequence[Guess],
        to_end: bool = False,
        given: FitData | None = None,
    ) -> list[Rival]:
        """The rivals from these starts, on the ``given`` points or on bins that suit each."""
        low, high = shape.parameters[0].bounds
        by_points: dict[FitData, list[Guess]] = {}
        for guess in guesses:
            if low <= guess.values["frequency"] <= high:
                points = given or self._data.resolving(shape.resolution(guess.values))
                by_points.setdefault(points, []).append(guess)
        weight, rivals = math.log(self.problem.shapes.get(type(shape), 1.0)), []
        for points, own in by_points.items():
            zero = self._null_of(points).log_evidence - weight
            # Odds on finer bins may be higher for that reason alone.
            best = max(
                (
                    r.log_odds * min(points.t.size / r.points.t.size, 1)
                    for r in self._rivals + rivals
                    if r.points.t.size < _RELATED * points.t.size
                ),
                default=-math.inf,
            )
            if self._data.is_dense and not (self.clues.is_first and best < 0):
                best = max(best, 0)
            starts = [self._start(guess, points) for guess in own]
            fits = fit(
                self._model(points, shape),
                starts,
                None if to_end else best + zero,
                tick=self.problem.tick,
            )
            rivals += [
                Rival(shape, c, c.log_evidence - zero)
                for c in fits
                if c.log_evidence > -math.inf
            ]
        return rivals

    def _is_folded(self, rival: Rival) -> bool:
        """Whether its strongest harmonic is only the alias of a slower signal."""
        frequency = rival.frequency * rival.strongest_harmonic
        return not self.problem.ceiling and frequency > self.problem.span.high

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
            if k < 3 or r.log_odds > self.periods[0].log_odds - 2 * _NEGLIGIBLE
        ]

    def _drop_lesser_signals(self) -> None:
        """A small signal may have better odds than a large one, yet is no rival to it."""
        real = [
            p
            for p in self.periods[:8]
            if p.log_odds > SIGNIFICANT and p.best.frequency * self._data.baseline > 2
        ]
        if real[1:]:
            least = max(p.best.variance for p in real) / _LESSER
            lesser = [p for p in real if p.best.variance < least]
            dips = [p.best for p in real if p.best.shape.duration(p.best.values)]
            if dips and not self.clues.is_first:
                # Dips have little variance, and must not wait behind every ripple.
                lesser = [p for p in real if not self._is_related(p.best, dips[0])]
            self.periods = [p for p in self.periods if p not in lesser]
            self._rivals = [rival for p in self.periods for rival in p.rivals]

    def is_promising(self) -> bool:
        """Whether the scans leave any chance of a signal."""
        clues = self.clues
        return (
            # A transit is in no scan of sinusoids.
            (self._data.cadence is not None and self._data.observable != "velocity")
            or clues.whitened.log_total > UNPROMISING
            # Red noise may have taken up a strong signal.
            or (clues.is_red and clues.robust.log_total > _NEGLIGIBLE)
        )

    @property
    def _is_alive(self) -> bool:
        """Whether the best rival so far deserves more work."""
        return bool(self.periods) and (
            self.periods[0].log_odds > SIGNIFICANT / 2
            if self._data.is_dense
            else self.periods[0].log_odds > UNPROMISING or self.clues.is_first
        )

    def _is_worth_trying(self, kind: type[Shape]) -> bool:
        """Whether a shape could beat the best so far, or matter before it is removed."""
        if kind.follows_harmonics and not self._is_alive:
            return False
        best = self.periods[0].best if self.periods else None
        if not self._data.is_dense or best is None or best.log_odds < 2 * _NEGLIGIBLE:
            return True
        if self.clues.is_first:
            # No brief feature is half sinusoid.
            return not (kind.is_brief and self.clues.robust.left[0] ** 2 < 0.5)
        share = (best.shape.duration(best.values) or math.inf) * best.frequency
        return share > _BRIEF or issubclass(kind, Dips)

    def run(self, earlier: Sequence[Rival] = ()) -> Comparison:
        """Fit the rivals, among them any that an ``earlier`` comparison found."""
        problem, clues = self.problem, self.clues
        kinds = list(problem.shapes)
        is_asked = len(kinds) == 1
        if is_asked and kinds[0].follows_harmonics:
            kinds.insert(0, AnyShape)
        first = kinds[0]
        if self._data.is_dense and not (clues.is_first or is_asked):
            kinds.sort(key=lambda kind: not kind.is_brief)
        for kind in kinds:
            if not (is_asked or self._is_worth_trying(kind)):
                continue
            for rank, shape in enumerate(
                kind.variants(clues, problem.nterms, is_asked)
            ):
                guesses = shape.guesses(clues)
                guesses += [
                    Guess(r.values, like=r.fit)
                    for r in earlier
                    if type(r.shape) is kind and not rank
                ]
                self._enter(self._fit(shape, guesses))
                if kind is first and not rank:
                    self._weigh_the_rest()
                if guesses and self._is_alive:
                    self._enter(
                        self._fit(
                            shape,
                            shape.second_guesses(clues) + self._other_noise(shape),
                        )
                    )
            if kind not in problem.shapes:
                # Harmonics only showed the way.
                self._rivals, self.periods = [], []
        return self._concluded()

    def rerun(self, rivals: Sequence[Rival], earlier: Comparison) -> Comparison:
        """Fit only rivals that an earlier comparison found."""
        for shape in dict.fromkeys(rival.shape for rival in rivals):
            own = [Guess(r.values, like=r.fit) for r in rivals if r.shape is shape]
            self._enter(self._fit(shape, own))
        if self.periods:
            change = self.periods[0].log_odds - earlier.periods[0].log_odds
            self.log_rest = earlier.log_rest + min(change, 0)
        return self._concluded()

    def _concluded(self) -> Comparison:
        if self._is_alive:
            self._look_beyond()
            self._finish()
            self._check_null()
            self._doubt()
            self._halve_twins()
        return self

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
            self._enter([], again=True)

    def _halve_twins(self) -> None:
        """An eccentric orbit can look like half of a binary with equal minima.

        So unless the data are known to be a brightness, the shorter period comes first.
        """
        whole = self.periods[0]
        shape = whole.best.shape
        if (
            self._data.observable
            or len(self.problem.shapes) == 1
            or not shape.has_equal_halves(whole.best.fit, SIGNAL)
        ):
            return
        baseline, frequency = self._data.baseline, 2 * whole.best.frequency
        for half in self.periods[1:]:
            if same_peak(half.best.frequency, frequency, baseline):
                shared = np.logaddexp(whole.log_odds, half.log_odds) - math.log(2)
                rest = [p for p in self.periods[1:] if p is not half]
                self.periods = [
                    Period(half.rivals, shared, True),
                    whole._replace(log_odds=shared),
                    *rest,
                ]
                return

    def _other_noise(self, shape: Shape) -> list[Guess]:
        """Starts that give the best fits of a shape each other's noise, and new kinds."""
        noise, best = self._data.noise, self.periods[0].best if self.periods else None
        own = [
            p.best
            for p in self.periods[: self.clues.count // 2]
            if p.best.shape is shape
        ]
        # Many points leave the noise in no doubt.
        own = [rival for rival in own if rival.points.t.size < 1500]
        second = max((p.log_odds for p in self.periods[1:2]), default=0)
        if (
            best is None
            or not own
            or (
                best.log_odds > max(second, 0) + 2 * _NEGLIGIBLE
                and type(shape) is not next(iter(self.problem.shapes))
            )
        ):
            return []
        guesses = [
            Guess(r.values, like=best.fit)
            for r in own
            if r is not best and r.log_odds > 0.5 * best.log_odds - _NEGLIGIBLE
        ]
        for rival in [r for r in own[:2] if r.log_odds > best.log_odds - _NEGLIGIBLE]:
            levels = rival.fit.row[rival.fit.model.is_level][
                : sum(
                    p.is_level for c in noise.components.values() for p in c.parameters
                )
            ]
            size = max(
                math.exp(levels.max(initial=-9)),
                0.5 * math.sqrt(np.median(self.clues.errors)),
            )
            for values in noise.multi_start(size, 4)[:5] if noise.kernels else []:
                merged = {
                    label: {**own, **values.get(label, {})}
                    for label, own in rival.fit.values.items()
                }
                guesses.append(Guess(rival.values, like=rival.fit.moved(merged)))
        return guesses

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
            # The scan's mass, less the shape's own prior weight, is that of all the shapes.
            weight = math.log(
                self.problem.shapes.get(type(self.periods[0].best.shape), 1.0)
            )
            self.log_rest = log_sum(rest) + float(np.median(ratios)) - weight
            if self._data.is_dense:
                # Any that are higher than noise are other signals.
                self.log_rest = min(self.log_rest, 0)

    def _look_beyond(self) -> None:
        """If only every k-th harmonic has power, the signal is at k times the frequency."""
        span, best = self.problem.span, self.periods[0].best
        frequency = best.frequency * best.strongest_harmonic
        if span.high < frequency < self.problem.ceiling:
            band = span._replace(low=span.high, high=self.problem.ceiling)
            shape = AnyShape(self.clues, band, best.shape.nterms)
            guess = Guess(
                {**best.values, "frequency": frequency, "falloff": 0.7}, like=best.fit
            )
            for rival in self._fit(shape, [guess], to_end=True):
                self.beyond = (
                    rival if rival.log_odds > self.periods[0].log_odds else None
                )

    def admit_beyond(self) -> None:
        """Let the fit beyond the range compete."""
        if self.beyond is not None:
            self._enter([self.beyond])
            self._finish()

    def _close_to(self, best: Rival) -> list[Rival]:
        """The rivals that could yet be first. Odds grow with the number of bins."""
        floor, close = best.log_odds - _NEGLIGIBLE, []
        for rival in (r for p in self.periods[: max(self.count, 4)] for r in p.rivals):
            share = rival.points.t.size / best.points.t.size
            if share == 1 or self._is_related(rival, best):
                if rival.log_odds > min(
                    floor, floor * (1 if share == 1 else min(share, 0.8))
                ):
                    close.append(rival)
        return sorted(close, key=lambda rival: -rival.log_odds)[:6]

    @staticmethod
    def _is_related(first: Rival, second: Rival) -> bool:
        """Whether they could describe one signal. If not, each keeps its own bins."""
        return 1 / _RELATED < first.frequency / second.frequency < _RELATED

    def _refit(
        self, guesses: Sequence[tuple[Shape, Guess]], points: FitData, to_end: bool
    ) -> list[Rival]:
        found = []
        for shape in dict.fromkeys(shape for shape, _ in guesses):
            own = [guess for each, guess in guesses if each is shape]
            found += self._fit(shape, own, to_end, points)
        return found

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
                    r.fit.is_converged or r.log_odds < best.log_odds - _NEGLIGIBLE / 2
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
                and r.log_odds > 0.7 * best.log_odds - _NEGLIGIBLE
            ]
            self._enter(self._refit(guesses, best.points, False))
