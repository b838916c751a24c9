"""Any stable shape, with a period that drifts or a phase that wanders."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from ...model.fitting.optimum import Optimum
from ...model.phase_models import PhaseModel
from ...model.priors import PhaseModelPrior
from ...model.retimed import Retimed
from ...model.signal import Signal
from ...utils.types import BoolArray, FloatArray
from .base import Shape


class Drifting(Retimed, Shape):  # type: ignore[override]
    """A ``steady`` shape on a clock. All but its phase is that shape's."""

    steady: Shape

    def __init__(self, steady: Shape, phase_model: PhaseModel) -> None:
        Shape.__init__(self, steady.setting)
        Retimed.__init__(self, steady, phase_model)
        frequency, *others = steady.parameters
        self.parameters = (frequency, *phase_model.parameters, *others)
        vars(self).update(name=steady.name, is_brief=steady.is_brief)

    @property
    def kind(self) -> type[Shape]:
        """The steady shape's."""
        return self.steady.kind

    def remade(self, make: Callable[[type[Shape]], Shape]) -> Shape:
        """On the same clock."""
        return Drifting(self.steady.remade(make), self.phase_model)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The steady shape's."""
        return self.steady.amplitude_prior(self.steady_parameters(values))

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """The steady shape's, and the odds of the clock."""
        steady = self.steady_parameters
        covariance = steady(steady(covariance).swapaxes(1, 2))
        own = self.phase_model.log_prior_ratio(values[:, self.phase_model_slice])
        logs = self.steady.log_shape_prior(steady(values), covariance)
        return logs + own + math.log(PhaseModelPrior.ODDS)

    def plain(self) -> tuple[Signal, int]:
        """The steady shape's plain signal, on the clock."""
        signal, count = self.steady.plain()
        return Retimed(signal, self.phase_model), count + len(
            self.phase_model.parameters
        )

    def line_width(self, values: Mapping[str, float]) -> float:
        """Over how much its frequency ranges."""
        half = self.setting.baseline / 2
        t = np.linspace(self.reference - half, self.reference + half, 9)
        phase = [
            values[p.name] for p in self.phase_model.parameters
        ] @ self.phase_model.curves(t)
        return float(np.abs(np.diff(phase) / np.diff(t)).max())

    def resolution(self, values: Mapping[str, float]) -> float:
        """The steady shape's."""
        return self.steady.resolution(values)

    def duration(self, values: Mapping[str, float]) -> float | None:
        """The steady shape's."""
        return self.steady.duration(values)

    def is_in_feature(self, values: Mapping[str, float], t: FloatArray) -> BoolArray:
        """The steady shape's, at its own times."""
        row = np.array([values.get(p.name, p.mean) for p in self.parameters])
        return self.steady.is_in_feature(values, self.own_time(row, t))

    def strongest_harmonic(self, fit: Optimum, label: str) -> int:
        """The steady shape's."""
        return self.steady.strongest_harmonic(fit, label)

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """A row names the steady shape, whose summary is the one shown."""
        return f"Shape: {row['shape']}"
