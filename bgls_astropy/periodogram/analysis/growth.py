"""A signal's amplitude and its error as points are added."""

from collections.abc import Iterator

import numpy as np

from ...model.decomposition import drop_threshold
from ...model.fit import amplitude_and_error, signal_columns
from ...utils.types import FloatArray, IntArray
from ..curve import Periodogram
from .stacked import in_time_order, usable_counts

_BATCH = 2**18


def _running_triangles(rows: FloatArray, counts: IntArray) -> Iterator[FloatArray]:
    """For each count, a square matrix with the inner products of so many rows.

    They come in batches of bounded size.
    """
    size = rows.shape[1]
    work, done = np.zeros((size, size)), 0
    for batch in np.array_split(
        counts, min(counts.size * size**2 // _BATCH + 1, counts.size)
    ):
        triangles = np.empty((batch.size, size, size))
        for k, count in enumerate(batch):
            work = triangles[k] = np.asarray(
                np.linalg.qr(np.vstack([work, rows[done:count]]), "r")
            )
            done = count
        yield triangles


def _project_out(
    columns: FloatArray, others: FloatArray
) -> tuple[FloatArray, IntArray]:
    """``columns`` less their part along ``others``, and the rank of those."""
    if not others.shape[2]:
        return columns, np.zeros(len(columns), int)
    left, singular, _ = np.linalg.svd(others, full_matrices=False)
    # A group not yet observed has no direction.
    present = singular > 1e-11
    left = left * present[:, None]
    return columns - left @ (left.transpose(0, 2, 1) @ columns), present.sum(axis=1)


def amplitude_growth(
    periodogram: Periodogram, frequency: float, start: int
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The numbers of points, and the amplitude and its error for each."""
    periodogram = in_time_order(periodogram)
    model = periodogram.model
    counts = usable_counts(periodogram, start, 1)
    sinusoids = signal_columns(
        periodogram.signal, np.array([[frequency]]), model.series.t
    )
    columns = np.vstack([np.ones(model.size), sinusoids, model.residual, model.basis])
    weights, done, parts = np.cumsum(model.weights), 0, []
    for triangles in _running_triangles((columns * np.sqrt(model.weights)).T, counts):
        batch = counts[done : done + len(triangles)]
        parts.append(
            _fits(periodogram, frequency, triangles, batch, weights[batch - 1])
        )
        done += batch.size
    amplitude, error = map(np.concatenate, zip(*parts, strict=True))
    return counts, amplitude, error


def _fits(
    periodogram: Periodogram,
    frequency: float,
    triangles: FloatArray,
    counts: IntArray,
    weight: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The amplitude and its error, for first points with this share of the weight."""
    model, size = periodogram.model, periodogram.signal.size
    triangles /= np.sqrt(weight)[:, None, None]
    constant, signal, rest = np.split(triangles, [1, 1 + size], axis=2)
    if model.terms.only_centres:
        rest, _ = _project_out(rest, constant)
    projected, n_null = _project_out(np.dstack([signal, rest[..., :1]]), rest[..., 1:])
    signal, data = projected[..., :size], projected[..., size]

    left, singular, axes = np.linalg.svd(signal, full_matrices=False)
    kept = singular**2 >= drop_threshold(model, periodogram.signal, frequency)
    inverse = axes.transpose(0, 2, 1) * (kept / np.where(kept, singular, 1))[:, None]
    amplitudes = np.einsum("nij,nkj,nk->ni", inverse, left, data)
    amplitude, error = amplitude_and_error(
        amplitudes, inverse @ inverse.transpose(0, 2, 1)
    )
    if periodogram.noise_mode == "known":
        noise = model.error_of_mean / np.sqrt(weight)
    else:
        residual = data - np.einsum("nki,ni->nk", signal, amplitudes)
        freedom = np.maximum(counts - n_null - kept.sum(axis=1), 1)
        noise = model.scatter * np.linalg.norm(residual, axis=1) / np.sqrt(freedom)
    return (
        model.scatter * amplitude,
        np.where(kept.any(axis=1), noise * error, np.inf),
    )
