"""The evidence for many contenders at once, and a Newton step for each.

Given a row of parameters the model is linear and Gaussian, so the amplitudes and
the null terms integrate out. The gradient by the row is exact, and its curvature
is the "average information" of restricted maximum likelihood (Gilmour et al.
1995): for parameters ``a`` and ``b``, half of ``(C_a P y)' P (C_b P y)``.
"""

import math
from typing import NamedTuple

import numpy as np

from ...engines.semiseparable import Semiseparable
from ...engines.small_matrices import invert
from ...model.outliers import weigh_outliers
from ...utils.types import FloatArray
from .parameters import Parameters

# Contenders are taken in batches of about this many values, to stay in cache.
_BATCH_ELEMENTS = 60_000
_DIFFERENCE = 1e-4


class Assessment(NamedTuple):
    """One row of each array per contender."""

    #: The log of likelihood times prior, without the prior on the frequency.
    log_density: FloatArray
    gradient: FloatArray
    curvature: FloatArray
    #: The factors on the points' variances that suit this fit.
    widening: FloatArray
    outlier_probability: FloatArray
    #: The signal's amplitudes, in units of the data's scatter.
    amplitudes: FloatArray
    #: Their covariance, given the row.
    amplitude_covariance: FloatArray
    #: Their derivatives by the signal's own parameters.
    amplitude_slopes: FloatArray


def _turned(matrices: FloatArray) -> FloatArray:
    return matrices.transpose(0, 2, 1)


class _LinearFit:
    """Generalised least squares with a Gaussian prior, for a stack of covariances.

    ``rows`` are the columns of the model and, last, the data.
    """

    def __init__(
        self, covariance: Semiseparable, rows: FloatArray, ridge: FloatArray
    ) -> None:
        solved, self.inverse_diagonal, log_determinant = covariance.solve(rows)
        self.columns, self.weighed = rows[:, :-1], solved[:, :-1]
        products = self.weighed @ _turned(rows)
        normal, diagonal = products[..., :-1], np.arange(ridge.shape[1])
        normal[:, diagonal, diagonal] *= 1 + 1e-14
        normal[:, diagonal, diagonal] += ridge
        self.inverse, log_volume = invert(normal)
        self.coefficients = (self.inverse @ products[..., -1:])[..., 0]
        self.residual = rows[:, -1] - (self.coefficients[:, None] @ self.columns)[:, 0]
        #: ``P y``.
        self.alpha = solved[:, -1] - (self.coefficients[:, None] @ self.weighed)[:, 0]
        chi2 = np.einsum("bn,bn->b", self.residual, self.alpha)
        chi2 += (ridge * self.coefficients**2).sum(axis=1)
        self.log_likelihood = -0.5 * (chi2 + log_determinant + log_volume)


class Evidence:
    """Assesses rows of parameters against one data set."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self._noise = parameters, parameters.noise
        data = self._noise.data
        model, self._series = data.white, data.white.series
        self._y = model.residual * (model.scatter / data.scatter)
        self._null = model.basis
        sigma = self._series.sigma
        self._errors = (
            np.zeros(model.size) if sigma is None else (sigma / data.scatter) ** 2
        )
        self._t = self._series.t - self._series.t[model.size // 2]
        self._intervals = np.diff(self._t, prepend=self._t[0])[:, None]
        n_jitters, n_scales = (
            self._noise.mean[s].size for s in (self._noise.jitters, self._noise.scales)
        )
        self._in_group = 1.0 * (
            np.arange(n_jitters)[:, None] == self._series.groups * (n_jitters > 1)
        )
        self._in_band = 1.0 * (np.arange(n_scales)[:, None] == self._series.bands)

    def assess(self, rows: FloatArray, widening: FloatArray) -> Assessment:
        """Each row's density and its slopes, with these factors on the variances."""
        signal = self.parameters.signal
        width = len(self._null) + (0 if signal is None else signal.size) + rows.shape[1]
        count = max(_BATCH_ELEMENTS // (max(width, 1) * self._t.size), 1)
        parts = [
            self._assess(rows[k : k + count], widening[k : k + count])
            for k in range(0, len(rows), count)
        ]
        return Assessment(*map(np.concatenate, zip(*parts, strict=True)))

    def _red(self, rows: FloatArray) -> Semiseparable:
        """The red noise's covariances, in units of the data's scatter."""
        kernel, shape = self._noise.kernel, (len(rows), self._t.size)
        if kernel is None:
            return Semiseparable(np.zeros(shape), *np.zeros((3, *shape, 1)))
        rates, diagonal, left, right = kernel.family.matrices(
            self._noise.red_values(rows), self._t
        )
        variance = self._noise.data.scatter**2
        decay = np.exp(np.maximum(-self._intervals * rates[:, None], -300))
        return Semiseparable(diagonal / variance, left / variance, right, decay)

    def _white(self, rows: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each point's scale, and over that the variances of its error and jitter."""
        noise, series, data = self._noise, self._series, self._noise.data
        scale = np.ones((len(rows), self._t.size))
        if self._in_band.size:
            scale = np.exp(rows[:, noise.scales])[:, series.bands]
        elif data.band_scales is not None:
            scale *= data.band_scales[series.bands]
        factor = np.exp(2 * rows[:, noise.error_factor].sum(axis=1, keepdims=True))
        jitter = np.exp(2 * rows[:, noise.jitters]) @ self._in_group
        if not self._in_group.size and data.given.jitter is not None:
            jitter += (data.given.jitter[series.groups] / data.scatter) ** 2
        return scale, factor * self._errors / scale**2, jitter

    def _assess(self, rows: FloatArray, widening: FloatArray) -> Assessment:
        layout, noise, signal = self.parameters, self._noise, self.parameters.signal
        own, noise_rows = rows[:, : layout.n_own], rows[:, layout.split :]
        n_null, size = len(self._null), 0 if signal is None else signal.size
        scale, errors, jitter = self._white(noise_rows)
        white, red = (errors + jitter) * widening, self._red(noise_rows)
        covariance = red._replace(diagonal=red.diagonal + white)

        design = np.empty((len(rows), n_null + size + 1, self._t.size))
        design[:, :n_null], design[:, -1] = self._null / scale[:, None], self._y / scale
        ridge, log_orders = (
            np.zeros((len(rows), n_null + size)),
            np.empty((len(rows), 0)),
        )
        if signal is not None:
            design[:, n_null:-1] = signal.columns(own, self._series.t)
            log_orders = np.exp(rows[:, layout.split - 1, None]) * np.log(signal.orders)
            ridge[:, n_null:] = np.exp(2 * (log_orders - rows[:, layout.n_own, None]))
        fit = _LinearFit(covariance, design, ridge)
        alpha, waves, ridge_of_waves = (
            fit.alpha,
            fit.columns[:, n_null:],
            ridge[:, n_null:],
        )
        amplitudes = fit.coefficients[:, n_null:]
        #: How each coefficient depends on each point.
        influence = fit.inverse @ fit.weighed
        precision = fit.inverse_diagonal - np.einsum(
            "bmn,bmn->bn", influence, fit.weighed
        )
        # Twice the log-likelihood's slope by each point's own variance.
        excess = alpha**2 - precision

        # Each parameter's slope, and the vector that gives its curvature.
        gradient = np.empty(rows.shape)
        vectors = np.empty((*rows.shape, self._t.size))
        slopes, noise_vectors = gradient[:, layout.split :], vectors[:, layout.split :]
        amplitude_slopes = np.empty((len(rows), size, layout.n_own))
        prior_share = np.einsum("bii->bi", fit.inverse)[:, n_null:] * ridge_of_waves
        if signal is not None:
            derivatives = signal.derivatives(own, self._series.t)
            tangents = (amplitudes[:, None, None] @ derivatives)[:, :, 0]
            gradient[:, : layout.n_own] = np.einsum("bpn,bn->bp", tangents, alpha)
            gradient[:, : layout.n_own] -= np.einsum(
                "bpmn,bmn->bp", derivatives, influence[:, n_null:]
            )
            vectors[:, : layout.n_own] = tangents / math.sqrt(2)
            amplitude_slopes = -influence[:, n_null:] @ _turned(tangents)
            changes = np.stack([np.ones(amplitudes.shape), -log_orders], axis=1)
            surprise = amplitudes**2 * ridge_of_waves + prior_share - 1
            gradient[:, layout.n_own : layout.split] = (changes @ surprise[..., None])[
                ..., 0
            ]
            vectors[:, layout.n_own : layout.split] = (
                changes * amplitudes[:, None]
            ) @ waves

        jitter, errors = jitter * widening, errors * widening
        slopes[:, noise.jitters] = (jitter * excess) @ self._in_group.T
        noise_vectors[:, noise.jitters] = (jitter * alpha)[:, None] * self._in_group
        slopes[:, noise.error_factor] = (errors * excess).sum(axis=1, keepdims=True)
        noise_vectors[:, noise.error_factor] = (errors * alpha)[:, None]

        red_fit = fit.residual - white * alpha
        for index, scales_all in enumerate(noise.is_red_level, noise.red.start):
            if scales_all:
                # The shares of all the parts of the covariance add up to the freedom.
                rest = (white * precision).sum(axis=1) + (1 - prior_share).sum(axis=1)
                slopes[:, index] = (alpha * red_fit).sum(axis=1) - (
                    self._t.size - n_null - rest
                )
                noise_vectors[:, index] = red_fit
                continue
            moved = noise_rows.copy()
            moved[:, index] += _DIFFERENCE
            other = self._red(moved)
            again = _LinearFit(
                other._replace(diagonal=other.diagonal + white), design, ridge
            )
            slopes[:, index] = (again.log_likelihood - fit.log_likelihood) / _DIFFERENCE
            noise_vectors[:, index] = (other.multiply(alpha) - red.multiply(alpha)) / (
                2 * _DIFFERENCE
            )

        if self._in_band.size:
            # All but the stated errors grows with a band's scale.
            scaled_fit = red_fit + jitter * alpha + (amplitudes[:, None] @ waves)[:, 0]
            leverage = np.einsum(
                "bmn,bmn->bn", influence[:, :n_null], fit.columns[:, :n_null]
            )
            share = 1 - leverage - errors * precision
            slopes[:, noise.scales] = (alpha * scaled_fit - share) @ self._in_band.T
            parts = alpha[:, None] * self._in_band
            spread = (parts @ _turned(waves) / ridge_of_waves[:, None]) @ waves
            spread += jitter[:, None] * parts + scaled_fit[:, None] * self._in_band
            for band in range(len(self._in_band)):
                spread[:, band] += red.multiply(parts[:, band])
            noise_vectors[:, noise.scales] = 0.5 * spread

        overlaps = vectors @ _turned(fit.weighed)
        curvature = covariance.solve(vectors)[0] @ _turned(vectors)
        curvature -= overlaps @ fit.inverse @ _turned(overlaps)
        curvature += _turned(curvature)
        # A variance is the exponential of its parameter, which stiffens a fall.
        stiffness = np.maximum(-gradient, 0) * layout.is_level
        diagonal = np.arange(rows.shape[1])
        least = np.maximum(curvature[:, diagonal, diagonal], 0) * (1 + 1e-9)
        curvature[:, diagonal, diagonal] = least + 2 * stiffness + layout.precision

        offsets = rows - layout.mean
        log_density = fit.log_likelihood - np.log(scale).sum(axis=1)
        log_density += 0.5 * (
            np.log(ridge_of_waves).sum(axis=1) - offsets**2 @ layout.precision
        )
        probability: FloatArray = np.zeros(widening.shape)
        if noise.has_outliers:
            correction, widening, probability = weigh_outliers(
                white / widening, widening, alpha, precision
            )
            log_density += correction
        return Assessment(
            log_density,
            gradient - offsets * layout.precision,
            curvature,
            widening,
            probability,
            amplitudes,
            fit.inverse[:, n_null:, n_null:],
            amplitude_slopes,
        )
