"""Frequency and period limits, and astropy's automatic grid."""

import math
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ..engines.base import EvenGrid, check_grid_size
from ..model.linear_model import LinearModel
from ..model.sampling import SearchRange, default_range
from ..utils.types import FloatArray
from .columns import read_numbers
from .units import Units, attach, conversion


class Limits(NamedTuple):
    """The limits as the user gave them."""

    minimum_frequency: object = None
    maximum_frequency: object = None
    minimum_period: object = None
    maximum_period: object = None

    def _end(self, units: Units, frequency_name: str, period_name: str) -> float | None:
        frequency = getattr(self, frequency_name)
        period = getattr(self, period_name)
        if period is None:
            if frequency is None:
                return None
            return units.strip_one_frequency(frequency, frequency_name)
        if frequency is not None:
            raise ValueError(
                f"{frequency_name} and {period_name} set the same limit; give only one"
            )
        return 1 / units.strip_duration(period_name, period)

    def resolve(
        self, units: Units, defaults: tuple[float, float]
    ) -> tuple[float, float]:
        """The lowest and highest frequency, in the data's unit."""
        low = self._end(units, "minimum_frequency", "maximum_period")
        high = self._end(units, "maximum_frequency", "minimum_period")
        lowest = defaults[0] if low is None else low
        highest = defaults[1] if high is None else high
        if lowest > highest:
            given = " and ".join(
                f"{name}={value}"
                for name, value in self._asdict().items()
                if value is not None
            )
            advice = "the minimum must be below the maximum"
            if low is None or high is None:
                advice = "the other limit is at its default, so set that too"
            raise ValueError(
                f"With {given or 'the default limits'}, the frequency range runs "
                f"backward, from {lowest:.6g} to {highest:.6g}: {advice}"
            )
        return lowest, highest

    def search_range(
        self, units: Units, model: LinearModel, nterms: int, hourly: bool = False
    ) -> SearchRange:
        """The range that a search for peaks covers."""
        if self.maximum_frequency is None and self.minimum_period is None:
            default = default_range(model.series, units.shown.day, nterms, hourly)
        else:
            default = SearchRange(0.5 / model.baseline, math.inf, is_given=True)
        low, high = self.resolve(units, (default.low, default.high))
        if low == high:
            raise ValueError("The frequency range is empty: its two limits are equal")
        return default._replace(low=low, high=high)

    def grid_with_unit(
        self, grid: EvenGrid, units: Units, ends_only: bool
    ) -> FloatArray | u.Quantity | tuple[float | u.Quantity, float | u.Quantity]:
        """The grid as astropy returns it: in the unit of ``minimum_frequency``."""
        first = grid.first
        unit = units.frequency
        if self.minimum_frequency is not None and units.stated.time is not None:
            given = read_numbers("minimum_frequency", self.minimum_frequency)
            first = float(given.values)
            unit = given.unit or unit
        if ends_only:
            frequency = np.array([0.0, grid.size - 1])
        else:
            frequency = np.arange(grid.size, dtype=float)
        frequency *= grid.step
        if unit != units.frequency:
            frequency *= conversion("frequency", units.frequency, unit, "1/t")
        frequency += first
        result = attach(frequency, unit)
        return (result[0], result[1]) if ends_only else result


def automatic_grid(
    model: LinearModel,
    units: Units,
    samples_per_peak: float,
    nyquist_factor: float,
    limits: Limits,
) -> EvenGrid:
    """The grid of astropy's ``autofrequency``, in the data's unit."""
    for name, value in [
        ("samples_per_peak", samples_per_peak),
        ("nyquist_factor", nyquist_factor),
    ]:
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")
    step = 1.0 / model.baseline / float(samples_per_peak)
    average_nyquist = 0.5 * model.size / model.baseline
    low, high = limits.resolve(
        units, (0.5 * step, float(nyquist_factor) * average_nyquist)
    )
    check_grid_size((high - low) / step, high, model.baseline)
    return EvenGrid(low, step, 1 + round((high - low) / step))
