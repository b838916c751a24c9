"""Generalised least-squares fits of signals and the null model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..engines.celerite import Oscillations, covariance_times
from ..utils.types import FloatArray
from .decomposition import decompose, drop_threshold
from .linear_model import LinearModel, inner
from .series import Points
from .signal import Signal

# Noise is slow if it decays by less than this from one point to the next.
_SLOW = 0.3


def signal_columns(signal: Signal, parameters: FloatArray, t: FloatArray) -> FloatArray:
    """The columns of several signals of one shape, as rows."""
    return signal.design_matrix(parameters, t).reshape(
        len(parameters) * signal.size, t.size
    )


class Wave(NamedTuple):
    """One signal with known parameters and amplitudes, at the first band's scale."""

    signal: Signal
    parameters: FloatArray
    amplitudes: FloatArray
    #: Further signals that were fitted at the same period, or at its harmonics.
    parts: "tuple[Wave, ...]" = ()
    #: Of the amplitudes and then the parameters, where the fit has left it.
    covariance: FloatArray | None = None

    def scaled(self, factor: float) -> "Wave":
        """The wave with its amplitudes multiplied by a factor, as for another unit."""
        parts = tuple(part.scaled(factor) for part in self.parts)
        covariance = self.covariance
        if covariance is not None:
            units = np.where(np.arange(len(covariance)) < self.signal.size, factor, 1)
            covariance = covariance * np.outer(units, units)
        return Wave(
            self.signal, self.parameters, factor * self.amplitudes, parts, covariance
        )

    @property
    def frequency(self) -> float:
        """Its frequency, which is the first parameter."""
        return float(self.parameters[0])

    @property
    def frequency_error(self) -> float:
        """The frequency's standard error, or NaN if the fit left no covariance."""
        place = self.signal.size
        return (
            math.nan
            if self.covariance is None
            else math.sqrt(self.covariance[place, place])
        )

    @property
    def chi2(self) -> float:
        """The chi-square of its amplitudes against zero. It needs `covariance`."""
        assert self.covariance is not None
        own = self.covariance[: self.signal.size, : self.signal.size]
        amplitudes = self.amplitudes[: self.signal.size]
        return float(amplitudes @ np.linalg.pinv(own) @ amplitudes)

    def design_matrix(self, t: FloatArray) -> FloatArray:
        """What each amplitude multiplies."""
        return self.signal.design_matrix(self.parameters[None], t)[0]

    def at(self, t: FloatArray) -> FloatArray:
        """The signal's values at some times, with those of its ``parts``."""
        own = np.einsum("c,cn->n", self.amplitudes, self.design_matrix(t))
        return sum((part.at(t) for part in self.parts), own)


class Curve:
    """Signals of any shapes, and the null model that fits what they leave."""

    def __init__(self, model: LinearModel, waves: Sequence[Wave]) -> None:
        self.model, self.waves = model, waves

    @property
    def frequencies(self) -> FloatArray:
        """Each signal's frequency."""
        return np.array([wave.frequency for wave in self.waves])

    def each_signal(self, t: FloatArray) -> FloatArray:
        """A row per signal, at the first band's scale."""
        return np.reshape(
            [wave.at(t) for wave in self.waves], (len(self.waves), t.size)
        )

    def without(self, row: int) -> LinearModel:
        """The linear model with every signal but wave ``row`` among its null terms.

        Any fitted systematics are taken out of its data.
        """
        others, model = [*self.waves[:row], *self.waves[row + 1 :]], self.model
        series, noise, t = model.series, model.noise, model.series.t
        if noise.systematics is not None:
            series = replace(series, y=series.y - noise.systematics_at(series, series))
            model = LinearModel(series, model.terms, replace(noise, systematics=None))
        if not others:
            return model
        return model.with_columns(
            np.vstack(
                [
                    w.at(t) if w.signal.size > 2 or w.parts else w.design_matrix(t)
                    for w in others
                ]
            )
        )

    def _variation(self, points: Points) -> FloatArray:
        """The model apart from the null terms: the signals, and any systematics."""
        systematics = self.model.noise.systematics_at(points, self.model.series)
        return self.signals(points) + systematics

    def signals(self, points: Points) -> FloatArray:
        """The sum of the signals, at each point's own scale."""
        total, scale = (
            self.each_signal(points.t).sum(axis=0),
            self.model.noise.scale(points),
        )
        return total if scale is None else total * scale

    @cached_property
    def null_coefficients(self) -> tuple[FloatArray, FloatArray]:
        """Each group's offset, and the coefficients of the other null columns."""
        model, series = self.model, self.model.series
        columns = model.over_scale(model.null_columns(series))
        values = model.over_scale(
            series.y - model.data_offset - self._variation(series)
        )
        coefficients = np.zeros(len(columns))
        if model.kept:
            # In the orthonormal basis the system is small and square.
            system = model.dual @ columns[model.kept].T
            scale = np.abs(system).max(axis=0)
            solution = np.linalg.solve(system / scale, model.dual @ values)
            coefficients[model.kept] = solution / scale
        offsets, others = np.split(coefficients, [model.n_group_columns])
        if model.covariance.n_offsets:
            values = values - coefficients @ columns
            fitted = values - model.covariance.without_offsets(values)
            offsets = np.zeros(series.n_groups)
            offsets[series.groups] = fitted / model.over_scale(np.ones(model.size))
        return offsets, others

    def predict(self, points: Points) -> FloatArray:
        """The whole model at the given points."""
        model, (offsets, others) = self.model, self.null_coefficients
        null = others @ model.null_columns(points)[model.n_group_columns :]
        if offsets.size:
            null += offsets[points.groups]
        return model.data_offset + null + self._variation(points)

    def residuals(self) -> FloatArray:
        """The data less the whole model."""
        return self.model.series.y - self.predict(self.model.series)

    @cached_property
    def error_scale(self) -> float:
        """The factor on the noise that the residuals give, if its level is unknown."""
        model = self.model
        is_known = model.covariance.sigma is not None and not model.noise.is_scaled
        if is_known:
            return 1.0
        left = model.over_scale(self.residuals())
        size = float(np.abs(left).max()) or 1.0
        spare = model.degrees_of_freedom - sum(w.signal.size + 1 for w in self.waves)
        chi2 = inner(left / size, model.covariance.weigh(left / size))
        return size * math.sqrt(chi2 / max(spare, 1)) / model.error_of_mean

    def slow_noise(self) -> FloatArray:
        """The expected red noise at the data's points, at the first band's scale.

        Terms too quick for the sampling are left out, as they would follow each point.
        """
        model, t = self.model, self.model.noise.times(self.model.series)
        if model.noise.red is None or model.covariance.sigma is None:
            return np.zeros(model.size)
        kernels = [model.noise.red, *(kernel for _, kernel in model.noise.others)]
        amplitudes, rates = np.hstack([kernel.coefficients() for kernel in kernels])
        order = np.argsort(t, kind="stable")
        is_slow = rates.real * np.median(np.diff(t[order])) < _SLOW
        slow = np.zeros(model.size)
        if is_slow.any():
            weighed = model.covariance.weigh(model.over_scale(self.residuals()))
            alpha = weighed / (model.weights * model.covariance.sigma**2)
            term = Oscillations(amplitudes[is_slow], rates[is_slow])
            slow[order] = covariance_times(term, t[order] - t.mean(), alpha[order])
        return slow


class Fit(Curve):
    """The best amplitudes for signals of one shape, with a row of parameters each.

    Directions dropped by the special case get none.

    Attributes
    ----------
    covariance : ndarray
        Of the flattened amplitudes, for an error of the weighted mean of 1.
    fraction_remaining : float
        The share of the null model's chi-square that is left.
    """

    def __init__(
        self, model: LinearModel, signal: Signal, parameters: FloatArray
    ) -> None:
        columns = signal_columns(signal, parameters, model.series.t)
        amplitudes = np.zeros(len(columns))
        self.covariance = np.zeros((0, 0))
        self.fraction_remaining = 1.0
        if len(columns):
            eigenvalues, components, unreached, axes = (
                values[0] for values in decompose(model, columns[None])
            )
            kept = eigenvalues >= drop_threshold(model, signal, parameters[:, 0]).max()
            inverse = axes[kept].T / np.sqrt(eigenvalues[kept])
            amplitudes = model.scatter * (inverse @ components[kept])
            self.covariance = inverse @ inverse.T
            self.fraction_remaining = float(unreached + (components[~kept] ** 2).sum())
        self.signal, self.parameters = signal, parameters
        self.amplitudes = amplitudes.reshape(len(parameters), signal.size)
        pairs = zip(parameters, self.amplitudes, strict=True)
        super().__init__(model, [Wave(signal, *pair) for pair in pairs])

    def jacobian(self) -> FloatArray:
        """The derivatives at the data's times: shape (signals, parameters, N)."""
        derivatives = self.signal.design_and_jacobian(
            self.parameters, self.model.series.t
        )[1]
        return np.einsum("sc,pscn->spn", self.amplitudes, np.array(derivatives))


def amplitude_and_error(
    amplitudes: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The length of amplitude vectors, and their error along their own direction."""
    length = np.hypot.reduce(amplitudes, axis=-1)
    direction = amplitudes / np.where(length > 0, length, 1)[..., None]
    variance = np.einsum("...i,...ij,...j->...", direction, covariance, direction)
    isotropic = np.trace(covariance, axis1=-2, axis2=-1) / amplitudes.shape[-1]
    # A variance that symmetry makes zero can round to less.
    return length, np.sqrt(np.maximum(np.where(length > 0, variance, isotropic), 0))
