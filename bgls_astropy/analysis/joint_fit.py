"""Several signals fitted together, their frequencies and all."""

import numpy as np

from ..model.bands import rescaled
from ..model.decomposition import decompose
from ..model.fit import Fit, signal_columns
from ..model.linear_model import LinearModel
from ..model.noise_fit import refitted_with
from ..model.signal import Signal
from ..utils.types import FloatArray
from .peaks import noise_after

_MOST_STEPS = 60
#: A fit stops when a step would gain less chi-square: on the way, and at the end.
NEARLY, FULLY = 0.3, 1e-7


def refit(
    model: LinearModel,
    signal: Signal,
    start: FloatArray,
    low: float,
    high: float,
    tolerance: float = NEARLY,
) -> Fit:
    """Levenberg-Marquardt, with each frequency kept within its peak and the range."""
    fit = Fit(model, signal, start)
    if not start.size:
        return fit
    lower, upper = (np.tile(end, (len(start), 1)) for end in signal.bounds)
    lower[:, 0] = np.clip(low, start[:, 0] - 0.5 / model.baseline, start[:, 0])
    upper[:, 0] = np.clip(high, start[:, 0], start[:, 0] + 0.5 / model.baseline)
    # The prior on the parameters, in shares of the null model's chi-square.
    unit = (
        noise_after(model, fit.fraction_remaining, fit.amplitudes.size) / model.scatter
    )
    prior, damping = np.tile(signal.prior_precision, len(start)) * unit * unit, 1e-9

    def loss(fit: Fit) -> float:
        return fit.fraction_remaining + float(prior @ fit.parameters.ravel() ** 2)

    for _ in range(_MOST_STEPS):
        normal, gradient = _normal_equations(fit)
        here = fit.parameters.ravel()
        normal, gradient = normal + np.diag(prior), gradient - prior * here
        free = np.where(gradient > 0, here < upper.ravel(), here > lower.ravel())
        free &= normal.diagonal() > 0
        scale = np.sqrt(normal.diagonal()[free])
        normal = normal[np.ix_(free, free)] / np.outer(scale, scale)
        gradient = gradient[free] / scale
        enough = tolerance * fit.fraction_remaining / model.degrees_of_freedom
        while True:
            move = np.linalg.solve(normal + damping * np.eye(scale.size), gradient)
            step = np.zeros(here.size)
            step[free] = move / scale
            moved = np.clip(fit.parameters + step.reshape(start.shape), lower, upper)
            if not move @ gradient > enough or np.array_equal(moved, fit.parameters):
                return fit
            trial = Fit(model, signal, moved)
            if loss(trial) < loss(fit):
                fit, damping = trial, max(damping / 10, 1e-9)
                break
            damping = max(10 * damping, 1e-3)
    return fit


def _normal_equations(fit: Fit) -> tuple[FloatArray, FloatArray]:
    """For the nonlinear parameters, with the linear ones projected out."""
    model, t = fit.model, fit.model.series.t
    linear = signal_columns(fit.signal, fit.parameters, t)
    slopes = fit.slopes().reshape(-1, model.size) / model.scatter
    rows = model.without_null(np.vstack([linear, slopes]))
    left = model.residual - fit.amplitudes.ravel() @ rows[: len(linear)] / model.scatter
    weighed = model.covariance.weigh(rows)
    gram, size = weighed @ rows.T, len(linear)
    normal = (
        gram[size:, size:] - gram[size:, :size] @ fit.covariance @ gram[:size, size:]
    )
    return normal, weighed[size:] @ left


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
    linear = fit.signal.columns(fit.parameters, model.series.t)
    columns = np.concatenate([linear, fit.slopes() / model.scatter], axis=1)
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
    if (prior := fit.signal.prior_precision).any():
        known = (inverse[:, size:] * np.sqrt(prior)[:, None]).reshape(-1, len(columns))
        _, singular, axes = np.linalg.svd(known)
        inverse = inverse @ axes.T / np.hypot(1, np.pad(singular, (0, count * size)))
    return inverse @ inverse.transpose(0, 2, 1), noise
