"""The periodogram of the first n points, for growing n, from running sums."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..engines.base import Grid, Sources, Sums
from ..engines.interpolation import Track
from ..engines.sweep import sweep
from ..engines.threads import share_out, thread_count, thread_limit
from ..model.fit import amplitude_and_error, drop_threshold, signal_columns
from ..model.linear_model import EPSILON, LinearModel
from ..utils.types import FloatArray, IntArray
from .curve import Periodogram
from .projector import project

_MOST_VALUES = 1e9
_PART = 32768


def in_time_order(periodogram: Periodogram) -> Periodogram:
    """The same periodogram, with its rows sorted by time."""
    model = periodogram.model
    noise = model.noise
    if noise.red is not None and noise.red.is_from_a_fit:
        # What it adds between neighbouring points raises peaks as white noise does.
        shared = noise.neighbours_covariances(noise.red, model.series).mean()
        own = max(noise.red.term().get_value([0.0])[0] - shared, 0)
        noise = replace(
            noise, red=None, jitter=np.full(model.series.n_groups, own**0.5)
        )
    if noise.red is not None:
        raise ValueError(
            "stacked and signal_to_noise add up independent points, so they cannot "
            "take red_noise; build another instance without it"
        )
    series = model.series.take(np.argsort(model.series.t, kind="stable"))
    model = LinearModel(series, model.terms, noise, all_columns=True)
    return replace(periodogram, model=model)


def _first_points(periodogram: Periodogram, count: int) -> Periodogram | None:
    """The periodogram of the first points; None if they are too few for it."""
    series = periodogram.model.series.take(slice(count))
    model = LinearModel(
        series, periodogram.model.terms, periodogram.model.noise, all_columns=True
    )
    if model.baseline == 0 or model.degrees_of_freedom <= periodogram.signal.size:
        return None
    return replace(periodogram, model=model)


def usable_counts(periodogram: Periodogram, start: int, step: int) -> IntArray:
    """The numbers of points asked for, from the first that the model can fit."""
    size = periodogram.model.size
    for first in range(start, size + 1, step):
        if _first_points(periodogram, first) is not None:
            return np.arange(first, size + 1, step)
    raise ValueError(
        f"start={start} and step={step} leave no row: there are {size} points"
    )


class _RunningSums:
    """Sums of the whole data set's vectors over its first points."""

    def __init__(self, periodogram: Periodogram, grid: Grid) -> None:
        model = periodogram.model
        self._grid = grid
        self._nterms = periodogram.signal.nterms
        self._t = model.series.t - model.series.t[0]
        self._root_weights = np.sqrt(np.maximum(model.weights, 1e-300))
        self._vectors = periodogram.projector.vectors()
        self._count = 0
        self._error = 8 * self._nterms * EPSILON
        self._frequency = grid.block(0, grid.size)
        self._harmonics = [
            np.zeros((len(vectors), grid.size), complex)
            for vectors in self._sources(slice(None)).vectors_by_harmonic()
        ]

    def _sources(self, points: slice) -> Sources:
        t = self._t[points]
        return Sources(t, self._vectors[:, None, points], self._nterms, 2 * t[-1])

    def advance(self, count: int) -> None:
        """Add the points up to ``count``."""

        def add(indices: slice, _: FloatArray, sums: Sums) -> None:
            for total, new in zip(self._harmonics, sums.harmonics(), strict=True):
                total[..., indices] += new[:, 0]
            self._error = max(self._error, sums.error)

        sweep(self._sources(slice(self._count, count)), self._grid, add, precise=True)
        self._count = count

    def fill(self, periodogram: Periodogram, power: FloatArray) -> None:
        """Fill in the periodogram of the points added so far."""
        # Its vectors are linear combinations of ours, and so are its sums.
        wanted = periodogram.projector.vectors()
        ours = self._vectors[:, : self._count]
        scale = self._root_weights[: self._count]
        mixture = np.linalg.lstsq((ours / scale).T, (wanted / scale).T, rcond=1e-10)[
            0
        ].T
        mixture[0] = 0
        mixture[0, 0] = 1 / ours[0].sum()
        growth = (np.abs(mixture) @ np.abs(ours).sum(axis=1)).max()
        misfit = np.abs(mixture @ ours - wanted).sum(axis=1).max()
        error = growth * (self._error + EPSILON * np.sqrt(self._count)) + misfit
        for start in range(0, self._grid.size, _PART):
            part = slice(start, start + _PART)
            harmonics = [
                (mixture @ sums[..., part].view(float)).view(complex)
                if k < self._nterms
                else mixture[0, 0] * sums[..., part]
                for k, sums in enumerate(self._harmonics)
            ]
            tracks = [Track(sums[:, None]) for sums in harmonics]
            frequency = self._frequency[part]
            (projection,) = project(
                [periodogram.projector],
                frequency,
                Sums(
                    tracks, self._nterms, len(mixture), slice(0, frequency.size), error
                ),
            )
            power[part] = periodogram.statistic(projection)


def stack(
    periodogram: Periodogram, grid: Grid, start: int, step: int
) -> tuple[IntArray, FloatArray]:
    """The numbers of points, and a row of power for each."""
    periodogram = in_time_order(periodogram)
    counts = usable_counts(periodogram, start, step)
    if counts.size * grid.size > _MOST_VALUES:
        raise ValueError(
            f"The stack would have {counts.size} rows of {grid.size} frequencies, over "
            f"{_MOST_VALUES:.0e} values; raise step, or use fewer frequencies"
        )
    power = np.zeros((counts.size, grid.size))

    def work(runs: Iterator[IntArray]) -> None:
        for rows in runs:
            sums = _RunningSums(periodogram, grid)
            for row in rows:
                sums.advance(counts[row])
                first_points = _first_points(periodogram, counts[row])
                # A point adds at most one to the null model's rank.
                assert first_points is not None
                sums.fill(first_points, power[row])

    threads = min(thread_count(), counts.size) if grid.size > 4000 else 1
    with thread_limit(1):
        share_out(np.array_split(np.arange(counts.size), threads), work, threads)
    return counts, power


# A signal's amplitude and its error as points are added.

_BATCH = 2**18


def _running_triangles(rows: FloatArray, counts: IntArray) -> Iterator[FloatArray]:
    """For each count, a square matrix with the inner products of so many rows.

    They come in batches of bounded size.
    """
    size = rows.shape[1]
    work = np.zeros((size, size))
    done = 0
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
    weights = np.cumsum(model.weights)
    done = 0
    parts = []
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
    model = periodogram.model
    size = periodogram.signal.size
    triangles /= np.sqrt(weight)[:, None, None]
    constant, signal, rest = np.split(triangles, [1, 1 + size], axis=2)
    if model.terms.only_centres:
        rest, _ = _project_out(rest, constant)
    projected, n_null = _project_out(np.dstack([signal, rest[..., :1]]), rest[..., 1:])
    signal = projected[..., :size]
    data = projected[..., size]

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
