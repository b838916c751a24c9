"""What every search of one data set shares."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..shapes.base import Shape
from .data import Data
from .scan import Span

#: A signal is significant if its log Bayes factor is over this.
SIGNIFICANT = math.log(100)
#: In nats: a rival this far behind the best no longer matters.
NEGLIGIBLE = 12.0
#: Frequencies further apart than this factor are not taken for multiples.
RELATED = 4.5


class Problem(NamedTuple):
    """The data, the range and the shapes."""

    data: Data
    span: Span
    #: The shapes, and the prior probability of each.
    shapes: Mapping[type[Shape], float]
    #: The instance's number of harmonics.
    nterms: int = 1
    #: How far above the range a harmonic may prove to be the signal itself.
    ceiling: float = 0.0
    #: Whether the top of the range is the user's, and so binding.
    is_limited: bool = True
    #: Called after each piece of work.
    tick: Callable[[], None] = lambda: None
