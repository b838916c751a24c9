"""Two narrow dips half a cycle apart, which would take a great many harmonics."""

import math
from dataclasses import dataclass

import numpy as np

from ..engines.phasors import harmonic_columns
from ..utils.types import FloatArray
from .signal import Signal

#: The prior's median for a dip's standard deviation, in cycles.
USUAL_WIDTH = 0.015
_LOG_WIDTH_SPREAD = 0.9
# The prior probability of this shape, relative to that of harmonics.
_RARITY = 0.2
_HARMONICS = 100


@dataclass(frozen=True)
class Eclipses(Signal):
    """Two Gaussian dips, a change in the first one's flatness, and the stars' tides.

    The parameters are the frequency, the first dip's phase after the time
    ``reference``, and the log of the dips' width over `USUAL_WIDTH`.
    """

    reference: float
    #: In nats, how much less to trust this shape than its prior says.
    discount: float = 0.0
    nterms: int = 2

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest value of each parameter."""
        return np.array([0, -1, -2.3]), np.array([np.inf, 1, 1.4])

    @property
    def prior_precision(self) -> FloatArray:
        """Of the Gaussian prior on each parameter."""
        return np.array([0, 1, _LOG_WIDTH_SPREAD**-2])

    @property
    def phase_samples(self) -> int:
        """How many points over one period show every feature of the shape."""
        return 2048

    def log_prior_ratio(
        self, parameters: FloatArray, covariance: FloatArray
    ) -> FloatArray:
        """A uniform prior on the phase, over the Gaussian one."""
        weight = math.log(_RARITY * math.sqrt(2 * math.pi)) - self.discount
        return 0.5 * parameters[:, 1] ** 2 + weight

    def _places(self, parameters: FloatArray, t: FloatArray) -> tuple[FloatArray, ...]:
        """The phase, the width, and the distances from each dip in widths."""
        phase = parameters[:, :1] * (t - self.reference) - parameters[:, 1:2]
        width = USUAL_WIDTH * np.exp(parameters[:, 2:])
        return (
            phase,
            width,
            ((phase + 0.5) % 1 - 0.5) / width,
            (phase % 1 - 0.5) / width,
        )

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The dips, then the two corrections."""
        phase, _, x, y = self._places(parameters, t)
        first, second = _bell(x), _bell(y)
        return np.stack([first, second, x**4 / 4 * first, np.cos(4 * np.pi * phase)], 1)

    def derivatives(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """With the phase held at the reference time."""
        phase, width, x, y = self._places(parameters, t)
        slopes = np.stack(
            [-x * _bell(x), -y * _bell(y), (x**3 - x**5 / 4) * _bell(x), 0 * x], 1
        )
        by_phase = slopes / width[:, None]
        by_phase[:, 3] = -4 * np.pi * np.sin(4 * np.pi * phase)
        by_width = -slopes * np.stack([x, y, x, x], 1)
        return np.stack([by_phase * (t - self.reference), -by_phase, by_width], 1)

    def as_harmonics(self, parameters: FloatArray) -> FloatArray:
        """From one signal's amplitudes to those of its sines and cosines."""
        t = self.reference + np.arange(self.phase_samples) / (
            self.phase_samples * parameters[0]
        )
        waves = harmonic_columns(parameters[:1], t, _HARMONICS)[0]
        return waves @ self.columns(parameters[None], t)[0].T * (2 / t.size)

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """The error of the phase, which is the dips' and not the amplitudes'."""
        slope = np.array([centre - self.reference, -1])
        variance = float(slope @ covariance[-3:-1, -3:-1] @ slope)
        return {"phase_error": min(2 * math.pi * math.sqrt(variance), math.pi)}


def _bell(x: FloatArray) -> FloatArray:
    return np.exp(-0.5 * np.minimum(x * x, 400))
