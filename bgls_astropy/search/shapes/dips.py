"""What transits and eclipses share: a profile in phase, with a depth and a duration."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...model.runs import exposure_at
from ...utils.types import BoolArray, FloatArray
from .base import Shape

_DIFFERENCE = 1e-7
_BINS_PER_DIP = 6


def wrapped(phase: FloatArray) -> FloatArray:
    """The phase, from -0.5 to 0.5."""
    return phase - np.rint(phase)


class Dips(Shape):
    """The base of the shapes that are one or two dips in each cycle.

    Its parameters begin with the frequency, the phase of the first dip, and the log of
    a width. From the width on, ``n_profile`` of them set the `profile`. The first
    column of its design matrix is that dip, with a depth of 1.
    """

    table_columns = "depth", "duration", "time_of_transit"
    n_profile: ClassVar[int]
    #: The duration over the width.
    widths_per_duration: ClassVar[float] = 1.0
    #: Systematic errors of the depth and the duration, as shares of them, which the
    #: profile's approximate form causes.
    misfits: ClassVar[tuple[float, float]] = (0.0, 0.0)

    @property
    def phase_samples(self) -> int:
        """Enough points over one period to resolve a narrow dip."""
        return 4096

    @abstractmethod
    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """The design matrix at phases from the dip's middle, averaged over exposures.

        ``shape`` holds the parameters from the width on. Phases and exposures are in
        cycles.
        """

    def _phase(self, values: FloatArray, t: FloatArray) -> FloatArray:
        return wrapped(values[:, :1] * (t - self.reference) - values[:, 1:2])

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The `profile` at the phases of these times."""
        exposure = exposure_at(self.setting.exposure, t) * parameters[:, :1]
        return self.profile(self._phase(parameters, t), parameters[:, 2:], exposure)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its Jacobian by finite differences."""
        phase, shape = self._phase(values, t), values[:, 2:]
        # One call gives the profile, then shifted in phase, then with each parameter
        # moved.
        count = 2 + self.n_profile
        phases = np.tile(phase, (count, 1, 1))
        phases[1] -= _DIFFERENCE / 10
        shapes = shape + _DIFFERENCE * np.eye(count, shape.shape[1], -2)[:, None]
        exposure = exposure_at(self.setting.exposure, t) * values[:, :1]
        exposure = np.tile(exposure, (count, 1))
        profiles = self.profile(
            phases.reshape(-1, t.size), shapes.reshape(len(exposure), -1), exposure
        ).reshape(count, len(values), -1, t.size)
        design, jacobian = profiles[0], profiles[1:]
        jacobian -= design
        jacobian *= 1 / _DIFFERENCE
        jacobian[0] *= 10
        return design, [jacobian[0] * (self.reference - t), *jacobian]

    def duration(self, values: Mapping[str, float]) -> float:
        """The time from first contact to last."""
        return (
            self.widths_per_duration * math.exp(values["width"]) / values["frequency"]
        )

    def resolution(self, values: Mapping[str, float]) -> float:
        """Bins narrow enough for several to fall in a dip."""
        return self.duration(values) / _BINS_PER_DIP

    def _distances(self, values: Mapping[str, float], t: FloatArray) -> FloatArray:
        """Each time's distance from the nearest middle of each dip, by dip."""
        phase = values["frequency"] * (t - self.reference) - values["phase"]
        middles = np.array([0, 0.5 + values["offset"]] if "offset" in values else [0])
        return np.abs(wrapped(phase - middles[:, None])) / values["frequency"]

    def is_in_feature(self, values: Mapping[str, float], t: FloatArray) -> BoolArray:
        """The times within a duration of the middle of any dip."""
        return self._distances(values, t).min(axis=0) < self.duration(values)

    def is_in_dip(self, parameters: FloatArray, t: FloatArray) -> BoolArray:
        """Which exposures overlap either dip, between its first and last contact."""
        values = dict(zip((p.name for p in self.parameters), parameters, strict=True))
        distances = self._distances(values, t)
        durations = self.duration(values) * np.exp([0, values.get("widening", 0)])
        reach = (
            durations[: len(distances), None] + exposure_at(self.setting.exposure, t)
        ) / 2
        return np.asarray((distances < reach).any(axis=0))

    def deepest(
        self, parameters: FloatArray, amplitudes: FloatArray
    ) -> tuple[FloatArray, float]:
        """The weights on the amplitudes that give the greatest depth, and its phase."""
        return np.eye(self.size)[0], float(parameters[1])

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float:
        """The time of the middle of the deepest dip."""
        return self.reference + self.deepest(parameters, amplitudes)[1] / parameters[0]

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The deepest dip's depth and duration, and its middle nearest ``centre``."""
        (weights, phase), frequency = (
            self.deepest(parameters, amplitudes),
            parameters[0],
        )
        cycles = phase + round((centre - self.reference) * frequency - phase)
        own = covariance[self.size :, self.size :]
        derivative = np.zeros(len(own))
        derivative[:2] = -cycles / frequency, 1
        is_second, names = phase != parameters[1], [p.name for p in self.parameters]
        derivative[3] = is_second
        phase_error = math.sqrt(abs(derivative @ own @ derivative))
        # The second dip may have a width of its own.
        widths = np.isin(names, ["width", "widening"][: 1 + is_second])
        width = float(parameters @ widths)
        duration = self.duration({"frequency": frequency, "width": width})
        depth = abs(weights @ amplitudes)
        depth_variance = abs(weights @ covariance[: self.size, : self.size] @ weights)
        return {
            "depth": depth,
            "depth_error": math.sqrt(depth_variance + (self.misfits[0] * depth) ** 2),
            "duration": duration,
            "duration_error": duration
            * math.sqrt(widths @ own @ widths + self.misfits[1] ** 2),
            "time_of_transit": self.reference + cycles / frequency,
            "time_of_transit_error": phase_error / frequency,
            "phase_error": min(2 * math.pi * phase_error, math.pi),
        }
