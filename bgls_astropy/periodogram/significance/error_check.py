"""Whether a peak is significant only because the stated errors are too small."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ...engines.grids import EvenGrid
from ...utils.exceptions import warn
from ..curve import Periodogram
from .analytic import AnalyticFalseAlarms

# The data contradict their errors if a chi-square this large is rarer than this.
_CONTRADICTED = 1e-3
# A false-alarm probability that a user would take for a detection, and one that
# would leave no doubt.
DETECTION, _BEYOND_DOUBT = 0.05, 1e-6
# The errors decide if scaling them raises the probability by this factor.
_DECISIVE = 10.0


class ErrorCheck(NamedTuple):
    """The test, for any log-probability that trusts the stated errors."""

    chi2_null: float
    #: The degrees of freedom that a fit with a signal leaves.
    freedom: int
    #: The false-alarm probabilities of a log-probability, and of a standard power.
    trusted: Callable[[float], float]
    scaled: Callable[[float], float]
    #: The argument that stops the errors from being trusted.
    remedy: str

    def _contradicts_errors(self, power: float) -> bool:
        # A log-probability is about half the chi-square that the signal removes.
        left = max(self.chi2_null - 2 * power, 0)
        return bool(chdtrc(self.freedom, left) < _CONTRADICTED)

    def warn(self, bar: float, highest: Callable[[], float]) -> None:
        """Warn if the highest peak reaches ``bar`` only because errors are trusted."""
        if not self._contradicts_errors(bar):
            return
        if (top := highest()) < bar - 1 or not self._contradicts_errors(top):
            return
        scaled = self.scaled(float(np.clip(2 * top / self.chi2_null, 0, 1)))
        if scaled < _BEYOND_DOUBT:
            return
        if self.trusted(top) < min(DETECTION, scaled / _DECISIVE):
            excess = np.sqrt((self.chi2_null - 2 * top) / self.freedom)
            warn(
                "This significance rests on errors that the data contradict: they "
                f"scatter {excess:.2g} times as much. With {self.remedy}, the highest "
                f"peak has a false-alarm probability of about {scaled:.1g}."
            )


def warn_if_errors_decide(
    periodogram: Periodogram, grid: EvenGrid, bar: float, top: float | None
) -> None:
    """Apply `ErrorCheck` to the user's highest power or, if that is None, a grid's."""
    model = periodogram.model
    is_trusted = periodogram.noise_mode == "known" and not model.noise.is_fitted
    if not (is_trusted and periodogram.is_log_probability):
        return

    def false_alarm(curve: Periodogram) -> Callable[[float], float]:
        return lambda power: float(
            AnalyticFalseAlarms(curve, grid, "baluev").probability(np.array([power]))[0]
        )

    ErrorCheck(
        model.chi2_null,
        model.degrees_of_freedom - periodogram.signal.size,
        false_alarm(periodogram),
        false_alarm(replace(periodogram, normalization="standard")),
        'noise="scaled"',
    ).warn(bar, lambda: periodogram.power(grid).max() if top is None else top)
