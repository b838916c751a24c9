"""A cost model that picks the engine, the block size and the thread count.

Costs are nanoseconds on one core, fitted on the machine named in the
performance page. Only their ratios matter, and no choice changes the answer.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from . import compiled
from .base import Sources
from .grid_sums import band_layout
from .interpolation import ROW, is_worthwhile, samples_needed
from .nufft import samples_by_harmonic
from .plans import DIRECT, PRECISE, QUICK, Precision, fft_size, is_dense, is_kept

Algorithm: TypeAlias = Literal["auto", "direct", "nufft"]

_MEMORY_BUDGET = 700e6
# Beyond this many modes, rounding swamps what PRECISE would gain.
_MOST_PRECISE_MODES = 100_000

_LARGE = 90_000
_START_THREAD = 0.5e6
_BLOCK_OVERHEAD = 80e3
_FINISH, _FFT, _SPREAD, _DIRECT = 4.0, 10.0, 60.0, 0.12
_PLANNING = 300e3


class Job(NamedTuple):
    """The size of a computation."""

    points: int
    frequencies: int
    nterms: int
    vectors: int
    data_sets: int

    @classmethod
    def of(cls, sources: Sources, frequencies: int) -> "Job":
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


def is_small(job: Job) -> bool:
    """Whether summing at every frequency of an even grid beats planning to do less."""
    cost = job.sums * job.frequencies * (_DIRECT * job.points + 2)
    return compiled.kernels is not None and cost < _PLANNING


def _shared_cost(job: Job, block: int, block_cost: float, threads: int) -> float:
    """The time that a job takes when its blocks are shared among threads."""
    rounds = -(-job.frequencies // (block * threads))
    cost = block_cost + _BLOCK_OVERHEAD + _FINISH * job.sums * block
    if threads == 1:
        return rounds * cost
    # Threads take turns at the interpreter, and shorter blocks do so more often.
    return rounds * (cost + 2 * _BLOCK_OVERHEAD) + _START_THREAD * math.sqrt(
        threads - 1
    )


def _even_block(job: Job, largest: int, threads: int) -> int:
    """The block size that gives every thread as many blocks."""
    blocks = threads * -(-job.frequencies // (largest * threads))
    return -(-job.frequencies // blocks)


def _transform_costs(
    job: Job, modes: int, precision: Precision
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
    job: Job, threads: int, samples: int, precision: Precision
) -> Iterator[Schedule]:
    """The schedule that reads every harmonic from one spectrum, if that fits."""
    memory, pieces = 0.0, []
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
    job: Job, threads: int, samples: int, wanted: Precision
) -> Iterator[Schedule]:
    """Schedules with ever longer blocks, while they fit in memory."""
    largest, block = 2048, 0
    while block * threads < job.frequencies:
        first, block = not block, _even_block(job, largest, threads)
        largest = 3 * largest // 2
        precision = (
            QUICK if wanted is PRECISE and block > _MOST_PRECISE_MODES else wanted
        )
        memory, setup, cost = 100.0 * job.points, 20.0 * job.points, 10.0 * job.points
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
    job: Job,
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
        like = Job(_rounded_up(job.points), _rounded_up(job.frequencies), *job[2:])
    schedule = _best_schedule(
        like, algorithm, most_threads, samples, precise, from_zero
    )
    if schedule.one_spectrum:
        return schedule
    return schedule._replace(block=_even_block(job, schedule.block, schedule.threads))


@lru_cache(maxsize=1024)
def _best_schedule(
    job: Job,
    algorithm: Algorithm,
    most_threads: int,
    samples: int,
    precise: bool,
    from_zero: bool,
) -> Schedule:
    if precise or algorithm == "direct" or not is_worthwhile(samples):
        samples = ROW
    precisions = [DIRECT] * (algorithm != "nufft")
    precisions += [PRECISE if precise else QUICK] * (algorithm != "direct")
    candidates: list[Schedule] = []
    for threads in {
        max(most_threads >> k, 1) for k in range(most_threads.bit_length())
    }:
        for precision in precisions:
            candidates += _nufft_schedules(job, threads, samples, precision)
            if from_zero and samples < ROW:
                candidates += _spectrum_schedules(job, threads, samples, precision)
    return min(candidates, key=lambda schedule: schedule.cost)


def irregular_direct_cost(job: Job) -> float:
    """The cost of direct sums at arbitrary frequencies."""
    per_pair = 1.2 + 0.6 * job.nterms + 0.2 * job.sums
    if compiled.kernels is None:
        per_pair *= 20
    return job.points * job.frequencies * per_pair + 30e3


def band_nufft_cost(job: Job, modes: int) -> float:
    """The cost of type 3 transforms over one band."""
    planning = 500e3 + 60 * job.points + 250 * job.frequencies + 30 * modes
    transform = 50 * (job.points + job.frequencies) + 20 * modes
    return 2 * job.nterms * planning + job.sums * transform


def irregular_schedule(job: Job, threads: int) -> Schedule:
    """The block size and thread count for arbitrary frequencies."""
    cost = irregular_direct_cost(job)
    if cost < 3 * _START_THREAD:
        threads = 1
    memory = 150 * job.points + 64e6
    threads = max(1, min(threads, int(_MEMORY_BUDGET / memory)))
    largest = max(min(max(16384, job.points), 2**21 // job.sums), 1)
    return Schedule(cost, min(largest, -(-job.frequencies // threads)), threads, None)
