"""A signal whose amplitude and phase wander: spots, and most long-period variables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...model.fit import Wave
from ...model.fitting.optimum import Optimum
from ...model.kernels import as_term, oscillator
from ...model.priors import SHAPE_WEIGHTS, SIZE, QuasiPeriodicPrior
from ...model.signal import Signal
from ...utils.types import ComplexArray, FloatArray
from .base import Shape
from .setting import Setting

# Within this factor of the least quality, the data would have it lower still.
_NEAR_THE_LEAST = 1.2
# As shares of the frequency: the widest that its peak can be, and a fit's longest step.
_WIDEST_PEAK, _LARGEST_STEP = 0.1, 0.04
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
    weights = SHAPE_WEIGHTS[name]
    table_columns: ClassVar = {"coherence_time": "t"}
    least_points = 12
    is_gaussian_process = True
    bins_per_cycle = 16

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        day = setting.day if setting.observable == "velocity" else None
        #: The longest period that its prior allows.
        self.slowest = (
            math.inf if day is None else QuasiPeriodicPrior.SLOWEST_ROTATION * day
        )
        frequency = self.frequency._replace(
            width=_WIDEST_PEAK, largest_step=_LARGEST_STEP, is_relative=True
        )
        self.parameters = (
            frequency,
            self.over_scatter(SIZE),
            QuasiPeriodicPrior.QUALITY,
            QuasiPeriodicPrior.OVERTONE,
        )

    @property
    def size(self) -> int:
        """It has no columns."""
        return 0

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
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
        logs = -np.log1p((coherence / self.setting.baseline) ** 2)
        return np.where(values[:, 0] * self.slowest < 1, -np.inf, logs)

    def line_width(self, values: Mapping[str, float]) -> float:
        """The full width of its peak in the spectrum."""
        return values["frequency"] * math.exp(-values["quality"])

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """2 if the oscillator at half the period is the larger, and else 1."""
        return 2 if fit.values[label]["overtone"] > 0 else 1

    def is_hardly_periodic(self, values: Mapping[str, float]) -> bool:
        """Whether its quality is near the least."""
        return values["quality"] < math.log(
            _NEAR_THE_LEAST * QuasiPeriodicPrior.LEAST_QUALITY
        )

    def wave(self, fit: Optimum, label: str) -> tuple[Wave, FloatArray]:
        """Its expected course, given the data."""
        values, alpha = fit.own(label), fit.solution.marginal.alpha[0]
        amplitudes, rates = (x[0] for x in self.terms(values[None]))
        course = ProcessMean(
            fit.model.data.t, alpha.copy(), amplitudes, rates, self.reference
        )
        covariance = np.pad(fit.joint_covariance(label), (1, 0))
        covariance[0, 0] = covariance[2, 2]
        covariance[1, 1] += _WANDER**2 * rates[0].real / self.setting.baseline
        return Wave(course, values, np.ones(1)), covariance

    @classmethod
    def summary(cls, row: Mapping[str, Any]) -> str:
        """How long it keeps its phase."""
        cycles = float(f"{float(row['coherence_time'] / row['period']):.2g}")
        return f"Shape: quasi-periodic, coherent for about {cycles:.0f} cycles"


@dataclass(frozen=True, eq=False)
class ProcessMean(Signal):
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
        """One column."""
        return 1

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The course at any times."""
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
            self.design_matrix(parameters, t)[0, 0]
            @ np.exp(-2j * np.pi * parameters[0] * t)
        )
        size = math.sqrt(2) * self.design_matrix(parameters, self.t).std()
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
