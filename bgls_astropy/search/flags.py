"""Reasons to doubt a period that its odds do not show."""

import numpy as np

from ..analysis.description import same_peak
from ..engines.phasors import phasors
from ..model.fit import Wave
from ..model.sampling import SIDEREAL
from .data import Data
from .system import System

# In cycles over the baseline: about where the default range ends.
_DRIFT = 0.55
# So many cycles measure how coherent a signal is.
_MANY_CYCLES = 120
# With over this share of its variance within one period, a signal is one event.
_ONE_EVENT = 0.8
# In cycles a day: the month, the year and its half, and those of the day.
_CALENDAR = np.array(
    [1 / 29.5306, 1 / 365.25, 2 / 365.25, *np.outer([1, SIDEREAL], [1, 2, 3, 4]).flat]
)


def is_seen_once(data: Data, wave: Wave) -> bool:
    """Whether there are under two cycles, or the evidence is from one event."""
    if wave.frequency * data.baseline < 2:
        return True
    t = data.points.t
    values = wave.at(t)
    total = np.r_[0, np.cumsum((values - np.median(values)) ** 2)]
    within = total[np.searchsorted(t, t + 0.75 / wave.frequency, "right")] - total[:-1]
    return bool(within.max() > _ONE_EVENT * total[-1])


def is_sampling_cycle(data: Data, frequency: float, width: float) -> bool:
    """Whether the times themselves repeat at a frequency, or follow that calendar's."""
    t = data.points.t
    if data.night is not None:
        cycles = _CALENDAR[_CALENDAR * data.baseline > 2 * data.night] / data.night
        if same_peak(
            frequency, cycles, data.baseline, min(width, 2 / data.baseline)
        ).any():
            return True
    if data.cadence is not None and frequency * data.baseline > 3:
        # A spacecraft's routine leaves short gaps.
        steps = np.diff(t) / data.cadence
        gaps = t[:-1][(steps > 1.5) & (steps < 4.5)] - t[0]
        near = frequency + np.linspace(-1, 1, 21) * min(width, 2 / data.baseline)
        power = np.abs(phasors(np.outer(near, gaps)).sum(axis=1)).max() ** 2
        if power > max(12 * gaps.size, 0.05 * gaps.size**2):
            return True
    window = abs(phasors(frequency * (t - t[0])).mean()) ** 2
    # Rayleigh's test, for a share that would matter.
    return frequency * data.baseline > 3 and window > max(0.15, 9 / t.size)


def is_drift(system: System, label: str) -> bool:
    """Whether a signal is so slow that it is only a trend."""
    return system.frequency(label) * system.problem.data.baseline < _DRIFT


def is_background(system: System, label: str) -> bool:
    """Whether a signal is a drift, or surely too broad to have a period."""
    cycles = system.frequency(label) * system.problem.data.baseline
    is_broad = system.signals[label].is_hardly_periodic(system.fit.values[label])
    return is_drift(system, label) or (is_broad and cycles > _MANY_CYCLES)
