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
    r"""A Fourier series whose harmonics weaken at an inferred rate.

    .. math:: y(t) = \sum_{k=1}^{n} a_k \sin 2\pi k f t + b_k \cos 2\pi k f t

    Each of :math:`a_k` and :math:`b_k` has a Gaussian prior of mean 0 and width
    :math:`s k^{-p}`. The parameters are the frequency :math:`f`, ``size`` :math:`= \ln
    s` and ``falloff`` :math:`= \ln p`, with the priors `SIZE` and `HarmonicsPrior`.
    With one harmonic it is the model of Mortier et al. (2015, A&A 573, A101), with a
    proper prior.
    """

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
        """Always: harmonics can describe any observable."""
        return True

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The sine and the cosine of each harmonic."""
        return self._harmonics.design_matrix(parameters, t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its derivative by the frequency."""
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
        """The widest bins that resolve the highest harmonic."""
        bins = max(_BINS_PER_TERM * self.nterms, _FEWEST_BINS)
        return 1 / (bins * values["frequency"])

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """Only the name, since harmonics have no physical parameters."""
        return "Shape: stable harmonics"
