"""What the results that hold a fitted model have in common."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from celerite2.terms import Term
from numpy.typing import ArrayLike

from ..inputs.arguments import whole_number
from ..inputs.red_noise import shown_red_noise
from ..inputs.units import attach
from ..model.fit import Curve
from ..model.noise import Noise
from ..model.red_noise import RedNoise
from ..periodogram.setup import Setup
from ..shapes import shape_name
from ..timing.events import Events
from ..timing.measure import measure
from ..utils.types import BoolArray, FloatArray, Label
from .timing import ephemeris_table, event_name, events_of, timing_table

Jitter: TypeAlias = float | u.Quantity | dict[Label, float | u.Quantity] | None


def shown_jitter(setup: Setup, noise: Noise) -> Jitter:
    """One value or, if there are groups, a dict by group."""
    if noise.jitter is None:
        return None
    return setup.observations.groups.by_label(
        noise.jitter, setup.units.stated.amplitude
    )


def shown_band_scales(setup: Setup, noise: Noise) -> dict[Label, float] | None:
    """A dict by band."""
    scales = noise.band_scales
    return None if scales is None else setup.observations.bands.by_label(scales, None)


@dataclass(frozen=True, eq=False)
class FittedResult:
    """A table, and the model behind it."""

    #: The signals, with the columns of `~BayesianLombScargle.peaks`.
    table: QTable
    _curve: Curve = field(repr=False)
    _setup: Setup = field(repr=False)

    @property
    def residuals(self) -> FloatArray | u.Quantity:
        """The data less `model`, for the rows in use. Red noise stays in them."""
        series = self._setup.observations.series
        return attach(
            series.y - self._curve.predict(series), self._setup.units.stated.amplitude
        )

    @property
    def jitter(self) -> Jitter:
        """The jitter in the fit, in the form of `BayesianLombScargle.jitter`."""
        return shown_jitter(self._setup, self._curve.model.noise)

    @property
    def red_noise(self) -> RedNoise | Term | None:
        """The red noise in the fit, in the form of `BayesianLombScargle.red_noise`."""
        setup, kernel = self._setup, self._curve.model.noise.red
        return shown_red_noise(setup.options.given_red_noise, kernel, setup.units)

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """Each band's scale in the fit, the first label's being 1."""
        return shown_band_scales(self._setup, self._curve.model.noise)

    def _other_noise(self) -> list[str]:
        """A line for each component of the noise that has no attribute."""
        units = self._setup.units.stated
        unit_of = {"y": units.amplitude, "t": units.time}
        return [
            f"{name.capitalize()} noise: "
            + ", ".join(
                f"{parameter} {attach(value, unit_of.get(like)):.3g}"
                for (parameter, like), value in zip(
                    kernel.family.units.items(), kernel.values, strict=True
                )
            )
            for name, kernel in self._curve.model.noise.others
        ]

    def _row_of(self, signal: int) -> int:
        """Where a signal that the user counts is among the curve's waves."""
        rows = self._significant_rows()
        if not any(row is not None for row in rows):
            raise ValueError(
                "No signal is significant, so there are no events to time or predict"
            )
        row = rows[whole_number("signal", signal, 0, len(rows) - 1)]
        if row is None:
            raise ValueError(
                f"Signal {signal} is not significant, so it has no events to time or "
                "predict; those of other_periods are counted from signal=1"
            )
        return row

    def _significant_rows(self) -> list[int | None]:
        """The wave of each signal, strongest first; None if it could be noise."""
        raise NotImplementedError

    def _elements(self, row: int) -> dict[str, float]:
        """A wave's own columns of a table, as numbers."""
        wave, model = self._curve.waves[row], self._curve.model
        size, covariance = wave.signal.size, wave.covariance
        if covariance is None:
            # Only the table says how sure this fit was.
            cells = self.table[self._table_row(row)]
            errors = {"period_error": cells["period_error"]}
            covariance = np.zeros((size + wave.parameters.size,) * 2)
        else:
            errors = {"period_error": covariance[size, size] ** 0.5 / wave.frequency**2}
        found = wave.signal.elements(*wave[1:3], covariance, model.mid_time) | errors
        return {k: float(getattr(each, "value", each)) for k, each in found.items()}

    def _table_row(self, row: int) -> int:
        return row

    def _events(self, row: int) -> tuple[Events, str]:
        """A wave's events, and what they are called."""
        observable = self._setup.options.observable
        events = events_of(self._curve, row, observable, self._elements(row))
        return events, event_name(shape_name(events.wave.signal), observable)

    @property
    def _wild(self) -> BoolArray:
        """Which of the rows in use are outliers."""
        raise NotImplementedError

    def ephemeris(
        self,
        start: float | u.Quantity | Time,
        stop: float | u.Quantity | Time,
        signal: int = 0,
    ) -> QTable:
        """Predict the times of a signal's events.

        The event is a transit, the deeper eclipse, an orbit's conjunction, or else the
        greatest brightness; for values that are no brightness, the greatest value.

        Parameters
        ----------
        start, stop : float, `~astropy.units.Quantity` or `~astropy.time.Time`
            The range, in the type of the data's times.
        signal : int, optional
            Which significant signal, counting from the strongest.

        Returns
        -------
        events : `~astropy.table.QTable`
            ``cycle``, ``time`` and ``time_error``. The error holds the covariance of
            the epoch, the period and any drift, or a wandering phase's random walk.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(period=3.7, time_of_transit=1, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> result.ephemeris(100, 110)["time"].round(1).tolist()
        [100.9, 104.6, 108.3]
        """
        events, name = self._events(self._row_of(signal))
        return ephemeris_table(events, name, self._setup.units, start, stop)

    def timings(self, signal: int = 0) -> QTable:
        """Measure the times of a signal's events, for an O-C diagram.

        The fitted shape is slid along the data, in the fitted noise: once for each
        event that the points cover or, if they cover few, once for each season.

        Parameters
        ----------
        signal : int, optional
            Which significant signal, counting from the strongest.

        Returns
        -------
        timings : `~astropy.table.QTable`
            The columns of `ephemeris`, and ``o_minus_c``: the time less that for the
            constant ``epoch`` and ``period`` in the table's ``meta``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(period=3.7, time_of_transit=1, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> result.timings()["time"].round(1).tolist()
        [1.0, 4.7, 8.4, 12.1, 15.8, 19.5, 23.2, 26.9]
        """
        row = self._row_of(signal)
        events, name = self._events(row)
        duration = self._elements(row).get("duration")
        found = measure(self._curve, events, duration, self._wild)
        return timing_table(events, name, self._setup.units, found)

    def model(
        self,
        t: ArrayLike | Time,
        *,
        groups: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        bands: ArrayLike | None = None,
    ) -> FloatArray | u.Quantity:
        """The fitted signals plus the null model.

        Parameters
        ----------
        t, groups, covariates, bands
            As for `BayesianLombScargle.model`.

        Returns
        -------
        y : ndarray or `~astropy.units.Quantity`
        """
        points = self._setup.observations.points(t, groups, bands, covariates)
        return attach(self._curve.predict(points), self._setup.units.stated.value)
