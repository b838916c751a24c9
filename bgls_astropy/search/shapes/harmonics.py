"""Any stable shape: harmonics whose sizes fall off at a rate that is inferred."""

from collections.abc import Mapping

import numpy as np

from ...model.fitting.optimum import Optimum
from ...model.priors import SHAPE_WEIGHTS, SIZE, HarmonicsPrior
from ...model.signal import Harmonics, Signal
from ...utils.types import FloatArray
from .base import Shape
from .setting import Setting

# Bins for a cycle of the highest harmonic, and the fewest for one of the fundamental.
_BINS_PER_TERM, _FEWEST_BINS = 3, 12


class AnyShape(Shape):
    """Harmonic ``k`` has a Gaussian prior of width ``exp(size) k ** -exp(falloff)``."""

    name = "harmonics"
    weights = SHAPE_WEIGHTS[name]
    fits_a_sinusoid = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._harmonics, self.nterms = Harmonics(setting.nterms), setting.nterms
        self._log_orders = np.log(self._harmonics.orders)
        falloff = (HarmonicsPrior.FALLOFF,) * (self.nterms > 1)
        self.parameters = (self.frequency, self.over_scatter(SIZE), *falloff)

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Anything can be described by harmonics."""
        return True

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Sines and cosines."""
        return self._harmonics.design_matrix(parameters, t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Those of `Harmonics`."""
        return self._harmonics.design_and_jacobian(values, t)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Zero means, and widths that fall as a power of the harmonic."""
        # One harmonic has no falloff, and the log of its order is 0.
        log_widths = values[:, 1:2] - np.exp(values[:, -1:]) * self._log_orders
        return 0 * log_widths, log_widths

    def plain(self) -> tuple[Signal, int]:
        """Plain harmonics, which need only the frequency."""
        return self._harmonics, 1

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """The order of the harmonic with the largest fitted amplitude."""
        return 1 + int(np.hypot(*fit.amplitudes(label).reshape(-1, 2).T).argmax())

    def resolution(self, values: Mapping[str, float]) -> float:
        """Bins that show the highest harmonic."""
        bins = max(_BINS_PER_TERM * self.nterms, _FEWEST_BINS)
        return 1 / (bins * values["frequency"])

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """Only the name, since harmonics have no elements."""
        return "Shape: stable harmonics"
