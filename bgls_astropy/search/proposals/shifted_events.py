"""Transits that each come early or late, as a planet's neighbours make them.

A steady fit to those is smeared, or keeps only the few that line up, at a multiple of
the period. So each fraction of its period is tried, with the dip slid along each event.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ...model.phase_models import EventShifts
from ...model.priors import PhaseModelPrior
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.dips import Dips
from ..shapes.drifting import Drifting
from ..shapes.transit import Transit
from .multiples import as_transit
from .proposal import Proposal

# In durations: the shifts that are tried, closest near zero, and their scatters.
_SHIFTS = 1.5 * np.sinh(np.linspace(-3.5, 3.5, 51)) / math.sinh(3.5)
_SCATTERS = np.geomspace(*PhaseModelPrior.EVENT_SCATTER, 12)
_MOST_DIVISOR, _FEWEST_EVENTS = 8, 4
# Events times points, as which the cost of a fit grows.
_BUDGET = 4e6
# In nats: what the shifts must promise to be worth a fit.
_PROMISING = 4.0
# A transit lasts under this share of its period.
_WIDEST = 0.15


class _Trial(NamedTuple):
    """One period's events, with the likeliest shift of each in durations."""

    #: The log likelihood of the dips against none, averaged over their shifts.
    score: float
    #: The same with no shifts.
    steady: float
    period: float
    cycles: FloatArray
    shifts: FloatArray
    errors: FloatArray


class _Slider:
    """A candidate's deeper dip, against the residuals without their slow changes."""

    def __init__(self, residuals: Residuals, best: Candidate, duration: float) -> None:
        wave, self._duration, self._t = best.wave, duration, residuals.t
        self.epoch = float(wave.signal.event(wave.parameters, wave.amplitudes) or 0)
        self._lags = np.linspace(-0.75, 0.75, 151)
        dip = wave.at(self.epoch + duration * self._lags)
        self._dip = dip - np.linspace(dip[0], dip[-1], dip.size)
        y = residuals.values - residuals.running_median(residuals.values, 8 * duration)
        # A lone visit cannot tell how late its event was.
        self._is_in_a_run = residuals.data.sampling.is_regular
        self._y, spread = y, residuals.errors + np.median(residuals.errors) + 1e-12
        self._weights = 1 / (spread * 2.2 * (np.median(y * y / spread) or 1))

    def trial(self, period: float) -> _Trial | None:
        """The events at a period, unless too few or too many of them have points."""
        cycles = np.rint((self._t - self.epoch) / period)
        lags = (self._t - self.epoch - cycles * period) / self._duration
        is_near = np.abs(lags) < _SHIFTS[-1] + self._lags[-1]
        rows = np.flatnonzero(is_near & self._is_in_a_run)
        numbers, starts = np.unique(cycles[rows], return_index=True)
        if not _FEWEST_EVENTS <= numbers.size <= _BUDGET / self._t.size:
            return None
        dips = np.interp(lags[rows] - _SHIFTS[:, None], self._lags, self._dip)
        gains = self._weights[rows] * dips * (self._y[rows] - dips / 2)
        logs = np.add.reduceat(gains, starts, axis=1).T
        priors = (
            np.log(np.gradient(_SHIFTS)) - 0.5 * (_SHIFTS / _SCATTERS[:, None]) ** 2
        )
        priors -= logsumexp(priors, axis=1, keepdims=True)
        each = logsumexp(logs + priors[:, None], axis=2)
        best = each.sum(axis=1).argmax()
        odds = np.exp(logs + priors[best] - each[best, :, None])
        shifts = _SHIFTS[(odds / np.gradient(_SHIFTS)).argmax(axis=1)]
        errors = np.sqrt(np.sum(odds * (_SHIFTS - shifts[:, None]) ** 2, axis=1))
        steady = logs[:, _SHIFTS.size // 2].sum()
        return _Trial(each[best].sum(), steady, period, numbers, shifts, errors)


def _proposal(
    residuals: Residuals, steady: Proposal, epoch: float, duration: float, trial: _Trial
) -> Proposal:
    """The steady transit at the mean period of some events, with their shifts."""
    cycles, shape = trial.cycles, steady.shape
    times = epoch + trial.period * cycles + duration * trial.shifts
    weights = 1 / np.hypot(trial.errors, trial.shifts.std() + _SCATTERS[0])
    period, epoch = np.polyfit(cycles, times, 1, w=weights)
    late = times - epoch - period * cycles
    spread = math.sqrt(np.mean(late**2 + (duration * trial.errors) ** 2)) / duration
    scatter = float(np.clip(spread, *PhaseModelPrior.EVENT_SCATTER)) * duration
    shifts = EventShifts(epoch, period, cycles, scatter / period)
    values = {
        **steady.values,
        "frequency": 1 / period,
        "phase": (epoch - shape.reference) / period % 1,
        "width": math.log(duration / period),
    }
    own = zip(shifts.parameters, -late / scatter, strict=True)
    values |= {parameter.name: value for parameter, value in own}
    return steady._replace(
        shape=Drifting(shape, shifts), values=values, claims_outliers=True
    )


def shifted_events(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best dip as a transit that varies in time, at its period over n."""
    if not (residuals.data.sampling.finest and residuals.competes(Transit)):
        return
    dips = [c for c in top_candidates[:3] if isinstance(c.shape, Dips)]
    for best in dips[:1]:
        duration = best.shape.duration(best.values) or 0
        periods = 1 / (best.frequency * np.arange(1, _MOST_DIVISOR + 1))
        periods = periods[periods > max(duration / _WIDEST, 1 / residuals.span.high)]
        if not periods.size:
            return
        slider = _Slider(residuals, best, duration)
        if not (trials := [*filter(None, map(slider.trial, periods))]):
            return
        trial = max(trials, key=lambda each: each.score)
        if trial.score > max(0, *(each.steady for each in trials)) + _PROMISING:
            steady = as_transit(residuals, best)
            proposal = _proposal(residuals, steady, slider.epoch, duration, trial)
            # The noise had absorbed what the steady fit missed.
            yield from (proposal, proposal._replace(remaining_share=0.3))
