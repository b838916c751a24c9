"""Trial fits of one more signal, and of none, beside signals that are held."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ..model.component import Component
from ..model.evidence import WHITE, Evidence
from ..model.fit_data import FitData
from ..model.fitter import Candidate, Start, Values, best_fit, fit
from ..shapes.base import Shape
from .held import Held
from .noise import (
    Noise,
    disturbances_of,
    fresh_starts,
    noise_of,
    starts_with_outliers_of,
)
from .residuals import Residuals
from .rivals import SIGNAL, Rival
from .starts.guess import Guess
from .system import System

_HELD = "held"


class Trials:
    """Fits beside a system's signals, less those that it is ``without``.

    Attributes
    ----------
    null : Candidate
        The best fit so far of the noise, with no more signals, to all the points.
    residuals : Residuals
    """

    def __init__(
        self, system: System, without: Collection[str], is_thorough: bool
    ) -> None:
        self.problem, self._data = system.problem, system.problem.data
        known = {k: system.signals[k] for k in system.curves if k not in without}
        stable = [label for label, shape in known.items() if shape.size]
        self._known: dict[str, Component] = {
            k: known[k] for k in known if k not in stable
        }
        values = self._data.residual - system.fit.sum_of(disturbances_of(system.fit))
        if stable:
            self._known[_HELD] = held = Held(system.fit, stable)
            values = values - held.values
        self.null, values = (
            system.fit,
            values - np.median(values) * bool(disturbances_of(system.fit)),
        )
        if without or stable:
            # Without a signal, the noise may be quite another.
            fresh = fresh_starts(self._data, values) if without else []
            fresh[1:] = starts_with_outliers_of(system.fit, fresh) or fresh[1:]
            starts = [system.fit.start, *fresh[:7]]
            self.null = self._best_null(self._data.points, system.noise, starts)
        if stable or disturbances_of(self.null):
            values = self.null.workings.residual[0] - (held.values if stable else 0)
            values = values - self.null.sum_of(disturbances_of(self.null))
            values = values - np.median(values)
        self.residuals = Residuals(
            self.problem, values, self.null, list(known.values()), is_thorough
        )
        self._nulls = {self._data.points: self.null}

    def _model(
        self, points: FitData, noise: Noise, shape: Shape | None = None
    ) -> Evidence:
        signal = {} if shape is None else {SIGNAL: shape}
        parts = {**noise, **self._known, **signal}
        return Evidence(points, parts, self._data.noise.has_outliers)

    def _best_null(
        self,
        points: FitData,
        noise: Noise,
        starts: Iterable[Start],
        leader: float = -math.inf,
    ) -> Candidate:
        """What a start leaves out is as in `null`."""
        starts = [s._replace(values={**self.null.values, **s.values}) for s in starts]
        return best_fit(self._model(points, noise), starts, leader, self.problem.tick)

    def improve_null(self, noise: Noise, starts: Iterable[Start]) -> Candidate:
        """Fit the null again from other starts, and keep that if it is better."""
        again = self._best_null(
            self._data.points, noise, starts, self.null.log_evidence
        )
        self.null = max(self.null, again, key=lambda each: each.log_evidence)
        return again

    def _null_of(self, points: FitData) -> Candidate:
        """The first null, on these bins."""
        if points not in self._nulls:
            first = self.residuals.null
            others = self._data.noise.multi_start(
                self.residuals.scatter, 3 if self._known else 6
            )[1:]
            starts = map(Start, [first.values, *others])
            self._nulls[points] = self._best_null(
                points, noise_of(self._data, first), starts
            )
        return self._nulls[points]

    def _start(self, guess: Guess, points: FitData) -> Start:
        data, null = self._data, self._null_of(points)
        like = guess.like or null
        values: Values = {**null.values, **like.values, SIGNAL: guess.values}
        is_whole, is_alike = points is data.points, like.model.data is points
        if not is_alike and like.model.data is not data.points:
            # Bins say little of the white noise.
            values = {**values, WHITE: null.values.get(WHITE, {})}
        if guess.left < 1:
            values = data.noise.lowered(
                values, 0.8 * guess.left * self.residuals.scatter
            )
        if not data.noise.has_outliers:
            return Start(values)
        inflation = (like if is_alike else null).inflation
        if guess.claims_outliers:
            is_own = guess.shape.is_in_feature(guess.values, points.t)
            inflation = np.where(is_own, 1, inflation)
        elif is_whole and guess.like is None and guess.left < 1 and not data.cadence:
            inflation = self.residuals.inflation
        return Start(values, inflation)

    def fit(
        self, guesses: Iterable[Guess], leader: float | None, on_bins: bool = True
    ) -> list[Rival]:
        """The rivals from some guesses, each fitted to the widest bins that show it.

        A fit is given up when it cannot catch up with the log evidence ``leader``.
        """
        batches: dict[tuple[Shape, FitData, tuple[Component, ...]], list[Guess]] = {}
        for guess in guesses:
            shape, points = guess.shape, self._data.points
            low, high = shape.parameters[0].bounds
            if low <= guess.values["frequency"] <= high and self.residuals.competes(
                shape.kind
            ):
                if on_bins:
                    points = self._data.resolving(shape.resolution(guess.values))
                noise = self._noise_for(guess, points)
                batches.setdefault((shape, points, (*noise.values(),)), []).append(
                    guess
                )
        rivals: list[Rival] = []
        for (_, points, _), batch in batches.items():
            rivals += self._fit_batch(batch, points, leader)
            if leader is not None:
                leader = max([leader, *(rival.log_evidence for rival in rivals)])
        return rivals

    def _noise_for(self, guess: Guess, points: FitData) -> Noise:
        """On bins, the noise is that of the null to which they are compared."""
        like = guess.like if points is self._data.points else None
        return guess.noise or noise_of(self._data, like or self.residuals.null)

    def _fit_batch(
        self, guesses: Sequence[Guess], points: FitData, leader: float | None
    ) -> list[Rival]:
        shape = guesses[0].shape
        # What lies within the bins is taken to be noise, whatever the signal.
        within_bins = (
            self.residuals.null.log_evidence - self._null_of(points).log_evidence
        )
        rest = self.problem.log_weight(shape) + within_bins
        fits = fit(
            self._model(points, self._noise_for(guesses[0], points), shape),
            [self._start(guess, points) for guess in guesses],
            None if leader is None else leader - rest,
            tick=self.problem.tick,
        )
        return [
            Rival(shape, c, c.log_evidence + rest)
            for c in fits
            if c.log_evidence > -math.inf
        ]
