"""A level of noise that varies in time."""

import numpy as np

from ...utils.types import FloatArray
from ..component import Component
from ..fit_data import FitData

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
        self.white, self.pace, self._log_prior = white, pace, log_prior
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
