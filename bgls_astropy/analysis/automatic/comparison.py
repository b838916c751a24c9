"""The rivals for one signal: screen the range, fit each shape, compare the evidence."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...utils.types import FloatArray
from ..shapes.base import Guess, Shape
from ..shapes.dips import Dips
from ..shapes.harmonics import AnyShape
from .problem import NEGLIGIBLE, SIGNIFICANT
from .ranking import Ranking
from .rivals import Rival
from .screening import UNPROMISING

# A brief feature lasts under this share of a cycle.
_BRIEF = 0.1


class Comparison(Ranking):
    """Every shape at its best periods."""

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

    def only_at(self, frequencies: FloatArray) -> Comparison:
        """Fit only harmonics, at these frequencies, in the noise and in less of it."""
        shape = AnyShape(self.clues, nterms=self.problem.nterms)
        size = math.log(0.7 * self.clues.scatter)
        guesses = [
            Guess({"frequency": frequency, "size": size, "falloff": 0.5}, left)
            for frequency in frequencies
            for left in (1.0, 0.6)
        ]
        self._enter(self._fit(shape, guesses, to_end=True))
        return self

    def _concluded(self) -> Comparison:
        if self._is_alive:
            self._look_beyond()
            self._finish()
            self._demote_multiple()
            if not self.periods[0].best.shape.is_brief:
                self._check_null()
            self._doubt()
            self._halve_twins()
        return self

    def is_promising(self) -> bool:
        """Whether the scans leave any chance of a signal."""
        clues = self.clues
        # Planets can hide each other until both are fitted; in brightness that is rare.
        least = 0 if self._data.observable in ("magnitude", "flux") else UNPROMISING
        return (
            # A transit is in no scan of sinusoids.
            (self._data.cadence is not None and self._data.observable != "velocity")
            or clues.whitened.log_total > least
            # Red noise may have taken up a strong signal.
            or (clues.is_red and clues.robust.log_total > NEGLIGIBLE)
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
        """Whether a shape could beat the best so far."""
        if kind.follows_harmonics and not self._is_alive:
            return False
        best = self.periods[0].best if self.periods else None
        if not self._data.is_dense or best is None or best.log_odds < 2 * NEGLIGIBLE:
            return True
        if self.clues.is_first:
            # No brief feature is half sinusoid.
            return not (kind.is_brief and self.clues.robust.left[0] ** 2 < 0.5)
        share = (best.shape.duration(best.values) or math.inf) * best.frequency
        return share > _BRIEF or issubclass(kind, Dips)

    def _other_noise(self, shape: Shape) -> list[Guess]:
        """Starts that give a shape's best fits each other's noise, and new kinds."""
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
                best.log_odds > max(second, 0) + 2 * NEGLIGIBLE
                and type(shape) is not next(iter(self.problem.shapes))
            )
        ):
            return []
        guesses = [
            Guess(r.values, like=best.fit)
            for r in own
            if r is not best and r.log_odds > 0.5 * best.log_odds - NEGLIGIBLE
        ]
        for rival in [r for r in own[:2] if r.log_odds > best.log_odds - NEGLIGIBLE]:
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

    def _look_beyond(self) -> None:
        """If only every k-th harmonic has power, the signal is k times as fast."""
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
