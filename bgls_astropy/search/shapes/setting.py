"""The scales of a data set that a shape's priors depend on."""

from typing import NamedTuple

from ...model.frequencies import log_prior
from ...model.runs import Exposures
from ...utils.types import FloatArray

#: The number of harmonics, unless the user or the data call for another.
USUAL_TERMS = 10


class Span(NamedTuple):
    """A range of frequencies, and the prior on it."""

    low: float
    high: float
    prior: str

    def log_prior(self, frequency: FloatArray) -> FloatArray:
        """The log of the prior's density."""
        return log_prior(self.prior, frequency, self.low, self.high) + 0 * frequency


class Setting(NamedTuple):
    """The scales of a data set. Sizes are in units of the data's scatter."""

    span: Span
    #: The highest frequency that a fit may reach, which can be above the span's.
    highest: float
    baseline: float
    #: The time from which phases count.
    reference: float
    #: The standard deviation of what there is to explain.
    scatter: float
    observable: str | None = None
    #: How many magnitudes a size of 1 is, and the length of a day, if they are known.
    magnitude: float | None = None
    day: float | None = None
    #: The sign of a change toward fainter.
    fainter: int = 1
    #: How many harmonics a shape has, if it leaves that open.
    nterms: int = USUAL_TERMS
    #: The time over which each point averages the light.
    exposure: Exposures | float = 0.0
    #: The times at which one group of points gives way to the next, where that matters.
    sectors: tuple[float, ...] = ()
