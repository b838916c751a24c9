"""A step or a ramp that the flux may have at a gap."""

from typing import NamedTuple

from ...utils.types import FloatArray


class Gap(NamedTuple):
    """The runs on either side of a gap, by their rows. One is empty at either end."""

    before: slice
    after: slice


class Feature(NamedTuple):
    """A column that is zero outside some rows, and its log prior odds."""

    #: What the summary counts it among.
    kind: str
    rows: slice
    values: FloatArray
    log_odds: float
