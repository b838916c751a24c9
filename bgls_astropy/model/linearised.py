"""A fitted model to first order: what its signals and offsets could still absorb."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ..utils.types import FloatArray
from .fit import Curve, Wave
from .kernels import Family, Kernel
from .linear_model import LinearModel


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


def _kernels(waves: Collection[Wave]) -> Iterator[Kernel]:
    """The covariance of each of some waves, or of their parts, that is a process."""
    for wave in waves:
        if (terms := wave.signal.process_terms) is not None:
            fixed = terms[0][None] * wave.amplitudes[0] ** 2, terms[1][None]
            yield Kernel.unknown(Family({}, lambda fixed=fixed: fixed, lambda _: []))
        yield from _kernels(wave.parts)


def in_whole_noise(curve: Curve, but: int | None = None) -> LinearModel:
    """The linear model in which something new must be told from all that was fitted.

    The stable waves, ``but`` one, are taken out of the data and are free to first
    order. Quasi-periodic ones stay in the data, and join the noise.
    """
    model, series, noise = curve.model, curve.model.series, curve.model.noise
    others = [wave for row, wave in enumerate(curve.waves) if row != but]
    stable = [wave for wave in others if wave.signal.is_periodic]
    if kernels := [*_kernels(others)]:
        red, *more = [*filter(None, [noise.red]), *kernels]
        noise = replace(
            noise, red=red, others=(*noise.others, *(("", k) for k in more))
        )
    if (factor := curve.error_scale) != 1 and noise.red is None:
        sigma, scale = noise.sigma(series), 1 / model.over_scale(np.ones(model.size))
        series = replace(series, sigma=factor * scale * (1 if sigma is None else sigma))
        noise = replace(noise, jitter=None, error_factor=1.0, is_scaled=False)
    known = Curve(model, stable).signals(series) + noise.systematics_at(series, series)
    series, noise = (
        replace(series, y=series.y - known),
        replace(noise, systematics=None),
    )
    whole = LinearModel(series, model.terms, noise, all_columns=True)
    if not stable:
        return whole
    return whole.with_columns(np.vstack([free_rows(wave, series.t) for wave in stable]))
