"""Any stable shape, with a period that drifts or a phase that wanders."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from ...model.fitting.optimum import Optimum
from ...model.phase_models import PhaseModel, Retimed
from ...model.priors import PhaseModelPrior
from ...model.signal import Signal
from ...utils.types import BoolArray, FloatArray
from .base import Shape


class Drifting(Retimed, Shape):  # type: ignore[override]
    r"""A ``steady`` shape whose phase follows a `PhaseModel`.

    .. math:: y(t) = y_0(t + \Delta(t) / f), \qquad \Delta(t) = \sum_k c_k g_k(t)

    :math:`y_0` is the steady shape, and :math:`\Delta` the phase's lead in cycles: a
    parabola, a random walk or a shift for each transit, the usual models of an O-C
    diagram (Sterken 2005, ASPC 335, 3). The :math:`c_k` follow the frequency among its
    parameters, and have `PhaseModelPrior`.
    """

    steady: Shape

    def __init__(self, steady: Shape, phase_model: PhaseModel) -> None:
        Shape.__init__(self, steady.setting)
        Retimed.__init__(self, steady, phase_model)
        frequency, *others = steady.parameters
        self.parameters = (frequency, *phase_model.parameters, *others)
        for name in ("name", "is_brief", "may_be_a_mode"):
            setattr(self, name, getattr(steady, name))

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as its steady shape."""
        return self.steady.kind

    def remade(self, make: Callable[[type[Shape]], Shape]) -> Shape:
        """The steady shape with another `PriorScales`, and the same phase model."""
        return Drifting(self.steady.remade(make), self.phase_model)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The prior of the steady shape's amplitudes."""
        return self.steady.amplitude_prior(self.steady_parameters(values))

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of the steady shape, plus the phase model's prior and its odds."""
        steady = self.steady_parameters
        place = self.phase_model_slice
        own = self.phase_model.log_prior_ratio(
            values[:, place], covariance[:, place, place]
        )
        covariance = steady(steady(covariance).swapaxes(1, 2))
        logs = self.steady.log_shape_prior(steady(values), covariance)
        return logs + own + math.log(PhaseModelPrior.ODDS)

    def plain(self) -> tuple[Signal, int]:
        """A `Retimed` signal without priors, and its number of parameters."""
        signal, count = self.steady.plain()
        return Retimed(signal, self.phase_model), count + len(
            self.phase_model.parameters
        )

    def line_width(self, values: Mapping[str, float]) -> float:
        """The most that its instantaneous frequency departs from the mean."""
        half = self.setting.baseline / 2
        t = np.linspace(self.reference - half, self.reference + half, 9)
        phase = [
            values[p.name] for p in self.phase_model.parameters
        ] @ self.phase_model.curves(t)
        return float(np.abs(np.diff(phase) / np.diff(t)).max())

    def resolution(self, values: Mapping[str, float]) -> float:
        """The widest bins that resolve the steady shape."""
        return self.steady.resolution(values)

    def duration(self, values: Mapping[str, float]) -> float | None:
        """How long the steady shape's dips last, if it has any."""
        return self.steady.duration(values)

    def is_in_feature(self, values: Mapping[str, float], t: FloatArray) -> BoolArray:
        """Which times lie in the steady shape's sharp features, once retimed."""
        row = np.array([values.get(p.name, p.mean) for p in self.parameters])
        return self.steady.is_in_feature(values, self.own_time(row, t))

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """The order of the steady shape's largest harmonic."""
        return self.steady.strongest_harmonic(fit, label)

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """Only the name. Tables name the steady shape, so its summary is used."""
        return f"Shape: {row['shape']}"
