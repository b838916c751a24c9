"""Fits of one more signal, and of none, beside the signals that are known."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...model.component import Component
from ...model.evidence import Evidence
from ...model.fit_data import FitData
from ...model.fitter import Candidate, Start, Values, fit
from ...utils.types import FloatArray
from ..shapes.base import Guess, Shape
from .data import robust_scatter
from .known import Held
from .problem import RELATED, Problem
from .rivals import SIGNAL, Period, Rival
from .screening import Clues


class Fitting:
    """Fits the noise with the signals that are ``known``, and then any shape too.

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
        #: By how much another kind of noise lowered the log odds.
        self.discount = 0.0
        #: The best fit beyond the range, if it beats all within it.
        self.beyond: Rival | None = None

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
                # Many outliers can pass for strong noise, which a fit would not undo.
                strict = np.where(sizes > 4 * core, (sizes / core) ** 2, 1)
                starts.append(Start({**base, **noise.start(0.7 * core)}, strict))
        model = self._model(self._data.points)
        fits = fit(model, starts[:64], -math.inf, tick=self.problem.tick)
        return max(fits, key=lambda c: c.log_evidence)

    def _null_of(self, points: FitData) -> Candidate:
        if points not in self._nulls:
            # Once a signal is known, so is much of the noise.
            most = 12 if self.clues.is_first else 3
            starts = [
                self.null.values,
                *self._data.noise.multi_start(self.clues.scatter, most)[1:],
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
        """The rivals from these starts, on ``given`` points or bins that suit each."""
        low, high = shape.parameters[0].bounds
        by_points: dict[FitData, list[Guess]] = {}
        for guess in guesses:
            if low <= guess.values["frequency"] <= high:
                points = given or self._data.resolving(shape.resolution(guess.values))
                by_points.setdefault(points, []).append(guess)
        weight = math.log(self.problem.shapes.get(type(shape), 1.0))
        rivals: list[Rival] = []
        for points, own in by_points.items():
            zero = self._null_of(points).log_evidence - weight
            # Odds on finer bins may be higher for that reason alone.
            best = max(
                (
                    r.log_odds * min(points.t.size / r.points.t.size, 1)
                    for r in self._rivals + rivals
                    if r.points.t.size < RELATED * points.t.size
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

    def _refit(
        self, guesses: Sequence[tuple[Shape, Guess]], points: FitData, to_end: bool
    ) -> list[Rival]:
        found = []
        for shape in dict.fromkeys(shape for shape, _ in guesses):
            own = [guess for each, guess in guesses if each is shape]
            found += self._fit(shape, own, to_end, points)
        return found
