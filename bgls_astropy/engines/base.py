"""What an engine takes and gives: sources, grids of frequencies, and sums."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..utils.types import ComplexArray, FloatArray
from . import compiled
from .interpolation import Track


class Sources(NamedTuple):
    """The vectors ``h`` to be summed, for data sets that share their times."""

    t: FloatArray
    #: Shape (vectors, data sets, points). The first vector is the weights.
    vectors: FloatArray
    nterms: int
    #: Twice the largest ``|t|``: the baseline, if the times are centred.
    span: float

    @property
    def heaviest(self) -> float:
        """The largest weight."""
        return float(self.vectors[0].max())

    def vectors_by_harmonic(self) -> list[FloatArray]:
        """What to sum at ``f, 2f, ...``.

        Products of two harmonics reach twice ``nterms``, but only the weights
        are needed that high.
        """
        return [self.vectors] * self.nterms + [self.vectors[:1]] * self.nterms


class Sums(NamedTuple):
    """The sums at a run of frequencies, not yet interpolated."""

    #: Between them, the vectors of `Sources.vectors_by_harmonic`, in that order.
    tracks: list[Track]
    nterms: int
    n_vectors: int
    #: Which of the tracks' frequencies these are.
    columns: slice
    #: Bound on the error of a sum whose ``|h|`` add up to 1.
    error: float

    def part(self, columns: slice) -> "Sums":
        """The sums at some of the tracks' frequencies."""
        return Sums(self.tracks, self.nterms, self.n_vectors, columns, self.error)

    def values(self) -> ComplexArray:
        """Shape (vectors of all harmonics, data sets, frequencies)."""
        return np.concatenate([track.at(self.columns) for track in self.tracks])

    def harmonics(self) -> list[ComplexArray]:
        """The values for each harmonic."""
        counts = [self.n_vectors] * self.nterms + [1] * (self.nterms - 1)
        return np.split(self.values(), np.cumsum(counts))


# Frequency grids that are read a block at a time, and never copied whole.

# A grid is regular if no frequency is further from its place than rounding
# explains. Beyond that, the phase error over the baseline would show.
_ROUNDING = 2.5 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class EvenGrid:
    """The frequencies ``first + step * arange(size)``."""

    first: float
    step: float
    size: int

    @property
    def last(self) -> float:
        """The last frequency."""
        return self.first + self.step * (self.size - 1)

    def block(self, start: int, stop: int) -> FloatArray:
        """The frequencies from one index up to another."""
        frequency = np.arange(start, min(stop, self.size), dtype=float)
        frequency *= self.step
        frequency += self.first
        return frequency

    def is_regular(self, block: FloatArray, origin: float) -> bool:
        """Whether a block runs from ``origin`` by ``step``: always."""
        return True


class ArrayGrid:
    """The frequencies ``values * scale``, in any order and spacing.

    ``step`` is None unless a few probes suggest even spacing; `is_regular`
    then confirms it for each block while the block is in cache.
    """

    def __init__(self, values: FloatArray, scale: float = 1.0) -> None:
        self._values = values
        self._scale = scale
        self.size = values.size
        self.step: float | None = None
        if self.size > 2:
            first = float(values[0]) * scale
            last = float(values[-1]) * scale
            step = (last - first) / (self.size - 1)
            self._slack = _ROUNDING * max(first, last)
            if all(
                abs(float(values[k]) * scale - (first + k * step)) <= self._slack
                for k in (1, self.size // 3, self.size // 2)
            ):
                self.step = step

    def block(self, start: int, stop: int) -> FloatArray:
        """The frequencies from one index up to another."""
        frequency = np.asarray(self._values[start:stop], float)
        if not frequency.flags.aligned:
            frequency = frequency.copy()
        return frequency if self._scale == 1 else frequency * self._scale

    def is_regular(self, block: FloatArray, origin: float) -> bool:
        """Whether a block runs from ``origin`` by ``step``."""
        assert self.step is not None
        if compiled.kernels is not None:
            return bool(
                compiled.kernels.is_regular(
                    block.ravel(), origin, self.step, self._slack
                )
            )
        origins = block - self.step * np.arange(block.size)
        return bool(np.abs(origins - origin).max() <= self._slack)


Grid: TypeAlias = EvenGrid | ArrayGrid


def check_grid_size(
    size: float, highest: float, baseline: float, most: float = 1e9
) -> None:
    """Refuse a grid too large to hold, before anything is allocated."""
    if size > most:
        raise ValueError(
            f"The grid would have {size:.3g} frequencies, "
            f"over the limit of {most:.0e}: "
            f"it reaches frequency {highest:.6g} over a "
            f"baseline of {baseline:.6g}. Are "
            "the times and the limits in the same unit (seconds against days, say)? "
            "If so, lower maximum_frequency or raise minimum_period."
        )
