"""A signal whose amplitude and phase wander: spots, and most long-period variables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engines.celerite import Oscillations, covariance_times
from ...model.fit import Wave
from ...model.fitting.optimum import Optimum
from ...model.kernels import oscillator
from ...model.priors import SHAPE_WEIGHTS, SIZE, QuasiPeriodicPrior
from ...model.signal import Signal
from ...utils.types import ComplexArray, FloatArray
from .base import PriorScales, Shape

# A quality within this factor of its lower bound is pressing on that bound.
_NEAR_THE_LEAST = 1.2
# As shares of the frequency: the widest that its peak can be, and a fit's longest step.
_WIDEST_PEAK = 0.1
_LARGEST_STEP = 0.04
# The phase's random walk adds this over sqrt(coherence time x baseline) to the error of
# the frequency. Spots change more smoothly than oscillators, whose fit therefore misses
# most of that: the factor is from simulated spots.
_WANDER = 0.23


class QuasiPeriodic(Shape):
    r"""A Gaussian process of two driven oscillators, at the period and its half.

    .. math::

       k(\tau) = \sum_{j=1}^{2} \sigma_j^2 e^{-\eta \omega_j \tau}
           (\cos \omega_j \tau + \eta \sin \omega_j \tau),
       \qquad \omega_j = 2\pi j f, \quad \eta = (4 Q^2 - 1)^{-1/2}

    is its covariance at a lag :math:`\tau`: celerite's term for rotation
    (Foreman-Mackey et al. 2017, AJ 154, 220), with one quality factor. The parameters
    are :math:`f`, ``size`` :math:`= \ln \sqrt{\sigma_1^2 + \sigma_2^2}`, ``quality``
    :math:`= \ln Q` and ``overtone`` :math:`= \ln \sigma_2 / \sigma_1`, with the priors
    `SIZE` and `QuasiPeriodicPrior`.
    """

    name = "quasiperiodic"
    weights = SHAPE_WEIGHTS[name]
    table_columns = ("coherence_time",)
    least_points = 12
    is_gaussian_process = True
    bins_per_cycle = 16

    def __init__(self, setting: PriorScales) -> None:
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
        """Zero: a Gaussian process has no amplitudes."""
        return 0

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """An empty array."""
        return np.empty((len(parameters), 0, t.size))

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The celerite coefficients of the two oscillators."""
        size, quality, overtone = np.exp(values.T[1:, :, None])
        variances = size**2 / (1 + overtone**2) * overtone ** np.array([0, 2])
        return oscillator(variances, values[:, :1] * [1, 2], quality)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """Penalises coherence longer than the data, as a stable shape fits that."""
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
        """Whether its quality factor is near the lower bound."""
        return values["quality"] < math.log(
            _NEAR_THE_LEAST * QuasiPeriodicPrior.LEAST_QUALITY
        )

    def wave(self, fit: Optimum, label: str) -> tuple[Wave, FloatArray]:
        """The process's posterior mean as a signal, and the parameters' covariance."""
        values = fit.own(label)
        alpha = fit.solution.marginal.alpha[0]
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
        """For how many cycles it keeps its phase."""
        cycles = float(f"{float(row['coherence_time'] / row['period']):.2g}")
        return f"Shape: quasi-periodic, coherent for about {cycles:.0f} cycles"


@dataclass(frozen=True, eq=False)
class ProcessMean(Signal):
    """The posterior mean of a Gaussian process, as a signal with one column.

    That is ``sum_i k(t - t_i) alpha_i``, where ``alpha`` is the inverse covariance
    times the data, and ``k`` has these celerite ``amplitudes`` and ``rates``.
    """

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

    @property
    def process_terms(self) -> tuple[ComplexArray, ComplexArray]:
        """The process's celerite coefficients, for an amplitude of 1."""
        return self.amplitudes, self.rates

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The posterior mean at any times."""
        is_finite = np.isfinite(t)
        times = np.r_[self.t, t[is_finite]] - self.reference
        order = np.argsort(times, kind="stable")
        values = np.empty(times.size)
        weights = np.r_[self.alpha, np.zeros(is_finite.sum())][order]
        term = Oscillations(self.amplitudes, self.rates)
        values[order] = covariance_times(term, times[order], weights)
        course = np.full(t.size, np.nan)
        course[is_finite] = values[self.t.size :]
        return course[None, None]

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """A sinusoid with the middle cycle's phase and the whole mean's variance."""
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
