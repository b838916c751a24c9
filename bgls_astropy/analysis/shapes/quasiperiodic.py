"""A signal whose amplitude and phase wander: spots, and most long-period variables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ...model.component import Parameter
from ...model.fit import Wave
from ...model.fitter import Candidate
from ...model.kernels import as_term, oscillator
from ...model.signal import Signal
from ...utils.types import ComplexArray, FloatArray
from ..automatic.scan import Span
from ..automatic.screening import Clues
from ..description import same_peak
from .base import Guess, Shape

# An oscillator of lower quality is hardly periodic, and would play the noise.
_LEAST_QUALITY = 8.0
# Starts are at least so many cycles over the baseline, and this share apart.
_LEAST_CYCLES, _APART = 1.5, 0.12
# In days. In velocities it stands for rotation, and few dwarfs turn more slowly.
_SLOWEST_ROTATION = 120.0
# The phase's random walk adds this over sqrt(coherence time x baseline) to the error of
# the frequency. Spots change more smoothly than oscillators, whose fit therefore misses
# most of that: the factor is from simulated spots.
_WANDER = 0.23


class QuasiPeriodic(Shape):
    """A Gaussian process: randomly driven oscillators at the period and at its half.

    Its parameters are the frequency and the logs of their standard deviation, their
    quality factor, and the second one's share of that deviation over the first's.
    """

    name = "quasiperiodic"
    weights: ClassVar = {"magnitude": 0.5, "flux": 0.5, None: 0.3, "velocity": 0.2}
    table_columns: ClassVar = {"coherence_time": "t"}
    follows_harmonics = False
    least_points = 12
    bins_per_cycle = 16

    def __init__(self, clues: Clues, band: Span | None = None) -> None:
        super().__init__(clues, band)
        day = self.day if clues.data.observable == "velocity" else None
        self._slowest = math.inf if day is None else _SLOWEST_ROTATION * day
        self.parameters = (
            self.frequency._replace(width=0.1, stride=0.04, is_relative=True),
            Parameter("size", math.log(0.5 * self.scatter), 1.5, high=4, is_level=True),
            # Spots last from a few turns to a few hundred.
            Parameter("quality", math.log(40), 1.5, math.log(_LEAST_QUALITY), 14),
            Parameter("overtone", math.log(0.35), 0.8, high=1.0),
        )

    @classmethod
    def variants(cls, clues: Clues, nterms: int, is_asked: bool) -> Sequence[Self]:
        """There is room for a rotation and, in photometry, one more, unless asked."""
        known = sum(
            isinstance(p.component, cls) for p in clues.null.model.parts.values()
        )
        most = 1 if clues.data.observable == "velocity" else 2
        return [] if known >= most and not is_asked else [cls(clues)]

    @property
    def size(self) -> int:
        """It has no columns."""
        return 0

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """None."""
        return np.empty((len(parameters), 0, t.size))

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The two oscillators."""
        size, quality, overtone = np.exp(values.T[1:, :, None])
        variances = size**2 / (1 + overtone**2) * overtone ** np.array([0, 2])
        return oscillator(variances, values[:, :1] * [1, 2], quality)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """What stays coherent beyond the data is left to the stable shapes."""
        coherence = np.exp(values[:, 2]) / (np.pi * values[:, 0])
        logs = -np.log1p((coherence / self.baseline) ** 2)
        return np.where(values[:, 0] * self._slowest < 1, -np.inf, logs)

    def line_width(self, values: Mapping[str, float]) -> float:
        """The full width of its peak in the spectrum."""
        return values["frequency"] * math.exp(-values["quality"])

    def strongest_harmonic(self, fit: Candidate, label: str) -> int:
        """Either oscillator may be."""
        return 2 if fit.values[label]["overtone"] > 0.5 else 1

    def is_hardly_periodic(self, values: Mapping[str, float]) -> bool:
        """Whether its quality is near the least."""
        return values["quality"] < math.log(1.2 * _LEAST_QUALITY)

    def guesses(self, clues: Clues) -> list[Guess]:
        """The best distinct peaks, and twice their periods."""
        if (
            not clues.is_first
            and max(clues.robust.log_total, clues.whitened.log_total) < 5
        ):
            return []
        found = [
            (lead.frequency * lead.strongest_harmonic, 0.5) for lead in clues.leads[:1]
        ]
        scans = [(clues.robust, 3)] + ([(clues.whitened, 2)] if clues.is_red else [])
        for scan, count in scans:
            count += len(found)
            for frequency, left in zip(scan.frequency[:40], scan.left, strict=False):
                known = np.array([f for f, _ in found])
                is_new = not same_peak(
                    frequency, known, self.baseline, _APART * frequency
                ).any()
                if (
                    is_new
                    and len(found) < count
                    and frequency
                    > max(_LEAST_CYCLES / self.baseline, 1 / self._slowest)
                ):
                    found.append((frequency, left if scan is clues.robust else 0.95))
        # Its phase must hold from one typical visit to the next.
        interval = self.baseline / clues.t.size

        def guess(frequency: float, left: float, overtone: float) -> Guess:
            size = self.scatter * math.sqrt(1 - min(left, 0.95) ** 3)
            quality = max(20, 30 * frequency * interval)
            logs = np.log([size, quality, overtone])
            values = dict(zip(("size", "quality", "overtone"), logs, strict=True))
            return Guess(
                {"frequency": frequency, **values}, 0.6 * left if left < 0.95 else 1
            )

        doubled = [guess(f / 2, left, 1.5) for f, left in found[:2]]
        return [guess(f, left, 0.35) for f, left in found] + doubled

    def wave(self, fit: Candidate, label: str) -> tuple[Wave, FloatArray]:
        """Its expected course, given the data."""
        values, alpha = fit.own(label), fit.workings.marginal.alpha[0]
        amplitudes, rates = (x[0] for x in self.terms(values[None]))
        course = _Course(
            fit.model.data.t, alpha.copy(), amplitudes, rates, self.reference
        )
        covariance = np.pad(fit.joint_covariance(label), (1, 0))
        covariance[0, 0] = covariance[2, 2]
        covariance[1, 1] += _WANDER**2 * rates[0].real / self.baseline
        return Wave(course, values, np.ones(1)), covariance

    @classmethod
    def summary(cls, row: Mapping[str, Any]) -> str:
        """How long it keeps its phase."""
        cycles = float(f"{float(row['coherence_time'] / row['period']):.2g}")
        return f"Shape: quasi-periodic, coherent for about {cycles:.0f} cycles"


@dataclass(frozen=True, eq=False)
class _Course(Signal):
    """One column: the process's covariance with the data, times ``alpha``."""

    t: FloatArray
    alpha: FloatArray
    amplitudes: ComplexArray
    rates: ComplexArray
    reference: float
    nterms: int = 2
    is_periodic = False

    @property
    def size(self) -> int:
        return 1

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        is_finite = np.isfinite(t)
        times = np.r_[self.t, t[is_finite]] - self.reference
        order, values = np.argsort(times, kind="stable"), np.empty(times.size)
        weights = np.r_[self.alpha, np.zeros(is_finite.sum())][order]
        term = as_term(self.amplitudes, self.rates)
        values[order] = term.dot(times[order], np.zeros(times.size), weights)
        course = np.full(t.size, np.nan)
        course[is_finite] = values[self.t.size :]
        return course[None, None]

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """The phase in the middle cycle, with the size of the whole course."""
        t = self.reference + (np.arange(32) / 32 - 0.5) / parameters[0]
        angle = np.angle(
            self.columns(parameters, t)[0, 0] @ np.exp(-2j * np.pi * parameters[0] * t)
        )
        size = math.sqrt(2) * self.columns(parameters, self.t).std()
        return size * np.array([[-math.sin(angle)], [math.cos(angle)]])

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The time over which its correlation falls by a factor of e."""
        time = 1 / float(self.rates[0].real)
        return {
            "coherence_time": time,
            "coherence_time_error": time * math.sqrt(covariance[3, 3]),
            "phase_error": math.pi,
        }
