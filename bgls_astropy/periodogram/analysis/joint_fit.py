"""Several signals fitted together, their frequencies and all."""

import math
from dataclasses import replace

import numpy as np

from ...model.bands import rescaled
from ...model.component import Component, Parameter
from ...model.decomposition import decompose
from ...model.fit import Fit, signal_columns
from ...model.fit_data import FitData
from ...model.fitting.evidence import WHITE, Evidence
from ...model.fitting.fitter import fit as optimise
from ...model.fitting.noise_fit import refitted_with
from ...model.fitting.noise_model import RED, KernelComponent
from ...model.fitting.optimum import Start
from ...model.fitting.white_noise import WhiteNoise
from ...model.frequencies import SAME_PEAK
from ...model.linear_model import LinearModel
from ...model.signal import Signal
from ...utils.types import FloatArray
from .peaks import noise_after

#: A fit stops when a step would gain fewer nats: on the way, and at the end.
NEARLY, FULLY = 0.15, 1e-8


class _Free(Component):
    """A signal with flat priors on its amplitudes, and a frequency within its peak."""

    def __init__(
        self, signal: Signal, start: float, low: float, high: float, reach: float
    ) -> None:
        low, high = (
            np.clip(low, start - reach, start),
            np.clip(high, start, start + reach),
        )
        frequency = Parameter(
            "frequency", start, 1e3 * reach, low, high, reach / 2, is_flat=True
        )
        self._signal, self.parameters = signal, (frequency, *signal.shape_parameters)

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
        back, without = np.argsort(order), model.covariance.without_offsets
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
    found, reach = Fit(model, signal, start), SAME_PEAK / model.baseline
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
        before, noise = noise, noise_after(model, left, found.amplitudes.size)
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
    model, signal = fit.model, fit.signal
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
    model, size = fit.model, fit.signal.size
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
