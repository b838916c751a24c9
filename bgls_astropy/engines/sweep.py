"""Sweeping a whole grid: blocks, threads, and an engine for each block."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from typing import TypeAlias

import numpy as np

from ..utils.types import FloatArray
from . import choice, compiled
from .base import Sources, Sums
from .choice import Algorithm, Job, Schedule
from .direct import direct_sums
from .exponentials import bands_of
from .grid_sums import MOST_LEAD, GridSums, Piece
from .grids import Grid
from .interpolation import Track, samples_per_row
from .nufft import RegularNufft, band_modes, band_nufft_sums
from .threads import share_out, thread_count

# Frequencies handed on at a time. Fewer would keep threads waiting for the
# interpreter, and more would fall out of cache.
_FINISH_ELEMENTS = 32768

Finish: TypeAlias = Callable[[slice, FloatArray, Sums], None]


def sweep(
    sources: Sources,
    grid: Grid,
    finish: Finish,
    algorithm: Algorithm = "auto",
    precise: bool = False,
) -> None:
    """Call ``finish(indices, frequency, sums)`` for every part of the grid.

    The calls come from several threads, in no fixed order.
    """
    if not grid.size:
        return
    job = Job.of(sources, grid.size)
    if grid.step is not None and algorithm != "nufft" and choice.is_small(job):
        frequency = grid.block(0, grid.size)
        step = grid.step if grid.is_regular(frequency, frequency[0]) else 0.0
        finish(slice(0, grid.size), frequency, direct_sums(sources, frequency, step))
        return
    if grid.step is None:
        schedule = choice.irregular_schedule(job, thread_count())
    else:
        samples = samples_per_row(grid.step * sources.span)
        first = float(grid.block(0, 1)[0])
        from_zero = 0 <= first < MOST_LEAD * grid.size * grid.step
        schedule = choice.regular_schedule(
            job, algorithm, thread_count(), samples, precise, from_zero
        )
        if schedule.one_spectrum and schedule.transforms is not None:
            grid_sums = GridSums(
                sources, first, grid.step, grid.size, *schedule.transforms
            )
            _sweep_grid_sums(sources, grid, finish, algorithm, job, schedule, grid_sums)
            return
    _sweep_blocks(sources, grid, finish, algorithm, job, schedule)


def _parts(job: Job, size: int, threads: int = 1) -> list[slice]:
    """Nearly equal runs of frequencies, each small enough to finish in cache."""
    wanted = max(_FINISH_ELEMENTS // job.data_sets, 2048)
    if compiled.kernels is None:
        # NumPy holds every entry of the Gram matrices at once.
        wanted = max(wanted // (job.nterms * (2 * job.nterms + job.vectors)), 64)
    count = threads * max(round(size / (wanted * threads)), 1)
    length = -(-size // count)
    return [slice(first, min(first + length, size)) for first in range(0, size, length)]


def _sweep_blocks(
    sources: Sources,
    grid: Grid,
    finish: Finish,
    algorithm: Algorithm,
    job: Job,
    schedule: Schedule,
) -> None:
    """Each thread sums a block of its own, then finishes it."""
    block = schedule.block

    def work(starts: Iterator[int]) -> None:
        with ExitStack() as stack:
            regular = None
            if grid.step is not None and schedule.transforms is not None:
                nufft = RegularNufft(sources, grid.step, block, *schedule.transforms)
                regular = stack.enter_context(closing(nufft))
            for start in starts:
                frequency = grid.block(start, start + block)
                if regular is not None and grid.is_regular(frequency, frequency[0]):
                    sums = regular(frequency)
                else:
                    sums = _irregular_sums(sources, frequency, algorithm)
                for part in _parts(job, frequency.size):
                    indices = slice(start + part.start, start + part.stop)
                    finish(indices, frequency[part], sums.part(part))

    share_out(range(0, grid.size, block), work, schedule.threads)


def _sweep_grid_sums(
    sources: Sources,
    grid: Grid,
    finish: Finish,
    algorithm: Algorithm,
    job: Job,
    schedule: Schedule,
    grid_sums: GridSums,
) -> None:
    """The threads share out the pieces of the sums, then the parts read from them."""

    def work(tasks: Iterator[Piece | slice]) -> None:
        for task in tasks:
            if isinstance(task, Piece):
                task.make()
                continue
            frequency = grid.block(task.start, task.stop)
            if grid.is_regular(frequency, grid_sums.frequency(task.start)):
                finish(task, frequency, grid_sums.part(task))
            else:
                finish(task, frequency, _irregular_sums(sources, frequency, algorithm))

    parts = _parts(job, grid.size, schedule.threads)
    tasks: list[Piece | slice] = [*grid_sums.pieces, *parts]
    share_out(tasks, work, schedule.threads)


def _irregular_sums(
    sources: Sources, frequency: FloatArray, algorithm: Algorithm
) -> Sums:
    """Sums at any frequencies, in bands narrow enough for a bounded FFT."""
    job = Job.of(sources, frequency.size)
    if algorithm == "direct" or (
        algorithm == "auto"
        and choice.irregular_direct_cost(job) < choice.band_nufft_cost(job, 0)
    ):
        return direct_sums(sources, frequency)

    order = np.argsort(frequency)
    ordered = frequency[order]
    bands = []
    for run in bands_of(ordered, 2 * sources.nterms * sources.span):
        band = ordered[run]
        job = Job.of(sources, band.size)
        nufft_cost = choice.band_nufft_cost(
            job, band_modes(sources, band[-1] - band[0])
        )
        if algorithm == "nufft" or nufft_cost < choice.irregular_direct_cost(job):
            bands.append(band_nufft_sums(sources, band))
        else:
            bands.append(direct_sums(sources, band))

    place = np.empty_like(order)
    place[order] = np.arange(order.size)
    values = np.concatenate([band.values() for band in bands], axis=-1).take(
        place, axis=-1
    )
    error = max(band.error for band in bands)
    return Sums(
        [Track(values)], sources.nterms, job.vectors, slice(0, order.size), error
    )
