r"""The amplitude at which a sinusoid would be significant, without any injection.

A sinusoid of fitted amplitude :math:`K` has the log Bayes factor

.. math:: \ln B = \min_g [c_g + K^2 \lambda_g / 2] - \ln O(K).

:math:`\lambda_g` is the Fisher information of its amplitude in noise :math:`g`, and
:math:`c_g` is how much worse that noise fits the data as they are. The minimum is the
model without the signal, whose jitter and red noise grow to absorb it. :math:`O` is the
Occam factor of the amplitudes and the period, with the shape's prior weight. The fitted
amplitude scatters about the true one, which gives the share of trials that pass,
averaged over the phase.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..engines.phasors import harmonic_columns
from ..model.fitting.data import FitData
from ..model.fitting.evidence import WHITE, Evidence
from ..model.fitting.white_noise import WhiteNoise
from ..model.kernels import Kernel
from ..model.linear_model import LinearModel
from ..model.priors import SIZE, OrbitPrior
from ..model.signal import Component, Parameter
from ..utils.logarithms import log_sum
from ..utils.types import ComplexArray, FloatArray
from .shapes import AnyShape, Orbit, competing
from .shapes.base import Span

# Over the white noise: what the null's jitter, or one of its kernels, may gain. A
# kernel may also take one of this many timescales.
_GAINS = np.geomspace(0.12, 12, 10)
_TIMESCALES = 5
# In nats: the Occam factor of a kernel that comes into use.
_NEW_KERNEL = 1.0
# Fitted amplitudes, in standard errors, and phases.
_RATIOS = np.geomspace(1, 300, 90)
_PHASES = np.pi * np.arange(6) / 6
_NORMAL = np.linspace(-2.5, 2.5, 9)
# The information is worked out for this many periods, and about so many values, at a
# time.
_BLOCK = 6
_BATCH = 2_000_000


class _Kernels(Component):
    """One of several sums of kernels, which its only parameter picks by number."""

    parameters = (Parameter("number", 0, 1, 0, 1e3, is_flat=True),)

    def __init__(self, sums: list[ComplexArray]) -> None:
        self._sums = np.array(sums)

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        chosen = self._sums[np.rint(values[:, 0]).astype(int) % len(self._sums)]
        return chosen[:, 0], chosen[:, 1]


def _terms(kernels: list[Kernel], unit: float) -> ComplexArray:
    terms = np.hstack([np.zeros((2, 0), complex), *(k.coefficients() for k in kernels)])
    return np.asarray(terms / [[unit**2], [1]])


def _noises(model: LinearModel, unit: float) -> tuple[list[ComplexArray], FloatArray]:
    """The fitted noise and then louder ones: their terms, jitter and Occam cost."""
    kernels = [*filter(None, [model.noise.red]), *(k for _, k in model.noise.others)]
    is_free = model.noise.jitter is not None or model.noise.is_fitted
    jitters = [1e-6, *_GAINS] if is_free else [1e-6]
    sums = [_terms(kernels, unit)] * len(jitters)
    rows = [(jitter, 0.0) for jitter in jitters]
    for place, kernel in enumerate(kernels):
        if [*kernel.family.units] == ["amplitude", "timescale"] and kernel.free.all():
            amplitude, own = kernel.values
            cost = _NEW_KERNEL * (amplitude < 0.3 * unit)
            low, high = kernel.bounds[1]
            for timescale in [own, *np.geomspace(low, high, _TIMESCALES)]:
                for gain in _GAINS:
                    values = np.array([math.hypot(amplitude, gain * unit), timescale])
                    louder = replace(kernel, values=values)
                    changed = [*kernels[:place], louder, *kernels[place + 1 :]]
                    sums.append(_terms(changed, unit))
                    rows.append((1e-6, cost))
    return sums, np.array(rows).T


@dataclass(frozen=True)
class _Information:
    """In units of the white noise, for each of several noises, the likeliest first."""

    unit: float
    #: How much each noise lowers the log evidence of the data.
    costs: FloatArray
    #: Of a sinusoid's amplitude, by noise, period and phase.
    fisher: FloatArray

    @classmethod
    def of(cls, model: LinearModel, frequency: FloatArray) -> "_Information":
        assert model.covariance.sigma is not None
        unit = float(np.median(model.covariance.sigma))
        order = np.argsort(model.series.t)
        data = FitData.of(model, unit, order)
        (sums, (jitters, costs)) = _noises(model, unit)
        white = WhiteNoise((Parameter("jitter", 0, 1, -20, 20, is_flat=True),))
        evidence = Evidence(data, {WHITE: white, "red": _Kernels(sums)})
        rows = np.c_[np.log(jitters), np.arange(jitters.size)]
        t = data.t - model.mid_time
        directions = np.array([np.cos(_PHASES), np.sin(_PHASES)])
        fisher = np.empty((len(rows), frequency.size, _PHASES.size))
        count = max(_BATCH // (t.size * (len(data.null) + 40)), 1)
        for batch in (slice(k, k + count) for k in range(0, len(rows), count)):
            size = len(rows[batch])
            evaluation, solution = evidence.solve(rows[batch], np.ones((size, t.size)))
            costs[batch] -= evaluation.log_density
            marginal = solution().marginal
            for first in range(0, frequency.size, _BLOCK):
                block = slice(first, first + _BLOCK)
                waves = harmonic_columns(frequency[block], t, 1)
                vectors = np.tile(waves.reshape(-1, t.size), (size, 1, 1))
                shape = len(waves), 2
                gram = marginal.information(vectors)[0].reshape(size, *shape, *shape)
                fisher[batch, block] = np.einsum(
                    "gfifj,ip,jp->gfp", gram, directions, directions
                )
        # The noise may have been fitted beside a doubtful signal, and be too quiet.
        ranked = np.argsort(costs, kind="stable")
        return cls(unit, costs[ranked] - costs.min(), np.maximum(fisher[ranked], 1e-12))


def _log_occam(
    model: LinearModel,
    span: Span,
    frequency: FloatArray,
    errors: FloatArray,
    is_orbit: bool,
) -> FloatArray:
    """By period, phase and fitted amplitude, given the amplitude's standard errors."""
    amplitudes = errors[..., None] * _RATIOS
    size = OrbitPrior.SIZE if is_orbit else SIZE
    scatter = model.scatter**2 * np.mean(model.residual**2) + amplitudes**2 / 2
    widths = scatter[..., None] * np.exp(2 * (size.mean + size.width * _NORMAL))
    total = widths + errors[..., None, None] ** 2
    densities = np.exp(-0.5 * amplitudes[..., None] ** 2 / total) / total
    weights = np.exp(-0.5 * _NORMAL**2 - log_sum(-0.5 * _NORMAL**2))
    logs = np.log(densities @ weights * errors[..., None] ** 2 + 1e-300)
    width = 1 / (math.sqrt(2 * math.pi) * _RATIOS * model.sampling_only.time_spread)
    return np.asarray(logs + np.log(width) + span.log_prior(frequency)[:, None, None])


def limiting_amplitudes(
    model: LinearModel,
    span: Span,
    frequency: FloatArray,
    observable: str | None,
    threshold: float,
    completeness: float,
) -> FloatArray:
    """The amplitudes whose log Bayes factor passes a threshold in a share of trials."""
    information = _Information.of(model, frequency)
    is_orbit = observable == "velocity"
    fisher = information.fisher
    costs = information.costs
    errors = information.unit / np.sqrt(fisher[0])
    gains = np.full((*errors.shape, _RATIOS.size), np.inf)
    for cost, own in zip(costs, fisher, strict=True):
        np.minimum(
            gains, cost + (own / fisher[0])[..., None] * _RATIOS**2 / 2, out=gains
        )
    weight = competing(None, observable)[Orbit if is_orbit else AnyShape]
    logs = gains + _log_occam(model, span, frequency, errors, is_orbit)
    logs = np.maximum.accumulate(logs + math.log(weight), axis=-1)
    needed = np.apply_along_axis(
        lambda x: np.interp(threshold, x, _RATIOS, right=np.inf), -1, logs
    )
    # The level of the noise is unsure twice over: in these data, and in the trial's.
    spread = np.sqrt(
        1 + np.minimum(needed, 1e3) ** 2 / max(model.degrees_of_freedom, 1)
    )
    trials = errors.min(axis=1)[:, None] * np.geomspace(0.3, 3000, 400)
    # The fit of the phase and of the period each adds 1 to the squared ratio.
    fitted = np.sqrt((trials[:, None] / errors[..., None]) ** 2 + 2)
    shares = ndtr((fitted - needed[..., None]) / spread[..., None]).mean(axis=1)
    return np.array([
        np.interp(completeness, share, amplitudes, right=np.inf)
        for share, amplitudes in zip(shares, trials, strict=True)
    ])  # fmt: skip
