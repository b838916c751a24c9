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
    """A process whose clock stands still within a group, and leaps to the next.

    As columns, the offsets would cost the square of their number.
    """

    @staticmethod
    def suit(groups: IntArray, count: int) -> bool:
        """Whether there are many, and each is one run of the points in time."""
        return count > _MANY_GROUPS and int(np.count_nonzero(np.diff(groups))) < count

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """One real term."""
        ones: ComplexArray = np.ones((len(values), 1), complex)
        return np.full_like(ones, _VARIANCE), ones

    @staticmethod
    def intervals(data: FitData) -> FloatArray:
        """On its clock."""
        return 1e3 * (np.diff(data.groups, prepend=data.groups[0]) != 0)
