"""The offsets of very many groups that follow one another in time, such as nights."""

import numpy as np

from ...utils.types import ComplexArray, FloatArray, IntArray
from ..component import Component
from ..fit_data import FitData

#: The label of the `GroupOffsets` in a sum that has them.
OFFSETS = "group offsets"
# With fewer groups than this, columns cost little.
_MANY_GROUPS = 40
# The variance of an offset, over the scatter's: wide enough to be as good as flat.
_VARIANCE = 1e4


class GroupOffsets(Component):
    """The offsets as a Gaussian process: constant in a group, and new in the next.

    As columns of the design matrix, they would cost the square of their number.
    """

    @staticmethod
    def suit(groups: IntArray, count: int) -> bool:
        """Whether the groups are many, and each is one run of points in time."""
        return count > _MANY_GROUPS and int(np.count_nonzero(np.diff(groups))) < count

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """One exponential kernel, of a variance that is as good as infinite."""
        ones: ComplexArray = np.ones((len(values), 1), complex)
        return np.full_like(ones, _VARIANCE), ones

    @staticmethod
    def intervals(data: FitData) -> FloatArray:
        """The time steps that the process sees: 0 within a group, and huge between."""
        return 1e3 * (np.diff(data.groups, prepend=data.groups[0]) != 0)
