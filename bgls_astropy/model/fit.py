"""Generalised least-squares fits of signals and the null model."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..engines.celerite import Oscillations, covariance_times
from ..utils.types import FloatArray
from .keplerian import KnownKeplerian
from .kernels import Kernel
from .linear_model import LinearModel, inner
from .series import Points, Series
from .signal import Signal

# QR and SVD of a signal's columns themselves. It costs a pass over the data per
# frequency, but does not square the condition number, and finds a tiny residual without
# cancellation.

_CHUNK_ELEMENTS = 2**17
SMALLEST_EIGENVALUE = 1e-14


def rounding_eigenvalue(
    series: Series, nterms: int, frequency: FloatArray | float
) -> FloatArray:
    """In white noise, the eigenvalue that the times' rounding alone can give."""
    phase_error = (2 * np.pi * nterms * series.time_resolution) * frequency
    return np.maximum(phase_error * phase_error, SMALLEST_EIGENVALUE)


def drop_threshold(
    model: LinearModel, signal: Signal, frequency: FloatArray | float
) -> FloatArray:
    """The eigenvalue below which a direction is only rounding of the times."""
    rounding = rounding_eigenvalue(model.series, signal.nterms, frequency)
    return rounding * model.covariance.surviving_weight


class Directions(NamedTuple):
    """The eigen-directions of sets of projected columns, one set per row."""

    eigenvalues: FloatArray
    #: The unit residual's component along each direction.
    components: FloatArray
    #: The fraction of the chi-square that no direction reaches.
    unreached: FloatArray
    #: ``axes[row, i]`` is direction ``i`` in terms of the columns.
    axes: FloatArray


def decompose(model: LinearModel, columns: FloatArray) -> Directions:
    """Project the null model out of columns of shape (sets, m, N), and decompose."""
    sets, size, _ = columns.shape
    augmented = np.empty((sets, size + 1, model.size))
    flat = model.without_null(columns.reshape(-1, model.size))
    augmented[:, :size] = flat.reshape(columns.shape)
    augmented[:, size] = model.residual
    whitened = model.covariance.whiten(augmented)
    triangle = np.asarray(np.linalg.qr(whitened.transpose(0, 2, 1), mode="r"))
    left, singular, axes = np.linalg.svd(triangle[:, :size, :size])
    components = np.einsum("fji,fj->fi", left, triangle[:, :size, size])
    return Directions(singular**2, components, triangle[:, size, size] ** 2, axes)


def directions_at(
    model: LinearModel, signal: Signal, frequency: FloatArray
) -> Directions:
    """The directions of a signal's columns, times their priors' relative widths."""
    count = max(_CHUNK_ELEMENTS // (model.size * (signal.size + 1)), 1)
    scales = signal.prior_scales[:, None]
    t = model.series.t
    chunks = [
        decompose(
            model, scales * signal.design_matrix(frequency[k : k + count, None], t)
        )
        for k in range(0, frequency.size, count)
    ]
    return Directions(*map(np.concatenate, zip(*chunks, strict=True)))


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
    def is_known(self) -> bool:
        """Whether it is an orbit whose period the user gave."""
        return isinstance(self.signal, KnownKeplerian)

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
        self.model = model
        self.waves = waves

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
        others = [*self.waves[:row], *self.waves[row + 1 :]]
        model = self.model
        series = model.series
        noise = model.noise
        t = model.series.t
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
        total = self.each_signal(points.t).sum(axis=0)
        scale = self.model.noise.scale(points)
        return total if scale is None else total * scale

    @cached_property
    def null_coefficients(self) -> tuple[FloatArray, FloatArray]:
        """Each group's offset, and the coefficients of the other null columns."""
        model = self.model
        series = self.model.series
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
        model = self.model
        offsets, others = self.null_coefficients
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
        model = self.model
        t = self.model.noise.times(self.model.series)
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
        self.signal = signal
        self.parameters = parameters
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


# The model in the columns that users see: astropy's design matrix, extended. They are
# the offsets, the signal, powers of the time since the middle of the baseline, and the
# covariates. Fits use better-conditioned ones.


def _powers(model: LinearModel, t: FloatArray) -> FloatArray:
    return (t - model.mid_time) ** np.arange(1, model.terms.trend + 1)[:, None]


def design_matrix(curve: Fit, points: Points) -> FloatArray:
    """A row per point."""
    model = curve.model
    series = curve.model.series
    groups = np.arange(series.n_groups * model.terms.offset)[:, None] == points.groups
    bands, _, covariates = np.split(
        model.null_columns(points)[model.n_group_columns :],
        np.cumsum([series.n_bands - 1, model.terms.trend]),
    )
    powers = _powers(model, points.t)
    if model.terms.only_centres:
        powers -= (_powers(model, series.t) @ model.weights)[:, None]
    signals = signal_columns(curve.signal, curve.parameters, points.t)
    scale = model.noise.scale(points)
    if scale is not None:
        signals *= scale
    return np.vstack([groups, bands, signals, powers, covariates]).T


def design_coefficients(curve: Fit) -> FloatArray:
    """One per column of `design_matrix`; 0 for a redundant column."""
    model = curve.model
    offsets, others = curve.null_coefficients
    degree = model.terms.trend
    bands, trend, covariates = np.split(
        others, np.cumsum([model.series.n_bands - 1, degree])
    )
    powers = model.trend.in_powers(trend)
    powers /= (0.5 * model.baseline) ** np.arange(degree + 1)
    return np.concatenate(
        [offsets + powers[0], bands, curve.amplitudes.ravel(), powers[1:], covariates]
    )


# The data, taken apart by a fit.


class Parts(NamedTuple):
    """Four arrays that add up to the data, each at its own band's scale."""

    #: The null terms, any steps and ramps, and the slow noise.
    baseline: FloatArray
    signal: FloatArray
    other_signals: FloatArray
    residual: FloatArray

    @classmethod
    def of(cls, curve: Curve, row: int | None, y: FloatArray) -> "Parts":
        """With one of the curve's waves, or none, as the signal."""
        series = curve.model.series
        scale = 1 / curve.model.over_scale(np.ones(y.size))
        waves = curve.each_signal(series.t) * scale
        signal = np.zeros(y.size) if row is None else waves[row]
        total = waves.sum(axis=0)
        baseline = curve.predict(series) - total + curve.slow_noise() * scale
        return cls(baseline, signal, total - signal, y - baseline - total)


# A fitted model to first order: what its signals and offsets could still absorb.


def tangents(wave: Wave, t: FloatArray) -> FloatArray:
    """A stable wave's derivatives by its amplitudes and parameters, as rows."""
    design, jacobian = wave.signal.design_and_jacobian(wave.parameters[None], t)
    rows: FloatArray = np.zeros((wave.signal.size + wave.parameters.size, t.size))
    rows[: wave.signal.size] = design[0]
    for k, derivative in enumerate(jacobian, wave.signal.size):
        rows[k] = wave.amplitudes @ derivative[0]
    return rows


def free_rows(wave: Wave, t: FloatArray) -> FloatArray:
    """The few ways in which a stable wave can change: its size, phase and period.

    A sinusoid or an orbit has all its `tangents`. Other shapes are held by priors.
    """
    if wave.signal.size <= 2 and not wave.parts:
        return tangents(wave, t)
    values = wave.at(t)
    by_time = wave.at(t + 1e-5 / wave.frequency) - values
    return np.array([values, by_time, by_time * (t - t.mean())])


def least_squares_covariance(model: LinearModel, rows: FloatArray) -> FloatArray:
    """That of the coefficients of some rows, with the model's null terms fitted too."""
    rows = model.without_null(rows)
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1
    information = rows / sizes @ model.covariance.weigh(rows / sizes).T
    # A direction that the data do not fix has a huge variance, and not none.
    values, axes = np.linalg.eigh(information)
    values = np.maximum(values, 1e-15 * values.max() or 1e-300)
    inverse = axes / values @ axes.T / (sizes * sizes.T)
    return np.asarray(model.error_of_mean**2 * inverse)


def with_covariance(curve: Curve, row: int) -> Wave:
    """One of a curve's waves, with a least-squares covariance if it kept none."""
    wave = curve.waves[row]
    if wave.covariance is not None:
        return wave
    rows = tangents(wave, curve.model.series.t)
    covariance = least_squares_covariance(curve.without(row), rows)
    return wave._replace(covariance=curve.error_scale**2 * covariance)


def process_kernels(waves: Collection[Wave]) -> Iterator[Kernel]:
    """The covariance of each of some waves, or of their parts, that is a process."""
    for wave in waves:
        terms = wave.signal.process_terms
        if terms is not None:
            yield Kernel.fixed(terms[0] * wave.amplitudes[0] ** 2, terms[1])
        yield from process_kernels(wave.parts)


def whole_noise(curve: Curve, but: int | None = None) -> LinearModel:
    """The linear model of what a curve leaves, with all its noise in the covariance.

    The stable waves, ``but`` one, are taken out of the data. Quasi-periodic ones stay
    in the data, and join the noise.
    """
    model = curve.model
    series = curve.model.series
    noise = curve.model.noise
    others = [wave for row, wave in enumerate(curve.waves) if row != but]
    stable = [wave for wave in others if wave.signal.is_periodic]
    kernels = [*process_kernels(others)]
    if kernels:
        red, *more = [*filter(None, [noise.red]), *kernels]
        noise = replace(
            noise, red=red, others=(*noise.others, *(("", k) for k in more))
        )
    factor = curve.error_scale
    if factor != 1 and noise.red is None:
        sigma = noise.sigma(series)
        scale = 1 / model.over_scale(np.ones(model.size))
        series = replace(series, sigma=factor * scale * (1 if sigma is None else sigma))
        noise = replace(noise, jitter=None, error_factor=1.0, is_scaled=False)
    known = Curve(model, stable).signals(series) + noise.systematics_at(series, series)
    series = replace(series, y=series.y - known)
    noise = replace(noise, systematics=None)
    return LinearModel(series, model.terms, noise, all_columns=True)


def in_whole_noise(curve: Curve, but: int | None = None) -> LinearModel:
    """The linear model in which something new must be told from all that was fitted.

    It is `whole_noise`, with the waves that were taken out free to first order.
    """
    whole = whole_noise(curve, but)
    rows = [
        free_rows(wave, whole.series.t)
        for row, wave in enumerate(curve.waves)
        if row != but and wave.signal.is_periodic
    ]
    return whole.with_columns(np.vstack(rows)) if rows else whole
