"""Fits of one signal, and the periods that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.description import same_peak
from ..model.fit import Wave
from ..model.fitter import Candidate
from ..shapes.base import Shape
from ..utils.types import FloatArray

#: The label of the signal that is sought.
SIGNAL = "signal"


@dataclass(frozen=True, eq=False)
class Rival:
    """One shape, fitted at one period."""

    shape: Shape
    fit: Candidate
    #: With its shape's prior weight, and for all the points even if it was fitted to
    #: bins.
    log_evidence: float

    @property
    def values(self) -> dict[str, float]:
        """The shape's parameters, by name."""
        return self.fit.values[SIGNAL]

    @property
    def is_on_bins(self) -> bool:
        """Whether it was fitted to bins, and not to all the points."""
        return self.fit.model.data.averaging is not None

    @cached_property
    def frequency(self) -> float:
        """The fitted frequency."""
        return float(self.fit.own(SIGNAL)[0])

    @property
    def frequency_error(self) -> float:
        """Its standard error, with all else integrated out."""
        place = self.fit.model.parts[SIGNAL].own.start
        return float(np.sqrt(self.fit.covariance[place, place]))

    @cached_property
    def strongest_harmonic(self) -> int:
        """The order of the harmonic with the largest amplitude."""
        return self.shape.strongest_harmonic(self.fit, SIGNAL)

    @cached_property
    def range(self) -> float:
        """From the fitted signal's least value to its greatest."""
        t = self.fit.model.data.t
        return float(np.ptp(self.at(t[:: t.size // 2000 + 1])))

    @cached_property
    def size(self) -> float:
        """The fitted signal's standard deviation at the points of its fit."""
        if not self.shape.size:
            return float(self.at(self.fit.model.data.t).std())
        return float(self.fit.sum_of([SIGNAL]).std())

    @cached_property
    def wave(self) -> Wave:
        """The fitted signal."""
        return self.shape.wave(self.fit, SIGNAL)[0]

    def at(self, t: FloatArray) -> FloatArray:
        """The fitted signal's values."""
        return self.wave.at(t)


class Period(NamedTuple):
    """The best fit of each shape that shares a period, best first."""

    rivals: list[Rival]
    #: The log of their share of the Bayes factor against no such signal.
    log_odds: float

    @property
    def best(self) -> Rival:
        """The shape with the most evidence."""
        return self.rivals[0]


def by_period(rivals: Sequence[Rival], baseline: float, zero: float) -> list[Period]:
    """The distinct periods, best first, with odds against the log evidence ``zero``."""
    ranked = sorted(rivals, key=lambda rival: -rival.log_evidence)
    frequency = np.array([rival.frequency for rival in ranked])
    widths = np.array(
        [0 if r.shape.size else r.shape.line_width(r.values) for r in ranked]
    )
    is_same = same_peak(frequency[:, None], frequency, baseline, widths[:, None])
    free, periods = list(range(len(ranked))), []
    while free:
        is_near = is_same[free[0]].tolist()
        # Fits of one shape at one peak are one optimum, reached several times.
        shapes = {ranked[free[0]].shape.name: ranked[free[0]]}
        for rival in (ranked[k] for k in free if is_near[k]):
            shapes.setdefault(rival.shape.name, rival)
        free = [k for k in free[1:] if not is_near[k]]
        total = np.logaddexp.reduce([rival.log_evidence for rival in shapes.values()])
        periods.append(Period(list(shapes.values()), float(total - zero)))
    return sorted(periods, key=lambda period: -period.log_odds)
