"""Reasons to doubt a period that its odds do not show."""

import numpy as np

from ..engines.phasors import phasors
from ..model.fit import Wave
from ..model.frequencies import same_peak
from ..model.sampling import SIDEREAL
from ..periodogram.analysis.description import EDGE, SAMPLING_CYCLE, SEEN_ONCE
from ..utils.types import FloatArray
from .data import Data
from .joint_model import JointModel
from .problem import Problem

# In cycles over the baseline: about where the default range ends.
_DRIFT = 0.55
# So many cycles measure how coherent a signal is.
_MANY_CYCLES = 120
# With over this share of its variance within one period, a signal is one event.
_ONE_EVENT = 0.8
# In magnitudes: the greatest standard deviation of an instrument's own cycle, unless
# that is under so many of the stated errors, as the Moon's is on a faint star.
_LARGEST_ARTEFACT, _ERRORS = 0.1, 3.0
# In velocities, or in values of no known kind, they are under so many stated errors.
_MANY_ERRORS = 10.0
# A gap of this share of a period breaks the stare, and runs are alike to this share.
_BREAK, _ORBIT_SLACK = 0.01, 0.08
# In cycles a day: the month, the year and its half, and those of the day.
_CALENDAR = np.array(
    [1 / 29.5306, 1 / 365.25, 2 / 365.25, *np.outer([1, SIDEREAL], [1, 2, 3, 4]).flat]
)


def is_seen_once(t: FloatArray, wave: Wave) -> bool:
    """Whether sorted times hold under two of a wave's cycles, or only one event."""
    if wave.frequency * (t[-1] - t[0]) < 2:
        return True
    values = wave.at(t)
    total = np.r_[0, np.cumsum((values - np.median(values)) ** 2)]
    within = total[np.searchsorted(t, t + 0.75 / wave.frequency, "right")] - total[:-1]
    return bool(within.max() > _ONE_EVENT * total[-1])


def _is_calendar_cycle(data: Data, frequency: float, width: float) -> bool:
    """Whether nightly times follow the day, the month or the year at a frequency."""
    if data.sampling.night is None:
        return False
    cycles = (
        _CALENDAR[_CALENDAR * data.baseline > 2 * data.sampling.night]
        / data.sampling.night
    )
    return bool(same_peak(frequency, cycles, data.baseline, width).any())


def _is_routine(data: Data, frequency: float, width: float) -> bool:
    """Whether a spacecraft's short gaps, as for thrusters, recur at a frequency."""
    t = data.points.t
    if frequency * data.baseline < 3:
        return False
    intervals, cadences = np.diff(t), data.sampling.cadences[:-1]
    gaps = t[:-1][(intervals > 1.5 * cadences) & (intervals < 4.5 * cadences)] - t[0]
    # A bad hour of many gaps counts once.
    gaps = gaps[np.diff(gaps, prepend=-np.inf) * frequency > 0.1]
    near = frequency + np.linspace(-1, 1, 21) * width
    power = np.abs(phasors(np.outer(near, gaps)).sum(axis=1)).max() ** 2
    return bool(power > max(12 * gaps.size, 0.05 * gaps.size**2))


def _is_orbit(data: Data, frequency: float, width: float) -> bool:
    """Whether a steady stare is broken once a period, as by a satellite's orbit."""
    t, intervals = data.points.t, data.points.intervals
    if not data.sampling.is_continuous:
        return False
    starts = data.sampling.edges[1:-1]
    starts = starts[intervals[starts] * frequency > _BREAK]
    # The first run and the last end with the data, where a gap would have come.
    spacings = np.diff(np.r_[t[0], t[starts], t[-1]])
    spacings = spacings[spacings * frequency < 4]
    is_like = np.abs(spacings * frequency - 1) < _ORBIT_SLACK + width / frequency
    return bool(is_like.sum() >= max(2, 0.4 * spacings.size))


def _is_in_window(data: Data, frequency: float) -> bool:
    """Whether Rayleigh's test finds the times bunched at a frequency or its half."""
    t, trials = data.points.t, frequency * np.array([1, 0.5])
    window = np.abs(phasors(np.outer(trials, t - t[0])).mean(axis=1)) ** 2
    return bool(((trials * data.baseline > 3) & (window > max(0.15, 9 / t.size))).any())


def is_sampling_cycle(data: Data, wave: Wave, width: float) -> bool:
    """Whether the sampling or the instrument could have made a signal.

    It must have one of their periods, and be no larger than their errors can be. Narrow
    dips count only if they coincide with recurring gaps.
    """
    t, frequency = data.points.t, wave.frequency
    width, values = min(width, 2 / data.baseline), wave.at(t)
    size, error = values.std(), np.sqrt(np.median(data.points.errors))
    if data.observable in ("velocity", None) and size > _MANY_ERRORS * error > 0:
        return False
    if size > _ERRORS * error and size * (data.magnitude or 0) > _LARGEST_ARTEFACT:
        return False
    if _is_routine(data, frequency, width):
        return True
    return wave.signal.close_up(wave.parameters) is None and (
        _is_calendar_cycle(data, frequency, width)
        or _is_orbit(data, frequency, min(width, 0.1 * frequency))
        or _is_in_window(data, frequency)
    )


def is_drift(data: Data, wave: Wave) -> bool:
    """Whether a signal is so slow that it is only a trend."""
    return wave.frequency * data.baseline < _DRIFT


def is_background(model: JointModel, label: str) -> bool:
    """Whether a signal is a drift, or surely too broad to have a period."""
    data, wave = model.problem.data, model.waves[label]
    is_broad = model.signals[label].is_hardly_periodic(model.fit.values[label])
    has_many_cycles = wave.frequency * data.baseline > _MANY_CYCLES
    return is_drift(data, wave) or (is_broad and has_many_cycles)


def is_event(model: JointModel, label: str) -> bool:
    """Whether a signal in a light curve is one event. In velocities it never is."""
    data = model.problem.data
    return data.observable != "velocity" and is_seen_once(
        data.points.t, model.waves[label]
    )


def flags_of(problem: Problem, wave: Wave) -> tuple[str, ...]:
    """The flags of a fitted signal, whose amplitudes are in units of the scatter."""
    data, error = problem.data, wave.frequency_error
    margin = min(error, 0.1 / data.baseline)
    flags = {
        EDGE: min(abs(wave.frequency - end) for end in problem.span[:2]) <= margin,
        SEEN_ONCE: is_seen_once(data.points.t, wave),
        SAMPLING_CYCLE: is_sampling_cycle(data, wave, 2 * error),
    }
    return tuple(flag for flag, applies in flags.items() if applies)
