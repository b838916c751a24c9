"""The fitter's components for the independent part of the noise, and for its level."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...utils.types import ComplexArray, FloatArray, IntArray
from ..signal import Component, Parameter
from .data import FitData


class Variances(NamedTuple):
    """Each point's scale and, over its square, its error's and jitter's variance."""

    scale: FloatArray
    errors: FloatArray
    jitter: FloatArray

    def times(self, factors: FloatArray) -> "Variances":
        """With both variances multiplied."""
        return Variances(self.scale, self.errors * factors, self.jitter * factors)


def _members(count: int, labels: IntArray) -> FloatArray:
    """Which points each of so many parameters acts on. A single one acts on all."""
    return np.eye(count)[:, labels] if count > 1 else np.ones((1, labels.size))


@dataclass(frozen=True, eq=False)
class WhiteNoise(Component):
    """White noise. Its parameters are the logs of jitters, an error factor and scales.

    There is one jitter, or one for each group. A single scale multiplies the whole
    model. Several are the bands', and leave the stated errors as they are.
    """

    jitters: tuple[Parameter, ...] = ()
    error_factor: tuple[Parameter, ...] = ()
    scales: tuple[Parameter, ...] = ()
    #: For each group and each band, where those are not fitted.
    given_jitter: FloatArray | None = None
    given_scales: FloatArray | None = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        """The jitters, the error factor and the scales, in that order."""
        return self.jitters + self.error_factor + self.scales

    def split(self, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Views of the jitters, the error factor and the scales in rows of values."""
        first = len(self.jitters)
        second = len(self.jitters) + len(self.error_factor)
        return values[:, :first], values[:, first:second], values[:, second:]

    def variances(self, values: FloatArray, data: FitData) -> Variances:
        """Each point's variances, as arrays that broadcast to (fits, points)."""
        jitters, factor, scales = self.split(np.exp(values))
        scale: FloatArray = np.ones((1, 1))
        jitter: FloatArray = np.zeros((len(values), 1))
        if len(self.scales) > 1:
            scale = scales[:, data.bands]
        elif self.given_scales is not None:
            scale = self.given_scales[None, data.bands]
        errors = data.errors / scale**2
        if self.error_factor:
            errors = errors * factor**2
        if self.jitters:
            jitter = (
                jitters**2 if len(self.jitters) == 1 else (jitters**2)[:, data.groups]
            )
        elif self.given_jitter is not None:
            jitter = jitter + self.given_jitter[data.groups] ** 2
        scale = scale * scales if len(self.scales) == 1 else scale
        return Variances(scale, errors, jitter * data.jitter_shares)

    def fill_derivatives(
        self,
        data: FitData,
        variances: Variances,
        inflation: FloatArray,
        alpha: FloatArray,
        precision: FloatArray,
        gradient: FloatArray,
        vectors: FloatArray,
    ) -> None:
        """Write the gradient and the curvature's vectors for jitters and factor.

        For the log of a standard deviation, ``dC = 2 diag(its variances)``.
        """
        pulls = alpha * inflation
        excess = pulls * alpha - precision * inflation
        first = 0
        pulls *= math.sqrt(2)
        kinds = (self.jitters, variances.jitter), (self.error_factor, variances.errors)
        for kind, part in kinds:
            count = len(kind)
            if count == 1:
                gradient[:, first] = np.einsum("...n,...n", part, excess)
                np.multiply(part, pulls, out=vectors[:, first])
            elif count:
                members = _members(count, data.groups)
                gradient[:, :count] = np.einsum("bn,gn->bg", part * excess, members)
                vectors[:, :count] = (part * pulls)[:, None] * members
            first += count

    def fill_scale_derivatives(
        self,
        data: FitData,
        variances: Variances,
        inflation: FloatArray,
        alpha: FloatArray,
        precision: FloatArray,
        residual: FloatArray,
        leverage: FloatArray,
        gradient: FloatArray,
        vectors: FloatArray,
    ) -> None:
        """Write the gradient and the curvature's vectors for the scales.

        A scale divides the data and the null terms, and a band's also the errors.
        ``residual`` is the data less the null terms' fit, whose ``leverage`` is given.
        """
        members = _members(len(self.scales), data.bands)
        variances = variances.times(inflation)
        errors = variances.errors * (len(self.scales) > 1)
        scaled = residual - errors * alpha
        slopes = alpha * scaled + leverage + errors * precision - 1
        self.split(gradient)[2][:] = np.einsum("bn,gn->bg", slopes, members)
        # The jitter's part changes a variance, and the rest mostly a mean.
        scaled += (math.sqrt(2) - 1) * variances.jitter * alpha
        self.split(vectors)[2][:] = scaled[:, None] * members


# A level of noise that varies in time.

#: The label of the `NoiseLevels` in a sum that has them.
LEVELS = "noise levels"


class NoiseLevels(Component):
    """For each point, a factor on the white variance and one on the red noise's rate.

    The second is its ``pace``: the red noise runs in a time that is stretched by it.
    Where it is high the noise wanders further in a given time, and yet stays continuous
    where it changes. ``log_prior`` is that of these levels against steady ones.
    """

    def __init__(
        self, t: FloatArray, white: FloatArray, pace: FloatArray, log_prior: float
    ) -> None:
        self.white = white
        self.pace = pace
        self._log_prior = log_prior
        ticks = np.diff(t) * np.sqrt(pace[1:] * pace[:-1])
        #: The stretched time at each point.
        self.red_noise_time = np.r_[0, np.cumsum(ticks)]

    @property
    def n_changes(self) -> int:
        """How often either level changes."""
        return int(np.count_nonzero(np.diff([self.white, self.pace]).any(axis=0)))

    def at(self, data: FitData) -> tuple[FloatArray, FloatArray]:
        """The white factors and the red noise's intervals, at points or in bins."""
        white, red_noise_time = data.averaged(
            np.array([self.white, self.red_noise_time])
        )
        return white, np.maximum(np.diff(red_noise_time, prepend=red_noise_time[0]), 0)

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log prior odds of these levels against steady ones."""
        return np.full(len(values), self._log_prior)


# The offsets of very many groups that follow one another in time, such as nights.

#: The label of the `GroupOffsets` in a sum that has them.
OFFSETS = "group offsets"
# With fewer groups than this, columns cost little.
_MANY_GROUPS = 40
# The variance of an offset, over the scatter's: wide enough to be as good as flat.
_VARIANCE = 1e4


class GroupOffsets(Component):
    """The offsets as a Gaussian process: constant in a group, and new in the next.

    As columns of the design matrix, they would cost the square of their number.
    """

    @staticmethod
    def suit(groups: IntArray, count: int) -> bool:
        """Whether the groups are many, and each is one run of points in time."""
        return count > _MANY_GROUPS and int(np.count_nonzero(np.diff(groups))) < count

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """One exponential kernel, of a variance that is as good as infinite."""
        ones: ComplexArray = np.ones((len(values), 1), complex)
        return np.full_like(ones, _VARIANCE), ones

    @staticmethod
    def intervals(data: FitData) -> FloatArray:
        """The time steps that the process sees: 0 within a group, and huge between."""
        return 1e3 * (np.diff(data.groups, prepend=data.groups[0]) != 0)
