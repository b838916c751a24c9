"""The methods of a result that a search for planets goes on to."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.typing import ArrayLike

from .detection_limits import limit_table, searched_span
from .event_methods import SURE
from .fitted import FittedModel
from .instruments import instrument_table, residual_arguments
from .long_periods import flags_of_long_period
from .next_observations import observation_table
from .planets import Star, is_orbit, planet_table

if TYPE_CHECKING:
    from ..plotting.planet_panels import OtherPlanets


class PlanetMethods(FittedModel):
    """Masses, instruments, residuals, detection limits and the next observations."""

    #: `BayesianLombScargle`, which sets this itself, since it imports this module.
    _periodogram_class: ClassVar[Callable[..., Any]]

    @property
    def instruments(self) -> QTable:
        """Each group's offset and noise, with which another code can take up the fit.

        The columns are ``group``, ``points``, ``offset``, ``offset_error``, ``jitter``,
        ``error_factor`` and ``rms``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> t, y, dy = simulate.sinusoid(period=12.3, rng=1)
        >>> ls = BayesianLombScargle(t, y + 5 * (t > 50), dy, groups=t > 50)
        >>> abs(ls.find_period().instruments["offset"]).round().tolist()
        [0.0, 5.0]
        """
        return instrument_table(self._setup, self._curve, self._wild)

    def residual_periodogram(self, keep: int | Iterable[int] | None = None) -> Any:  # noqa: ANN401
        """A periodogram of the data with the signals taken out, in the fitted errors.

        Any drift, steps and ramps are taken out too. Red noise stays in the data. The
        errors hold the jitter and what the red noise adds between neighbouring points,
        and are larger for outliers.

        Parameters
        ----------
        keep : int or list of int, optional
            The numbers of signals to leave in, as to see one planet's evidence grow.

        Returns
        -------
        ls : `BayesianLombScargle`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
        >>> left = result.residual_periodogram().peaks(1)
        >>> print(left["false_alarm_probability"][0] > 0.01)
        True
        """
        numbers = (
            [] if keep is None else [*keep] if isinstance(keep, Iterable) else [keep]
        )
        rows = [self._row_of(number, is_for_timing=False) for number in numbers]
        make = type(self)._periodogram_class
        return make(**residual_arguments(self._setup, self._curve, rows))

    def planets(
        self,
        stellar_mass: u.Quantity,
        stellar_mass_error: u.Quantity | float = 0,
        mass_unit: u.UnitBase | str = u.M_jup,
    ) -> QTable:
        """The elements, minimum mass and semi-major axis of each significant orbit.

        The mass function is solved exactly, so a companion may be a star. A plain
        sinusoid counts as a circular orbit.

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
            ``semi_major_axis`` in au, each with its ``_error``; then ``signal`` and
            ``flags``. It holds every digit, and prints and writes as LaTeX rounded to
            the errors.

        Examples
        --------
        >>> import astropy.units as u
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> series = simulate.radial_velocities(rng=0)
        >>> ls = BayesianLombScargle.from_timeseries(series, "rv", "rv_err")
        >>> planets = ls.find_period().planets(stellar_mass=0.8 * u.M_sun)
        >>> print(planets["minimum_mass"].unit)
        jupiterMass
        """
        star = Star.of(self._setup, stellar_mass, stellar_mass_error)
        flags = {row: "; ".join(self._doubts(row)) for row in self._orbit_rows()}
        return planet_table(self._setup, self._curve, flags, star, mass_unit)

    def _orbit_rows(self) -> list[int]:
        """The waves that are significant orbits."""
        return [
            row
            for row in self._signal_rows()
            if self._is_significant(row) and is_orbit(self._curve.waves[row])
        ]

    def _other_planets(self) -> OtherPlanets:
        """What a report on velocities shows of the planets that were not found."""
        from ..plotting.planet_panels import OtherPlanets

        waves = [self._curve.waves[row] for row in self._orbit_rows()]
        orbits = [(1 / each.frequency, np.hypot(*each.amplitudes)) for each in waves]
        return OtherPlanets(
            self.residual_periodogram(),
            searched_span(self.table, self._curve.model.baseline)[:2],
            [self.detection_limits(None, share) for share in (0.5, 0.9)],
            np.transpose(orbits),
        )

    def _doubts(self, row: int) -> list[str]:
        probability = self._periods[row][0, 1]
        doubt = [f"period has probability {probability:.3f}"] * bool(probability < SURE)
        own = self._flags[row].split("; ") if self._flags[row] else []
        return own + flags_of_long_period(self._curve, row, self.table) + doubt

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
            By default, 60 over the range that was searched. Outside that range the
            limit is infinite.
        completeness : float, optional
            The share of such signals that the automatic search would call significant.
        stellar_mass : `~astropy.units.Quantity`, optional
            For velocities, the star's mass.

        Returns
        -------
        limits : `~astropy.table.QTable`
            ``period`` and ``amplitude``; with a mass, also ``minimum_mass`` in Jupiters
            and ``semi_major_axis`` in au. `plotting.plot_detection_limits` draws it.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
        >>> half, most = (result.detection_limits(5, share) for share in (0.5, 0.9))
        >>> print(half["amplitude"][0] < most["amplitude"][0] < 1)
        True
        """
        star = None if stellar_mass is None else Star.of(self._setup, stellar_mass)
        return limit_table(
            self._setup, self._curve, self.table, periods, completeness, star
        )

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
            How many to choose. They are chosen to complement one another.
        signal : int, optional
            Which signal, counting from the strongest. It need not be significant.

        Returns
        -------
        observations : `~astropy.table.QTable`
            ``time``, the most useful first, and its ``index`` in ``times``.

        Examples
        --------
        >>> import numpy as np
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> result = BayesianLombScargle(*simulate.sinusoid(rng=1)).find_period()
        >>> len(result.next_observations(np.arange(200, 230), n=3))
        3
        """
        row = self._row_of(signal, is_for_timing=False)
        periods, units = self._periods[row], self._setup.units
        allowed = self._setup.observations.in_own_terms("times", times)
        return observation_table(self._curve, row, periods, units, allowed, n)
