"""One brightening that does not return, such as a supernova or a lensing event."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import expit

from ...model.fitting.optimum import Optimum, Start
from ...model.priors import SystematicsPrior
from ...utils.types import FloatArray
from ..candidate import Candidate
from ..data import Data
from ..noise import NoiseComponents, Systematics, noise_of

OUTBURST = "outbursts"
# It competes with signals that have under so many cycles.
_FEW_CYCLES = 2.0


class Outburst(Systematics):
    """A rise and an exponential fall (Bazin et al. 2009), with times in baselines."""

    parameters = (
        SystematicsPrior.PEAK.with_step(0.03),
        SystematicsPrior.RISE.with_step(0.5),
        SystematicsPrior.FALL.with_step(0.5),
    )

    def __init__(self, first: float, baseline: float) -> None:
        self._first, self._baseline, self.counts = first, baseline, {OUTBURST: 1}

    @property
    def size(self) -> int:
        """One column."""
        return 1

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The profile, which grows at the rate ``1 / rise``, and its Jacobian."""
        x = (t - self._first) / self._baseline - values[:, :1]
        up, down = np.exp(-values.T[1:, :, None])
        column = 2 * np.exp(-np.logaddexp(-up * x, down * x))
        late = expit((up + down) * x)
        rising, falling = up * (1 - late), down * late
        jacobian = [falling - rising, -rising * x, falling * x]
        return column[:, None], [
            (column * derivative)[:, None] for derivative in jacobian
        ]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A size of either sign, since the observable may be unknown."""
        return np.zeros((len(values), 1)), np.full(
            (len(values), 1), SystematicsPrior.LOG_OUTBURST_SIZE
        )

    def log_prior_ratio(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The log prior odds of an outburst."""
        return np.full(len(values), math.log(SystematicsPrior.OUTBURST))


def outburst(
    data: Data, fit: Optimum, residual: FloatArray, best: Candidate
) -> Iterator[tuple[NoiseComponents, list[Start]]]:
    """The noise with an outburst, if the best candidate has under two cycles.

    A single event looks like one cycle of a slow wave.
    """
    is_alike = best.frequency * data.baseline < _FEW_CYCLES
    if (
        is_alike
        and data.observable != "velocity"
        and not best.shape.duration(best.values)
    ):
        t, y = data.points.t, median_filter(data.residual, 5, mode="nearest")
        quiet = data.noise.lowered(fit.values, 0.2)
        starts = [
            Start(
                {
                    **quiet,
                    OUTBURST: {"peak": (t[row] - t[0]) / data.baseline, "fall": fall},
                }
            )
            for row in (y.argmin(), y.argmax())
            for fall in np.log([0.03, 0.5])
        ]
        yield {**noise_of(data, fit), OUTBURST: Outburst(t[0], data.baseline)}, starts
