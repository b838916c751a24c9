"""The base of both results of a search: a fitted model, and what is read from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.typing import ArrayLike

from ..engines.base import EvenGrid
from ..engines.celerite import Term
from ..inputs.arguments import one_of, whole_number
from ..inputs.red_noise import shown_red_noise
from ..inputs.units import attach
from ..legacy import upgraded_result
from ..model.fit import Curve
from ..model.keplerian import Keplerian
from ..model.noise import Noise
from ..model.phase_models import YearlyDelay
from ..model.red_noise import RedNoise
from ..model.timing.depths import Depths, measure_depths
from ..model.timing.events import Events, LaterEvents, StableEvents
from ..model.timing.measure import measure
from ..periodogram.peaks import NOT_SIGNIFICANT, SEEN_ONCE
from ..periodogram.setup import ModelSetup
from ..search.flags import is_drift, is_seen_once
from ..search.shapes import SHAPES, shape_name
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray, Label, Seed
from .baseline import Baseline, instrument_table, trend_table
from .events import (
    depth_table,
    derivative_line,
    ephemeris_line,
    ephemeris_table,
    event_name,
    events_of,
    timing_line,
    timing_table,
    vetting_lines,
)
from .planets import Star, is_orbit, known_line, planet_table
from .planning import limit_table, observation_table, searched_span
from .residuals import points_table, residual_arguments
from .samples import MOST_SAMPLES, sample_table
from .stored import as_plain_data, from_plain_data
from .summary import (
    Jitter,
    Summarised,
    flags_of_long_period,
    noise_line,
    noise_lines,
    relative_depth,
    trend_lines,
)
from .table import ResultTable, describe, with_days

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..plotting.report import Featured, OtherPlanets


def _is_blank(cell: object) -> bool:
    return cell is None or bool(getattr(cell, "mask", False))


def shown_jitter(setup: ModelSetup, noise: Noise) -> Jitter:
    """One value or, if there are groups, a dict by group."""
    if noise.jitter is None:
        return None
    return setup.observations.groups.by_label(
        noise.jitter, setup.units.stated.amplitude
    )


def jitter_attribute(setup: ModelSetup, noise: Noise) -> Jitter:
    """As `shown_jitter`, but one value unless the user named the groups."""
    jitter = shown_jitter(setup, noise)
    if isinstance(jitter, dict) and "groups" in setup.observations.unasked:
        return next(iter(jitter.values()))
    return jitter


def shown_band_scales(setup: ModelSetup, noise: Noise) -> dict[Label, float] | None:
    """A dict by band."""
    scales = noise.band_scales
    return None if scales is None else setup.observations.bands.by_label(scales, None)


#: A period is in doubt if it is less probable than this.
SURE = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class FittedResult(Summarised):
    """A table, the model behind it, and all that can be read from those."""

    #: The signals, with the columns of `~BayesianLombScargle.peaks`.
    table: QTable
    _curve: Curve = field(repr=False)
    _setup: ModelSetup = field(repr=False)
    #: For each signal, a row for each period that it could have, the wave's own first:
    #: the frequency, its probability, and its log odds or else NaN.
    _periods: tuple[FloatArray, ...] = field(repr=False, kw_only=True)
    #: For each signal, the reasons to doubt it.
    _flags: tuple[str, ...] = field(repr=False, kw_only=True)

    def report(self, signal: int = 0) -> Figure:
        """Draw one page that shows why a period is, or is not, to be believed.

        It has the summary, the data in time with the model, and the signal's own
        periodogram: with the other signals taken out, in the fitted noise. A signal
        that would not be its highest peak, or is doubtful, has the odds of the fitted
        periods instead. Then come its folds and its timings. Dips have close-ups of the
        odd and the even events and of the secondary, and velocities have the
        periodogram of the residuals and the detection limits. It needs matplotlib.

        Parameters
        ----------
        signal : int, optional
            Which signal to draw in full, counting from the strongest.

        Returns
        -------
        figure : `matplotlib.figure.Figure`
            Its ``savefig`` writes a PNG, a PDF or an SVG.
        """
        from ..plotting.axes import new_figure

        if signal != 0:
            self._row_of(signal, is_for_timing=False)
        return self._report_on(new_figure(), row=signal)

    def points(self, signal: int = 0) -> QTable:
        """The data, taken apart: for a fold, a detrended curve or a transit mask.

        Parameters
        ----------
        signal : int, optional
            Which signal to set apart, counting from the strongest.

        Returns
        -------
        points : `~astropy.table.QTable`
            A row for each row of the input, in its order, masked where that was not
            used. ``time``, ``value`` and ``error`` are the input. ``phase`` runs from
            -0.5 to 0.5, and is 0 at the events of `ephemeris`. ``baseline`` holds the
            null terms, any steps and ramps, and the slow noise; with ``signal``,
            ``other_signals`` and ``residual`` it adds up to ``value``. ``outlier`` and
            ``in_dip`` mark the outliers, and the points in a transit or an eclipse.
            ``cycle`` counts the events. A transit's secondary eclipse, if significant,
            is part of ``signal``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.transit(depth=0.003, rng=1)
        >>> result = BayesianLombScargle(*data, observable="flux").find_period()
        >>> points = result.points()
        >>> detrended = points["value"] - points["baseline"]
        >>> print(f"{detrended[abs(points['phase']) < 0.005].mean():.3f}")
        -0.003
        """
        row = None
        events = None
        if signal or self._signal_rows():
            row = self._row_of(signal, is_for_timing=False)
            events = self._events(row)[0]
        return points_table(
            self._setup.observations, self._with_secondary(row), row, events, self._wild
        )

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

    @property
    def residuals(self) -> FloatArray | u.Quantity:
        """The data less `model`, for the rows in use. Red noise stays in them.

        `points` has a row for each row of the input.
        """
        series = self._setup.observations.series
        return attach(
            series.y - self._curve.predict(series), self._setup.units.stated.amplitude
        )

    @property
    def jitter(self) -> Jitter:
        """The jitter in the fit, in the form of `BayesianLombScargle.jitter`.

        If the groups are a file's own, and were not named, it is the first group's.
        """
        return jitter_attribute(self._setup, self._curve.model.noise)

    @property
    def red_noise(self) -> RedNoise | Term | None:
        """The red noise in the fit, in the form of `BayesianLombScargle.red_noise`."""
        setup = self._setup
        kernel = self._curve.model.noise.red
        return shown_red_noise(setup.options.given_red_noise, kernel, setup.units)

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """Each band's scale in the fit, the first label's being 1."""
        return shown_band_scales(self._setup, self._curve.model.noise)

    # Events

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
        probability = self._periods[row][0, 1]
        if probability < SURE:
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
        """
        row = self._row_of(signal)
        depths = self._depths(row)
        if depths is None:
            raise ValueError(
                f"depths needs a transit or eclipses, but signal {signal} is "
                f"{shape_name(self._curve.waves[row].signal)!r}"
            )
        return depth_table(depths, self._setup.units)

    # Planets

    def planets(
        self,
        stellar_mass: u.Quantity,
        stellar_mass_error: u.Quantity | float = 0,
        mass_unit: u.UnitBase | str = u.M_jup,
    ) -> QTable:
        """The elements, minimum mass and semi-major axis of each orbit.

        It lists those that are significant or known. One that is too long for the data
        is in `trend` instead. The mass function is solved exactly, so a companion may
        be a star. A plain sinusoid counts as a circular orbit.

        Parameters
        ----------
        stellar_mass, stellar_mass_error : `~astropy.units.Quantity`
            The star's mass and its standard error. The times and the velocities need
            units too.
        mass_unit : `~astropy.units.Unit`, optional
            That of the companions' masses.

        Returns
        -------
        planets : `~astropy.table.QTable`
            ``period``, ``amplitude``, ``eccentricity``, ``omega``,
            ``time_of_conjunction``, ``minimum_mass`` and
            ``semi_major_axis`` in au, each with its ``_error``; then ``signal``,
            ``flags``, and the 95% upper limits ``amplitude_limit`` and
            ``minimum_mass_limit``. With a known conjunction, the amplitude and the mass
            may be negative, so that they are unbiased.
        """
        star = Star.of(self._setup, stellar_mass, stellar_mass_error)
        flags = {row: "; ".join(self._doubts(row)) for row in self._orbit_rows()}
        return planet_table(self._setup, self._curve, flags, star, mass_unit)

    @property
    def instruments(self) -> QTable:
        """Each group's offset and noise, with which another code can take up the fit.

        The columns are ``group``, ``points``, ``offset``, ``offset_error``, ``jitter``,
        ``error_factor`` and ``rms``. The offsets are those at the epoch of `trend`.
        """
        return instrument_table(self._setup, self._curve, self._baseline, self._wild)

    @property
    def trend(self) -> QTable:
        """The drift, as ``slope (t - epoch) + curvature (t - epoch) ** 2``.

        It describes the instance's polynomial, and any signal with under about half a
        cycle in the data. The table has one row, or none if there is no drift. Its
        columns are ``slope``, ``curvature``, their errors, and ``epoch``.
        """
        return trend_table(self._baseline, self._setup.units)

    def samples(self, n: int = 1000, rng: Seed = None) -> QTable:
        """Draws from the posterior, to start a sampler or to carry errors onward.

        The posterior is the Gaussian about the best fit, at each signal's best period.
        The noise is held, and quasi-periodic signals count as noise.

        Parameters
        ----------
        n : int, optional
            How many, up to a million.
        rng : int or `numpy.random.Generator`, optional

        Returns
        -------
        samples : `~astropy.table.QTable`
            For signal 0, ``period_0``, ``amplitude_0`` and its shape's own columns:
            ``time_of_conjunction_0``, ``eccentricity_0`` and ``omega_0``; or
            ``depth_0``, ``duration_0`` and ``time_of_transit_0``; or
            ``time_of_maximum_0``. After the signals come ``offset_0`` and so on, for
            the rows of `instruments`, and any ``slope`` and ``curvature`` of `trend`.
        """
        count = whole_number("n", n, 1, MOST_SAMPLES)
        rows = [
            row
            for row in self._signal_rows()
            if self._curve.waves[row].signal.is_periodic
            and row not in self._drift_rows()
        ]
        generator = np.random.default_rng(rng)
        # Doubtful signals are drawn too, so their baseline must not leave them out.
        baseline = Baseline(self._curve, self._drift_rows())
        units = self._setup.units
        return sample_table(units, self._curve, rows, baseline, count, generator)

    def residual_periodogram(self, keep: int | Iterable[int] | None = None) -> Any:  # noqa: ANN401
        """A periodogram of the data with the signals taken out, in the fitted noise.

        Any drift, steps and ramps are taken out too. The errors hold the jitter, and
        are larger for outliers. The red noise, with any quasi-periodic signal, is the
        instance's ``red_noise``, so its false-alarm levels allow for it.

        Parameters
        ----------
        keep : int or list of int, optional
            The numbers of signals to leave in, as to see one planet's evidence grow.

        Returns
        -------
        ls : `BayesianLombScargle`
        """
        numbers = (
            [] if keep is None else [*keep] if isinstance(keep, Iterable) else [keep]
        )
        rows = [self._row_of(number, is_for_timing=False) for number in numbers]
        # The class makes results, so it is imported only now.
        from ..core import BayesianLombScargle

        return BayesianLombScargle(**residual_arguments(self._setup, self._curve, rows))

    def detection_limits(
        self,
        periods: ArrayLike | None = None,
        completeness: float = 0.5,
        stellar_mass: u.Quantity | None = None,
    ) -> QTable:
        """The weakest further sinusoid, or circular orbit, that the search would find.

        It is worked out for the fitted signals and noise, with no injections, and
        allows for what the noise would absorb. :ref:`detection-limits` gives the
        method.

        Parameters
        ----------
        periods : array-like or `~astropy.units.Quantity`, optional
            By default, 60 over the range that was searched. The limit is masked where
            the search could list nothing: outside that range, or at a period so long
            that it would be a trend.
        completeness : float, optional
            The share of such signals that the automatic search would call significant.
        stellar_mass : `~astropy.units.Quantity`, optional
            For velocities, the star's mass.

        Returns
        -------
        limits : `~astropy.table.QTable`
            ``period`` and ``amplitude``; with a mass, also ``minimum_mass`` in Jupiters
            and ``semi_major_axis`` in au. `plotting.plot_detection_limits` draws it.
        """
        star = None if stellar_mass is None else Star.of(self._setup, stellar_mass)
        curve = self._baseline.curve
        return limit_table(self._setup, curve, self.table, periods, completeness, star)

    def next_observations(
        self, times: ArrayLike | Time, n: int = 1, signal: int = 0
    ) -> QTable:
        """The times that would best tell a signal's rival periods apart.

        If the period is sure, they are those that would narrow it most. New points are
        taken to be as good as a typical one so far, and from a known instrument.

        Parameters
        ----------
        times : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            When you could observe, in the type of the data's times, or as a Time if
            those are known to be Julian dates.
        n : int, optional
            How many to choose, up to 100. They are chosen to complement one another.
        signal : int, optional
            Which signal, counting from the strongest. It need not be significant.

        Returns
        -------
        observations : `~astropy.table.QTable`
            ``time``, the most useful first, and its ``index`` in ``times``. Then what
            to expect once it and those before it are observed: the ``probability`` of
            the right period, and the ``period_error``. ``meta`` has those for no visit.
        """
        row = self._row_of(signal, is_for_timing=False)
        periods = self._periods[row]
        units = self._setup.units
        allowed = self._setup.observations.in_own_terms("times", times)
        return observation_table(self._curve, row, periods, units, allowed, n)

    # Storing

    def __getstate__(self) -> dict[str, Any]:
        # A subclass's fields are arrays and tuples.
        own = {each.name: getattr(self, each.name) for each in fields(self)[3:]}
        table = QTable(self.table, copy=False)
        return as_plain_data(self._setup, self._curve) | {"table": table, "result": own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded_result(state)
        setup, curve = from_plain_data(state)
        table = ResultTable(state["table"], copy=False)
        describe(table, "peaks", setup.units.has_plain_days)
        vars(self).update(state["result"], table=table, _curve=curve, _setup=setup)

    # The signals

    def _signal_rows(self) -> range:
        """The signals' places among the curve's waves, which are their numbers."""
        return range(len(self._periods))

    def _row_of(self, signal: int, is_for_timing: bool = True) -> int:
        """Where a signal that the user counts is among the curve's waves."""
        rows = self._signal_rows()
        if is_for_timing and not any(map(self._is_significant, rows)):
            raise ValueError(
                "No signal is significant, so there are no events to time or predict"
            )
        if whole_number("signal", signal, 0) >= len(rows):
            raise ValueError(
                f"signal counts from 0, and this result has {len(rows)}, so it cannot "
                f"be {signal}"
            )
        if is_for_timing and not self._is_significant(rows[signal]):
            raise ValueError(
                f"Signal {signal} is not significant, so it has no events to time or "
                "predict; signals lists them all"
            )
        return rows[signal]

    def _table_row(self, row: int) -> int:
        return row

    def _is_significant(self, row: int) -> bool:
        return row >= len(self._flags) or NOT_SIGNIFICANT not in self._flags[row]

    @property
    def _wild(self) -> BoolArray:
        """Which of the rows in use are outliers."""
        raise NotImplementedError

    def _elements(self, row: int) -> dict[str, float]:
        """A wave's own columns of a table, as numbers."""
        wave = self._curve.waves[row]
        model = self._curve.model
        size = wave.signal.size
        covariance = wave.covariance
        if covariance is None:
            # Only the table says how sure this fit was.
            cells = self.table[self._table_row(row)]
            errors = {"period_error": cells["period_error"]}
            covariance = np.zeros((size + wave.parameters.size,) * 2)
        else:
            errors = {"period_error": covariance[size, size] ** 0.5 / wave.frequency**2}
        found = wave.signal.elements(*wave[1:3], covariance, model.mid_time) | errors
        return {k: float(getattr(each, "value", each)) for k, each in found.items()}

    def _doubts(self, row: int) -> list[str]:
        probability = self._periods[row][0, 1]
        doubt = (
            [f"period has probability {probability:.3f}"] if probability < SURE else []
        )
        own = self._flags[row].split("; ") if self._flags[row] else []
        return own + flags_of_long_period(self._curve, row, self.table) + doubt

    def _orbit_rows(self) -> list[int]:
        """The waves that are orbits with a period, and are significant or known."""
        waves = self._curve.waves
        return [
            row
            for row in self._signal_rows()
            if (self._is_significant(row) or waves[row].is_known)
            and is_orbit(waves[row])
            and row not in self._drift_rows()
        ]

    def _drift_rows(self) -> list[int]:
        """The waves that are significant, and too slow to have a period."""
        baseline = self._curve.model.baseline
        return [
            row
            for row, wave in enumerate(self._curve.waves)
            if wave.signal.is_periodic
            and is_drift(wave, baseline)
            and self._is_significant(row)
        ]

    @cached_property
    def _baseline(self) -> Baseline:
        """That of the signals that are significant or known.

        A doubtful one is no part of what another code would fit, and hides no real one.
        """
        doubtful = [
            row
            for row, wave in enumerate(self._curve.waves)
            if not (self._is_significant(row) or wave.is_known)
        ]
        return Baseline(self._curve, self._drift_rows(), doubtful)

    def _events(self, row: int) -> tuple[Events, str]:
        """A wave's events, and what they are called."""
        observable = self._setup.options.observable
        events = events_of(self._curve, row, observable, self._elements(row))
        return events, event_name(shape_name(events.wave.signal), observable)

    def _secondary_events(self, row: int) -> tuple[Events, str, float | None]:
        """A wave's secondary eclipses or far conjunctions, their name and duration."""
        wave = self._curve.waves[row]
        if isinstance(wave.signal, Keplerian):
            waves = [w.scaled(-1) if w is wave else w for w in self._curve.waves]
            events = StableEvents(Curve(self._curve.model, waves), row, 1)
            return events, "conjunction with the companion behind", None
        depths = self._depths(row)
        if depths is None:
            raise ValueError(
                "event='secondary' needs a transit, eclipses or an orbit, but signal "
                f"{row} is {shape_name(wave.signal)!r}"
            )
        name = "secondary eclipse"
        _, _, phase, error = depths.secondary
        if not depths.secondary.is_significant:
            warn("No secondary eclipse is seen, so a circular orbit is assumed.")
            name = "secondary eclipse of a circular orbit"
            phase = 0.5
            error = 0
        duration = depths.widening * self._elements(row)["duration"]
        return LaterEvents(self._events(row)[0], phase, error), name, duration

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

    def _with_secondary(self, row: int | None) -> Curve:
        """The curve, in which a transit's significant secondary is part of its wave."""
        waves = list(self._curve.waves)
        depths = (
            self._depths(row) if row is not None and self._is_significant(row) else None
        )
        if row is None or depths is None or depths.missing is None:
            return self._curve
        waves[row] = waves[row]._replace(parts=(*waves[row].parts, depths.missing))
        return Curve(self._curve.model, waves)

    # The summary and the report

    @property
    def _shown_table(self) -> QTable:
        """The table, with the units to print."""
        return with_days(self.table)

    def _signal_lines(self, row: int, is_significant: bool = True) -> list[str]:
        """What a row of the table says of a signal's shape and of its timing."""
        cells = dict(self._shown_table[row])
        lines = []
        if "shape" in cells:
            lines.append(SHAPES[cells["shape"]].summary(cells))
        if (
            not _is_blank(cells.get("depth"))
            and self._setup.options.observable == "flux"
        ):
            series = self._setup.observations.series
            y = series.y[series.bands == 0]
            lines[0] += relative_depth(float(np.asarray(cells["depth"])), y)
        if is_significant and SEEN_ONCE not in cells["flags"]:
            is_sure = self._periods[row][0, 1] >= SURE
            terms = self._setup.units, self._setup.observations.julian_dates
            lines.append(ephemeris_line(*self._events(row), *terms, is_sure))
        rate = cells.get("period_derivative")
        if not _is_blank(rate):
            error = cells["period_derivative_error"]
            lines.append(
                derivative_line(float(rate or 0), float(error), self._setup.units)
            )
        if is_significant:
            lines += self._vetting_lines(row)
        return lines

    def _vetting_lines(self, row: int) -> list[str]:
        wave = self._curve.waves[row]
        depths = self._depths(row)
        if depths is not None:
            return vetting_lines(depths, wave, self._setup.units)
        is_yearly = isinstance(getattr(wave.signal, "phase_model", None), YearlyDelay)
        return [str(timing_line(wave))] if is_yearly else []

    def _other_vetting_lines(self, first: int) -> list[str]:
        """Those of the significant signals from one number on, each with its number."""
        return [
            f"Signal {row}, {line[0].lower()}{line[1:]}"
            for row in self._signal_rows()[first:]
            if self._is_significant(row)
            for line in self._vetting_lines(row)
        ]

    def _trend_lines(self) -> list[str]:
        waves = range(len(self._curve.waves))
        rows = [
            k
            for k in waves
            if self._is_significant(k) and self._curve.waves[k].signal.is_periodic
        ]
        return trend_lines(self._setup, self._curve, self.table, rows, self._baseline)

    def _known_lines(self) -> list[str]:
        return [
            known_line(self._curve, row, self._setup.units)
            for row in self._signal_rows()
            if self._curve.waves[row].is_known
        ]

    def _noise_lines(self) -> list[str]:
        """The noise that was fitted, any systematics, and the bands' scales."""
        setup = self._setup
        noise = self._curve.model.noise
        if (
            "shape" not in self.table.colnames
            and "log_bayes_factor" not in self.table.meta
        ):
            red = shown_red_noise(
                setup.options.given_red_noise, noise.red, setup.units.shown
            )
            return noise_lines(shown_jitter(setup, noise), red, self.band_scales)
        found = "; ".join(f"{name}: {count}" for name, count in noise.found)
        return [
            noise_line(setup, self._curve.model),
            *([f"Also fitted: {found}"] if found else []),
            *noise_lines(None, None, self.band_scales),
        ]

    def _report_lines(self) -> list[str]:
        return self._lines()

    def _report_on(
        self, figure: Figure, title: str | None = None, row: int = 0
    ) -> Figure:
        from ..plotting.report import Page, draw_report

        rows = self._signal_rows()
        spectra = None if row else self._spectra()
        is_for_planets = self._setup.options.observable == "velocity" and not spectra
        lines = ([] if title is None else [title]) + self._report_lines()
        if row:
            lines.append(f"The panels are of signal {row}")
        page = Page(
            lines,
            self._setup,
            self._with_secondary(row if rows else None),
            self._wild,
            self._shown_table,
            self._featured(row, is_timed=not is_for_planets) if rows else None,
            {k: self._events(k)[0] for k in rows[:5] if k != row},
            spectra,
            self._other_planets() if is_for_planets else None,
            self.residual_periodogram(row if rows else None),
            searched_span(self.table, self._curve.model.baseline)[:2],
        )
        return draw_report(figure, page)

    def _featured(self, row: int, is_timed: bool) -> Featured:
        """What a report shows of the signal that it draws in full."""
        from ..plotting.report import Featured

        events, name = self._events(row)
        duration = self._elements(row).get("duration")
        timings = None
        is_significant = self._is_significant(row)
        if is_timed and is_significant:
            timings = measure(self._curve, events, duration, self._wild)
        depths = self._depths(row)
        periods = self._periods[row]
        return Featured(
            row, events, name, duration, timings, depths, periods, is_significant
        )

    def _spectra(self) -> tuple[EvenGrid, FloatArray] | None:
        """For a pulsator, the amplitude spectra of the data and of the residuals."""
        return None

    def _other_planets(self) -> OtherPlanets:
        """What a report on velocities shows of the planets that were not found."""
        from ..plotting.report import OtherPlanets

        rows = filter(self._is_significant, self._orbit_rows())
        waves = [self._curve.waves[row] for row in rows]
        orbits = [(1 / each.frequency, np.hypot(*each.amplitudes)) for each in waves]
        return OtherPlanets(
            self.residual_periodogram(),
            [self.detection_limits(None, share) for share in (0.5, 0.9)],
            np.transpose(orbits),
        )
