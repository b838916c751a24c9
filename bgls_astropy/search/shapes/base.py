"""What every shape has: columns, priors and a description."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.component import Parameter
from ...model.fit import Wave
from ...model.fitting.optimum import Optimum
from ...model.signal import Signal
from ...utils.types import BoolArray, FloatArray
from .setting import Setting

# In cycles over the baseline: no peak is wider than the spacing of peaks, and a fit's
# step must not leave its peak.
_WIDEST_PEAK, _FREQUENCY_STEP = 0.35, 0.15
# The likelihood is taken to have at least this share of its prior's precision.
_LEAST_PRECISION = 1e-3


class Shape(Signal):
    """A periodic signal's columns, priors and description.

    Its first parameter is the frequency, and any that the columns depend on follow.
    """

    name: ClassVar[str]
    #: Its prior weight under each observable for which it competes unasked.
    weights: ClassVar[dict[str | None, float]]
    #: Its columns in tables, each with whose unit it has: "t", "y" or none.
    table_columns: ClassVar[dict[str, str]] = {}
    #: How many points it needs, beyond those of the null terms.
    least_points: ClassVar[int] = 5
    #: Whether it can be a sinusoid, from a "frequency" and the log of a "size".
    fits_a_sinusoid: ClassVar[bool] = False
    #: Whether its one feature is too brief to show in a scan of sinusoids.
    is_brief: ClassVar[bool] = False
    #: Whether it is a Gaussian process, which has no design matrix and no fixed phase.
    is_gaussian_process: ClassVar[bool] = False
    #: How many bins over a cycle are enough for a first fit.
    bins_per_cycle: ClassVar[float] = 30
    nterms = 1

    def __init__(self, setting: Setting) -> None:
        self.setting, self.reference = setting, setting.reference
        low, baseline = setting.span.low, setting.baseline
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
        """The shape in `SHAPES` that it counts as."""
        return type(self)

    def remade(self, make: Callable[[type[Shape]], Shape]) -> Shape:
        """The same shape, with the setting that ``make`` gives to a class."""
        return make(type(self))

    def pivot(self, t: FloatArray) -> float:
        """The reference time."""
        return self.reference

    def over_scatter(self, size: Parameter) -> Parameter:
        """The prior of a log size, from that of its ratio to the scatter."""
        return size._replace(mean=size.mean + math.log(self.setting.scatter))

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Whether it may be asked for by name."""
        return observable is None or observable in cls.weights

    @classmethod
    @abstractmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """A line that describes a row of a table."""

    def resolution(self, values: Mapping[str, float]) -> float:
        """The widest bins that would show it."""
        return 1 / (self.bins_per_cycle * values["frequency"])

    def line_width(self, values: Mapping[str, float]) -> float:
        """How far its frequency wanders."""
        return 0.0

    def is_hardly_periodic(self, values: Mapping[str, float]) -> bool:
        """Whether it wanders as much as it may."""
        return False

    def duration(self, values: Mapping[str, float]) -> float | None:
        """How long its features last, if they are narrow dips."""
        return None

    def is_in_feature(self, values: Mapping[str, float], t: FloatArray) -> BoolArray:
        """The times at which it may be sharp enough to pass for outliers."""
        return np.ones(t.size, bool)

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """The harmonic with the largest amplitude, where the shape leaves that open."""
        return 1

    def has_equal_halves(self, fit: Optimum, label: str) -> bool:
        """Whether it was fitted with two like features in a cycle."""
        return False

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """`log_prior_ratio`, apart from the frequency's."""
        return np.zeros(len(values))

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """With the prior on the frequency."""
        frequency, own = values[:, 0], self.parameters[0]
        width = (
            own.width * (frequency if own.is_relative else 1) * math.sqrt(2 * math.pi)
        )
        return (
            self.setting.span.log_prior(frequency)
            + np.log(width)
            + self.log_shape_prior(values, covariance)
        )

    def wave(self, fit: Optimum, label: str) -> tuple[Wave, FloatArray]:
        """It as fitted, and the covariance of its amplitudes and parameters."""
        covariance = fit.joint_covariance(label, in_first_band=True)
        signal, count = self.plain()
        wave = Wave(signal, fit.own(label)[:count], fit.amplitudes(label))
        return wave, covariance[: self.size + count, : self.size + count]

    def plain(self) -> tuple[Signal, int]:
        """The signal that a result keeps, and how many of the parameters that takes."""
        return self, len(self.parameters)

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """From its amplitudes to those of its sines and cosines."""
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
        """A soft limit at a size in magnitudes, where the data's is known."""
        if (magnitude := self.setting.magnitude) is None:
            return np.zeros(depth.size)
        return -np.log1p((depth * magnitude / typical) ** (-2 if is_least else 2))


def mixture_ratio(
    value: FloatArray,
    variance: FloatArray,
    fitted: Parameter,
    parts: Sequence[tuple[Any, float, Any]],
) -> FloatArray:
    """The log of a mixture of (weight, mean, width) over a parameter's own Gaussian.

    Both are averaged over the likelihood, whose product with that Gaussian has this
    ``value`` and ``variance``.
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
