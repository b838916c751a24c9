"""What an engine takes and gives."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..utils.types import ComplexArray, FloatArray


@dataclass(frozen=True)
class Sources:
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
    """The sums at a run of frequencies."""

    #: For each harmonic, shape (2, vectors, data sets, frequencies): the
    #: cosine sums, then the sine sums. NumPy is quicker on these than on
    #: the parts of complex numbers.
    harmonics: list[FloatArray]
    #: Bound on the error of a sum whose ``|h|`` add up to 1.
    error: float

    def part(self, columns: slice) -> "Sums":
        """The sums at some of the frequencies."""
        return Sums([sums[..., columns] for sums in self.harmonics], self.error)


class Block(Protocol):
    """The sums at a block of frequencies, to be read a part at a time."""

    def part(self, columns: slice) -> Sums:
        """The sums at some of the frequencies."""


def planar(sums: ComplexArray) -> FloatArray:
    """Complex sums in the layout of `Sums`."""
    parts = np.empty((2, *sums.shape))
    parts[0], parts[1] = sums.real, sums.imag
    return parts
