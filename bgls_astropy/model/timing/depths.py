"""The depths of a signal's dips: all, odd and even, and the secondary."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...engines.phasors import harmonic_columns
from ...utils.types import FloatArray
from ..fit import Curve, Wave, in_whole_noise, least_squares_covariance
from ..linear_model import LinearModel
from ..signal import Signal
from .events import Events

#: A secondary, or a difference of depths, is significant at this many errors.
SIGNIFICANT_ERRORS = 3.5
# Phases are scanned in steps of this share of a duration, of which this many share one
# independent trial.
_STEP = 1 / 8
_STEPS_PER_TRIAL = 3
_MOST_STEPS = 2**18


class Depth(NamedTuple):
    """A depth with its error, and the phase of its middle after the primary's."""

    depth: float
    error: float
    phase: float = 0.0
    phase_error: float = 0.0

    @property
    def is_significant(self) -> bool:
        """Whether it is a dip beyond doubt."""
        return self.depth > SIGNIFICANT_ERRORS * self.error


@dataclass(frozen=True, eq=False)
class Secondary(Signal):
    """One column of a wave's design matrix, later by some time, as a signal."""

    wave: Wave
    column: int
    delay: float
    nterms: int = 1

    @property
    def size(self) -> int:
        """One amplitude, the depth."""
        return 1

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """A dip of depth 1."""
        return self.at(t)[None, None]

    def at(self, t: FloatArray) -> FloatArray:
        """That dip's values."""
        return np.asarray(self.wave.design_matrix(t - self.delay)[self.column])


class Depths(NamedTuple):
    """NaN stands for what no point covers."""

    all: Depth
    odd: Depth
    even: Depth
    secondary: Depth
    #: The difference of the odd and the even depth, over its error.
    inequality: float
    #: The secondary's duration over the primary's.
    widening: float
    #: A significant secondary that the signal does not have already.
    missing: Wave | None


def _primary(events: Events, t: FloatArray, duration: float) -> FloatArray:
    """The fitted primary dips alone, from the level just outside each."""
    wave = events.wave._replace(parts=())
    cycles = events.cycles(t)
    period = 1 / wave.frequency
    numbers = np.rint(cycles)
    reach = min(max(duration, 2 * float(np.median(np.diff(np.sort(t))))), period / 4)
    reach = min(reach, 2 * duration)
    rows = np.flatnonzero(np.abs(cycles - numbers) * period < reach)
    middles = events.times(numbers[rows])
    dips = np.zeros(t.size)
    dips[rows] = (
        wave.at(t[rows]) - (wave.at(middles - reach) + wave.at(middles + reach)) / 2
    )
    return dips


def _best_phase(
    model: LinearModel, cycles: FloatArray, dip: FloatArray, share: float
) -> float:
    """The phase, clear of the primary, at which a ``dip`` on even phases fits best."""
    size = dip.size
    bins = np.rint(cycles * size).astype(int) % size
    overlaps, norms = (
        fft.irfft(fft.rfft(np.bincount(bins, x, size)) * fft.rfft(shape).conj(), size)
        for x, shape in [
            (model.covariance.weigh(model.residual), dip),
            (model.weights, dip**2),
        ]
    )
    phases = np.arange(size) / size
    is_clear = (np.abs(phases - 0.5) < 0.5 - 1.5 * share) & (norms > 0.1 * norms.mean())
    return float(
        phases[
            np.where(
                is_clear, overlaps / np.sqrt(np.abs(norms) + 1e-300), -np.inf
            ).argmax()
        ]
    )


def _fitted(model: LinearModel, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The coefficients of some rows and their covariance; NaN for a row of zeros."""
    covariance = least_squares_covariance(model, rows)
    overlaps = rows @ model.covariance.weigh(model.residual) * model.scatter
    values = covariance @ overlaps / model.error_of_mean**2
    is_unseen = np.abs(rows).max(axis=1) == 0
    values[is_unseen] = covariance[is_unseen] = np.nan
    return values, covariance


def measure_depths(
    curve: Curve, row: int, events: Events, duration: float, depth: float
) -> Depths:
    """Fit them together with two harmonics, to all that was fitted at that period."""
    wave = events.wave._replace(parts=())
    model = in_whole_noise(curve, but=row)
    t = model.series.t
    period = 1 / wave.frequency
    cycles = events.cycles(t)
    epoch = events.times(np.zeros(1))
    primary = _primary(events, t, duration) / depth
    sign = math.copysign(1, (wave.at(epoch) - wave.at(epoch + period / 4))[0])
    waves = harmonic_columns(np.ones(1), cycles, 2)[0]
    model = model.with_columns(waves)
    is_odd = np.rint(cycles) % 2 == 1

    size = min(max(round(period / duration / _STEP), 64), _MOST_STEPS)
    grid = events.times(np.zeros(1)) + period * (
        (np.arange(size) / size + 0.5) % 1 - 0.5
    )
    design = wave.design_matrix(grid)
    column = wave.signal.second_dip(*wave[1:3])

    def fit_at(dip: Secondary, phase: float) -> Depth:
        values, covariance = _fitted(model, np.array([primary, sign * dip.at(t)]))
        step = 0.05 * duration
        slope = values[1] * (dip.at(t - step) - dip.at(t + step)) / (2 * step) * period
        spread = (
            least_squares_covariance(model, np.nan_to_num(slope)[None])[0, 0] ** 0.5
        )
        return Depth(values[1], covariance[1, 1] ** 0.5, phase, spread)

    if column is not None:
        angle = np.angle(design[column] @ np.exp(2j * np.pi * np.arange(size) / size))
        dip = Secondary(wave, column, 0)
        widening = design[column].sum() / design[1 - column].sum()
        secondary = fit_at(dip, angle / (2 * np.pi) % 1)
    else:
        dip = Secondary(wave, 0, period / 2)
        widening = 1.0
        secondary = fit_at(dip, 0.5)
        rest = model.with_columns(primary[None])
        phase = _best_phase(rest, cycles, sign * design[0], duration / period)
        eccentric = Secondary(wave, 0, phase * period)
        other = fit_at(eccentric, phase)
        # The best of many phases is as sure as one that fits this much less well.
        chi2 = max(other.depth / other.error, 0) ** 2 - 2 * math.log(
            size / _STEPS_PER_TRIAL
        )
        if (
            chi2
            > max(SIGNIFICANT_ERRORS, np.nan_to_num(secondary.depth / secondary.error))
            ** 2
        ):
            dip = eccentric
            secondary = other._replace(error=other.depth / math.sqrt(chi2))

    second = sign * dip.at(t)
    (whole, _), own = _fitted(model, np.array([primary, second]))
    halves, covariance = _fitted(
        model, np.array([primary * is_odd, primary * ~is_odd, second])
    )
    difference = np.array([1, -1]) @ covariance[:2, :2] @ [1, -1]
    has_it = column is not None or any(
        p.signal.close_up(p.parameters) for p in events.wave.parts
    )
    missing = Wave(dip, wave.parameters[:1], np.array([sign * secondary.depth]))
    return Depths(
        Depth(whole, own[0, 0] ** 0.5),
        Depth(halves[0], covariance[0, 0] ** 0.5),
        Depth(halves[1], covariance[1, 1] ** 0.5),
        secondary,
        float((halves[0] - halves[1]) / np.sqrt(difference)),
        float(widening),
        missing if secondary.is_significant and not has_it else None,
    )
