"""The methods of a result that date and measure its events."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..inputs.arguments import one_of
from ..model.fit import Curve
from ..model.keplerian import Keplerian
from ..model.timing.depths import Depths, measure_depths
from ..model.timing.events import Events, LaterEvents
from ..model.timing.measure import measure
from ..model.timing.stable import StableEvents
from ..search.flags import is_seen_once
from ..search.shapes import shape_name
from ..utils.exceptions import warn
from .depths import depth_table
from .fitted import FittedModel
from .timing import ephemeris_table, timing_table

#: A period is in doubt if it is less probable than this.
SURE = 0.95


class EventMethods(FittedModel):
    """Ephemerides, timings and depths."""

    @cached_property
    def _measured_depths(self) -> dict[int, Depths]:
        return {}

    def _depths(self, row: int) -> Depths | None:
        """Those of a wave's dips, if it has any."""
        own = self._elements(row)
        if "duration" in own and row not in self._measured_depths:
            self._measured_depths[row] = measure_depths(
                self._curve, row, self._events(row)[0], own["duration"], own["depth"]
            )
        return self._measured_depths.get(row)

    def _secondary_events(self, row: int) -> tuple[Events, str, float | None]:
        """A wave's secondary eclipses or far conjunctions, their name and duration."""
        wave = self._curve.waves[row]
        if isinstance(wave.signal, Keplerian):
            waves = [w.scaled(-1) if w is wave else w for w in self._curve.waves]
            events = StableEvents(Curve(self._curve.model, waves), row, 1)
            return events, "conjunction with the companion behind", None
        if (depths := self._depths(row)) is None:
            raise ValueError(
                "event='secondary' needs a transit, eclipses or an orbit, but signal "
                f"{row} is {shape_name(wave.signal)!r}"
            )
        name, (_, _, phase, error) = "secondary eclipse", depths.secondary
        if not depths.secondary.is_significant:
            warn("No secondary eclipse is seen, so a circular orbit is assumed.")
            name, phase, error = "secondary eclipse of a circular orbit", 0.5, 0
        duration = depths.widening * self._elements(row)["duration"]
        return LaterEvents(self._events(row)[0], phase, error), name, duration

    def ephemeris(
        self,
        start: float | u.Quantity | Time | str,
        stop: float | u.Quantity | Time | str,
        signal: int = 0,
        event: str = "primary",
    ) -> QTable:
        """Predict the times of a signal's events.

        The event is a transit, the deeper eclipse, the conjunction with an orbit's
        companion in front, or else the greatest brightness; for values that are no
        brightness, the greatest value. A signal that was seen once is refused.

        Parameters
        ----------
        start, stop : float, `~astropy.units.Quantity`, `~astropy.time.Time` or str
            The range, in the type of the data's times. If those are known to be Julian
            dates, it may also be a Time, or a date such as ``"2027-03-01"``.
        signal : int, optional
            Which significant signal, counting from the strongest.
        event : {"primary", "secondary"}, optional
            The secondary is the shallower eclipse, or an orbit's other conjunction.

        Returns
        -------
        events : `~astropy.table.QTable`
            ``cycle``, ``time`` and ``time_error``. The error holds the covariance of
            the epoch, the period and any drift, or a wandering phase's random walk,
            or the scatter of timing variations. Dips also have ``ingress`` and
            ``egress``, the times of first and last contact. All are in the type of the
            data's times, whose scale is in ``meta["time_scale"]``, or is "unknown".

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(period=3.7, time_of_transit=1, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> result.ephemeris(100, 110)["time"].round(1).tolist()
        [100.9, 104.6, 108.3]
        """
        row = self._row_of(signal)
        if is_seen_once(np.sort(self._curve.model.series.t), self._curve.waves[row]):
            raise ValueError(
                f"Signal {signal} was seen once, or for under two cycles, so it has no "
                "period to forecast by"
            )
        if one_of("event", event, ("primary", "secondary")) == "secondary":
            events, name, duration = self._secondary_events(row)
        else:
            events, name = self._events(row)
            duration = self._elements(row).get("duration")
        observations = self._setup.observations
        first = observations.in_own_terms("start", start)
        last = observations.in_own_terms("stop", stop)
        table = ephemeris_table(events, name, duration, self._setup.units, first, last)
        dates = observations.julian_dates
        table.meta["time_scale"] = (dates and dates.scale) or "unknown"
        if (probability := self._periods[row][0, 1]) < SURE:
            warn(
                f"This period has a probability of only {probability:.2f}, and the "
                "errors hold only if it is right. next_observations() can settle that."
            )
        return table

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
            constant ``epoch`` and ``period`` in the table's ``meta``. Dips also have
            ``depth``, ``depth_error`` and the ``log_odds`` that each is there. A dip
            that is covered but absent has no row, and its cycle is in
            ``meta["absent"]``.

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
        own = self._elements(row)
        found = measure(self._curve, events, own.get("duration"), self._wild)
        return timing_table(events, name, own.get("depth"), self._setup.units, found)

    def depths(self, signal: int = 0) -> QTable:
        """Measure the depths of all, odd and even transits, and of the secondary.

        They are fitted together with a phase curve, in the fitted noise. A planet has
        equal odd and even depths, and a faint secondary or none. A transit's secondary
        is sought at every phase, and is given at 0.5 unless it is significant
        elsewhere.

        Parameters
        ----------
        signal : int, optional
            Which significant signal, counting from the strongest. It must have dips.

        Returns
        -------
        depths : `~astropy.table.QTable`
            Rows whose ``events`` are "all", "odd", "even" and "secondary", with
            ``depth``, ``depth_error`` and ``phase``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(depth=0.003, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> abs(result.depths()["depth"]).round(3).tolist()
        [0.003, 0.003, 0.003, 0.0]
        """
        row = self._row_of(signal)
        if (depths := self._depths(row)) is None:
            raise ValueError(
                f"depths needs a transit or eclipses, but signal {signal} is "
                f"{shape_name(self._curve.waves[row].signal)!r}"
            )
        return depth_table(depths, self._setup.units)
