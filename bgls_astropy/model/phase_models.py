"""Ways in which a signal's phase may leave that of a constant period."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..utils.types import FloatArray
from .component import Parameter
from .priors import PhaseModelPrior

# In cycles: the width of the Gaussian that fits use in place of a drift's Cauchy prior,
# and their largest step in phase.
_FITTED_WIDTH, _LARGEST_STEP = 3.0, 0.05
# A wandering phase is a broken line through about so many knots, and through the edges
# of up to so many gaps that are this share of the baseline.
_KNOTS, _MOST_GAPS, _LONG_GAP = 7, 3, 0.05


class PhaseModel(ABC):
    """The phase leads that of a constant period by a sum of known curves.

    Each curve is multiplied by one parameter. Together they have no mean and no slope
    over the data, so the fitted period is the mean one.
    """

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The factors on the curves."""

    @abstractmethod
    def curves(self, t: FloatArray) -> FloatArray:
        """The curves at some times, in cycles, with a row for each parameter."""

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """For each row of parameters, the log of their true prior over the Gaussian."""
        return np.zeros(len(values))

    def acceleration(self) -> FloatArray | None:
        """Each curve's second derivative, if those are constant."""
        return None

    def unknown_variance(self, values: FloatArray, t: FloatArray) -> FloatArray:
        """The phase's variance, in cycles squared, beyond what the curves describe."""
        return np.zeros(t.size)


@dataclass(frozen=True, eq=False)
class Drift(PhaseModel):
    """A parabola: a period that changes at a steady rate."""

    vertex: float
    half_baseline: float
    mean: float

    @classmethod
    def over(cls, t: FloatArray) -> "Drift":
        """The drift for data at these sorted times."""
        half, x = float(t[-1] - t[0]) / 2, t - t.mean()
        vertex = float(t.mean() + np.sum(x**3) / np.sum(x**2) / 2)
        return cls(vertex, half, float(np.mean(((t - vertex) / half) ** 2)))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """One: how many cycles the ends of the data are ahead of the middle."""
        return (
            Parameter(
                "drift",
                0,
                _FITTED_WIDTH,
                -PhaseModelPrior.MOST_DRIFT,
                PhaseModelPrior.MOST_DRIFT,
                _LARGEST_STEP,
            ),
        )

    def curves(self, t: FloatArray) -> FloatArray:
        """The parabola."""
        return ((t[None] - self.vertex) / self.half_baseline) ** 2 - self.mean

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log of the Cauchy mixture, blurred by the errors, over the Gaussian."""
        widths = np.sqrt(PhaseModelPrior.DRIFT_WIDTHS**2 + np.abs(covariance[:, 0]))
        density = widths / (widths**2 + values**2) @ PhaseModelPrior.DRIFT_WEIGHTS
        logs = np.log(np.sqrt(2 / np.pi) * _FITTED_WIDTH * density)
        return np.asarray(logs + (values[:, 0] / _FITTED_WIDTH) ** 2 / 2)

    def acceleration(self) -> FloatArray:
        """The parabola's second derivative."""
        return np.array([2 / self.half_baseline**2])


@dataclass(frozen=True, eq=False)
class Wander(PhaseModel):
    """A random walk, as the modes of a broken line, each with a unit Gaussian prior."""

    knots: FloatArray
    #: A row for each mode, of its values at the knots.
    modes: FloatArray

    @classmethod
    def over(cls, t: FloatArray) -> "Wander":
        """The wander that walks one cycle over the baseline of some sorted times."""
        intervals, baseline = np.diff(t), t[-1] - t[0]
        gaps = np.argsort(-intervals)[:_MOST_GAPS]
        gaps = gaps[intervals[gaps] > _LONG_GAP * baseline]
        intervals[gaps] = 0
        covered = np.r_[0, np.cumsum(intervals)]
        count = _KNOTS - gaps.size
        even = np.searchsorted(covered, np.linspace(0, covered[-1], count)[:-1])
        knots = np.unique(t[np.r_[even, gaps, gaps + 1, -1]])
        steps = np.triu(np.ones((knots.size - 1, knots.size)), 1)
        steps *= np.sqrt(np.diff(knots) / baseline)[:, None]
        at_data = np.array([np.interp(t, knots, step) for step in steps])
        slopes, levels = np.polyfit(t - t[0], at_data.T, 1)
        steps -= levels[:, None] + np.outer(slopes, knots - t[0])
        _, sizes, axes = np.linalg.svd(steps, full_matrices=False)
        return cls(knots, (sizes[:, None] * axes)[:-1])

    def times(self, size: float) -> "Wander":
        """The same walk, scaled by a factor."""
        return Wander(self.knots, size * self.modes)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """One for each mode."""
        return tuple(
            Parameter(
                f"wander {k}", 0, 1, -9, 9, min(_LARGEST_STEP / np.abs(mode).max(), 2)
            )
            for k, mode in enumerate(self.modes)
        )

    def curves(self, t: FloatArray) -> FloatArray:
        """The modes at any times. They are constant beyond the data."""
        return np.array([np.interp(t, self.knots, mode) for mode in self.modes])

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The share of the prior that one size of walk has."""
        return np.full(len(values), -np.log(len(PhaseModelPrior.WALKS)))

    def unknown_variance(self, values: FloatArray, t: FloatArray) -> FloatArray:
        """That of walking on beyond the data at the fitted rate and mean period."""
        first, last = self.knots[[0, -1]]
        steps = np.diff(values @ self.modes)
        rate = np.mean(steps**2 / np.diff(self.knots))
        beyond = np.maximum(np.maximum(first - t, t - last), 0)
        return np.asarray(rate * beyond * (1 + beyond / (last - first)), float)


@dataclass(frozen=True, eq=False)
class EventShifts(PhaseModel):
    """Timing variations: each observed event has its own shift, from one Gaussian."""

    #: A rough ephemeris, which says what event a time is nearest to.
    epoch: float
    period: float
    #: The events that have a parameter, in order.
    cycles: FloatArray
    #: The Gaussian's standard deviation, in cycles.
    scatter: float

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """How early each event is, in standard deviations."""
        return tuple(
            Parameter(f"shift {k}", 0, 1, -9, 9, 0.5) for k in range(self.cycles.size)
        )

    def curves(self, t: FloatArray) -> FloatArray:
        """For each event, the scatter within its own cycle and 0 elsewhere."""
        nearest = np.rint((t - self.epoch) / self.period)
        return self.scatter * (nearest == self.cycles[:, None])

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The Occam factor of the scatter, whose log is known to ``1 / sqrt(2 n)``."""
        low, high = PhaseModelPrior.EVENT_SCATTER
        share = np.sqrt(np.pi / self.cycles.size) / np.log(high / low)
        return np.full(len(values), np.log(share))

    def unknown_variance(self, values: FloatArray, t: FloatArray) -> FloatArray:
        """For an event that was not observed: the scatter, and the line's added error.

        Real shifts change smoothly. With a correlation ``r`` between neighbours, a line
        through them has ``(1 + r) / (1 - r)`` times the variance that the fit allowed.
        """
        count, is_next = self.cycles.size, np.diff(self.cycles) == 1
        products = (values[1:] * values[:-1])[is_next]
        r = max(products.sum() / (values @ values or 1), 0)
        factor = min((1 + r) / (1 - r), count / 2)
        ahead = (t - self.epoch) / self.period - self.cycles.mean()
        leverage = (1 + ahead**2 / self.cycles.var()) / count
        variance = self.scatter**2 * (1 + (factor - 1) * leverage)
        return np.where(self.curves(t).any(axis=0), 0, variance)
