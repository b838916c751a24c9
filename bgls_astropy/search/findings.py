"""What the search has found, as it hands that to `ranking`. Nothing here can fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.fit import Wave
from ..model.linear_model import LinearModel
from ..utils.logarithms import log_sum
from ..utils.types import BoolArray
from .candidate import Period
from .problem import SearchProblem


@dataclass(frozen=True)
class Odds:
    """A signal's Bayes factor against the best model without it, period by period."""

    #: The signal's own period, and then all the others that were fitted, best first.
    periods: tuple[Period, ...]
    #: The log of the share of the peaks that were not fitted.
    log_unfitted: float

    def over(self, log_ratio: float) -> "Odds":
        """The odds against a null whose evidence is higher by some ratio."""
        periods = (p._replace(log_odds=p.log_odds - log_ratio) for p in self.periods)
        return Odds(tuple(periods), self.log_unfitted - log_ratio)

    @cached_property
    def log_bayes_factor(self) -> float:
        """The log of the odds for such a signal anywhere in the range."""
        return log_sum(
            np.array([self.log_unfitted, *(p.log_odds for p in self.periods)])
        )


@dataclass(frozen=True)
class FoundSignal:
    """One harmonic group of the joint model."""

    odds: Odds
    #: In the data's unit. ``wander`` is what wanders at a stable signal's period.
    wave: Wave
    wander: tuple[Wave, ...]
    #: Its shape's columns in a table, and the reasons to doubt it.
    columns: Mapping[str, object]
    flags: tuple[str, ...]
    #: Its variance, over that of the data.
    variance: float
    is_asked: bool
    is_significant: bool
    #: Whether it is one event in a brightness; or a drift, or too broad for a period.
    is_event: bool
    is_background: bool
    #: A multiple of its frequency that fits better, but is above the user's limit.
    better_frequency: float | None
    #: If it is listed apart from a mode whose harmonic it is, that mode's frequency.
    fundamental: float | None = None


@dataclass(frozen=True)
class Findings:
    """Every signal, in no particular order, and the noise that they leave."""

    problem: SearchProblem
    signals: tuple[FoundSignal, ...]
    #: The data in the user's order, with the null terms and the fitted noise.
    model: LinearModel
    #: What a fitted amplitude of 1 is, in the data's unit.
    unit: float
    outliers: BoolArray
    #: Whether there were points enough for another signal.
    has_room: bool
