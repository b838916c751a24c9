"""A candidate for a signal: one shape, fitted at one period."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.fit import Wave
from ..model.fitting.optimum import Optimum
from ..model.sampling import same_peak
from ..utils.types import FloatArray
from .shapes.base import Shape

#: The label of the signal that is sought.
SIGNAL = "signal"


@dataclass(frozen=True, eq=False)
class Candidate:
    """One shape, fitted at one period."""

    shape: Shape
    fit: Optimum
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
        """The frequency's standard error, with all else integrated out."""
        place = self.fit.model.parts[SIGNAL].own.start
        return float(np.sqrt(self.fit.covariance[place, place]))

    def is_at_peak_of(self, other: Candidate, baseline: float) -> bool:
        """Whether two candidates have one period, to within the width of a peak."""
        width = max(each.shape.line_width(each.values) for each in (self, other))
        return bool(same_peak(self.frequency, other.frequency, baseline, width))

    @cached_property
    def strongest_harmonic(self) -> int:
        """The order of the harmonic with the largest amplitude."""
        return self.shape.strongest_harmonic(self.fit, SIGNAL)

    @cached_property
    def range(self) -> float:
        """The fitted signal's peak-to-peak amplitude."""
        t = self.fit.model.data.t
        return float(np.ptp(self.at(t[:: t.size // 2000 + 1])))

    @cached_property
    def size(self) -> float:
        """The fitted signal's standard deviation at the points of its fit."""
        if self.shape.is_gaussian_process:
            return float(self.at(self.fit.model.data.t).std())
        return float(self.fit.sum_of([SIGNAL]).std())

    @cached_property
    def wave(self) -> Wave:
        """The fitted signal, with its covariance."""
        wave, covariance = self.shape.wave(self.fit, SIGNAL)
        return wave._replace(covariance=covariance)

    def at(self, t: FloatArray) -> FloatArray:
        """The fitted signal's values."""
        return self.wave.at(t)


class Period(NamedTuple):
    """The candidates that share a period: the best of each shape, best first."""

    candidates: list[Candidate]
    #: The log of their share of the Bayes factor against no such signal.
    log_odds: float

    @property
    def best(self) -> Candidate:
        """The shape with the most evidence."""
        return self.candidates[0]
