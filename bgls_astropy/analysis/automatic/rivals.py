"""Fits of one signal, and the periods that they share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.fit_data import FitData
from ...model.fitter import Candidate
from ..description import same_peak
from ..shapes.base import Shape

#: The label of the signal that is sought.
SIGNAL = "signal"


@dataclass(frozen=True, eq=False)
class Rival:
    """One shape, fitted at one period."""

    shape: Shape
    fit: Candidate
    #: Its share of the Bayes factor against no such signal.
    log_odds: float

    @property
    def values(self) -> dict[str, float]:
        """The shape's parameters."""
        return self.fit.values[SIGNAL]

    @property
    def points(self) -> FitData:
        """The points, or the bins, that it was fitted to."""
        return self.fit.model.data

    @cached_property
    def frequency(self) -> float:
        """The first of them."""
        return float(self.fit.own(SIGNAL)[0])

    @property
    def frequency_error(self) -> float:
        """With everything else integrated out."""
        place = self.fit.model.parts[SIGNAL].own.start
        return math.sqrt(self.fit.covariance[place, place])

    @cached_property
    def variance(self) -> float:
        """How much of the data's it explains."""
        return float(self.shape.wave(self.fit, SIGNAL)[0].at(self.points.t).var())

    @cached_property
    def strongest_harmonic(self) -> int:
        """The harmonic with the largest amplitude."""
        return self.shape.strongest_harmonic(self.fit, SIGNAL)


class Period(NamedTuple):
    """The best fit of each shape that shares a period, best first."""

    rivals: list[Rival]
    log_odds: float
    #: Whether two equal eclipses at twice this period would look the same.
    could_be_binary: bool = False

    @property
    def best(self) -> Rival:
        """The shape with the most evidence."""
        return self.rivals[0]


def by_period(rivals: Sequence[Rival], baseline: float) -> list[Period]:
    """The distinct periods, best first."""
    ranked = sorted(rivals, key=lambda rival: -rival.log_odds)
    frequency = np.array([rival.frequency for rival in ranked])
    widths = np.array(
        [0 if r.shape.size else r.shape.line_width(r.values) for r in ranked]
    )
    is_same = same_peak(frequency[:, None], frequency, baseline, widths[:, None])
    free, periods = list(range(len(ranked))), []
    while free:
        is_near = is_same[free[0]].tolist()
        members = free[:1] + [k for k in free[1:] if is_near[k]]
        free = [k for k in free[1:] if not is_near[k]]
        # Fits of one shape at one peak are one optimum, reached several times.
        shapes = {ranked[k].shape.name: ranked[k] for k in members[::-1]}
        best = sorted(shapes.values(), key=lambda rival: -rival.log_odds)
        total = sum(math.exp(r.log_odds - best[0].log_odds) for r in best)
        periods.append(Period(best, best[0].log_odds + math.log(total)))
    return sorted(periods, key=lambda period: -period.log_odds)
