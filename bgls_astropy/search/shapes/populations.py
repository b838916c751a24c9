r"""The prior on a shape's period, given the amplitude of the star's variations.

With :math:`N_k` each population's log-normal densities, :math:`w_k` its share and
:math:`s_k` the shape's share of it, the density of a shape at :math:`\ln P` is

.. math:: p \propto \sum_k w_k s_k N_k(\ln A) N_k(\ln P) + w_0 s_0 / \ln(P_2 / P_1).

The last term is for all other stars. The sum over shapes and periods is 1 for any
amplitude :math:`A`, so the populations share out the odds of a signal, and add none.
They describe a star's strongest signal. A weaker one may be its second mode.
"""

import math

import numpy as np
from scipy.special import ndtr

from ...model.priors import (
    LEAST_OTHERS,
    OTHER_STARS,
    POPULATIONS,
    SECOND_MODES,
    SHAPE_WEIGHTS,
)
from ...utils.types import FloatArray

_SHARES = np.array([each.share for each in POPULATIONS.values()])
_PERIODS, _PERIOD_WIDTHS = np.array([each.period for each in POPULATIONS.values()]).T
_SIZES, _SIZE_WIDTHS = np.array([each.amplitude for each in POPULATIONS.values()]).T
_LIGHT_WEIGHTS = sum(each.get("magnitude", 0) for each in SHAPE_WEIGHTS.values())


def _log_normal(ratio: FloatArray, width: FloatArray) -> FloatArray:
    """The density of a log, at some ratio to its median."""
    return np.exp(-0.5 * (np.log(ratio) / width) ** 2) / (width * math.sqrt(2 * np.pi))


class PopulationPrior:
    """That of one shape, for a full amplitude in magnitudes and periods in days."""

    def __init__(
        self, shape: str, weight: float, amplitude: float, periods: tuple[float, float]
    ) -> None:
        shares = _SHARES * _log_normal(amplitude / _SIZES, _SIZE_WIDTHS)
        below = ndtr(np.log(np.array(periods)[:, None] / _PERIODS) / _PERIOD_WIDTHS)
        known = shares @ (below[1] - below[0])
        others = max(OTHER_STARS, known * LEAST_OTHERS / (1 - LEAST_OTHERS))
        own = shares * [each.shapes.get(shape, 0) for each in POPULATIONS.values()]
        log_uniform = weight / _LIGHT_WEIGHTS / math.log(periods[1] / periods[0])
        self._peaks = own / (known + others) / log_uniform
        self._floor = others / (known + others)

    def log_ratio(self, period: FloatArray) -> FloatArray:
        """The log of this prior over the shape's weight times a log-uniform one."""
        densities = _log_normal(period[:, None] / _PERIODS, _PERIOD_WIDTHS)
        return np.log(self._floor + densities @ self._peaks)


def log_ratio_of_second_mode(ratio: FloatArray, e_folds: float) -> FloatArray:
    """The log of the prior beside a stronger wave, over a log-uniform one.

    ``ratio`` is that of the two frequencies, and the range is ``e_folds`` wide.
    """
    shares, medians, widths = np.transpose(SECOND_MODES)
    shorter = np.minimum(ratio, 1 / ratio)[:, None]
    # Either mode may be the stronger.
    density = _log_normal(shorter / medians, widths) @ shares / 2
    return np.log(1 - shares.sum() + density * e_folds)
