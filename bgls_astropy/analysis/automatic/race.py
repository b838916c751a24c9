"""Optimising contenders side by side, and dropping those that cannot catch up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...engines.small_matrices import invert
from ...model.signal import Signal
from ...utils.types import FloatArray
from ..search import log_prior
from .evidence import Assessment, Evidence
from .parameters import NoiseParameters, Parameters

_LEAST_ROUNDS, _MOST_ROUNDS, _MOST_RETREATS = 2, 40, 4
# In nats: a fit is done when it has this little to gain, or is this far behind.
_CONVERGED, _HOPELESS = 0.02, 6.0
# A peak is no wider than the spacing of peaks, in cycles over the baseline.
_WIDEST = 0.35


class Start(NamedTuple):
    """Where a contender's fit begins."""

    row: FloatArray
    widening: FloatArray
    #: For one of a sample, how many other peaks it stands for.
    stands_for: float = 0.0


@dataclass(frozen=True)
class Contender:
    """A local optimum, and its evidence by Laplace's method."""

    parameters: Parameters
    row: FloatArray
    #: Of the row.
    covariance: FloatArray
    #: The integral of likelihood times prior, up to a constant that all share.
    log_mass: float
    #: Of all that raced together, and this one's place among them.
    assessments: Assessment
    place: int
    stands_for: float
    is_converged: bool

    @cached_property
    def assessment(self) -> Assessment:
        """Arrays for this contender alone."""
        return Assessment(*(values[self.place] for values in self.assessments))

    @property
    def frequency(self) -> float:
        """The frequency at the optimum."""
        return float(self.row[0])

    @property
    def frequency_error(self) -> float:
        """Its standard deviation, with everything else integrated out."""
        return math.sqrt(self.covariance[0, 0])

    @property
    def noise_row(self) -> FloatArray:
        """The part of the row that describes the noise."""
        return self.row[self.parameters.split :]

    def start(self) -> Start:
        """A start that goes on from here."""
        return Start(self.row, self.assessment.widening)


@dataclass(frozen=True)
class Arena:
    """All that contenders have in common."""

    noise: NoiseParameters
    low: float
    high: float
    prior: str
    #: Called after each round of work.
    tick: Callable[[], None]

    def race(
        self,
        signal: Signal | None,
        starts: list[Start],
        leader: float = -np.inf,
        to_end: bool = False,
    ) -> list[Contender]:
        """The contenders from these starts, given the best log-mass already known."""
        if not starts:
            return []
        layout = Parameters(self.noise, signal, self.low, self.high)
        evidence = Evidence(layout)
        rows = np.clip([start.row for start in starts], layout.lower, layout.upper)
        widening = np.array([start.widening for start in starts])
        best = evidence.assess(rows, widening)
        covariance, masses, steps, gains = self._laplace(layout, rows, best)
        retreats, progress = np.zeros(len(rows)), np.full(len(rows), np.inf)
        for round_ in range(_MOST_ROUNDS):
            hope = 2 * (gains + progress)
            is_done = (hope < 2 * _CONVERGED) | (retreats >= _MOST_RETREATS)
            behind = max(leader, masses.max()) - masses
            # The further behind it is, the less exactly a mass needs to be known.
            matters = (hope > behind - _HOPELESS) & (hope > 0.2 * behind)
            is_early = to_end or round_ < _LEAST_ROUNDS - 1
            active = np.flatnonzero(~is_done & (matters | is_early))
            if not active.size:
                break
            trial = rows[active] + steps[active] * 0.35 ** retreats[active, None]
            trial = np.clip(trial, layout.lower, layout.upper)
            # After a retreat or two, the new widening may be what did the harm.
            widths = np.where(
                retreats[active, None] < 2, best.widening[active], widening[active]
            )
            found = evidence.assess(trial, widths)
            change = found.log_density - best.log_density[active]
            is_better = change > -0.2 * _CONVERGED
            retreats[active] = np.where(
                is_better, np.maximum(retreats[active] - 1, 0), retreats[active] + 1
            )
            moved = active[is_better]
            found = Assessment(*(values[is_better] for values in found))
            for old, new in zip(best, found, strict=True):
                old[moved] = new
            rows[moved], widening[moved] = trial[is_better], widths[is_better]
            progress[moved] = 0.5 * np.abs(change[is_better])
            covariance[moved], masses[moved], steps[moved], gains[moved] = (
                self._laplace(layout, rows[moved], found)
            )
            self.tick()
        else:
            is_done[:] = True
        masses += np.minimum(gains, 1)
        return [
            Contender(
                layout,
                rows[k],
                covariance[k],
                float(masses[k]),
                best,
                k,
                start.stands_for,
                bool(is_done[k]),
            )
            for k, start in enumerate(starts)
            if math.isfinite(masses[k])
        ]

    def _laplace(
        self, layout: Parameters, rows: FloatArray, found: Assessment
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Covariances, log-masses, the next steps, and what those should gain."""
        curvature, gradient, signal = (
            found.curvature.copy(),
            found.gradient,
            layout.signal,
        )
        if signal is not None:
            curvature[:, 0, 0] += (self.noise.data.white.baseline / _WIDEST) ** 2
        covariance, log_volume = invert(curvature)
        masses = found.log_density - 0.5 * log_volume
        masses += 0.5 * np.log(layout.precision[layout.precision > 0]).sum()
        if signal is not None:
            own, error = slice(layout.n_own), np.sqrt(np.abs(covariance[:, 0, 0]))
            inside = ndtr((self.high - rows[:, 0]) / error) - ndtr(
                (self.low - rows[:, 0]) / error
            )
            masses += np.log(math.sqrt(2 * math.pi) * inside)
            masses += log_prior(self.prior, rows[:, 0], self.low, self.high)
            masses += signal.log_prior_ratio(rows[:, own], covariance[:, own, own])

        # A parameter that presses on its bound stays there.
        is_held = np.where(gradient > 0, rows >= layout.upper, rows <= layout.lower)
        inverse, gradient = covariance, np.where(is_held, 0, gradient)
        if is_held.any():
            diagonal = np.arange(rows.shape[1])
            curvature[:, diagonal, diagonal] *= np.where(is_held, 1e12, 1)
            inverse = invert(curvature)[0]
        steps = (inverse @ gradient[..., None])[..., 0]
        gains = 0.5 * np.abs((steps * gradient).sum(axis=1))
        steps /= (np.abs(steps) / layout.stride).max(axis=1, initial=1)[:, None]
        return covariance, np.nan_to_num(masses, nan=-np.inf), steps, gains
