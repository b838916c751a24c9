"""finufft's plans: their settings, sizes and reuse. Each runs on a single thread."""

import math
import os
import threading
from bisect import bisect
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

import finufft
import numpy as np

from ..utils.types import ComplexArray, FloatArray
from . import compiled
from .direct import mode_sums
from .spreading import spread_sums


class Precision(NamedTuple):
    """finufft's settings, and the largest error measured with them."""

    upsampling: float
    tolerance: float
    error: float


# An upsampling of 1.25 is a little quicker, but cannot get below 1e-9.
QUICK = Precision(1.35, 1e-11, 1.8e-11)
PRECISE = Precision(2.0, 1e-13, 1e-12)
#: Not finufft, but direct sums in its place.
DIRECT = Precision(1.0, 0.0, 3e-15)

# The outermost modes have five times the error of the rest, and go unused.
_SPARE_MODES = 1.09

# FFTW is quickest on lengths with a factor of five; powers of two thrash the cache.
_FFT_SIZES = [
    factor << shift for shift in range(5, 28) for factor in (40, 45, 50, 60, 75)
]

# With this many points the spreading leaves the cache, unless finufft sorts them.
_SORT_ABOVE = 80_000

# An FFT up to this length is short, unless it has over this many cells for each point.
_SHORT = 100_000
_SPARSEST = 32

# Rounding of the positions grows with the modes; finufft refuses to go below it.
_ROUNDING_PER_MODE = 2.3e-16


class _PlanKey(NamedTuple):
    modes: int
    n_sets: int
    precision: Precision
    sort: bool


# finufft plans, and destroys plans, under a lock of its own. A fork must wait for
# that to be free, or the child would inherit it held.
_planning = threading.RLock()


class Plan(finufft.Plan):
    """A plan that does not touch finufft's planner while the process forks."""

    def __init__(self, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
        with _planning:
            super().__init__(*arguments, **options)

    def set_targets(self, t: FloatArray, angular: FloatArray) -> None:
        """Give a type 3 transform its points, at which it plans its FFT."""
        with _planning:
            self.setpts(t, s=angular)

    def __del__(self, lock: "threading.RLock" = _planning) -> None:
        # The default outlives the module's names, at the interpreter's exit.
        with lock:
            super().__del__()


# Planning a short transform costs as much as running it, so the last few
# plans are kept. A deque's operations are atomic: no lock can be caught by a fork.
_idle_plans: deque[tuple[_PlanKey, Plan]] = deque(maxlen=12)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_planning.acquire,
        after_in_parent=_planning.release,
        after_in_child=_planning.release,
    )


def is_kept(length: int, points: int) -> bool:
    """Whether a plan with this FFT length is small enough to keep: about 10 MB."""
    return length + 2 * points <= 1_000_000


def is_dense(length: int, points: int, precision: Precision) -> bool:
    """Whether `spread_sums` is quicker than finufft, whose long FFTs are the better."""
    if compiled.kernels is None or precision is not QUICK:
        return False
    # A short FFT is as quick in scipy, which costs less to call.
    longest = max(6 * points, min(_SPARSEST * points, _SHORT))
    # scipy keeps its plans for good, so they must be small too.
    return length < longest and is_kept(length, 0)


def make_plan(
    kind: int, modes: int, n_sets: int, precision: Precision, sort: bool
) -> Plan:
    """A plan of type 1 with so many modes, or of type 3 with about so many."""
    return Plan(
        kind,
        (modes,) if kind == 1 else 1,
        n_trans=n_sets,
        eps=max(precision.tolerance, _ROUNDING_PER_MODE * modes),
        isign=1,
        upsampfac=precision.upsampling,
        nthreads=1,
        maxbatchsize=1,
        spread_sort=int(sort),
    )


def _take_plan(key: _PlanKey) -> Plan:
    for entry in _idle_plans.copy():
        if entry[0] == key:
            # Another thread may have taken it first.
            with suppress(ValueError, IndexError, RuntimeError):
                _idle_plans.remove(entry)
                return entry[1]
    return make_plan(1, *key)


def transform_error(heaviest: float, modes: int, precision: Precision) -> float:
    """A bound on the error of a sum whose ``|h|`` add up to 1, given the largest."""
    # Rounding differs from point to point, so it averages down.
    averaging = min(3 * math.sqrt(heaviest), 1)
    return precision.error + 2 * _ROUNDING_PER_MODE * modes * max(averaging, 0.1)


def fft_size(samples: int, precision: Precision) -> int:
    """The shortest quick FFT that gives so many modes."""
    return _FFT_SIZES[
        bisect(_FFT_SIZES, (samples + 3) * _SPARE_MODES * precision.upsampling)
    ]


def mode_count(samples: int, precision: Precision) -> int:
    """The modes that fill that FFT, the spare ones included."""
    if precision is DIRECT:
        return samples
    return int(fft_size(samples, precision) / precision.upsampling) - 1


class Transform:
    """A type 1 transform of so many vectors, with at least ``size`` accurate modes.

    ``cycles`` is each point's change of phase from one mode to the next.
    """

    def __init__(
        self, cycles: FloatArray, count: int, size: int, precision: Precision
    ) -> None:
        self.modes = mode_count(size, precision)
        self._sums = np.empty((count, self.modes), complex)
        self._cycles = cycles
        self._plan = None
        self._key = None
        self._length = 0 if precision is DIRECT else fft_size(size, precision)
        if self._length and not is_dense(self._length, cycles.size, precision):
            key = _PlanKey(self.modes, count, precision, cycles.size > _SORT_ABOVE)
            self._plan = _take_plan(key)
            self._plan.setpts(2 * np.pi * cycles)
            if is_kept(self._length, cycles.size):
                self._key = key

    def run(self, strengths: ComplexArray, first: int) -> ComplexArray:
        """The sums from a mode upward, until the next run. The central mode is 0."""
        if self._plan is not None:
            self._plan.execute(strengths, out=self._sums)
        elif self._length:
            spread_sums(self._cycles, strengths, self._length, self._sums)
        else:
            mode_sums(self._cycles, strengths, self._sums)
        return self._sums[:, self.modes // 2 + first :]

    def close(self) -> None:
        """Offer the plan to later calls."""
        if self._key is not None and self._plan is not None:
            _idle_plans.append((self._key, self._plan))
