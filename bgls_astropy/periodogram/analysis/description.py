"""A fitted signal as a row of a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...model.fit import Wave, amplitude_and_error
from ...model.linear_model import LinearModel
from ...utils.types import FloatArray

EDGE = "edge of range"
POOR_COVERAGE = "poor phase coverage"
POOR_FIT = "poor fit"
SEEN_ONCE = "seen once"
SAMPLING_CYCLE = "sampling cycle"
BINARY = "could be a binary"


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
    shape: Mapping[str, object] = field(default_factory=dict)

    def columns(self) -> dict[str, object]:
        """Every column's value."""
        period = 1 / self.frequency if self.frequency else math.inf
        return (
            vars(self)
            | {"shape": ""}
            | dict(self.shape)
            | {
                "period": period,
                "period_error": self.frequency_error * period * period,
                "flags": "; ".join(self.flags),
            }
        )


def describe_shape(
    model: LinearModel, wave: Wave, covariance: FloatArray, unit: float
) -> dict[str, float]:
    """A signal's amplitude, phase and epochs.

    ``covariance`` is that of its amplitudes, in units of ``unit``, then of its
    other parameters if those were fitted.
    """
    signal, parameters, amplitudes = wave[:3]
    change = signal.as_harmonics(parameters)
    waves, own = (
        change @ amplitudes,
        change @ covariance[: signal.size, : signal.size] @ change.T,
    )
    amplitude, error = amplitude_and_error(waves, own)
    sine, cosine = waves[:2]
    across, spread = amplitude_and_error(np.array([-cosine, sine]), own[:2, :2])
    spread = spread * unit
    centre = model.mid_time + model.mean(model.series.t - model.mid_time)
    highest, lowest = _extremes(wave, centre)
    return {
        "amplitude": float(amplitude),
        "amplitude_error": float(error) * unit,
        "phase": math.atan2(cosine, sine),
        "phase_error": float(spread / across) if spread < math.pi * across else math.pi,
        "time_of_maximum": highest,
        "time_of_minimum": lowest,
    } | signal.elements(parameters, amplitudes / (unit or 1), covariance, centre)


def shape_columns(model: LinearModel, wave: Wave, unit: float) -> dict[str, float]:
    """`describe_shape` for a wave with its covariance, which was fitted in ``unit``."""
    covariance = wave.scaled(1 / unit).covariance
    assert covariance is not None
    columns = describe_shape(model, wave, covariance, unit)
    return columns | {
        n: unit * columns[n] for n in ("depth", "depth_error") if n in columns
    }


def _extremes(wave: Wave, centre: float) -> tuple[float, float]:
    """The times nearest ``centre`` at which a signal is highest and lowest."""
    signal, frequency = wave.signal, wave.frequency
    if not (frequency and wave.amplitudes.any()):
        return math.nan, math.nan

    def values(phases: FloatArray) -> FloatArray:
        t = centre + phases.ravel() / frequency
        return wave.at(t).reshape(phases.shape)

    step = 1 / signal.phase_samples
    cycle = np.arange(signal.phase_samples) * step - 0.5
    curve_values = values(cycle)
    phases = cycle[[curve_values.argmax(), curve_values.argmin()]]
    for width in (step, step / 30):
        before, middle, after = values(phases + width * np.array([[-1], [0], [1]]))
        bend = before - 2 * middle + after
        shift = 0.5 * width * (before - after) / np.where(bend, bend, np.inf)
        phases += np.clip(shift, -step, step)
    highest, lowest = centre + (phases - np.rint(phases)) / frequency
    return float(highest), float(lowest)
