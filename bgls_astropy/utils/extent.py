"""The least and the greatest of values: NaN if any is, and an error for none."""

from .types import FloatArray

# NumPy takes longer to set up a reduction than to search this many values. Beyond
# that, a search may copy the array.
_SHORT = 4096


def least(values: FloatArray) -> float:
    """``values.min()``."""
    return float(values.min() if values.size > _SHORT else values.item(values.argmin()))


def greatest(values: FloatArray) -> float:
    """``values.max()``."""
    return float(values.max() if values.size > _SHORT else values.item(values.argmax()))
