"""What a search for one signal has found: an immutable posterior over its period."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.fitting.optimum import Optimum
from ..model.sampling import same_peak
from ..model.signal import Component
from .candidate import Candidate, Period
from .findings import Odds
from .residuals import Residuals


@dataclass(frozen=True, eq=False)
class Condition:
    """The other signals, conditional on which one signal is sought."""

    #: Their frequencies, by label.
    frequencies: Mapping[str, float]
    #: Those signals in the form that joins each fit: the stable ones are `HeldSignals`.
    components: Mapping[str, Component]
    residuals: Residuals


@dataclass(frozen=True, eq=False)
class PeriodPosterior:
    """Fitted candidates for one signal, and the weight of the peaks not fitted."""

    condition: Condition
    #: The best fit without the signal.
    null: Optimum
    candidates: tuple[Candidate, ...] = ()
    #: The log of the summed evidence of the scan's peaks that were not fitted.
    log_unfitted: float = -math.inf

    def with_candidates(self, more: Iterable[Candidate]) -> PeriodPosterior:
        """The posterior with more fits."""
        more = tuple(more)
        return replace(self, candidates=self.candidates + more) if more else self

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        """The distinct periods, best first, with their odds against `null`."""
        free = sorted(self.candidates, key=lambda c: -c.log_evidence)
        periods = []
        baseline = self.condition.residuals.data.baseline
        while free:
            top = free[0]
            frequency = np.array([c.frequency for c in free])
            width = top.shape.line_width(top.values)
            is_near = same_peak(top.frequency, frequency, baseline, width).tolist()
            # Fits of one shape at one peak are one optimum, reached several times.
            shapes = {top.shape.name: top}
            for candidate in (c for c, near in zip(free, is_near, strict=True) if near):
                shapes.setdefault(candidate.shape.name, candidate)
            free = [
                c for c, near in zip(free[1:], is_near[1:], strict=True) if not near
            ]
            total = np.logaddexp.reduce([c.log_evidence for c in shapes.values()])
            periods.append(
                Period([*shapes.values()], float(total - self.null.log_evidence))
            )
        return tuple(sorted(periods, key=lambda period: -period.log_odds))

    @property
    def top_log_odds(self) -> float:
        """The log odds of the best period."""
        return self.periods[0].log_odds if self.periods else -math.inf

    @property
    def odds(self) -> Odds:
        """The periods' odds against `null`, for a signal that is in no joint model."""
        return Odds(self.periods, self.log_unfitted_odds)

    @property
    def log_unfitted_odds(self) -> float:
        """The log of the part of the Bayes factor that is in unfitted peaks."""
        return self.log_unfitted - self.null.log_evidence
