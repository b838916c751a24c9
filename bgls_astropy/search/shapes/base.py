"""The base class of the shapes: a design matrix, priors and a description."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.fit import Wave
from ...model.fitting.optimum import Optimum
from ...model.priors import log_prior
from ...model.runs import Exposures
from ...model.signal import Parameter, Signal
from ...utils.types import BoolArray, FloatArray
from .populations import PopulationPrior, log_ratio_of_second_mode

#: The number of harmonics, unless the user or the data call for another.
USUAL_TERMS = 10


class Span(NamedTuple):
    """A range of frequencies, and the prior on it."""

    low: float
    high: float
    prior: str

    @property
    def e_folds(self) -> float:
        """The width of the range in the log."""
        return math.log(self.high / self.low)

    def log_prior(self, frequency: FloatArray) -> FloatArray:
        """The log of the prior's density."""
        return log_prior(self.prior, frequency, self.low, self.high) + 0 * frequency


class PriorScales(NamedTuple):
    """The scales of a data set. Sizes are in units of the data's scatter."""

    span: Span
    #: The highest frequency that a fit may reach, which can be above the span's.
    highest: float
    baseline: float
    #: The time from which phases count.
    reference: float
    #: The standard deviation of what there is to explain.
    scatter: float
    observable: str | None = None
    #: How many magnitudes a size of 1 is, and the length of a day, if they are known.
    magnitude: float | None = None
    day: float | None = None
    #: The sign of a change toward fainter.
    fainter: int = 1
    #: How many harmonics a shape has, if it leaves that open.
    nterms: int = USUAL_TERMS
    #: The time over which each point averages the light.
    exposure: Exposures | float = 0.0
    #: The times at which one group of points gives way to the next, where that matters.
    sectors: tuple[float, ...] = ()
    #: In magnitudes, the full amplitude that the scatter implies, if the populations
    #: of variable stars apply.
    swing: float | None = None
    #: The frequency of a stronger wave, whose second mode the signal may be.
    first_mode: float | None = None


# In cycles over the baseline: the widest that a peak in frequency counts as, and the
# largest step of a fit, which must not leave its peak.
_WIDEST_PEAK = 0.35
_FREQUENCY_STEP = 0.15
# The likelihood is taken to have at least this share of its prior's precision.
_LEAST_PRECISION = 1e-3


class Shape(Signal):
    """A kind of periodic signal, with its priors.

    A stable shape is ``sum_c a_c X_c(t; theta)``: its `design_matrix` ``X`` times
    amplitudes ``a``, which have Gaussian priors and are integrated out exactly. The
    nonlinear parameters ``theta`` are fitted. The first of them is the frequency, then
    come those that ``X`` depends on, and then those that only set the amplitudes'
    priors.
    """

    name: ClassVar[str]
    #: Its prior weight under each observable for which it competes unasked.
    weights: ClassVar[dict[str | None, float]]
    #: Its own columns in result tables, each of which also has an ``_error``.
    table_columns: ClassVar[tuple[str, ...]] = ()
    #: How many points it needs, beyond those of the null terms.
    least_points: ClassVar[int] = 5
    #: Whether it can start as a sinusoid, given only "frequency" and the log of a
    #: "size".
    fits_a_sinusoid: ClassVar[bool] = False
    #: Whether it can describe one of a pulsator's modes.
    may_be_a_mode: ClassVar[bool] = False
    #: Whether its one feature is too brief to show in a scan of sinusoids.
    is_brief: ClassVar[bool] = False
    #: Whether it is a Gaussian process, which has no design matrix and no fixed phase.
    is_gaussian_process: ClassVar[bool] = False
    #: How many bins over a cycle are enough for a first fit.
    bins_per_cycle: ClassVar[float] = 30
    nterms = 1

    def __init__(self, setting: PriorScales) -> None:
        self.setting = setting
        self.reference = setting.reference
        low = setting.span.low
        baseline = setting.baseline
        self.frequency = Parameter(
            "frequency",
            low,
            _WIDEST_PEAK / baseline,
            low,
            setting.highest,
            _FREQUENCY_STEP / baseline,
            is_flat=True,
        )

    @property
    def kind(self) -> type[Shape]:
        """The class in `SHAPES` under which it is weighed and reported."""
        return type(self)

    def remade(self, make: Callable[[type[Shape]], Shape]) -> Shape:
        """A like shape with other scales. ``make`` builds one from its class."""
        return make(type(self))

    def pivot(self, t: FloatArray) -> float:
        """The time from which its phases count."""
        return self.reference

    def over_scatter(self, size: Parameter) -> Parameter:
        """A prior on ``log(size / scatter)``, shifted to one on ``log(size)``."""
        return size._replace(mean=size.mean + math.log(self.setting.scatter))

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Whether a user may ask for this shape with this observable."""
        return observable is None or observable in cls.weights

    @classmethod
    @abstractmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """The line of a result's summary that describes a table row of this shape."""

    def resolution(self, values: Mapping[str, float]) -> float:
        """The widest bins in time that would still resolve the signal."""
        return 1 / (self.bins_per_cycle * values["frequency"])

    def line_width(self, values: Mapping[str, float]) -> float:
        """The width of its peak in frequency, or 0 if the period is constant."""
        return 0.0

    def is_hardly_periodic(self, values: Mapping[str, float]) -> bool:
        """Whether it loses its phase about as fast as its prior allows."""
        return False

    def duration(self, values: Mapping[str, float]) -> float | None:
        """How long its transits or eclipses last, or None if it has none."""
        return None

    def is_in_feature(self, values: Mapping[str, float], t: FloatArray) -> BoolArray:
        """Which times may lie in a feature sharp enough to pass for outliers."""
        return np.ones(t.size, bool)

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """The order of its largest harmonic: 1, unless the fit decides that."""
        return 1

    def has_equal_halves(self, fit: Optimum, label: str) -> bool:
        """Whether the two halves of its fitted cycle are alike within their errors."""
        return False

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log of the true prior over the Gaussian ones in ``parameters``.

        It leaves out the frequency. ``values`` and ``covariance`` have one entry for
        each fit.
        """
        return np.zeros(len(values))

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """`log_shape_prior`, plus the same ratio for the frequency."""
        frequency = values[:, 0]
        own = self.parameters[0]
        width = (
            own.width * (frequency if own.is_relative else 1) * math.sqrt(2 * math.pi)
        )
        logs = self.setting.span.log_prior(frequency) + np.log(width)
        if self._populations is not None and self.setting.day is not None:
            logs += self._populations.log_ratio(1 / (frequency * self.setting.day))
        if self.may_be_a_mode and self.setting.first_mode is not None:
            e_folds = self.setting.span.e_folds
            ratio = frequency / self.setting.first_mode
            logs += log_ratio_of_second_mode(ratio, e_folds)
        return logs + self.log_shape_prior(values, covariance)

    @cached_property
    def _populations(self) -> PopulationPrior | None:
        swing = self.setting.swing
        day = self.setting.day
        weight = self.kind.weights.get(self.setting.observable)
        if swing is None or day is None or weight is None:
            return None
        span = self.setting.span
        periods = 1 / (span.high * day), 1 / (span.low * day)
        return PopulationPrior(self.name, weight, swing, periods)

    def wave(self, fit: Optimum, label: str) -> tuple[Wave, FloatArray]:
        """The fitted signal, and the covariance of its amplitudes and parameters."""
        covariance = fit.joint_covariance(label, in_first_band=True)
        signal, count = self.plain()
        wave = Wave(signal, fit.own(label)[:count], fit.amplitudes(label))
        return wave, covariance[: self.size + count, : self.size + count]

    def plain(self) -> tuple[Signal, int]:
        """The signal without priors that a result keeps, and its parameter count."""
        return self, len(self.parameters)

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """The matrix from its amplitudes to Fourier sine and cosine coefficients."""
        count = self.phase_samples
        t = self.reference + (np.arange(count) / count - 0.5) / parameters[0]
        design = np.fft.rfft(self.design_matrix(parameters[None], t)[0])[
            :, 1 : count // 2
        ]
        # Phases count from t = 0, as a sinusoid's.
        sine, cosine = harmonic_columns(parameters[:1], t[:1], 1)[0, :, 0]
        design *= (cosine - 1j * sine) ** np.arange(1, count // 2) * (2 / count)
        pairs = np.stack([-design.imag, design.real], axis=2).reshape(self.size, -1).T
        # Beyond the fundamental only their total size matters, which a few rows keep.
        return np.vstack([pairs[:2], np.linalg.qr(pairs[2:], "r")])

    def log_odds_of_depth(
        self, depth: FloatArray, typical: float, is_least: bool
    ) -> FloatArray:
        """The log of a soft lower or upper limit on a depth, at ``typical`` magnitudes.

        It is 0 if the data's size in magnitudes is unknown.
        """
        magnitude = self.setting.magnitude
        if magnitude is None:
            return np.zeros(depth.size)
        return -np.log1p((depth * magnitude / typical) ** (-2 if is_least else 2))


def mixture_ratio(
    value: FloatArray,
    variance: FloatArray,
    fitted: Parameter,
    parts: Sequence[tuple[Any, float, Any]],
) -> FloatArray:
    """The log of a Gaussian-mixture prior over the Gaussian that the fit used.

    ``parts`` holds each Gaussian's weight, mean and width. Both priors are averaged
    over the likelihood, which is recovered from the posterior's mean ``value`` and
    ``variance`` under the prior ``fitted``.
    """
    precision = np.maximum(
        1 / variance - fitted.width**-2, _LEAST_PRECISION * fitted.width**-2
    )
    centre = value + (value - fitted.mean) / (fitted.width**2 * precision)

    def log_density(mean: float, width: FloatArray | float) -> FloatArray:
        total = width * width + 1 / precision
        return -0.5 * ((centre - mean) ** 2 / total + np.log(total))

    logs = [np.log(weight) + log_density(mean, width) for weight, mean, width in parts]
    return np.logaddexp.reduce(logs) - log_density(fitted.mean, fitted.width)
