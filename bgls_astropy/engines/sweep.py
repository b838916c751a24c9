"""Sweeping a whole grid: blocks, threads, and an engine for each block."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..utils.types import FloatArray
from . import compiled
from .base import Grid, Sources, Sums
from .direct import direct_sums
from .grid_sums import MOST_LEAD, GridSums, Piece, band_layout, bands_of
from .interpolation import ROW, Track, is_worthwhile, samples_needed, samples_per_row
from .nufft import RegularNufft, band_modes, band_nufft_sums, samples_by_harmonic
from .plans import DIRECT, PRECISE, QUICK, Precision, fft_size, is_dense, is_kept
from .threads import share_out, thread_count

# A cost model that picks the engine, the block size and the thread count. Costs are
# nanoseconds on one core, fitted on the machine named in the performance page. Only
# their ratios matter, and no choice changes the answer.

Algorithm: TypeAlias = Literal["auto", "direct", "nufft"]

_MEMORY_BUDGET = 700e6
# Beyond this many modes, rounding swamps what PRECISE would gain.
_MOST_PRECISE_MODES = 100_000

_LARGE = 90_000
_START_THREAD = 0.5e6
_BLOCK_OVERHEAD = 80e3
_FINISH = 4.0
_FFT = 10.0
_SPREAD = 60.0
_DIRECT = 0.12
_PLANNING = 300e3


class SumsRequest(NamedTuple):
    """The size of a computation."""

    points: int
    frequencies: int
    nterms: int
    vectors: int
    data_sets: int

    @classmethod
    def of(cls, sources: Sources, frequencies: int) -> "SumsRequest":
        """The job of summing these sources at so many frequencies."""
        vectors, data_sets, points = sources.vectors.shape
        return cls(points, frequencies, sources.nterms, vectors, data_sets)

    @property
    def sums(self) -> int:
        """Sums per frequency."""
        return self.nterms * (self.vectors + 1) * self.data_sets


class Transforms(NamedTuple):
    """The shape of a job's NUFFTs."""

    samples: int
    precision: Precision


class Schedule(NamedTuple):
    """How to run a job."""

    cost: float
    block: int
    threads: int
    #: None for uneven grids, which choose block by block.
    transforms: Transforms | None
    #: Whether one transform of each vector gives every harmonic.
    one_spectrum: bool = False


def is_small(job: SumsRequest) -> bool:
    """Whether summing at every frequency of an even grid beats planning to do less."""
    cost = job.sums * job.frequencies * (_DIRECT * job.points + 2)
    return compiled.kernels is not None and cost < _PLANNING


def _shared_cost(
    job: SumsRequest, block: int, block_cost: float, threads: int
) -> float:
    """The time that a job takes when its blocks are shared among threads."""
    rounds = -(-job.frequencies // (block * threads))
    cost = block_cost + _BLOCK_OVERHEAD + _FINISH * job.sums * block
    if threads == 1:
        return rounds * cost
    # Threads take turns at the interpreter, and shorter blocks do so more often.
    return rounds * (cost + 2 * _BLOCK_OVERHEAD) + _START_THREAD * math.sqrt(
        threads - 1
    )


def _even_block(job: SumsRequest, largest: int, threads: int) -> int:
    """The block size that gives every thread as many blocks."""
    blocks = threads * -(-job.frequencies // (largest * threads))
    return -(-job.frequencies // blocks)


def _transform_costs(
    job: SumsRequest, modes: int, precision: Precision
) -> tuple[int, float, float]:
    """A transform's length, and the costs of planning it and of one vector."""
    if precision is DIRECT:
        return modes, 10e3, job.points * (_DIRECT * modes + 30)
    size = fft_size(modes, precision)
    # An FFT slows as it outgrows each cache.
    fft = size * (_FFT + 5.0 * max(math.log2(size / 100e3), 0))
    if is_dense(size, job.points, precision):
        return size, 30e3, 1.3 * fft + _SPREAD / 3 * job.points
    planning = 70e3 + (3 if is_kept(size, job.points) else 35) * size
    return size, planning, fft + _SPREAD * job.points


def _transform_memory(size: int, transforms: int) -> int:
    """The bytes that an FFT this long and its outputs take, the points apart."""
    return (12 * transforms + 24) * size


def _spectrum_schedules(
    job: SumsRequest, threads: int, samples: int, precision: Precision
) -> Iterator[Schedule]:
    """The schedule that reads every harmonic from one spectrum, if that fits."""
    memory = 0.0
    pieces = []
    layout = band_layout(
        job.vectors, job.nterms, job.points, job.frequencies, 0, samples
    )
    for rows, modes, count in layout:
        transforms = len(rows) * job.data_sets
        size, planning, transform = _transform_costs(job, modes // count, precision)
        pieces += [20e3 + 15.0 * job.points + planning + transforms * transform] * count
        memory += _transform_memory(size, transforms) + 16 * transforms * modes
        memory += (70 + 16 * transforms) * job.points
    # A thread that waits for a piece has to be woken again.
    cost = max(*pieces, sum(pieces) / threads) + 0.6 * _START_THREAD * (threads > 1)
    # A spectrum that has left the cache must be fetched again.
    cost += 3.0 * max(sum(modes for _, modes, _ in layout) - 500_000, 0)
    block = _even_block(job, job.frequencies, threads)
    cost += _shared_cost(job, block, 0, threads)
    if memory <= min(_MEMORY_BUDGET, 100e6 + 700 * job.points):
        yield Schedule(cost, block, threads, Transforms(samples, precision), True)


def _nufft_schedules(
    job: SumsRequest, threads: int, samples: int, wanted: Precision
) -> Iterator[Schedule]:
    """Schedules with ever longer blocks, while they fit in memory."""
    largest = 2048
    block = 0
    while block * threads < job.frequencies:
        first = not block
        block = _even_block(job, largest, threads)
        largest = 3 * largest // 2
        precision = (
            QUICK if wanted is PRECISE and block > _MOST_PRECISE_MODES else wanted
        )
        memory = 100.0 * job.points
        setup = 20.0 * job.points
        cost = 10.0 * job.points
        for k, count in enumerate(samples_by_harmonic(samples, job.nterms)):
            modes = samples_needed(block, count)
            transforms = job.data_sets * (job.vectors if k < job.nterms else 1)
            size, planning, transform = _transform_costs(job, modes, precision)
            cost += 30e3 + transforms * transform
            setup += planning
            memory += _transform_memory(size, transforms)
            memory += (8 + 16 * transforms * (not k)) * job.points
        if memory * threads > _MEMORY_BUDGET and (
            threads > 1 or (not first and block > job.points)
        ):
            return
        if precision is not wanted:
            cost *= 4
        total = setup + _shared_cost(job, block, cost, threads)
        yield Schedule(total, block, threads, Transforms(samples, precision))


def _rounded_up(count: int) -> int:
    """To three binary digits."""
    spare = max(count.bit_length() - 3, 0)
    return -(-count >> spare) << spare


def regular_schedule(
    job: SumsRequest,
    algorithm: Algorithm,
    most_threads: int,
    samples: int,
    precise: bool,
    from_zero: bool,
) -> Schedule:
    """The quickest way to run a job on a grid whose rows need so many samples."""
    # Choosing takes as long as a small job, so jobs of about one size share a choice.
    like = job
    if max(job.points, job.frequencies) < _LARGE:
        like = SumsRequest(
            _rounded_up(job.points), _rounded_up(job.frequencies), *job[2:]
        )
    schedule = _best_schedule(
        like, algorithm, most_threads, samples, precise, from_zero
    )
    if schedule.one_spectrum:
        return schedule
    return schedule._replace(block=_even_block(job, schedule.block, schedule.threads))


@lru_cache(maxsize=1024)
def _best_schedule(
    job: SumsRequest,
    algorithm: Algorithm,
    most_threads: int,
    samples: int,
    precise: bool,
    from_zero: bool,
) -> Schedule:
    if precise or algorithm == "direct" or not is_worthwhile(samples):
        samples = ROW
    precisions = [DIRECT] if algorithm != "nufft" else []
    precisions += [PRECISE if precise else QUICK] if algorithm != "direct" else []
    candidates: list[Schedule] = []
    for threads in {
        max(most_threads >> k, 1) for k in range(most_threads.bit_length())
    }:
        for precision in precisions:
            candidates += _nufft_schedules(job, threads, samples, precision)
            if from_zero and samples < ROW:
                candidates += _spectrum_schedules(job, threads, samples, precision)
    return min(candidates, key=lambda schedule: schedule.cost)


def irregular_direct_cost(job: SumsRequest) -> float:
    """The cost of direct sums at arbitrary frequencies."""
    per_pair = 1.2 + 0.6 * job.nterms + 0.2 * job.sums
    if compiled.kernels is None:
        per_pair *= 20
    return job.points * job.frequencies * per_pair + 30e3


def band_nufft_cost(job: SumsRequest, modes: int) -> float:
    """The cost of type 3 transforms over one band."""
    planning = 500e3 + 60 * job.points + 250 * job.frequencies + 30 * modes
    transform = 50 * (job.points + job.frequencies) + 20 * modes
    return 2 * job.nterms * planning + job.sums * transform


def irregular_schedule(job: SumsRequest, threads: int) -> Schedule:
    """The block size and thread count for arbitrary frequencies."""
    cost = irregular_direct_cost(job)
    if cost < 3 * _START_THREAD:
        threads = 1
    memory = 150 * job.points + 64e6
    threads = max(1, min(threads, int(_MEMORY_BUDGET / memory)))
    largest = max(min(max(16384, job.points), 2**21 // job.sums), 1)
    return Schedule(cost, min(largest, -(-job.frequencies // threads)), threads, None)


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
    job = SumsRequest.of(sources, grid.size)
    if grid.step is not None and algorithm != "nufft" and is_small(job):
        frequency = grid.block(0, grid.size)
        step = grid.step if grid.is_regular(frequency, frequency[0]) else 0.0
        finish(slice(0, grid.size), frequency, direct_sums(sources, frequency, step))
        return
    if grid.step is None:
        schedule = irregular_schedule(job, thread_count())
    else:
        samples = samples_per_row(grid.step * sources.span)
        first = float(grid.block(0, 1)[0])
        from_zero = 0 <= first < MOST_LEAD * grid.size * grid.step
        schedule = regular_schedule(
            job, algorithm, thread_count(), samples, precise, from_zero
        )
        if schedule.one_spectrum and schedule.transforms is not None:
            grid_sums = GridSums(
                sources, first, grid.step, grid.size, *schedule.transforms
            )
            _sweep_grid_sums(sources, grid, finish, algorithm, job, schedule, grid_sums)
            return
    _sweep_blocks(sources, grid, finish, algorithm, job, schedule)


def _parts(job: SumsRequest, size: int, threads: int = 1) -> list[slice]:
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
    job: SumsRequest,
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
    job: SumsRequest,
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
    job = SumsRequest.of(sources, frequency.size)
    if algorithm == "direct" or (
        algorithm == "auto" and irregular_direct_cost(job) < band_nufft_cost(job, 0)
    ):
        return direct_sums(sources, frequency)

    order = np.argsort(frequency)
    ordered = frequency[order]
    bands = []
    for run in bands_of(ordered, 2 * sources.nterms * sources.span):
        band = ordered[run]
        job = SumsRequest.of(sources, band.size)
        nufft_cost = band_nufft_cost(job, band_modes(sources, band[-1] - band[0]))
        if algorithm == "nufft" or nufft_cost < irregular_direct_cost(job):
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
