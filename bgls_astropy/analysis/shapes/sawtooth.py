"""A pulsator's quick rise and slow decline, in few parameters, for sparse data."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.component import Parameter
from ...model.signal import harmonic_slopes
from ...utils.types import ComplexArray, FloatArray
from ..automatic.scan import Span
from ..automatic.screening import Clues
from .base import FAINTER, PHASE, Guess, Shape, mixture_ratio

_ORDERS = np.arange(1, 8)
# The first overtone's size over the fundamental's is about 0.47 in RRab stars, and from
# 0.1 to 0.4 in RRc stars and most Cepheids. These are the mean and width of its log.
_STEEP, _MILD = (math.log(0.47), 0.15), (math.log(0.2), 0.45)
# The share that are steep, by period in days. RR Lyrae pulsate in an overtone below
# about 0.42 d, and in the fundamental from there to 0.9 d.
_STEEP_SHARES = (0.2, 0.24, 0.39, 0.45, 0.85, 1.0), (0.6, 0.02, 0.02, 0.9, 0.9, 0.6)
_OVERTONE = Parameter(
    "overtone", math.log(0.35), 0.5, math.log(0.08), math.log(0.7), 0.3
)
# In magnitudes: pulsations much weaker than this are sinusoids.
_LEAST_AMPLITUDE = 0.05
_PHASES = 24
# Peaks times points squared that are tried against templates: the fewer the points,
# the lower the true period may rank in a scan.
_BUDGET = 1.2e6


def _template(overtone: FloatArray, lag: FloatArray, phase: FloatArray) -> ComplexArray:
    """Each harmonic's complex amplitude in magnitudes: a geometric series.

    The overtone's phase is near -2.25 in RRab stars, and -1.7 in milder ones.
    """
    angle = -2.25 + 0.6 * (_STEEP[0] - overtone) + lag
    logs = (_ORDERS > 1) * overtone + np.maximum(_ORDERS - 2, 0) * (
        0.5 * overtone - 0.07
    )
    return np.exp(logs + 1j * ((_ORDERS - 1) * angle - 2 * np.pi * _ORDERS * phase))


def _as_pairs(amplitudes: ComplexArray) -> FloatArray:
    """Those of each sine and cosine."""
    return (1j * amplitudes).view(float)


class Sawtooth(Shape):
    """Harmonics whose prior is centred on a template, with room for some misfit."""

    name = "sawtooth"
    weights: ClassVar = {"magnitude": 0.7, "flux": 0.7}
    nterms = _ORDERS.size

    def __init__(self, clues: Clues, band: Span | None = None) -> None:
        super().__init__(clues, band)
        self._sign = FAINTER.get(clues.data.observable, 1)
        self.parameters = (
            self.frequency,
            PHASE,
            Parameter("size", math.log(self.scatter), 0.8, stride=0.4),
            _OVERTONE,
            Parameter("lag", 0, 0.25, stride=0.3),
            Parameter(
                "misfit", math.log(0.05), 0.5, high=math.log(0.15), is_level=True
            ),
        )

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Sines and cosines, whose phases count from the reference time."""
        return harmonic_columns(parameters[:, 0], t - self.reference, self.nterms)

    def linearised(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Only the frequency moves the columns."""
        columns = self.columns(values, t)
        return columns, [harmonic_slopes(columns, t - self.reference)]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The template, and the misfit."""
        _, phase, size, overtone, lag, misfit = values.T[..., None]
        mean = self._sign * np.exp(size) * _as_pairs(_template(overtone, lag, phase))
        return mean, size + misfit - 0.3 * np.log(self.orders)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The two families of pulsator."""
        days = 1 / (values[:, 0] * (self.day or math.inf))
        steep = np.interp(days, *_STEEP_SHARES)
        parts = [(steep, *_STEEP), (1 - steep, *_MILD)]
        families = mixture_ratio(values[:, 3], covariance[:, 3, 3], _OVERTONE, parts)
        return families + self.log_odds_of_depth(
            np.exp(values[:, 2]), _LEAST_AMPLITUDE, True
        )

    def guesses(self, clues: Clues) -> list[Guess]:
        """The best templates at the leads and, for few points, at very many peaks."""
        count = int(_BUDGET / clues.t.size**2) * (clues.t.size < 150)
        peaks = np.r_[
            clues.shaped.frequency[:count], clues.robust.frequency[: count // 3]
        ]
        leads = [lead.frequency * lead.strongest_harmonic for lead in clues.leads[:3]]
        frequency = np.r_[leads, peaks]
        size = max((lead.size for lead in clues.leads[:1]), default=self.scatter)
        if not frequency.size or self.is_far_under(2 * size, _LEAST_AMPLITUDE):
            return []
        root = clues.variance**-0.5
        null = np.linalg.qr((clues.data.points.null[:12] * root).T)[0].T
        y = clues.clipped * root
        y -= null @ y @ null
        overtones, phases = (
            x.reshape(-1, 1)
            for x in np.meshgrid([_STEEP[0], _MILD[0]], np.arange(_PHASES) / _PHASES)
        )
        templates = (
            self._sign * _as_pairs(_template(overtones, 0 * phases, phases))[:, :10]
        )
        columns = harmonic_columns(frequency, clues.t - self.reference, 5) * root
        overlaps = columns @ null.T
        gram = columns @ columns.swapaxes(1, 2) - overlaps @ overlaps.swapaxes(1, 2)
        # One small product for each frequency: a large one would wake BLAS's threads.
        norms = np.einsum("ftc,tc->ft", templates @ gram, templates)
        norms += 0.3 * (root @ root) / y.size
        products = np.maximum(columns @ y @ templates.T, 1e-9)
        left = np.maximum(1 - products**2 / norms / (y @ y), 1e-4)
        best, left = left.argmin(axis=1), left.min(axis=1)
        score = -0.5 * (y.size - len(null)) * np.log(left) + self.span.log_prior(
            frequency
        )
        order = np.argsort(-score, kind="stable")
        order = order[score[order] > score.max() - 12][: 2 * clues.count // 3]
        return [
            Guess(
                {
                    "frequency": frequency[k],
                    "phase": phases[best[k], 0],
                    "size": math.log(products[k, best[k]] / norms[k, best[k]]),
                    "overtone": overtones[best[k], 0],
                },
                math.sqrt(left[k]),
                clues.leads[k].fit if k < len(leads) else None,
            )
            for k in dict.fromkeys([*range(min(len(leads), 1)), *order])
        ]

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """What it looks like."""
        return "Shape: sawtooth, with a quick rise and a slow decline"
