"""Ways in which a signal's phase may leave that of a constant period."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..utils.types import BoolArray, FloatArray
from .priors import PhaseModelPrior
from .signal import Parameter, Signal

# In cycles: the width of the Gaussian that fits use in place of a drift's Cauchy prior,
# and their largest step in phase.
_FITTED_WIDTH = 3.0
_LARGEST_STEP = 0.05
# A wandering phase is a broken line through about this many knots, and through the
# edges of up to this many gaps that are this share of the baseline.
_KNOTS = 7
_MOST_GAPS = 3
_LONG_GAP = 0.05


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
        half = float(t[-1] - t[0]) / 2
        x = t - t.mean()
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
        intervals = np.diff(t)
        baseline = t[-1] - t[0]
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
class YearlyDelay(PhaseModel):
    """The light time across the Earth's orbit, in times that are not barycentric."""

    year: float
    origin: float
    #: In cycles: the width of the Gaussian prior on the cosine and on the sine.
    size: float

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The cosine's and the sine's amplitude, in standard deviations."""
        step = min(_LARGEST_STEP / self.size, 1)
        return tuple(Parameter(f"delay {k}", 0, 1, -2, 2, step) for k in range(2))

    def curves(self, t: FloatArray) -> FloatArray:
        """A cosine and a sine of the time of year."""
        angle = 2 * np.pi * (t - self.origin) / self.year
        return self.size * np.array([np.cos(angle), np.sin(angle)])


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
        count = self.cycles.size
        is_next = np.diff(self.cycles) == 1
        products = (values[1:] * values[:-1])[is_next]
        r = max(products.sum() / (values @ values or 1), 0)
        factor = min((1 + r) / (1 - r), count / 2)
        ahead = (t - self.epoch) / self.period - self.cycles.mean()
        leverage = (1 + ahead**2 / self.cycles.var()) / count
        variance = self.scatter**2 * (1 + (factor - 1) * leverage)
        return np.where(self.curves(t).any(axis=0), 0, variance)


# A stable signal whose phase follows a `PhaseModel`.

# In cycles: the step of the finite difference that gives the derivative by phase.
_DIFFERENCE = 1e-5
_NEWTON_STEPS = 30


@dataclass(eq=False)
class Retimed(Signal):
    """A ``steady`` signal, evaluated at times that a phase model has shifted.

    Its parameters are the frequency, the phase model's, and then the steady signal's
    others.
    """

    steady: Signal
    phase_model: PhaseModel

    @property
    def nterms(self) -> int:  # type: ignore[override]
        """The steady signal's number of harmonics."""
        return self.steady.nterms

    @property
    def size(self) -> int:
        """The steady signal's number of amplitudes."""
        return self.steady.size

    @property
    def phase_samples(self) -> int:
        """How many points over one period resolve the steady signal."""
        return self.steady.phase_samples

    @property
    def phase_model_slice(self) -> slice:
        """Where the phase model's parameters lie among its own."""
        return slice(1, 1 + len(self.phase_model.parameters))

    def steady_parameters(self, values: FloatArray) -> FloatArray:
        """The steady signal's parameters, along the last axis."""
        return np.delete(values, self.phase_model_slice, axis=-1)

    def own_time(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The times plus the phase model's lead, converted from cycles."""
        return (
            t
            + parameters[self.phase_model_slice]
            @ self.phase_model.curves(t)
            / parameters[0]
        )

    def real_time(self, parameters: FloatArray, own: FloatArray) -> FloatArray:
        """The inverse of `own_time`: NaN where the drift would have stopped it."""
        t = own.copy()
        period = 1 / parameters[0]
        for _ in range(_NEWTON_STEPS):
            now = self.own_time(parameters, t)
            pace = (self.own_time(parameters, t + period) - now) / period
            step = np.where(pace > 0, own - now, np.nan) / np.abs(pace)
            t += step
            if not (np.abs(step) > 1e-9 * period + 4 * np.spacing(np.abs(t))).any():
                break
        return t

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The steady signal's design matrix, at each fit's `own_time`."""
        return np.concatenate([
            self.steady.design_matrix(
                self.steady_parameters(row)[None], self.own_time(row, t)
            )
            for row in parameters
        ])  # fmt: skip

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix and its Jacobian.

        The derivatives by the phase model's parameters are that by phase, times its
        curves.
        """
        curves = self.phase_model.curves(t)[:, None, None]
        fits = []
        for row in values:
            steady = self.steady_parameters(row)[None]
            own = self.own_time(row, t)
            design, jacobian = self.steady.design_and_jacobian(steady, own)
            later = self.steady.design_matrix(steady, own + _DIFFERENCE / row[0])
            by_phase_model = (later - design) / _DIFFERENCE * curves
            fits.append([design, jacobian[0], *by_phase_model, *jacobian[1:]])
        design, *jacobian = map(np.concatenate, zip(*fits, strict=True))
        return design, jacobian

    def close_up(self, parameters: FloatArray) -> tuple[float, float] | None:
        """The steady signal's brief feature, in `own_time`."""
        return self.steady.close_up(self.steady_parameters(parameters))

    def is_in_dip(self, parameters: FloatArray, t: FloatArray) -> BoolArray:
        """Which exposures hold any of the steady signal's dips, once retimed."""
        own = self.own_time(parameters, t)
        return self.steady.is_in_dip(self.steady_parameters(parameters), own)

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float | None:
        """The `own_time` of the steady signal's event."""
        return self.steady.event(self.steady_parameters(parameters), amplitudes)

    def second_dip(self, parameters: FloatArray, amplitudes: FloatArray) -> int | None:
        """The steady signal's column that is a secondary eclipse, if any is."""
        return self.steady.second_dip(self.steady_parameters(parameters), amplitudes)

    def pivot(self, t: FloatArray) -> float:
        """The time at which the steady signal's phase is held."""
        return self.steady.pivot(t)

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """The steady signal's matrix from amplitudes to Fourier coefficients."""
        return self.steady.as_harmonics(self.steady_parameters(parameters))

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The steady signal's table columns in real time, and any period derivative."""
        place = np.arange(len(covariance))[self.size :][self.phase_model_slice]
        steady = np.delete(np.delete(covariance, place, axis=0), place, axis=1)
        own = covariance[np.ix_(place, place)]
        frequency = parameters[0]
        found = self.steady.elements(
            self.steady_parameters(parameters), amplitudes, steady, centre
        )
        if "time_of_transit" in found:
            t = self.real_time(parameters, np.array([found["time_of_transit"]]))
            jacobian = self.phase_model.curves(t)[:, 0] / frequency
            variance = found["time_of_transit_error"] ** 2 + jacobian @ own @ jacobian
            found["time_of_transit"] = float(t[0])
            found["time_of_transit_error"] = math.sqrt(variance)
        acceleration = self.phase_model.acceleration()
        if acceleration is not None:
            jacobian = -acceleration / frequency**2
            found["period_derivative"] = float(
                jacobian @ parameters[self.phase_model_slice]
            )
            found["period_derivative_error"] = math.sqrt(jacobian @ own @ jacobian)
        return found
