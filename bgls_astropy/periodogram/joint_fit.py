"""Several signals fitted together, their frequencies and all."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model.fit import Curve, Fit, decompose, signal_columns
from ..model.fitting.data import FitData
from ..model.fitting.evidence import WHITE, Evidence
from ..model.fitting.fitter import fit as optimise
from ..model.fitting.noise_fit import refitted_with, rescaled
from ..model.fitting.noise_model import RED, KernelComponent
from ..model.fitting.optimum import Start
from ..model.fitting.white_noise import WhiteNoise
from ..model.keplerian import Keplerian
from ..model.linear_model import LinearModel
from ..model.sampling import SAME_PEAK
from ..model.signal import Component, Parameter, Signal
from ..utils.types import FloatArray
from .peaks import noise_after

#: A fit stops when a step would gain fewer nats: on the way, and at the end.
NEARLY = 0.15
FULLY = 1e-8


class _Free(Component):
    """A signal with flat priors on its amplitudes, and a frequency within its peak."""

    def __init__(
        self, signal: Signal, start: float, low: float, high: float, reach: float
    ) -> None:
        low = np.clip(low, start - reach, start)
        high = np.clip(high, start, start + reach)
        frequency = Parameter(
            "frequency", start, 1e3 * reach, low, high, reach / 2, is_flat=True
        )
        self._signal = signal
        self.parameters = (frequency, *signal.shape_parameters)

    @property
    def size(self) -> int:
        return self._signal.size

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        return self._signal.design_and_jacobian(values, t)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        mean, log_width = super().amplitude_prior(values)
        return mean, log_width + 50


def _as_it_is(
    model: LinearModel, error_of_mean: float
) -> tuple[FitData, dict[str, Component]]:
    """The model's data and its fixed noise, scaled to have this error of the mean."""
    order = np.argsort(model.series.t, kind="stable")
    data = replace(
        FitData.of(model, model.scatter, order),
        errors=(error_of_mean / model.scatter) ** 2 / model.weights[order],
    )
    if model.covariance.n_offsets:
        back = np.argsort(order)
        without = model.covariance.without_offsets
        data = replace(data, project=lambda rows: without(rows[..., back])[..., order])
    components: dict[str, Component] = {WHITE: WhiteNoise()}
    unit = model.scatter * model.error_of_mean / error_of_mean
    if model.noise.red is not None:
        for label, kernel in [(RED, model.noise.red), *model.noise.others]:
            fixed = replace(kernel, free=np.zeros_like(kernel.free))
            components[label] = KernelComponent(fixed, unit, Parameter("", 0, 1))
    return data, components


def refit(
    model: LinearModel,
    signal: Signal,
    start: FloatArray,
    low: float,
    high: float,
    tolerance: float = NEARLY,
) -> Fit:
    """Least squares, with each frequency kept within its peak and the range."""
    found = Fit(model, signal, start)
    reach = SAME_PEAK / model.baseline
    signals = {}
    for k, (frequency, *_) in enumerate(start):
        # Two that drew together would cancel, with amplitudes that blow up.
        halfway = (start[:, 0] + frequency) / 2
        least = (halfway[halfway < frequency] + 0.4 * reach).max(initial=low)
        most = (halfway[halfway > frequency] - 0.4 * reach).min(initial=high)
        signals[str(k)] = _Free(signal, frequency, least, most, reach)
    noise = math.inf
    # Noise of unknown size is judged by the residuals, so a much better fit is redone.
    while start.size and model.scatter:
        left = max(found.fraction_remaining, 1e-28)
        before = noise
        noise = noise_after(model, left, found.amplitudes.size)
        if noise > 0.5 * before:
            break
        data, components = _as_it_is(model, noise)
        values = {
            label: {
                p.name: value for p, value in zip(each.parameters, row, strict=True)
            }
            for (label, each), row in zip(
                signals.items(), found.parameters, strict=True
            )
        }
        evidence = Evidence(data, components | signals, least_squares=True)
        (best,) = optimise(evidence, [Start(values)], tolerance=tolerance)
        found = Fit(model, signal, best.row.reshape(start.shape))
    return found


def refit_noise(fit: Fit, low: float, high: float) -> Fit:
    """The fit with the noise's free parameters and the bands' scales refitted."""
    model = fit.model
    signal = fit.signal
    has_bands = model.series.n_bands > 1
    # The noise and the signals depend on each other, but weakly.
    for _ in range(2 * (model.noise.is_fitted or has_bands)):
        for _ in range(3 * has_bands):
            fit = Fit(rescaled(fit), signal, fit.parameters)
        columns = signal_columns(signal, fit.parameters, model.series.t)
        fit = refit(
            refitted_with(fit.model, columns), signal, fit.parameters, low, high
        )
    return fit


def joint_covariances(fit: Fit) -> tuple[FloatArray, float]:
    """For each signal, the covariance of its amplitudes and then its parameters.

    Amplitudes are in units of the second value returned, so that no square of
    the data's magnitude is taken.
    """
    model = fit.model
    size = fit.signal.size
    linear = fit.signal.design_matrix(fit.parameters, model.series.t)
    columns = np.concatenate([linear, fit.jacobian() / model.scatter], axis=1)
    count, width = columns.shape[:2]
    columns = columns.reshape(-1, model.size)
    lengths = np.sqrt(columns**2 @ model.weights)
    lengths[lengths == 0] = 1
    directions = decompose(model, (columns / lengths[:, None])[None])
    inverse = directions.axes[0].T / np.sqrt(
        np.maximum(directions.eigenvalues[0], 1e-30)
    )
    inverse = (inverse / lengths[:, None]).reshape(count, width, -1)
    noise = noise_after(model, fit.fraction_remaining, len(columns))
    inverse[:, size:] *= noise / model.scatter
    prior = np.array([0, *(p.width**-2 for p in fit.signal.shape_parameters)])
    if prior.any():
        known = (inverse[:, size:] * np.sqrt(prior)[:, None]).reshape(-1, len(columns))
        _, singular, axes = np.linalg.svd(known)
        inverse = inverse @ axes.T / np.hypot(1, np.pad(singular, (0, count * size)))
    return inverse @ inverse.transpose(0, 2, 1), noise


# The errors of an orbit whose passage through periastron the data may have missed. A
# sharper and higher peak then fits as well. Only the prior on the eccentricity holds
# the fit back, so the curvature there understates the errors.

# Below this eccentricity, the passage lasts too long to be missed.
_SHARP = 0.6
# In the length of the shape vector.
_STEP = 0.125
# In chi-square: how much worse an orbit may fit, and still count.
_FARTHEST = 4.0


@dataclass(frozen=True)
class _HeldEccentricity(Signal):
    """An orbit whose parameters are its frequency and its phase of periastron."""

    orbit: Keplerian
    length: float
    nterms: int = 1

    @property
    def shape_parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("angle", 0, 10, -20, 20, largest_step=0.2, is_flat=True),)

    def whole(self, parameters: FloatArray) -> FloatArray:
        """The free orbit's parameters."""
        frequency, angle = parameters.T
        return np.c_[
            frequency, self.length * np.cos(angle), self.length * np.sin(angle)
        ]

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        return self.orbit.design_matrix(self.whole(parameters), t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        whole = self.whole(values)
        columns, (by_frequency, by_x, by_y) = self.orbit.design_and_jacobian(whole, t)
        x, y = whole.T[1:, :, None, None]
        return columns, [by_frequency, x * by_y - y * by_x]


def inflated_errors(
    curve: Curve, row: int, columns: dict[str, float]
) -> dict[str, float]:
    """Errors that allow for the sharper orbits that fit nearly as well."""
    orbit, parameters, *_ = curve.waves[row]
    if type(orbit) is not Keplerian or columns["eccentricity"] < _SHARP:
        return {}
    model = curve.without(row)
    frequency, x, y = parameters
    start = np.array([[frequency, math.atan2(y, x)]])
    length = math.hypot(x, y)
    left = Fit(model, orbit, parameters[None]).fraction_remaining
    unit = (noise_after(model, left, 5) / model.scatter) ** 2
    path = [(0.0, 0.0, 0.0, 0.0)]
    while (
        length < orbit.shape_parameters[0].bounds[1]
        and path[-1][0] <= min(path)[0] + _FARTHEST
    ):
        length += _STEP
        held = _HeldEccentricity(orbit, length)
        fit = refit(model, held, start, 0, np.inf, 0.02)
        start = fit.parameters
        amplitudes = fit.amplitudes[0]
        found = orbit.elements(held.whole(start)[0], amplitudes, np.zeros((5, 5)), 0.0)
        path.append(
            (
                (fit.fraction_remaining - left) / unit,
                math.hypot(*amplitudes) - columns["amplitude"],
                found["eccentricity"] - columns["eccentricity"],
                math.remainder(found["omega"] - columns["omega"], 2 * math.pi),
            )
        )
    costs, *shifts = np.array(path).T
    costs -= costs.min()
    # An orbit that costs n² in chi-square must lie within n errors.
    sigmas = np.where(costs <= _FARTHEST, np.sqrt(np.maximum(costs, 1)), np.inf)
    names = ("amplitude_error", "eccentricity_error", "omega_error")
    return {
        name: max(columns[name], float(np.abs(shift / sigmas).max()))
        for name, shift in zip(names, shifts, strict=True)
    }
