"""A close binary that does not eclipse: two nearly equal waves in each orbit."""

import math
from collections.abc import Mapping

import numpy as np

from ...engines.phasors import phasors
from ...model.fitting.optimum import Optimum
from ...model.priors import PHASE, SHAPE_WEIGHTS, EclipsesPrior, EllipsoidalPrior
from ...utils.types import ComplexArray, FloatArray
from .base import PriorScales, Shape

# The harmonic in each column. All are cosines but the last.
_ORDERS = np.array([2, 4, 1, 3, 1])
# The size only sets the prior of the first amplitude, so that prior is narrow.
_SPREAD = 0.01


class Ellipsoidal(Shape):
    r"""The light of two stars that each other's tides have stretched.

    .. math::

       m = A \cos 2x + a_4 \cos 4x + a_1 \cos x + a_3 \cos 3x + b_1 \sin x

    in magnitudes, where :math:`x = 2\pi (f t - \phi)` is 0 at a conjunction (Morris
    1985, ApJ 295, 143). The odd harmonics come from reflection and spots. The
    parameters are :math:`f`, ``phase`` :math:`\phi`, ``size`` :math:`= \ln A`, and
    ``misfit``, the log of the odd harmonics' size over :math:`A`. Their priors are in
    `EllipsoidalPrior`.
    """

    name = "ellipsoidal"
    weights = SHAPE_WEIGHTS[name]
    nterms = 4

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        self.parameters = (
            self.frequency,
            PHASE.with_step(0.03),
            self.over_scatter(EllipsoidalPrior.SIZE).with_step(0.4),
            EllipsoidalPrior.MISFIT,
        )

    @property
    def size(self) -> int:
        """Five columns."""
        return _ORDERS.size

    def _waves(self, values: FloatArray, t: FloatArray) -> ComplexArray:
        """Complex columns, whose real parts are the design matrix."""
        first = phasors(values[:, :1] * (t - self.reference) - values[:, 1:2])
        second = first * first
        return np.stack([second, second**2, first, first * second, -1j * first], axis=1)

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The five waves."""
        return np.ascontiguousarray(self._waves(parameters, t).real)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its derivatives by the frequency and the phase."""
        waves = self._waves(values, t)
        by_phase = 2 * np.pi * _ORDERS[:, None] * waves.imag
        by_frequency = by_phase * (self.reference - t)
        return np.ascontiguousarray(waves.real), [by_frequency, by_phase]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The even harmonics have nonzero means, and the odd ones are small."""
        size, misfit = values.T[2:, :, None]
        mean, width = EllipsoidalPrior.FOURTH
        means = self.setting.fainter * np.exp(size) * [1, mean, 0, 0, 0]
        widths = np.log([_SPREAD, width, 1, 1, 1]) + misfit * (_ORDERS % 2)
        return means, size + widths

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """A least amplitude, and a longest period."""
        logs = self.log_odds_of_depth(
            np.exp(values[:, 2]), EllipsoidalPrior.LEAST_AMPLITUDE, True
        )
        if self.setting.day is not None:
            days = 1 / (values[:, 0] * self.setting.day)
            logs -= np.log1p(days / EclipsesPrior.LONGEST_CONTACT)
        # The same curve has a second description, half an orbit later.
        return logs + math.log(2)

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """Always the second."""
        return 2

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float:
        """The conjunction with the deeper minimum."""
        is_second = amplitudes[0] * (amplitudes[2] + amplitudes[3]) < 0
        phase = parameters[1] + (0.5 if is_second else 0)
        return float(self.reference + phase / parameters[0])

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """The name, and what it implies."""
        return "Shape: ellipsoidal, with two waves in each orbit of a close binary"
