"""What an engine takes and gives."""

from typing import NamedTuple

import numpy as np

from ..utils.extent import greatest
from ..utils.types import ComplexArray, FloatArray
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
        return greatest(self.vectors[0])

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
