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
        phase = self._phase(values, t)
        shape = values[:, 2:]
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
        design = profiles[0]
        jacobian = profiles[1:]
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
        weights, phase = self.deepest(parameters, amplitudes)
        frequency = parameters[0]
        cycles = phase + round((centre - self.reference) * frequency - phase)
        own = covariance[self.size :, self.size :]
        derivative = np.zeros(len(own))
        derivative[:2] = -cycles / frequency, 1
        is_second = phase != parameters[1]
        names = [p.name for p in self.parameters]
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


# The light that one disc hides of another, as tables over half of the passage.

#: A table has this many steps from the middle of a passage to its last contact.
STEPS = 192
# The partly hidden rings of a disc, at angles that crowd them toward both ends.
_ANGLES = (np.arange(12) + 0.5) * np.pi / 12
_RINGS = (1 - np.cos(_ANGLES)) / 2
_RING_WIDTHS = np.sin(_ANGLES) / np.sin(_ANGLES).sum()
_MIDDLES = (np.arange(STEPS) + 0.5) / STEPS


def separations(ratio: FloatArray, impact: FloatArray) -> FloatArray:
    """The distance between two discs' centres at each step, in radii of the larger.

    ``ratio`` is that of the radii, and ``impact`` is 1 if the discs merely touch.
    """
    return (1 + ratio) * np.sqrt(impact**2 + (1 - impact**2) * _MIDDLES**2)


def hidden(separation: FloatArray, ratio: FloatArray, powers: int) -> FloatArray:
    """The light of a unit disc behind one of radius ``ratio``, by law of darkening.

    Along a new second axis, its intensity is 1, ``mu``, ``mu ** 2`` and so on.
    """
    z = separation[..., None]
    k = ratio[..., None]
    inner = np.minimum(np.abs(z - k), 1)
    outer = np.minimum(z + k, 1)
    radii = inner + (outer - inner) * _RINGS
    arcs = np.arccos(np.clip((radii**2 + z * z - k * k) / (2 * radii * z), -1, 1))
    areas = 2 * arcs * radii * (outer - inner) * _RING_WIDTHS
    mu = np.sqrt(1 - radii**2)
    # Rings that are wholly hidden lie within this mu.
    core = np.sqrt(1 - np.clip(k - z, 0, 1)[..., 0] ** 2)
    laws = [
        (areas * mu**n).sum(axis=-1) + 2 * np.pi * (1 - core ** (n + 2)) / (n + 2)
        for n in range(powers)
    ]
    return np.stack(laws, axis=1)


def integrals(profiles: FloatArray) -> FloatArray:
    """Cumulative sums of profiles from mid-passage, with half the passage as unit."""
    sums = np.zeros((*profiles.shape[:-1], STEPS + 1))
    np.cumsum(profiles / STEPS, axis=-1, out=sums[..., 1:])
    return sums


def exposed(
    tables: FloatArray, phase: FloatArray, duration: FloatArray, exposure: FloatArray
) -> FloatArray:
    """Profiles averaged over exposures, of shape (fits, columns, points).

    ``tables`` holds their `integrals`. ``phase`` counts from mid-passage, and
    ``duration`` and ``exposure`` have a row for each fit. All three are in cycles of
    the orbit.
    """
    # At least one step, so that the profile is continuous.
    exposure = np.maximum(exposure, duration / (2 * STEPS))
    fits, points = np.nonzero(np.abs(phase) < (duration + exposure) / 2)
    lengths = np.broadcast_to(exposure, phase.shape)[fits, points]
    ends = phase[fits, points] + np.array([[-0.5], [0.5]]) * lengths
    # The path on the sky is the sine of the phase.
    ends = (
        np.sin(2 * np.pi * ends.clip(-0.25, 0.25)) / np.sin(np.pi * duration)[fits, 0]
    )
    places = np.minimum(np.abs(ends), 1) * STEPS
    steps = np.minimum(places.astype(int), STEPS - 1)
    before = tables[fits, :, steps]
    after = tables[fits, :, steps + 1]
    sums = (before + (after - before) * (places - steps)[..., None]) * np.sign(ends)[
        ..., None
    ]
    design = np.zeros((*tables.shape[:2], phase.shape[1]))
    lengths = np.maximum(ends[1] - ends[0], 1e-12)
    design[fits, :, points] = (sums[1] - sums[0]) / lengths[:, None]
    return design
