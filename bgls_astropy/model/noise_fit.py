"""The noise's free parameters, by restricted maximum likelihood."""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..utils.types import FloatArray
from .kernels import Sampling
from .linear_model import LinearModel
from .noise import Noise
from .null_terms import NullTerms
from .series import Series

# The most promising first trials of red noise are each optimised.
_STARTS = 3
# Red noise may exceed the white by this factor before the algebra fails.
_LEAST_WHITE = 1e-4


def fitted_model(series: Series, terms: NullTerms, noise: Noise) -> LinearModel:
    """The null model, with the free parameters of its noise fitted."""
    if not noise.is_fitted:
        return LinearModel(series, terms, noise)
    white = LinearModel(series, terms, Noise(band_scales=noise.band_scales))
    if noise.red is None:
        return white.with_noise(replace(noise, jitter=_fit_jitter(white)))
    return white.with_noise(_RedNoiseFit(white, noise).best())


def refitted_with(model: LinearModel, columns: FloatArray) -> LinearModel:
    """The model with its noise fitted again, as if it had these null columns too."""
    if not model.noise.is_fitted:
        return model
    fuller = model.with_columns(columns)
    return model.with_noise(fitted_model(fuller.series, model.terms, model.noise).noise)


def _log_volume(model: LinearModel, reference: LinearModel) -> float:
    """``ln det C`` plus that of the null terms' normal matrix, in a fixed basis."""
    covariance = model.covariance
    whitened = covariance.whiten(reference.basis[None])[0]
    whitened *= reference.error_of_mean / covariance.error_of_mean
    diagonal = np.diag(np.linalg.qr(whitened.T, "r"))
    return covariance.log_determinant + 2 * float(np.log(np.abs(diagonal)).sum())


def _fit_jitter(reference: LinearModel) -> FloatArray:
    """Each group's jitter, when there is no red noise."""
    from scipy.optimize import minimize

    group, sigma = reference.series.groups, reference.covariance.sigma
    assert sigma is not None
    counts = np.bincount(group)
    by_group = sigma[np.lexsort([sigma, group])]
    ends = np.cumsum(counts)
    typical = 0.5 * (
        by_group[ends - 1 - counts // 2] + by_group[ends - (counts + 1) // 2]
    )

    # ln(1 + jitter²/typical²) is linear in the variance near zero, so the
    # bound is reachable, and logarithmic far above, so any scale is. The
    # factor gives every group a similar curvature.
    stretch = np.sqrt(counts / 2)

    def jitter_at(x: FloatArray) -> FloatArray:
        return typical * np.sqrt(np.expm1(x / stretch))

    def loss_and_gradient(x: FloatArray) -> tuple[float, FloatArray]:
        model = reference.with_noise(replace(reference.noise, jitter=jitter_at(x)))
        precision = (typical[group] / model.covariance.sigma) ** 2
        loss = model.chi2_null + _log_volume(model, reference) - origin
        chi2 = model.chi2_null * model.weights * model.residual**2
        slope = np.bincount(group, precision * (1 - model.leverage() - chi2))
        return 0.5 * loss, 0.5 * slope * np.exp(x / stretch) / stretch

    origin = _log_volume(reference, reference)
    scaled_residual = reference.residual * (reference.scatter / typical[group])
    start = np.log(np.maximum(np.bincount(group, scaled_residual**2) / counts, 1))
    best = minimize(
        loss_and_gradient,
        start * stretch,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, (start.max() + 60) * factor) for factor in stretch],
        options={"ftol": 1e-15, "gtol": 1e-8},
    )
    return jitter_at(best.x)


class _RedNoiseFit:
    """The logarithms of the kernel's free parameters, then the jitters' variances."""

    def __init__(self, white: LinearModel, noise: Noise) -> None:
        assert noise.red is not None
        series = white.series
        self._white = LinearModel(series, white.terms, white.noise, all_columns=True)
        self._noise, self._data = noise, np.vstack([self._white.basis, white.residual])
        # Free jitter takes up any factor on the errors.
        self._profiles_scale = noise.is_scaled and not noise.fits_jitter
        scatter = white.scatter * math.sqrt(np.mean(white.residual**2))
        sigma = white.covariance.sigma
        self._scatter = scatter or (1.0 if sigma is None else float(np.median(sigma)))
        self._kernel = noise.red.bounded(Sampling.of(series, self._scatter))
        self._n_jitters = 0
        if noise.fits_jitter:
            self._n_jitters = 1 if sigma is None else series.n_groups
        self._floor = _LEAST_WHITE * self._scatter if sigma is None else 0.0
        self._typical = self._floor if sigma is None else float(np.median(sigma))

        logs = np.log(self._kernel.bounds[self._kernel.free])
        if self._profiles_scale and sigma is not None:
            # The amplitude counts against errors that may be off by any factor.
            default = ~noise.red.has_given_bounds & self._kernel.is_amplitude
            logs[default[self._kernel.free]] = np.log([1e-3, 1e4]) + np.log(
                self._typical
            )
            bounds = self._kernel.bounds.copy()
            bounds[self._kernel.free] = np.exp(logs)
            self._kernel = replace(self._kernel, bounds=bounds)
        self._bounds = np.vstack(
            [logs, *[[0, self._jitter_variable(30 * self._scatter)]] * self._n_jitters]
        )

    def _jitter_variable(self, jitter: float) -> float:
        return math.log1p((jitter / self._typical) ** 2)

    def _noise_at(self, x: FloatArray) -> Noise:
        logs, variances = np.split(x, [x.size - self._n_jitters])
        noise = replace(self._noise, red=self._kernel.with_free(np.exp(logs)))
        if not self._n_jitters:
            return noise
        jitter = np.hypot(self._typical * np.sqrt(np.expm1(variances)), self._floor)
        return replace(noise, jitter=np.resize(jitter, self._white.series.n_groups))

    def _loss(self, x: FloatArray) -> float:
        white = self._white
        try:
            covariance = self._noise_at(x).covariance(white.series)
            gram = self._data @ covariance.weigh(self._data).T
            gram[-1, -1] += not white.scatter
            pivots = np.linalg.cholesky(gram).diagonal() / covariance.error_of_mean
        except (ValueError, np.linalg.LinAlgError):
            return 1e30
        chi2 = (pivots[-1] * white.scatter) ** 2
        if self._profiles_scale and chi2:
            chi2 = white.degrees_of_freedom * math.log(chi2)
        volume = covariance.log_determinant + 2 * np.log(pivots[:-1]).sum()
        units = 2 * white.degrees_of_freedom * math.log(self._typical)
        return 0.5 * float(chi2 + volume - units)

    def _trials(self) -> list[list[FloatArray]]:
        """First trials, in lists that share their timescales."""
        kernel, axes = self._kernel, []
        counts = np.array(kernel.family.trials, int)[kernel.free]
        is_amplitude = kernel.is_amplitude[kernel.free]
        for (low, high), count in zip(self._bounds, counts, strict=False):
            axes.append(low + (high - low) * (np.arange(count) + 0.5) / count)
        level = self._typical * 3 if self._profiles_scale else self._scatter
        trials = []
        for logs in itertools.product(
            *(a[:1] if y else a for a, y in zip(axes, is_amplitude, strict=True))
        ):
            mixtures = []
            for red, white in [(1.0, 0.15), (0.6, 0.6), (0.25, 0.9)]:
                variances = [self._jitter_variable(white * level)] * self._n_jitters
                x = np.r_[
                    np.where(is_amplitude, math.log(red * level), logs), variances
                ]
                mixtures.append(np.clip(x, *self._bounds.T))
            trials.append(mixtures)
        return trials

    def best(self) -> Noise:
        """The noise at the best of several local optima."""
        from scipy.optimize import minimize

        scored = [
            min(((self._loss(x), x) for x in mixtures), key=lambda pair: pair[0])
            for mixtures in self._trials()
        ]
        scored.sort(key=lambda pair: pair[0])
        results = [
            minimize(
                self._loss,
                x,
                method="L-BFGS-B",
                bounds=self._bounds,
                options={"eps": 1e-6, "ftol": 1e-10, "gtol": 1e-3},
            )
            for _, x in scored[:_STARTS]
        ]
        best = min(results, key=lambda result: result.fun)
        # Toward a bound the likelihood can be too flat for the optimiser to arrive.
        x = best.x
        for index, end in itertools.product(range(x.size - self._n_jitters), range(2)):
            moved = x.copy()
            moved[index] = self._bounds[index, end]
            if (
                x[index] not in self._bounds[index]
                and self._loss(moved) < best.fun + 1e-3
            ):
                x = moved
        return self._noise_at(x)
