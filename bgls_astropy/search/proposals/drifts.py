"""Stable shapes whose phase leaves that of a constant period."""

import copy
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from ...engines.phasors import phasors
from ...model.phase_models import Drift, PhaseModel, Wander
from ...model.priors import PhaseModelPrior
from ...utils.caching import cached
from ...utils.types import ComplexArray, FloatArray
from ..candidate import Candidate
from ..data import Data
from ..residuals import Residuals
from ..shapes import AnyShape, Eclipses, Sawtooth, Shape
from ..shapes.drifting import Drifting
from .folds import dips_in_fold, may_be_a_binary
from .peaks import sinusoid
from .proposal import Proposal
from .templates import best_templates

# With fewer cycles than this, a change of phase is a quasi-periodic signal's. With
# fewer points, any period could be made to fit.
_FEWEST_CYCLES, _FEWEST_POINTS = 30, 30
# In nats: what a phase model must promise, and its sinusoid gain, to be worth a fit.
_PROMISING, _PLAIN_WAVE = 4.0, 15.0
# The scan of drifts has so many bins in time, and reaches so many cycles of drift and
# of frequency over the baseline.
_BINS, _DRIFTS, _DETUNING = 128, np.linspace(-5, 5, 101), 24


@cached
def _phase_models(data: Data) -> tuple[Drift, list[Wander]]:
    """The drift for these data, and a wander of each size that the prior allows."""
    wander = Wander.over(data.points.t)
    return Drift.over(data.points.t), [
        wander.times(walk) for walk in PhaseModelPrior.WALKS
    ]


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
    t, marginal = candidate.fit.model.data.t, candidate.fit.solution.marginal
    step, wave = 1e-5 / candidate.frequency, candidate.wave
    by_phase = (wave.at(t + step) - wave.at(t)) / 1e-5
    drift, wanders = _phase_models(residuals.data)
    choices: list[Sequence[PhaseModel]] = [[drift], wanders]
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
    for proposal in proposals:
        share = proposal.values["frequency"] / frequency
        yield _with_phase_model(residuals, proposal, phase_model, share * values)


def _from_smeared_peak(residuals: Residuals, frequency: float) -> Iterator[Proposal]:
    """Propose shapes with the phase models that would sharpen a smeared peak."""
    t, weights = residuals.t - residuals.t.mean(), 1 / residuals.variance
    y = residuals.clipped - np.average(residuals.clipped, weights=weights)
    norm = np.sum(weights) * np.sum(weights * y * y) / 2
    turned = weights * y * phasors(-frequency * t)

    def remaining_share(phase: FloatArray) -> float:
        share = abs(np.sum(turned * phasors(-phase))) ** 2 / norm
        return math.sqrt(max(1 - share, 0.01))

    if -t.size * math.log(steady := remaining_share(0 * t)) < _PLAIN_WAVE / 4:
        return
    drift, (wander, *_) = _phase_models(residuals.data)
    for phase_model, (change, values) in [
        (drift, _best_drift(residuals.t, turned, drift)),
        *[(wander, _best_wander(residuals.t, turned, wander))]
        * bool(wander.parameters),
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
