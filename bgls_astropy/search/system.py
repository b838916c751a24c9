"""Signals and noise, fitted together to all the points."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.description import same_peak
from ..model.evidence import Evidence
from ..model.fit import Wave
from ..model.fitter import Candidate, Start, best_fit
from ..shapes.base import Shape
from ..utils.types import FloatArray
from .instrument import with_instrument_noise
from .noise import (
    Noise,
    fresh_starts,
    noise_of,
    starts_with_outliers_of,
)
from .problem import Problem
from .rivals import SIGNAL, Rival

# Points that each signal uses up, and the most that any needs beyond those.
_POINTS_PER_SIGNAL, _SPARE_POINTS = 7, 8
# An instrument's noises are sought again, in the noise that they leave, while a round
# gains so many nats.
_MOST_ROUNDS, _ROUND_GAIN = 4, 10.0


@dataclass(frozen=True, eq=False)
class System:
    """One hypothesis for the data. Each signal has a label that is never used again."""

    problem: Problem
    signals: Mapping[str, Shape]
    fit: Candidate

    @classmethod
    def fitted(
        cls,
        problem: Problem,
        noise: Noise,
        signals: Mapping[str, Shape],
        starts: Sequence[Start],
        to_beat: float = -math.inf,
    ) -> System:
        """The best fit from some starts, given up if it cannot reach a log evidence."""
        data = problem.data
        model = Evidence(data.points, {**noise, **signals}, data.noise.has_outliers)
        leader = to_beat - _log_prior(problem, signals)
        return cls(problem, signals, best_fit(model, starts, leader, problem.tick))

    @classmethod
    def of_noise(cls, problem: Problem) -> System:
        """The system without signals."""
        data = problem.data
        starts = fresh_starts(data, data.residual)
        system = cls.fitted(problem, data.noise.components, {}, starts)
        if starts := starts_with_outliers_of(system.fit, starts):
            again = cls.fitted(problem, system.noise, {}, starts, system.log_evidence)
            system = max(system, again, key=lambda each: each.log_evidence)
        for _ in range(_MOST_ROUNDS):
            before, system = system, system.with_instrument_noise()
            if system.log_evidence < before.log_evidence + _ROUND_GAIN:
                break
        return system

    def with_instrument_noise(self) -> System:
        """With the steps, ramps and the like that raise its evidence."""
        fit = with_instrument_noise(self.problem, self.fit)
        return System(self.problem, self.signals, fit)

    @cached_property
    def log_evidence(self) -> float:
        """The one number that decides: the fit's, with the signals' prior weights."""
        return self.fit.log_evidence + _log_prior(self.problem, self.signals)

    @property
    def noise(self) -> Noise:
        """The components that are not signals."""
        return noise_of(self.problem.data, self.fit)

    @cached_property
    def waves(self) -> dict[str, tuple[Wave, FloatArray]]:
        """Each signal as fitted, with the covariance of all that describes it."""
        pairs = {k: shape.wave(self.fit, k) for k, shape in self.signals.items()}
        return {k: (w._replace(covariance=c), c) for k, (w, c) in pairs.items()}

    @cached_property
    def curves(self) -> dict[str, FloatArray]:
        """Each signal's values at the data's times, the most varying first."""
        t = self.problem.data.points.t
        curves = {label: wave.at(t) for label, (wave, _) in self.waves.items()}
        return dict(sorted(curves.items(), key=lambda item: -np.var(item[1])))

    def total(self, labels: Collection[str]) -> FloatArray:
        """The sum of some signals, at the data's times."""
        return sum((self.curves[k] for k in labels), np.zeros(self.fit.inflation.size))

    def frequency(self, label: str) -> float:
        """A signal's fitted frequency."""
        return self.fit.values[label]["frequency"]

    def is_at(self, label: str, rival: Rival) -> bool:
        """Whether a rival is at the same peak as one of the signals."""
        own = self.signals[label].line_width(self.fit.values[label])
        width = max(own, rival.shape.line_width(rival.values))
        baseline = self.problem.data.baseline
        return bool(same_peak(rival.frequency, self.frequency(label), baseline, width))

    def has_room(self, more: int = 1) -> bool:
        """Whether there are points enough for more signals."""
        spare = min(_SPARE_POINTS, *(s.least_points for s in self.problem.shapes))
        needed = spare + _POINTS_PER_SIGNAL * (len(self.signals) + more - 1)
        return self.problem.data.white.degrees_of_freedom >= needed

    def as_rival(self, label: str) -> Rival:
        """One of its signals, for a contest to start from."""
        fit = self.fit.relabelled(label, SIGNAL)
        return Rival(self.signals[label], fit, self.log_evidence)

    def changed(
        self,
        trial: Candidate,
        without: Collection[str] = (),
        label: str | None = None,
        to_beat: float = -math.inf,
    ) -> System:
        """Less some signals, with a trial's noise and, as ``label``, its signal."""
        signals = {k: shape for k, shape in self.signals.items() if k not in without}
        if label is not None:
            trial = trial.relabelled(SIGNAL, label)
            signals[label] = trial.model.parts[label].component  # type: ignore[assignment]
        noise = noise_of(self.problem.data, trial)
        is_whole = trial.model.data is self.problem.data.points
        if (
            is_whole
            and trial.is_converged
            and trial.model.parts.keys() == {*noise, *signals}
        ):
            return System(self.problem, signals, trial)
        inflation = (trial if is_whole else self.fit).inflation
        start = Start(self.fit.values | trial.values, inflation)
        return System.fitted(self.problem, noise, signals, [start], to_beat)

    def with_signal(self, rival: Rival, label: str) -> System:
        """With one more signal, which was fitted beside others than these."""
        data, values = self.problem.data, {**self.fit.values, label: rival.values}
        # The noise that stood in for it has to give way.
        left = float(
            np.std(data.residual - self.total(self.signals) - rival.at(data.points.t))
        )
        starts = [
            Start(each, self.fit.inflation)
            for each in (values, data.noise.lowered(values, left or 1))
        ]
        signals = {**self.signals, label: rival.shape}
        return System.fitted(
            self.problem, self.noise, signals, starts, self.log_evidence
        )


def _log_prior(problem: Problem, signals: Mapping[str, Shape]) -> float:
    """For a Poisson number of signals, whose orders all count as one."""
    each = problem.log_odds_of_a_signal
    return sum(each + problem.log_weight(shape) for shape in signals.values())
