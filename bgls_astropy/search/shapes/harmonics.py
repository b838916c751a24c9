"""Stable waves: harmonics of any shape, and a pulsator's sawtooth."""

import math
from collections.abc import Mapping

import numpy as np

from ...engines.phasors import harmonic_columns
from ...model.fitting.optimum import Optimum
from ...model.priors import PHASE, SHAPE_WEIGHTS, SIZE, HarmonicsPrior, SawtoothPrior
from ...model.signal import Harmonics, Signal, harmonic_jacobian
from ...utils.types import FloatArray
from .base import PriorScales, Shape, mixture_ratio

# Any stable shape: harmonics whose sizes fall off at a rate that is inferred.

# Bins for a cycle of the highest harmonic, and the fewest for one of the fundamental.
_BINS_PER_TERM = 3
_FEWEST_BINS = 12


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
    may_be_a_mode = True
    fits_a_sinusoid = True

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        self._harmonics = Harmonics(setting.nterms)
        self.nterms = setting.nterms
        self._log_orders = np.log(self._harmonics.orders)
        falloff = (HarmonicsPrior.FALLOFF,) if self.nterms > 1 else ()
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


# A pulsator's quick rise and slow decline, in few parameters, for sparse data.

_ORDERS = np.arange(1, 8)
#: The logs of R21 in the steep and in the mild template.
TEMPLATE_OVERTONES = SawtoothPrior.STEEP[0], SawtoothPrior.MILD[0]


def template(overtone: FloatArray, lag: FloatArray, phase: FloatArray) -> FloatArray:
    """The sine and cosine amplitudes of `Sawtooth`'s mean curve, for a size of 1."""
    angle = (
        SawtoothPrior.STEEP_ANGLE
        + SawtoothPrior.ANGLE_SLOPE * (SawtoothPrior.STEEP[0] - overtone)
        + lag
    )
    logs = (_ORDERS > 1) * overtone
    logs = logs + np.maximum(_ORDERS - 2, 0) * (overtone / 2 + SawtoothPrior.LOG_RATIO)
    angles = (_ORDERS - 1) * angle - 2 * np.pi * _ORDERS * phase
    return (1j * np.exp(logs + 1j * angles)).view(float)


class Sawtooth(Shape):
    r"""Seven harmonics whose prior is centred on the light curve of a radial pulsator.

    .. math:: m(t) = A \sum_{k=1}^{7} R_k \cos[2\pi k (f t - \phi) + (k - 1) \psi]

    in magnitudes, with :math:`R_1 = 1`, :math:`R_2 = R_{21}`, and each later
    :math:`R_k` about :math:`\sqrt{R_{21}}` times the last. The parameters are
    :math:`f`, ``phase`` :math:`\phi`, ``size`` :math:`= \ln A`, ``overtone`` :math:`=
    \ln R_{21}`, ``lag`` (the departure of :math:`\psi` from its mean for that
    :math:`R_{21}`), and ``misfit``, the log of each amplitude's freedom about the
    curve. The Fourier ratios are those of Simon & Lee (1981, ApJ 248, 291).
    `SawtoothPrior` has their priors, which follow the RR Lyrae stars and Cepheids of
    ASAS and Hipparcos.
    """

    name = "sawtooth"
    weights = SHAPE_WEIGHTS[name]
    may_be_a_mode = True
    nterms = _ORDERS.size

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        self.parameters = (
            self.frequency,
            PHASE.with_step(0.05),
            self.over_scatter(SawtoothPrior.SIZE).with_step(0.4),
            SawtoothPrior.OVERTONE.with_step(0.3),
            SawtoothPrior.LAG.with_step(0.3),
            SawtoothPrior.MISFIT,
        )

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Sines and cosines, whose phases count from the reference time."""
        return harmonic_columns(parameters[:, 0], t - self.reference, self.nterms)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its derivative by the frequency alone."""
        design = self.design_matrix(values, t)
        return design, [harmonic_jacobian(design, t - self.reference)]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Means that follow `template`, and widths set by the misfit."""
        _, phase, size, overtone, lag, misfit = values.T[..., None]
        mean = self.setting.fainter * np.exp(size) * template(overtone, lag, phase)
        return mean, size + misfit - SawtoothPrior.MISFIT_FALLOFF * np.log(self.orders)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The mixture of steep and mild pulsators, and a least amplitude."""
        days = 1 / (values[:, 0] * (self.setting.day or math.inf))
        steep = np.interp(days, *SawtoothPrior.STEEP_SHARES)
        parts = [(steep, *SawtoothPrior.STEEP), (1 - steep, *SawtoothPrior.MILD)]
        families = mixture_ratio(
            values[:, 3], covariance[:, 3, 3], SawtoothPrior.OVERTONE, parts
        )
        return families + self.log_odds_of_depth(
            np.exp(values[:, 2]), SawtoothPrior.LEAST_AMPLITUDE, True
        )

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """The name, and what it looks like."""
        return "Shape: sawtooth, with a quick rise and a slow decline"
