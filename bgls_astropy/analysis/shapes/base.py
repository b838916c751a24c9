"""What a shape brings to the search."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.component import Parameter
from ...model.fit import Wave
from ...model.fitter import Candidate
from ...model.signal import Signal
from ...utils.types import FloatArray
from ..automatic.scan import Span
from ..automatic.screening import Clues

#: A phase in cycles. The Gaussian of this width is as high as its uniform prior.
PHASE = Parameter("phase", 0, (2 * math.pi) ** -0.5, -9, 9, stride=0.05, is_flat=True)
#: Which way is fainter.
FAINTER: dict[str | None, int] = {"magnitude": 1, "flux": -1}


class Guess(NamedTuple):
    """Where a shape's fit begins."""

    values: Mapping[str, float]
    #: About what share of the scatter it leaves to the noise.
    left: float = 1.0
    #: A fit whose noise to start from, in place of that of noise alone.
    like: Candidate | None = None
    #: Whether the outliers found so far may be this shape's own features.
    claims_outliers: bool = False


class Shape(Signal):
    """A periodic signal's columns, priors, starts and description.

    Its first parameter is the frequency, and any that the columns depend on follow.
    """

    name: ClassVar[str]
    #: Its prior weight under each observable for which it competes unasked.
    weights: ClassVar[dict[str | None, float]]
    #: Its columns in tables, each with whose unit it has: "t", "y" or none.
    table_columns: ClassVar[dict[str, str]] = {}
    #: How many points it needs, beyond those of the null terms.
    least_points: ClassVar[int] = 5
    #: Whether it starts from the periods that harmonics find.
    follows_harmonics: ClassVar[bool] = True
    #: Whether it can be a sinusoid, from a "frequency" and the log of a "size".
    fits_a_sinusoid: ClassVar[bool] = False
    #: Whether its one feature is too brief to show in a scan of sinusoids.
    is_brief: ClassVar[bool] = False
    #: How many bins over a cycle are enough for a first fit.
    bins_per_cycle: ClassVar[float] = 30
    nterms = 1

    def __init__(self, clues: Clues, band: Span | None = None) -> None:
        data, band = clues.data, band or clues.span
        self.span, self.baseline = clues.span, data.baseline
        self.reference, self.magnitude = data.white.mid_time, data.magnitude
        self.day = data.day
        #: The scatter that it has to explain.
        self.scatter = clues.scatter
        # No peak is wider than the spacing of peaks.
        width, stride = 0.35 / self.baseline, 0.15 / self.baseline
        self.frequency = Parameter(
            "frequency", band.low, width, *band[:2], stride, is_flat=True
        )

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Whether it may be asked for by name."""
        return observable is None or observable in cls.weights

    @classmethod
    def variants(cls, clues: Clues, nterms: int, is_asked: bool) -> Sequence[Self]:
        """The forms of it to fit in turn. ``nterms`` is the instance's."""
        return [cls(clues)]

    @abstractmethod
    def guesses(self, clues: Clues) -> list[Guess]:
        """Where its fits begin."""

    def second_guesses(self, clues: Clues) -> list[Guess]:
        """More, once its first fits are among the leads."""
        return []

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

    def strongest_harmonic(self, fit: Candidate, label: str) -> int:
        """The harmonic with the largest amplitude, where the shape leaves that open."""
        return 1

    def is_only_a_multiple(self, fit: Candidate, label: str) -> bool:
        """Whether only the multiples of its strongest harmonic have power."""
        return False

    def has_equal_halves(self, fit: Candidate, label: str) -> bool:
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
            self.span.log_prior(frequency)
            + np.log(width)
            + self.log_shape_prior(values, covariance)
        )

    def wave(self, fit: Candidate, label: str) -> tuple[Wave, FloatArray]:
        """It as fitted, and the covariance of its amplitudes and parameters."""
        return Wave(self, fit.own(label), fit.amplitudes(label)), fit.joint_covariance(
            label
        )

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """From its amplitudes to those of its sines and cosines."""
        count = self.phase_samples
        t = self.reference + (np.arange(count) / count - 0.5) / parameters[0]
        columns = np.fft.rfft(self.columns(parameters[None], t)[0])[:, 1 : count // 2]
        # Phases count from t = 0, as a sinusoid's.
        sine, cosine = harmonic_columns(parameters[:1], t[:1], 1)[0, :, 0]
        columns *= (cosine - 1j * sine) ** np.arange(1, count // 2) * (2 / count)
        pairs = np.stack([-columns.imag, columns.real], axis=2).reshape(self.size, -1).T
        # Beyond the fundamental only their total size matters, which a few rows keep.
        return np.vstack([pairs[:2], np.linalg.qr(pairs[2:], "r")])

    def is_far_under(self, size: float, least: float) -> bool:
        """Whether a size is known to be much less than one in magnitudes."""
        return self.magnitude is not None and size * self.magnitude < least / 4.5

    def log_odds_of_depth(
        self, depth: FloatArray, typical: float, is_least: bool
    ) -> FloatArray:
        """A soft limit at a size in magnitudes, where the data's is known."""
        if self.magnitude is None:
            return np.zeros(depth.size)
        return -np.log1p((depth * self.magnitude / typical) ** (-2 if is_least else 2))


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
    precision = np.maximum(1 / variance - fitted.width**-2, 1e-3 * fitted.width**-2)
    centre = value + (value - fitted.mean) / (fitted.width**2 * precision)

    def log_density(mean: float, width: FloatArray | float) -> FloatArray:
        total = width * width + 1 / precision
        return -0.5 * ((centre - mean) ** 2 / total + np.log(total))

    logs = [np.log(weight) + log_density(mean, width) for weight, mean, width in parts]
    return np.logaddexp.reduce(logs) - log_density(fitted.mean, fitted.width)
