"""A level of noise that varies in time."""

import numpy as np

from ...utils.types import FloatArray
from ..component import Component
from ..fit_data import FitData

#: The label of the `NoiseLevels` in a sum that has them.
LEVELS = "noise levels"


class NoiseLevels(Component):
    """For each point, a factor on its white variance and the ``pace`` of the red noise.

    Red noise runs on a clock of its own, at that pace. Where it is fast the noise
    wanders further in a given time, and yet stays continuous where the pace changes.
    ``log_prior`` is that of this course against a steady one.
    """

    def __init__(
        self, t: FloatArray, white: FloatArray, pace: FloatArray, log_prior: float
    ) -> None:
        self.white, self.pace, self._log_prior = white, pace, log_prior
        ticks = np.diff(t) * np.sqrt(pace[1:] * pace[:-1])
        #: The red noise's own time at each point.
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
        """The prior probability of just these levels."""
        return np.full(len(values), self._log_prior)
