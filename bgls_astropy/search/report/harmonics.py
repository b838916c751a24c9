"""A pulsator's table has a row for each sinusoid, and so for each mode's harmonics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.fit import Wave
from ...model.retimed import Retimed
from ...model.signal import Harmonics, Signal
from ...periodogram.analysis.description import shape_columns
from ..result import FoundSignal, Odds, Result
from ..shapes import AnyShape, Sawtooth


def _steady(wave: Wave) -> Signal:
    return wave.signal.steady if isinstance(wave.signal, Retimed) else wave.signal


def _is_fourier_series(wave: Wave) -> bool:
    return isinstance(_steady(wave), Harmonics | Sawtooth)


def _sinusoids(wave: Wave) -> Iterator[Wave]:
    """Each term of a Fourier series, with its phase model and its covariance."""
    assert wave.covariance is not None
    steady, size = _steady(wave), wave.signal.size
    signal: Signal = Harmonics(1)
    # The frequency, and any lead in phase, grow with the harmonic's order.
    count = 1
    if isinstance(wave.signal, Retimed):
        signal = Retimed(signal, wave.signal.phase_model)
        count = wave.signal.phase_model_slice.stop
    zero = steady.reference if isinstance(steady, Sawtooth) else 0.0
    for order in range(1, steady.nterms + 1):
        # Phases of plain harmonics count from time zero.
        angle = 2 * math.pi * (order * wave.frequency * zero % 1)
        cosine, sine = math.cos(angle), math.sin(angle)
        change = order * np.eye(2 + count)
        change[:2, :2] = [[cosine, sine], [-sine, cosine]]
        own = [2 * order - 2, 2 * order - 1, *range(size, size + count)]
        yield Wave(
            signal,
            order * wave.parameters[:count],
            change[:2, :2] @ wave.amplitudes[own[:2]],
            covariance=change @ wave.covariance[np.ix_(own, own)] @ change.T,
        )


def _log_odds(sinusoid: Wave) -> float:
    """Of a sinusoid at a known frequency, less the cost of its unknown size."""
    height = sinusoid.chi2 / 2
    return height - math.log1p(height) - 1


def _apart(result: Result, mode: FoundSignal) -> list[FoundSignal]:
    """A mode, and then each of its significant harmonics. Their sum is unchanged."""
    series = [mode.wave, *filter(_is_fourier_series, mode.wave.parts)]
    first, *others = (term for wave in series for term in _sinusoids(wave))
    threshold = result.problem.threshold
    listed = [each for each in others if _log_odds(each) >= threshold]
    if not listed:
        return [mode]
    rest = [each for each in others if _log_odds(each) < threshold]
    rest += [part for part in mode.wave.parts if not _is_fourier_series(part)]

    def as_signal(wave: Wave) -> FoundSignal:
        columns = shape_columns(result.model, wave, result.unit)
        variance = (columns["amplitude"] / result.unit) ** 2 / 2
        columns_with_shape = {**columns, "shape": AnyShape.name}
        return replace(mode, wave=wave, columns=columns_with_shape, variance=variance)

    signals = [as_signal(first._replace(parts=tuple(rest)))]
    own, whole = mode.odds.periods[0], mode.odds.log_bayes_factor
    for wave in listed:
        # It is at the right frequency as surely as its mode is.
        share, log_odds = math.exp(own.log_odds - whole), _log_odds(wave)
        with np.errstate(divide="ignore"):
            here, elsewhere = log_odds + np.log([share, max(1 - share, 0)])
        odds = Odds((own._replace(log_odds=float(here)),), float(elsewhere))
        harmonic = replace(as_signal(wave), odds=odds, wander=(), better_frequency=None)
        signals.append(replace(harmonic, fundamental=first.frequency))
    return signals


def with_harmonics_apart(
    result: Result, signals: Sequence[FoundSignal]
) -> list[FoundSignal]:
    """The signals, with each mode's harmonics on their own if there are several modes.

    A lone period keeps its shape, and so does one whose harmonics the user asked for.
    """
    problem = result.problem
    are_modes = [_is_fourier_series(signal.wave) for signal in signals]
    is_velocity = problem.data.observable == "velocity"
    if sum(are_modes) < 2 or is_velocity or problem.nterms > 1 or problem.asked:
        return list(signals)
    return [
        each
        for signal, is_mode in zip(signals, are_modes, strict=True)
        for each in (_apart(result, signal) if is_mode else [signal])
    ]
