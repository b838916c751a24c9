"""What is searched, and for what."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ..inputs.known import KnownPeriod
from ..model.priors import ODDS_OF_A_PERIOD, ODDS_OF_A_PLANET
from .data import Data
from .shapes.base import Shape, Span
from .shapes.keplerian import Orbit

#: A signal is significant if its log Bayes factor is over this.
SIGNIFICANT = math.log(100)
#: In nats: a candidate this far behind the best no longer matters.
NEGLIGIBLE = 12.0
# In nats: a rough fit may gain this much with more work.
_RECOVERABLE = 2.0


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """The data, the range, the shapes, and how much is wanted of them."""

    data: Data
    span: Span
    #: The shapes that are fitted, and the prior probability of each.
    shapes: Mapping[type[Shape], float]
    #: The shapes to report, if the user chose them.
    asked: tuple[type[Shape], ...] = ()
    #: The instance's number of harmonics.
    nterms: int = 1
    #: How far above the range a harmonic may prove to be the signal itself.
    ceiling: float = 0.0
    #: Whether the top of the range is the user's, and so binding.
    is_limited: bool = True
    #: Frequencies at which every shape is fitted too.
    given_frequencies: tuple[float, ...] = ()
    #: The most signals that are added one by one. A pulsator's modes count as one.
    max_signals: int = 1
    #: How many significant signals get a second full search, conditional on the others.
    n_examined: int = 1
    #: The log Bayes factor that a signal needs to be listed.
    threshold: float = SIGNIFICANT
    #: The orbits that are in every model.
    known: tuple[KnownPeriod, ...] = ()
    #: Called after each piece of work.
    tick: Callable[[], None] = lambda: None

    @cached_property
    def in_asked_shapes(self) -> SearchProblem:
        """The problem with only the shapes that the user asked for."""
        return replace(self, shapes={kind: self.shapes[kind] for kind in self.asked})

    @cached_property
    def scanned_shapes(self) -> list[type[Shape]]:
        """The shapes that start from the peaks of scans.

        Where it is one guess among others, an orbit only follows up the best of those.
        """
        shapes = [kind for kind in self.shapes if kind.fits_a_sinusoid]
        is_wanted = Orbit in self.asked or shapes == [Orbit]
        if self.data.observable == "velocity" or is_wanted:
            return shapes
        return [kind for kind in shapes if kind is not Orbit]

    @property
    def highest(self) -> float:
        """The highest frequency that a fit may reach."""
        return max(self.span.high, 0 if self.is_limited else self.ceiling)

    @property
    def lists_every_signal(self) -> bool:
        """Whether a table of signals is wanted, and not only the strongest."""
        return self.n_examined > 1

    def is_asked(self, shape: Shape) -> bool:
        """Whether a signal of this shape is one that the user wants reported."""
        return not self.asked or shape.kind in self.asked

    @property
    def log_odds_of_a_signal(self) -> float:
        """The log prior odds of a joint model against one with a signal fewer."""
        is_velocity = self.data.observable == "velocity"
        odds = ODDS_OF_A_PLANET if is_velocity else ODDS_OF_A_PERIOD
        # A user who accepts weaker signals than that must expect more of them.
        return max(math.log(odds), -self.threshold)

    @property
    def least_log_odds(self) -> float:
        """The log Bayes factor under which a signal cannot repay its prior odds."""
        return -self.log_odds_of_a_signal - _RECOVERABLE

    def log_weight(self, shape: Shape) -> float:
        """The log of a shape's prior probability."""
        return math.log(self.shapes[shape.kind])

    def log_prior(self, shapes: Iterable[Shape]) -> float:
        """The log prior of some signals: a Poisson number of them, in any order."""
        return sum(self.log_odds_of_a_signal + self.log_weight(each) for each in shapes)
