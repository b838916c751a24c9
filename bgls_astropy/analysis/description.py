"""A fitted signal as a row of a table."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..model.fit import Curve, amplitude_and_error
from ..utils.types import FloatArray

EDGE = "edge of range"
POOR_COVERAGE = "poor phase coverage"
POOR_FIT = "poor fit"


@dataclass(frozen=True)
class Peak:
    """One row of a peak table."""

    frequency: float
    frequency_error: float
    power: float
    #: None if the backend has no posterior.
    probability: float | None
    #: NaN if the backend has no analytic form.
    false_alarm_probability: float
    alias_of: int = -1
    flags: tuple[str, ...] = ()
    #: The columns that describe the signal's shape, by name.
    shape: dict[str, float] = field(default_factory=dict)

    def columns(self) -> dict[str, object]:
        """Every column's value."""
        period = 1 / self.frequency if self.frequency else math.inf
        return (
            vars(self)
            | self.shape
            | {
                "period": period,
                "period_error": self.frequency_error * period * period,
                "flags": "; ".join(self.flags),
            }
        )


def describe_shape(
    curve: Curve, row: int, covariance: FloatArray, unit: float
) -> dict[str, float]:
    """Amplitude, phase and epochs of one of a curve's signals.

    ``covariance`` is that of its amplitudes, in units of ``unit``, then of its
    other parameters if those were fitted.
    """
    signal, amplitudes = curve.signal, curve.amplitudes[row]
    change = signal.as_harmonics(curve.parameters[row])
    waves, own = (
        change @ amplitudes,
        change @ covariance[: signal.size, : signal.size] @ change.T,
    )
    amplitude, error = amplitude_and_error(waves, own)
    sine, cosine = waves[:2]
    across, spread = amplitude_and_error(np.array([-cosine, sine]), own[:2, :2])
    spread, model = spread * unit, curve.model
    centre = model.mid_time + model.mean(model.series.t - model.mid_time)
    highest, lowest = _extremes(curve, row, centre)
    return {
        "amplitude": float(amplitude),
        "amplitude_error": float(error) * unit,
        "phase": math.atan2(cosine, sine),
        "phase_error": float(spread / across) if spread < math.pi * across else math.pi,
        "time_of_maximum": highest,
        "time_of_minimum": lowest,
    } | signal.elements(
        curve.parameters[row], amplitudes / (unit or 1), covariance, centre
    )


def _extremes(curve: Curve, row: int, centre: float) -> tuple[float, float]:
    """The times nearest ``centre`` at which a signal is highest and lowest."""
    signal, amplitudes = curve.signal, curve.amplitudes[row]
    parameters = curve.parameters[row : row + 1]
    frequency = float(parameters[0, 0])
    if not (frequency and amplitudes.any()):
        return math.nan, math.nan

    def values(phases: FloatArray) -> FloatArray:
        t = centre + phases.ravel() / frequency
        return (amplitudes @ signal.columns(parameters, t)[0]).reshape(phases.shape)

    step = 1 / signal.phase_samples
    curve_values = values(np.arange(signal.phase_samples) * step)
    phases = np.array([curve_values.argmax(), curve_values.argmin()]) * step
    for width in (step, step / 30):
        before, middle, after = values(phases + width * np.array([[-1], [0], [1]]))
        bend = before - 2 * middle + after
        shift = 0.5 * width * (before - after) / np.where(bend, bend, np.inf)
        phases += np.clip(shift, -step, step)
    highest, lowest = centre + (phases - np.rint(phases)) / frequency
    return float(highest), float(lowest)
