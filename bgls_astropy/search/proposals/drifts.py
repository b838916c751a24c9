"""Stable shapes whose phase leaves that of a constant period."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import logsumexp

from ...engines.phasors import phasors
from ...model.phase_models import Drift, EventShifts, PhaseModel, Wander, YearlyDelay
from ...model.priors import PhaseModelPrior
from ...utils.caching import cached
from ...utils.types import ComplexArray, FloatArray
from ..candidate import Candidate
from ..data import Data
from ..residuals import Residuals
from ..shapes import AnyShape, Eclipses, Sawtooth, Shape
from ..shapes.dips import Dips
from ..shapes.drifting import Drifting
from ..shapes.ellipsoidal import Ellipsoidal
from ..shapes.transit import Transit
from .base import Proposal
from .eclipses import dips_in_fold, ellipsoidal_at, may_be_a_binary
from .related_periods import as_transit
from .waves import best_templates, sinusoid

# With fewer cycles than this, a change of phase is a quasi-periodic signal's. With
# fewer points, any period could be made to fit.
_FEWEST_CYCLES = 30
_FEWEST_POINTS = 30
# In nats: what a phase model must promise, and its sinusoid gain, to be worth a fit.
_PROMISING = 4.0
_PLAIN_WAVE = 15.0
# The scan of drifts has this many bins in time, and reaches so many cycles of drift and
# of frequency over the baseline.
_BINS = 128
_DRIFTS = np.linspace(-5, 5, 101)
_DETUNING = 24
# In days: over a shorter time, the Earth's orbit only changes the period and its drift.
_SEASON = 150


@cached
def _phase_models(data: Data) -> tuple[Drift, list[Wander]]:
    """The drift for these data, and a wander of each size that the prior allows."""
    wander = Wander.over(data.points.t)
    return Drift.over(data.points.t), [
        wander.times(walk) for walk in PhaseModelPrior.WALKS
    ]


@cached
def _yearly_delay(data: Data, day: float, cycles_a_day: float) -> YearlyDelay:
    size = PhaseModelPrior.YEARLY_DELAY * cycles_a_day
    return YearlyDelay(365.256 * day, data.white.mid_time, size)


@cached
def _drifting(data: Data, shape: Shape, phase_model: PhaseModel) -> Drifting:
    """One object for each pair, so that its proposals are fitted as one batch."""
    return Drifting(shape, phase_model)


def _with_phase_model(
    residuals: Residuals,
    proposal: Proposal,
    phase_model: PhaseModel,
    values: FloatArray,
) -> Proposal:
    """A steady shape's proposal, with a phase model and values for its parameters."""
    shape = _drifting(residuals.data, proposal.shape, phase_model)
    own = dict(zip((p.name for p in phase_model.parameters), values, strict=True))
    return proposal._replace(shape=shape, values={**proposal.values, **own})


def _from_residuals(residuals: Residuals, candidate: Candidate) -> Iterator[Proposal]:
    """Propose each phase model that a steady candidate's residuals favour, linearly."""
    t = candidate.fit.model.data.t
    marginal = candidate.fit.solution.marginal
    step = 1e-5 / candidate.frequency
    wave = candidate.wave
    by_phase = (wave.at(t + step) - wave.at(t)) / 1e-5
    drift, wanders = _phase_models(residuals.data)
    choices: list[Sequence[PhaseModel]] = [[drift], wanders]
    day = residuals.data.known_day
    if day is not None and residuals.data.baseline > _SEASON * day:
        # Rounded, so that fits at one peak share a phase model.
        cycles = float(f"{candidate.frequency * day:.2g}")
        choices.append([_yearly_delay(residuals.data, day, cycles)])
    for phase_models in choices:
        offers = []
        for phase_model in phase_models if phase_models[0].parameters else []:
            widths = np.array([p.width for p in phase_model.parameters])
            rows = phase_model.curves(t) * by_phase * widths[:, None]
            precision = marginal.information(rows[None])[0][0] + np.eye(widths.size)
            scores = np.einsum("cn,n->c", rows, marginal.alpha[0])
            values = np.linalg.solve(precision, scores)
            gain = 0.5 * (scores @ values - np.linalg.slogdet(precision)[1])
            offers.append((gain, phase_model, values * widths))
        for gain, phase_model, values in sorted(offers, key=lambda offer: -offer[0])[
            :1
        ]:
            if gain > 0:
                proposal = Proposal.of(candidate)._replace(claims_outliers=True)
                yield _with_phase_model(residuals, proposal, phase_model, values)


def _best_drift(
    t: FloatArray, turned: ComplexArray, drift: Drift
) -> tuple[float, FloatArray]:
    """The change of frequency and the drift with which some phasors add up best."""
    width = (t[-1] - t[0]) / (_BINS - 1)
    bins = np.rint((t - t[0]) / width).astype(int)
    sums = np.bincount(bins, turned.real) + 1j * np.bincount(bins, turned.imag)
    bows = np.outer(_DRIFTS, drift.curves(t[0] + width * np.arange(_BINS)))
    changes = fft.fftfreq(4 * _BINS, width)
    power = np.abs(fft.fft(sums * phasors(-bows), changes.size))
    power *= np.abs(changes) * width * _BINS < _DETUNING
    row, column = np.unravel_index(power.argmax(), power.shape)
    return changes[column], _DRIFTS[[row]]


def _best_wander(
    t: FloatArray, turned: ComplexArray, wander: Wander
) -> tuple[float, FloatArray]:
    """The change of frequency and the wander that follow the phase at each knot."""
    knots = wander.knots
    local = [np.sum(np.interp(t, knots, row) * turned) for row in np.eye(knots.size)]
    rows = np.vstack([knots - knots[0], knots**0, wander.modes])
    phase = np.unwrap(np.angle(local)) / (2 * np.pi)
    change, _, *values = np.linalg.lstsq(rows.T, phase, rcond=None)[0]
    return change, np.array(values)


def _retimed(
    residuals: Residuals,
    frequency: float,
    remaining_share: float,
    phase_model: PhaseModel,
    values: FloatArray,
) -> Iterator[Proposal]:
    """Propose shapes whose strongest harmonic has this frequency and phase model."""
    steady = copy.copy(residuals)
    steady.t = residuals.t + values @ phase_model.curves(residuals.t) / frequency
    proposals = []
    if residuals.competes(Sawtooth):
        proposals += best_templates(steady, np.array([frequency]))
    if residuals.competes(AnyShape):
        proposals.append(
            sinusoid(residuals.shape(AnyShape), frequency, remaining_share)
        )
    if may_be_a_binary(residuals):
        proposals += dips_in_fold(steady, frequency / 2, residuals.values)
    if residuals.competes(Ellipsoidal):
        proposals.append(ellipsoidal_at(steady, frequency / 2))
    for proposal in proposals:
        share = proposal.values["frequency"] / frequency
        yield _with_phase_model(residuals, proposal, phase_model, share * values)


def _from_smeared_peak(residuals: Residuals, frequency: float) -> Iterator[Proposal]:
    """Propose shapes with the phase models that would sharpen a smeared peak."""
    t = residuals.t - residuals.t.mean()
    weights = 1 / residuals.variance
    y = residuals.clipped - np.average(residuals.clipped, weights=weights)
    norm = np.sum(weights) * np.sum(weights * y * y) / 2
    turned = weights * y * phasors(-frequency * t)

    def remaining_share(phase: FloatArray) -> float:
        share = abs(np.sum(turned * phasors(-phase))) ** 2 / norm
        return math.sqrt(max(1 - share, 0.01))

    steady = remaining_share(0 * t)
    if -t.size * math.log(steady) < _PLAIN_WAVE / 4:
        return
    drift, (wander, *_) = _phase_models(residuals.data)
    for phase_model, (change, values) in [
        (drift, _best_drift(residuals.t, turned, drift)),
        *(
            [(wander, _best_wander(residuals.t, turned, wander))]
            if wander.parameters
            else []
        ),
    ]:
        own = remaining_share(change * t + values @ phase_model.curves(residuals.t))
        gain = t.size * math.log(steady / own) - 2 * values.size
        if gain > _PROMISING and -t.size * math.log(own) > _PLAIN_WAVE:
            yield from _retimed(residuals, frequency + change, own, phase_model, values)
            steady = own


def drifts(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best candidate with a changing period, in several shapes."""
    data = residuals.data
    if data.observable == "velocity" or residuals.t.size < _FEWEST_POINTS:
        return
    for candidate in (
        x for x in top_candidates[:1] if x.frequency * data.baseline >= _FEWEST_CYCLES
    ):
        shape = candidate.shape
        order = 2 if shape.kind is Eclipses else candidate.strongest_harmonic
        if isinstance(shape, Drifting) and shape.is_brief:
            continue
        if isinstance(shape, Drifting):
            # The other shapes must have the same phase model to compete.
            values = order * np.array(
                [candidate.values[p.name] for p in shape.phase_model.parameters]
            )
            proposals = _retimed(
                residuals, order * candidate.frequency, 0.5, shape.phase_model, values
            )
            for proposal in proposals:
                if proposal.shape.kind is not shape.kind:
                    yield proposal._replace(like=candidate.fit)
            continue
        if not shape.is_gaussian_process:
            yield from _from_residuals(residuals, candidate)
        if not shape.is_brief:
            yield from _from_smeared_peak(residuals, order * candidate.frequency)


# Transits that each come early or late, as a planet's neighbours make them. A steady
# fit to those is smeared, or keeps only the few that line up, at a multiple of the
# period. So each fraction of its period is tried, with the dip slid along each event.

# In durations: the shifts that are tried, closest near zero, and their scatters.
_SHIFTS = 1.5 * np.sinh(np.linspace(-3.5, 3.5, 51)) / math.sinh(3.5)
_SCATTERS = np.geomspace(*PhaseModelPrior.EVENT_SCATTER, 12)
_MOST_DIVISOR = 8
_FEWEST_EVENTS = 4
# Events times points, as which the cost of a fit grows.
_BUDGET = 4e6
# In nats: what the shifts must promise to be worth a fit.
_PROMISING_SHIFTS = 4.0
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
        wave = best.wave
        self._duration = duration
        self._t = residuals.t
        self.epoch = float(wave.signal.event(wave.parameters, wave.amplitudes) or 0)
        self._lags = np.linspace(-0.75, 0.75, 151)
        dip = wave.at(self.epoch + duration * self._lags)
        self._dip = dip - np.linspace(dip[0], dip[-1], dip.size)
        y = residuals.values - residuals.running_median(residuals.values, 8 * duration)
        # A lone visit cannot tell how late its event was.
        self._is_in_a_run = residuals.data.sampling.is_regular
        self._y = y
        spread = residuals.errors + np.median(residuals.errors) + 1e-12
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
    cycles = trial.cycles
    shape = steady.shape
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
        trials = [*filter(None, map(slider.trial, periods))]
        if not trials:
            return
        trial = max(trials, key=lambda each: each.score)
        if trial.score > max(0, *(each.steady for each in trials)) + _PROMISING_SHIFTS:
            steady = as_transit(residuals, best)
            proposal = _proposal(residuals, steady, slider.epoch, duration, trial)
            # The noise had absorbed what the steady fit missed.
            yield from (proposal, proposal._replace(remaining_share=0.3))
