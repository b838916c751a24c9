"""The public class. Its methods check their arguments, call, and put units back."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, LombScargle, TimeSeries
from numpy.typing import ArrayLike, NDArray

from .backends import is_bayesian, resolve_backend
from .backends.base import LOG_PROBABILITY, Backend
from .engines.base import ArrayGrid, EvenGrid
from .engines.celerite import Term
from .engines.threads import thread_limit
from .inputs.arguments import (
    ALGORITHMS,
    Covariates,
    Keywords,
    Limit,
    Scalar,
    Values,
    one_of,
    read_method,
    whole_number,
)
from .inputs.columns import filled, read_numbers
from .inputs.limits import Limits, automatic_grid
from .inputs.observations import (
    read_observations,
    refuse_two_origins,
    warn_if_units_differ,
)
from .inputs.options import ModelOptions, plain_only_option
from .inputs.powers import (
    ReturnedPowers,
    read_power,
    read_probability,
    unseen_by_the_user,
)
from .inputs.red_noise import shown_red_noise
from .inputs.timeseries import timeseries_arguments
from .inputs.units import attach, in_plain_days, one_value
from .legacy import upgraded_instance
from .model.fit import design_coefficients, design_matrix
from .model.linear_model import LinearModel, NullTerms
from .model.red_noise import RedNoise
from .periodogram.coverage import (
    warn_if_highest_is_undeserved,
    warn_if_times_are_coarse,
    warn_of_exact_fits,
)
from .periodogram.curve import Periodogram
from .periodogram.false_alarms import false_alarms
from .periodogram.setup import ModelSetup
from .periodogram.spectra import (
    KINDS,
    amplitude_spectrum,
    power_density,
    sliding_periodogram,
    spectral_window,
)
from .periodogram.stacked import amplitude_growth, stack
from .periodogram.thresholds import distribution
from .range_search import MAX_SIGNALS, RangeSearch
from .readers import Choices, Selection, read_star
from .results.peak_tables import growth_table
from .results.period_search import PeriodSearch
from .results.posterior import Posterior
from .results.result import jitter_attribute, shown_band_scales
from .results.signals import Signals
from .results.spectrogram import Spectrogram
from .results.stack import Stack
from .results.summary import Jitter
from .search.shapes import SHAPES
from .utils.types import FloatArray, Label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .plotting.axes import Plottable


# What `_load` derives from the data and the options, and so is never stored.
_DERIVED = ("_observations", "_options", "_models", "_returned")


def _private_copy(option: object) -> object:
    """So that later changes to the caller's objects reach nothing here."""
    if option is None:
        return None
    return deepcopy(dict(option) if isinstance(option, Mapping) else option)


_PLAIN_SHAPES = ("harmonics", "keplerian")


class BayesianLombScargle(LombScargle):  # type: ignore[misc]
    """The Bayesian generalised Lomb-Scargle periodogram (Mortier et al. 2015).

    A drop-in replacement for `astropy.timeseries.LombScargle` whose `power`
    is the natural log-probability of each frequency: two frequencies whose
    values differ by ``d`` have odds of ``exp(d)``. :ref:`formulas` defines it.

    Its methods, in order of use:

    - To build one from your data: `from_file`, `from_timeseries`.
    - For the answer, with the shape and the noise inferred: `find_period`,
      `extract_signals`. In the model that you choose here: `peaks`, `posterior`.
    - The periodogram: `autofrequency`, `autopower`, `power`,
      `relative_probability`, `plot`.
    - Significance: `false_alarm_probability`, `false_alarm_level`, `distribution`.
    - The fit at one frequency: `model`, `offset`, `model_parameters`,
      `design_matrix`.
    - Other views of the data: `window`, `spectrum`, `spectrogram`, `stacked`,
      `signal_to_noise`.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        The times, in any order. Masked rows are dropped; so, with a warning,
        are rows with NaN, infinity or ``dy == 0``.
    y : array-like or `~astropy.units.Quantity`
        The values.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        Their standard errors.
    fit_mean : bool, optional
        Whether the model has a floating offset.
    center_data : bool, optional
        Whether to subtract the weighted mean first.
    nterms : int, optional
        The number of harmonics in the model.
    normalization : {"log_probability", "standard", "model", "log", "psd"}, optional
        What `power` returns; by default, the backend's own. The last four are
        astropy's least-squares powers. ``"log"`` is not a log-probability.
    backend : {"bgls", "gls", "bls", "ls"} or `Backend`, optional
        The formula. ``"ls"`` and ``"bls"`` (Bretthorst's, not Box Least
        Squares) ignore ``dy`` and ``fit_mean``.
    noise : {"known", "scaled"}, optional
        Trust the errors everywhere, or marginalise one unknown factor on all of
        them everywhere. By default `power` takes ``dy`` as given, as the paper does,
        and false alarms, probabilities and errors allow for such a factor.
    amplitude_prior : float, `~astropy.units.Quantity` or "auto", optional
        The standard deviation of a Gaussian prior on each amplitude, which
        makes `power` a log Bayes factor. ``"auto"`` is the data's weighted
        scatter about the null model. By default the prior is flat.
    jitter : float, `~astropy.units.Quantity`, mapping or "fit", optional
        White noise added in quadrature to ``dy``: one value, one per group,
        or fitted to each group under the null model.
    groups : array-like, optional
        A label for each point, such as its instrument. Each has its own offset.
    trend : int, optional
        The degree of a polynomial in time in the null model.
    covariates : array-like, table, mapping or list of columns, optional
        More linear terms of the null model, of shape (N,) or (N, k) and in any
        units. A column that the other terms already span is left out.
    red_noise : "fit", `ExponentialNoise`, `RotationNoise` or celerite2 term, optional
        Correlated noise. ``"fit"`` is ``ExponentialNoise()``, whose parameters
        are fitted under the null model. A celerite2 term is used as it is, in
        the data's units. See :ref:`active-stars`.
    bands : array-like, optional
        A label for each point's filter. Each has its own offset, and a scale on
        the signal, the jitter and the red noise. Amplitudes are the first's.
    observable : {"magnitude", "flux", "velocity"}, optional
        What ``y`` measures, which decides the shapes that `find_period` weighs.
        By default it follows from the unit of ``y``, and never from its values.
    exposure : float, array-like or `~astropy.units.Quantity`, optional
        The time over which the light is averaged: one value, or one for each point.
        `find_period` averages transits and eclipses over it. By default it is the
        cadence of each run of points that has one.

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, simulate
    >>> t, y, dy = simulate.sinusoid(period=12.3, rng=1)
    >>> ls = BayesianLombScargle(t, y, dy)
    >>> frequency, power = ls.autopower()
    >>> print(f"{1 / frequency[power.argmax()]:.1f}")
    12.3
    >>> print(ls.false_alarm_probability(power.max()) < 1e-6)
    True
    """  # noqa: E501

    #: The names that ``method`` takes in `power` and `autopower`.
    available_methods: ClassVar[list[str]] = list(ALGORITHMS)

    def __init__(
        self,
        t: ArrayLike | Time | TimeDelta,
        y: ArrayLike,
        dy: ArrayLike | None = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: str | None = None,
        *,
        backend: str | Backend = "bgls",
        noise: str | None = None,
        amplitude_prior: Scalar | str | None = None,
        jitter: Scalar | Mapping[Label, Scalar] | str | None = None,
        groups: ArrayLike | None = None,
        trend: int = 0,
        covariates: Covariates = None,
        red_noise: str | RedNoise | Term | None = None,
        bands: ArrayLike | None = None,
        observable: str | None = None,
        exposure: ArrayLike | None = None,
    ) -> None:
        # astropy's __init__ only fills private attributes, for methods replaced here.
        self.fit_mean = fit_mean
        self.center_data = center_data
        self.nterms = nterms
        self._given: dict[str, Any] = {
            "backend": backend,
            "noise": noise,
            "trend": trend,
            "observable": observable,
            "exposure": _private_copy(exposure),
            "amplitude_prior": _private_copy(amplitude_prior),
            "jitter": _private_copy(jitter),
            "red_noise": _private_copy(red_noise),
        }
        self._load(t=t, y=y, dy=dy, groups=groups, covariates=covariates, bands=bands)
        self.normalization = (
            self.backend.normalization if normalization is None else normalization
        )
        # Bad input is refused here, not at first use.
        refuse_two_origins(self._observations)
        self._setup.periodogram()
        warn_if_units_differ(self._observations)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: TimeSeries | BinnedTimeSeries,
        signal_column_name: str | None = None,
        uncertainty: str | ArrayLike | None = None,
        **kwargs: object,
    ) -> Self:
        """Build a periodogram from a time series, quietly dropping rows with NaN.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
            Binned series are taken at the centres of their bins.
        signal_column_name : str
            The column of values.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            The column of errors, or one error for all points.
        **kwargs
            Passed to the class. ``groups``, ``bands`` and ``exposure`` may be a
            column's name, and ``covariates`` a name or a list of names.

        Returns
        -------
        ls : `BayesianLombScargle`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> series = simulate.radial_velocities(rng=0)
        >>> ls = BayesianLombScargle.from_timeseries(series, "rv", "rv_err")
        >>> print(ls.observable)
        velocity
        """  # noqa: E501
        ls = cls(
            **timeseries_arguments(timeseries, signal_column_name, uncertainty, kwargs)
        )
        # astropy keeps the header of a Kepler or TESS file in meta.
        if "BJDREFI" in timeseries.meta:
            units = replace(ls._observations.units, time_name="BJD")
            ls._observations = replace(ls._observations, units=units)
        return ls

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        *,
        time: str | None = None,
        value: str | None = None,
        error: str | bool | None = None,
        groups: str | ArrayLike | bool | None = None,
        covariates: str | Sequence[str] | Covariates = None,
        encoding: str | None = None,
        bands: str | ArrayLike | bool | None = None,
        date_order: str | None = None,
        observable: str | None = None,
        unit: str | u.UnitBase | None = None,
        time_unit: str | u.UnitBase | None = None,
        **options: Any,  # noqa: ANN401
    ) -> Self:
        r"""Build a periodogram from a table in a file.

        :ref:`files` lists the formats, and how columns are recognised.

        Parameters
        ----------
        path : path-like, or list of them
            A table, in any of those formats. Several are one star, with a group for
            each file, or for each of its instruments.
        time, value, error : str, optional
            Column names; without a header, ``"col1"`` and so on. By default
            they are found by their usual names, or taken in this order.
            ``error=False`` uses no errors.
        groups, bands : str or array-like, optional
            The columns of instruments and of filters. By default they are found by
            their usual names. False uses none.
        covariates : str, list of str or array-like, optional
            The columns of covariates.
        encoding : str, optional
            The encoding of a text file that is neither Unicode nor Western.
        date_order : {"dmy", "mdy"}, optional
            For dates like 01/02/2024, where the file does not settle it.
        observable : {"magnitude", "flux", "velocity"}, optional
            By default, what the column's unit, name or archive says.
        unit, time_unit : str or `~astropy.units.Unit`, optional
            Of the values and of the times, for a file that states none. One that
            contradicts the file is an error.
        **options
            Passed to the class. ``exposure`` may be a column's name.

        Returns
        -------
        ls : `BayesianLombScargle`

        Raises
        ------
        ValueError
            If a column tells several stars apart. `search_catalog` takes such a file.
        """
        columns = time, value, error, groups, bands, covariates
        exposure = options.get("exposure")
        named = options.pop("exposure") if isinstance(exposure, str) else None
        choices = Choices(
            *columns, encoding, date_order, observable, named, unit, time_unit
        )
        selection = read_star(path, choices)
        return cls._from_selection(selection, dict(**selection.told(), **options))

    # The answer

    def find_period(
        self,
        n: int = 5,
        *,
        shape: str | None = None,
        prior: str | None = None,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        candidates: ArrayLike | None = None,
        max_signals: int = MAX_SIGNALS,
        known: Sequence[object] | None = None,
    ) -> PeriodSearch:
        """The most probable period of the strongest signal, with no model to choose.

        Rival shapes compete by their evidence at each period, and the jitter, red
        noise, outliers and any other signals are inferred with them. What the instance
        fixes is kept: groups, bands, trend, covariates, given values of jitter or red
        noise, and ``nterms`` above 1. :ref:`automatic-search` gives the model.

        Parameters
        ----------
        n : int, optional
            The most rows in the table. It changes no number.
        shape : str, optional
            ``"harmonics"``, ``"quasiperiodic"``, ``"eclipses"``, ``"ellipsoidal"``,
            ``"transit"``, ``"sawtooth"`` or ``"keplerian"``: the shape of the signals
            to report. The star's other variations are still fitted. By default, all
            that suit the instance's ``observable``.
        prior : {"log-uniform", "uniform"}, optional
            The prior on the frequency. By default it is log-uniform, mixed for a light
            curve with the :ref:`known populations <populations>` of variable stars.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `peaks`.
        candidates : float, array-like or `~astropy.units.Quantity`, optional
            Periods, such as a catalogue's, at which every shape is fitted as well.
            They get no favour: the prior and the rest of the search are the same.
            There may be up to 1,000.
        max_signals : int, optional
            The most signals that are added one by one. A pulsator's many lines count
            as one. 1 is the quickest, but a rotation may then hide a transit.
        known : list, optional
            For velocities, up to 20 :ref:`known orbits <known-planets>`: each a period,
            or ``(period, time_of_conjunction)``. Each is in the model at exactly those
            values, and is listed whether or not it is significant.

        Returns
        -------
        result : `PeriodSearch`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> t, y, dy = simulate.sinusoid(period=12.3, rng=1)
        >>> y[[10, 40, 70]] += 30
        >>> result = BayesianLombScargle(t, y, dy).find_period()
        >>> print(f"{result.period:.1f}", result.outliers.nonzero()[0])
        12.3 [10 40 70]
        """
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        task = RangeSearch.of(
            self._setup, "find_period", limits, prior, shape, is_automatic=True
        )
        task = replace(task, max_signals=whole_number("max_signals", max_signals, 1))
        task = task.with_known(known)
        return task.with_candidates(candidates).best_period(whole_number("n", n, 1))

    def extract_signals(
        self,
        max_signals: int | None = None,
        false_alarm_probability: float | None = None,
        *,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        prior: str | None = None,
        shape: str | None = None,
        auto: bool | None = None,
        candidates: ArrayLike | None = None,
        known: Sequence[object] | None = None,
    ) -> Signals:
        """Find every signal that is significant, and fit them together.

        The noise, the outliers and each signal's shape are inferred, as in
        `find_period`. With ``auto=False`` this is plain prewhitening in the instance's
        own noise, though the automatic search still decides among aliases.

        Parameters
        ----------
        max_signals : int, optional
            The most rows. By default there is no limit.
        false_alarm_probability : float, optional
            The highest that a signal may have: 0.01, or 0.001 with ``auto=False``. See
            :ref:`what it means <false-alarm-meaning>`.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `peaks`.
        prior : {"uniform", "log-uniform"}, optional
            As for `find_period`; with ``auto=False``, uniform by default.
        shape : str, optional
            As for `find_period`. With ``auto=False``, ``"harmonics"`` (the default) for
            ``nterms`` harmonics, or ``"keplerian"``.
        auto : bool, optional
            Whether to infer the noise and the shapes. By default they are inferred,
            unless the instance has something that only the periodogram uses: another
            ``backend`` or ``normalization``, ``amplitude_prior``, or ``noise="known"``.
        candidates, known : optional
            As for `find_period`.

        Warns
        -----
        AstropyUserWarning
            If a significant signal is left at ``max_signals``, a drift had to be
            fitted as a trend, or an alias is listed that fits less well.

        Returns
        -------
        signals : `Signals`
        """
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        count = max_signals
        if count is not None:
            count = whole_number("max_signals", count, 1)
        if auto is None:
            options = self._given | {"normalization": self.normalization}
            auto = plain_only_option(options) is None
        name = "false_alarm_probability"
        threshold = None
        if false_alarm_probability is not None:
            threshold = one_value(name, read_probability(name, false_alarm_probability))
        if not auto and shape in SHAPES.keys() - _PLAIN_SHAPES:
            raise ValueError(f"shape={shape!r} needs auto=True (--auto)")
        if not auto and candidates is not None:
            raise ValueError("candidates needs auto=True (--auto)")
        if not auto and known is not None:
            raise ValueError("known needs auto=True (--auto)")
        if not auto and shape is not None:
            one_of("shape", shape, _PLAIN_SHAPES)
        task = RangeSearch.of(
            self._setup, "extract_signals", limits, prior, shape, auto
        )
        if auto:
            task = task.with_candidates(candidates).with_known(known)
            return task.all_signals(count, threshold)
        return task.signals(count, 1e-3 if threshold is None else threshold, prior)

    def peaks(
        self,
        n: int = 5,
        *,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        prior: str = "uniform",
    ) -> QTable:
        """The best periods, refined off the grid, with their errors and odds.

        Parameters
        ----------
        n : int, optional
            The most rows to return.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `autofrequency`, but the :ref:`default range <default-range>`
            is not astropy's.
        prior : {"uniform", "log-uniform"}, optional
            The prior on the frequency.

        Returns
        -------
        peaks : `~astropy.table.QTable`
            Best first, with the columns of :ref:`peak-table`. The range
            searched is in ``meta``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> best = ls.peaks()[0]
        >>> print(f"{best['period']:.2f} +- {best['period_error']:.2f}")
        12.28 +- 0.03
        """
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        task = RangeSearch.of(self._setup, "peaks", limits, prior)
        task, peaks = task.peaks(whole_number("n", n, 1))
        return task.table(peaks)

    def posterior(
        self,
        *,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        prior: str = "uniform",
    ) -> Posterior:
        """The probability distribution of the frequency.

        Parameters
        ----------
        minimum_frequency, maximum_frequency, minimum_period, maximum_period, prior
            As for `peaks`.

        Returns
        -------
        posterior : `Posterior`

        Warns
        -----
        PhaseCoverageWarning
            If poor phase coverage decides which peak is the most probable.
        """
        self._options.require_bayesian("posterior")
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        return RangeSearch.of(self._setup, "posterior", limits, prior).posterior()

    # The curve

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        return_freq_limits: bool = False,
        *,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
    ) -> Values | tuple[Scalar, Scalar]:
        """The frequency grid that astropy would choose.

        Parameters
        ----------
        samples_per_peak : float, optional
            Grid points per ``1 / baseline``.
        nyquist_factor : float, optional
            The default upper limit, as a multiple of the average Nyquist frequency.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The limits. They need units if the times have them.
        return_freq_limits : bool, optional
            Return only the first and last frequency.
        minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
            The same limits, as periods.

        Returns
        -------
        frequency : ndarray or `~astropy.units.Quantity`
        """  # noqa: E501
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        grid = self._automatic_grid(samples_per_peak, nyquist_factor, limits)
        return limits.grid_with_unit(grid, self._setup.units, return_freq_limits)

    def autopower(
        self,
        method: str = "auto",
        method_kwds: Keywords = None,
        normalization: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        *,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
    ) -> tuple[Values, Values]:
        """The periodogram on the grid of `autofrequency`.

        Parameters
        ----------
        method, method_kwds, normalization
            As for `power`.
        samples_per_peak, nyquist_factor
            As for `autofrequency`.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `autofrequency`.

        Returns
        -------
        frequency, power : ndarray or `~astropy.units.Quantity`

        Warns
        -----
        PhaseCoverageWarning
            If poor phase coverage decides where the top of the curve is.
        """
        frequency = self.autofrequency(
            samples_per_peak,
            nyquist_factor,
            minimum_frequency,
            maximum_frequency,
            minimum_period=minimum_period,
            maximum_period=maximum_period,
        )
        power = self.power(
            frequency,
            normalization=normalization,
            method=method,
            method_kwds=method_kwds,
            assume_regular_frequency=True,
        )
        periodogram = self._setup.with_a_model(normalization)
        top = np.argmax(power)
        warn_if_highest_is_undeserved(
            periodogram,
            lambda: self._grid(frequency)[0],
            float(self._grid(np.ravel(frequency)[[top]])[2]),
        )
        return frequency, power

    def power(
        self,
        frequency: ArrayLike,
        normalization: str | None = None,
        method: str = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Keywords = None,
    ) -> Values:
        """The periodogram: by default, the log-probability of each frequency.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies (not angular), of any shape, order and spacing.
        normalization : str, optional
            Overrides the instance's for this call.
        method : str, optional
            The algorithm, which does not change the answer. ``"auto"`` is the
            quickest; ``"fast"`` and ``"fastchi2"`` are the NUFFT; ``"slow"``,
            ``"cython"``, ``"scipy"`` and ``"chi2"`` are direct sums. One that a
            plugin has registered with astropy means ``"auto"``.
        assume_regular_frequency : bool, optional
            Has no effect: the spacing is always checked, at little cost.
        method_kwds : dict, optional
            ``threads`` sets the most threads to use, and ``use_fft=False``
            means direct sums. astropy's ``algorithm`` and ``trig_sum_kwds``
            are accepted and have no effect.

        Returns
        -------
        power : ndarray or `~astropy.units.Quantity`
            Of the shape of ``frequency``.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.power([1 / 12.3, 1 / 7]).round())
        [90.  0.]
        """
        setup = self._setup
        periodogram = setup.with_a_model(normalization)
        algorithm, threads = read_method(method, method_kwds)
        grid, shape, highest = self._grid(frequency)
        warn_if_times_are_coarse(periodogram, highest)
        is_exact = periodogram.model.degrees_of_freedom == periodogram.signal.size
        if is_exact and periodogram.is_log_probability:
            warn_of_exact_fits(periodogram.model.size)
        with thread_limit(threads):
            power = periodogram.power(grid, algorithm)
        self._returned.remember(periodogram.normalization, power, self.normalization)
        return attach(power.reshape(shape), setup.power_unit(periodogram))

    def relative_probability(self, frequency: ArrayLike) -> Values:
        """The probability of each frequency over that of the most probable one.

        This is ``exp(power - power.max())``, the curve that the paper plots.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`

        Returns
        -------
        probability : ndarray or `~astropy.units.Quantity`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.relative_probability([1 / 12.3, 1 / 12.2]).round(2))
        [1.   0.03]
        """
        self._options.require_bayesian("relative_probability")
        with unseen_by_the_user():
            power = self.power(frequency, normalization=LOG_PROBABILITY)
        return np.exp(power - power.max()) if power.size else power

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:  # noqa: ANN401
        """Draw the periodogram, with false-alarm lines and the best peaks.

        Parameters
        ----------
        ax : `matplotlib.axes.Axes`, optional
            By default, a new figure's.
        **options
            Passed to `bgls_astropy.plotting.plot_periodogram`.

        Returns
        -------
        ax : `matplotlib.axes.Axes`
        """
        from .plotting import plot_periodogram

        return plot_periodogram(cast("Plottable", self), ax, **options)

    # Significance

    def false_alarm_probability(
        self,
        power: ArrayLike,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        method_kwds: Keywords = None,
        *,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        log: bool = False,
        normalization: str | None = None,
    ) -> Values:
        """The probability that noise alone gives a peak this high.

        The noise is the instance's: white, unless ``red_noise`` is set, and of the
        data's own scatter, unless ``noise="known"``. This is not the probability that a
        peak is false. Pass the limits that were searched.

        Parameters
        ----------
        power : array-like
            Values of what this instance's `power` returns.
        method : {"baluev", "davies", "naive", "single", "bootstrap"}, optional
            Rice's formula as used by Baluev (2008); its upper bound, which can
            exceed 1; a count of independent frequencies; one frequency only;
            or resampling, which works for any backend.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            The grid, as for `autofrequency`.
        method_kwds : dict, optional
            For the bootstrap, ``n_bootstraps`` (1000) and ``random_seed``.
        minimum_period, maximum_period
            As for `autofrequency`.
        log : bool, optional
            Return the natural logarithm, which does not underflow.
        normalization : str, optional
            That of ``power``. By default, that of the call of `power` or
            `autopower` which returned these values, or else as for `false_alarm_level`.

        Returns
        -------
        probability : ndarray or `~astropy.units.Quantity`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(f"{ls.false_alarm_probability(25.0):.2f}")
        0.03
        """
        periodogram = self._periodogram_of(
            "false_alarm_probability", power, normalization
        )
        values = read_power(
            power, periodogram.normalization, self._setup.power_unit(periodogram)
        )
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        grid = self._automatic_grid(samples_per_peak, nyquist_factor, limits)
        estimator = false_alarms(periodogram, grid, method, method_kwds)
        result = (
            estimator.log_probability(values) if log else estimator.probability(values)
        )
        return attach(result, self._setup.units.dimensionless)

    def false_alarm_level(
        self,
        false_alarm_probability: ArrayLike,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        method_kwds: Keywords = None,
        *,
        minimum_period: Limit = None,
        maximum_period: Limit = None,
        normalization: str | None = None,
    ) -> Values:
        """The `power` that the highest peak of noise reaches this often.

        Parameters
        ----------
        false_alarm_probability : array-like
            From 0 to 1.
        method, samples_per_peak, nyquist_factor, method_kwds
            As for `false_alarm_probability`.
        minimum_frequency, maximum_frequency, minimum_period, maximum_period
            As for `autofrequency`.
        normalization : str, optional
            That of the level. By default it is that of the powers which the instance
            has returned, or its own if there are none. After several, it must be given.

        Returns
        -------
        power : ndarray or `~astropy.units.Quantity`
        """
        periodogram = self._periodogram_of("false_alarm_level", None, normalization)
        probability = read_probability(
            "false_alarm_probability", false_alarm_probability
        )
        limits = Limits(
            minimum_frequency, maximum_frequency, minimum_period, maximum_period
        )
        grid = self._automatic_grid(samples_per_peak, nyquist_factor, limits)
        level = false_alarms(periodogram, grid, method, method_kwds).level(probability)
        return attach(level, self._setup.power_unit(periodogram))

    def distribution(
        self,
        power: ArrayLike,
        cumulative: bool = False,
        *,
        normalization: str | None = None,
    ) -> FloatArray:
        """The distribution of `power` for noise, at one well-covered frequency.

        Parameters
        ----------
        power : array-like
        cumulative : bool, optional
            Return the cumulative probability, not the density.
        normalization : str, optional
            As for `false_alarm_probability`.

        Returns
        -------
        distribution : ndarray
        """
        periodogram = self._periodogram_of("distribution", power, normalization)
        values = read_power(
            power, periodogram.normalization, self._setup.power_unit(periodogram)
        )
        return distribution(periodogram, values, cumulative)[()]

    # The model

    def model(
        self,
        t: ArrayLike | Time | TimeDelta,
        frequency: Scalar,
        *,
        groups: ArrayLike | None = None,
        covariates: Covariates = None,
        bands: ArrayLike | None = None,
    ) -> Values:
        """The least-squares fit at one frequency, with the null model.

        It is the mean model: red noise weights the fit, and is not drawn.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Where to evaluate it.
        frequency : float or `~astropy.units.Quantity`
        groups : label or array-like, optional
            The group of all the times, or of each. A model with groups needs
            it, unless ``t`` holds the data's own times.
        covariates : array-like, table, mapping or list of columns, optional
            Their values at these times, needed likewise.
        bands : label or array-like, optional
            As for ``groups``.

        Returns
        -------
        y : ndarray or `~astropy.units.Quantity`
            ``offset() + design_matrix(frequency, t) @ model_parameters(frequency)``.
        """
        fit = self._setup.fit(frequency)
        points = self._observations.points(t, groups, bands, covariates)
        return attach(fit.predict(points), self._setup.units.value)

    def offset(self) -> Scalar:
        """The weighted mean that ``center_data`` subtracts, or 0 if it is off."""
        return attach(
            self._setup.with_a_model().model.data_offset, self._setup.units.value
        )

    def model_parameters(self, frequency: Scalar, units: bool = True) -> Values:
        """The least-squares coefficients of the columns of `design_matrix`.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
        units : bool, optional
            Whether to attach the data's unit.

        Returns
        -------
        theta : ndarray or `~astropy.units.Quantity`
            The offsets are relative to `offset`. A trend's or covariate's
            coefficient is per unit of its column; a redundant column's is 0.
        """
        return attach(
            design_coefficients(self._setup.fit(frequency)),
            self._setup.units.amplitude if units else None,
        )

    def design_matrix(
        self,
        frequency: Scalar,
        t: ArrayLike | Time | TimeDelta | None = None,
        *,
        groups: ArrayLike | None = None,
        covariates: Covariates = None,
        bands: ArrayLike | None = None,
    ) -> FloatArray:
        """The columns of the linear model at one frequency.

        They are, in order: the offsets of the groups, and of the bands but
        the first, by sorted label; the sine and cosine of each harmonic, times
        the band's scale; the trend's powers of the time since the middle of
        the baseline; the covariates. Phases count from ``t = 0`` or, for
        absolute times, from the first row.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            By default the data's times, and each row is then divided by its
            error, jitter included.
        groups, covariates, bands
            As for `model`.

        Returns
        -------
        X : ndarray
            One row per time.
        """
        fit = self._setup.fit(frequency)
        if t is not None:
            points = self._observations.points(t, groups, bands, covariates)
            return design_matrix(fit, points)
        if not (groups is None and covariates is None and bands is None):
            raise ValueError(
                "groups and covariates describe new times, as do bands, so they need t"
            )
        model = fit.model
        matrix = design_matrix(fit, model.series)
        sigma = model.covariance.sigma
        return matrix if sigma is None else (model.over_scale(matrix.T) / sigma).T

    # Other views of the data

    def window(self, frequency: ArrayLike) -> Values:
        r"""The spectral window, :math:`|\sum w e^{2 \pi i f t}|^2 / W^2`.

        It is 1 at zero frequency. A peak at ``f_w`` gives a signal at ``f``
        aliases at ``|f ± f_w|``.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`

        Returns
        -------
        window : ndarray or `~astropy.units.Quantity`
        """
        grid, shape, _ = self._grid(frequency)
        window = spectral_window(self._setup.with_a_model().model, grid)
        return attach(window.reshape(shape), self._setup.units.dimensionless)

    def spectrum(self, frequency: ArrayLike, kind: str = "amplitude") -> Values:
        """The amplitude spectrum or the power density, in physical units.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape.
        kind : {"amplitude", "density"}, optional
            The least-squares semi-amplitude, as in `peaks`, in the unit of ``y``.
            It is damped where the times cover under about three cycles.
            Or the one-sided power density of one sinusoid, in that unit squared
            per unit of frequency. For even times and equal errors, that is
            `scipy.signal.periodogram`, and integrates to the variance.

        Returns
        -------
        spectrum : ndarray or `~astropy.units.Quantity`

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> data = simulate.sinusoid(period=10, amplitude=3, rng=1)
        >>> print(f"{BayesianLombScargle(*data).spectrum(0.1):.0f}")
        3
        """
        one_of("kind", kind, KINDS)
        periodogram = self._setup.with_a_signal("spectrum")
        units = self._setup.units
        grid, shape, highest = self._grid(frequency)
        warn_if_times_are_coarse(periodogram, highest)
        unit = units.amplitude
        if kind == "amplitude":
            values = amplitude_spectrum(periodogram, grid)
        else:
            values = power_density(periodogram, grid, units.day)
            unit = None if unit is None else unit**2 * units.time
        return attach(values.reshape(shape), unit)

    def spectrogram(
        self,
        frequency: ArrayLike,
        width: Scalar | TimeDelta,
        step: Scalar | TimeDelta | None = None,
    ) -> Spectrogram:
        """The periodogram in a window that slides from the first time to the last.

        Each window has its own offsets and trend. Fitted noise and the bands'
        scales keep their values from all the data.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            A one-dimensional grid.
        width : float or `~astropy.units.Quantity`
            The window's length. It resolves frequencies ``1 / width`` apart.
        step : float or `~astropy.units.Quantity`, optional
            From one window to the next; by default, a quarter of ``width``.

        Returns
        -------
        spectrogram : `Spectrogram`
        """
        periodogram = self._setup.with_a_signal("spectrogram")
        units = self._setup.units
        frequencies = self._row_of(frequency)
        length = units.strip_duration("width", width)
        stride = length / 4 if step is None else units.strip_duration("step", step)
        warn_if_times_are_coarse(periodogram, frequencies.max(initial=0))
        centres, power = sliding_periodogram(
            periodogram, ArrayGrid(frequencies), length, stride
        )
        return Spectrogram(
            units.restore_times(centres),
            attach(frequencies, units.stated.frequency),
            attach(power, self._setup.power_unit(periodogram)),
            periodogram.normalization,
        )

    def stacked(self, frequency: ArrayLike, start: int = 5, step: int = 1) -> Stack:
        """The periodogram of the first n points in time, for growing n.

        A planet's peak grows steadily, and activity comes and goes (Mortier &
        Collier Cameron 2017). Fitted jitter keeps its value from all the data.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            A one-dimensional grid.
        start, step : int, optional
            The first n and its increment. Rows with too few points for the
            model are left out.

        Returns
        -------
        stack : `Stack`
        """
        periodogram = self._setup.with_a_signal("stacked")
        frequencies = self._row_of(frequency)
        start = whole_number("start", start, 1)
        step = whole_number("step", step, 1)
        counts, power = stack(periodogram, ArrayGrid(frequencies), start, step)
        return Stack(
            counts,
            attach(frequencies, self._setup.units.stated.frequency),
            attach(power, self._setup.power_unit(periodogram)),
            periodogram.normalization,
        )

    def signal_to_noise(self, frequency: Scalar, start: int = 5) -> QTable:
        """A signal's amplitude over its error, for the first n points in time.

        For a stable signal it grows as the square root of n.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
        start : int, optional
            As for `stacked`.

        Returns
        -------
        growth : `~astropy.table.QTable`
            With ``n_observations``, ``amplitude``, ``amplitude_error`` and ``snr``.
        """
        growth = amplitude_growth(
            self._setup.with_a_signal("signal_to_noise").for_inference,
            self._setup.units.strip_one_frequency(frequency),
            whole_number("start", start, 1),
        )
        return growth_table(*growth, self._setup.units)

    # The data and the options in use

    @property
    def t(self) -> Values | Time:
        """The times of the rows in use."""
        return self._observations.t

    @t.setter
    def t(self, t: ArrayLike | Time) -> None:
        data = self._observations.arguments()
        data |= {"t": t, "time_resolution": 0.0, "is_in_days": False, "time_name": ""}
        refuse_two_origins(read_observations(**data))
        self._load(**data)

    @property
    def y(self) -> Values:
        """The values of the rows in use."""
        return self._observations.y

    @y.setter
    def y(self, y: ArrayLike) -> None:
        self._load(**self._observations.arguments() | {"y": y})

    @property
    def dy(self) -> Values | None:
        """The errors of the rows in use, without jitter."""
        return self._observations.dy

    @dy.setter
    def dy(self, dy: ArrayLike | None) -> None:
        self._load(**self._observations.arguments() | {"dy": dy})

    @property
    def groups(self) -> NDArray[Any] | None:
        """The groups of the rows in use."""
        return self._observations.groups.labels

    @property
    def bands(self) -> NDArray[Any] | None:
        """The bands of the rows in use."""
        return self._observations.bands.labels

    @property
    def observable(self) -> str | None:
        """``"magnitude"``, ``"flux"`` or ``"velocity"``; None if that is not known."""
        return self._options.observable

    @property
    def backend(self) -> Backend:
        """The formula."""
        return self._options.backend

    @property
    def noise(self) -> str:
        """``"known"`` or ``"scaled"``."""
        return self._options.noise

    @property
    def trend(self) -> int:
        """The degree of the polynomial trend."""
        return self._options.trend

    @property
    def amplitude_prior(self) -> Scalar | None:
        """The width of the amplitude prior in use; None for the flat prior."""
        width = self._setup.with_a_model().prior_width
        return (
            None if width is None else attach(width, self._setup.units.stated.amplitude)
        )

    @property
    def jitter(self) -> Jitter:
        """The jitter in use: a value or, if groups were named, a dict by group.

        With red noise and no errors, it is the whole white noise.
        """
        return jitter_attribute(self._setup, self._setup.model.noise)

    @property
    def red_noise(self) -> RedNoise | Term | None:
        """The red noise in use, with its fitted parameters filled in."""
        kernel = self._setup.model.noise.red
        return shown_red_noise(self._given["red_noise"], kernel, self._setup.units)

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """Each band's scale, from its scatter. The first label's is 1."""
        return shown_band_scales(self._setup, self._setup.model.noise)

    def __repr__(self) -> str:
        observations = self._observations
        groups = observations.groups.names
        bands = observations.bands.names
        shown = {
            "backend": self.backend.name,
            "normalization": self.normalization,
            "nterms": self.nterms,
            "noise": self.noise if is_bayesian(self.backend) else None,
            "groups": len(groups) if len(groups) > 20 else list(groups) or None,
            "bands": list(bands) or None,
            "trend": self.trend or None,
            "covariates": len(observations.covariate_units) or None,
        } | {k: self._given[k] for k in ("jitter", "red_noise", "amplitude_prior")}
        options = ", ".join(f"{k}={v!r}" for k, v in shown.items() if v is not None)
        return (
            f"<{type(self).__name__}: {observations.series.t.size} points, {options}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        # Only the constructor's arguments are stored, so that a pickle does
        # not depend on the package's private classes.
        state = {k: v for k, v in vars(self).items() if k not in _DERIVED}
        return state | {"_data": self._observations.arguments()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded_instance(state)
        data = state.pop("_data")
        self.__dict__.update(state)
        self._load(**data)

    # Checks that the methods share

    @classmethod
    def _from_selection(cls, selection: Selection, arguments: dict[str, Any]) -> Self:
        """An instance that knows what its file says beyond the arguments."""
        exposure = arguments.get("exposure")
        if selection.has_plain_days and isinstance(exposure, u.Quantity):
            arguments = arguments | {"exposure": in_plain_days(exposure)}
        backend = resolve_backend(arguments.get("backend", "bgls"))
        unasked = selection.unasked
        if not (backend.floating_offset and arguments.get("fit_mean", True)):
            # The user chose a model without offsets.
            arguments = arguments | dict.fromkeys(unasked)
            unasked = ()
        ls = cls(**arguments)
        units = replace(
            ls._observations.units,
            is_in_days=selection.is_in_days,
            time_name=selection.time_name,
        )
        ls._observations = replace(ls._observations, units=units, unasked=unasked)
        refuse_two_origins(ls._observations)
        return ls

    def _load(self, **data: Any) -> None:  # noqa: ANN401
        observations = read_observations(**data)
        self._options = ModelOptions(observations, **self._given)
        self._observations = observations
        self._models: dict[NullTerms, LinearModel] = {}
        self._returned = ReturnedPowers()

    @property
    def _setup(self) -> ModelSetup:
        return ModelSetup(
            self._observations,
            self._options,
            self.fit_mean,
            self.center_data,
            self.nterms,
            self.normalization,
            self._models,
        )

    def _automatic_grid(
        self, samples_per_peak: float, nyquist_factor: float, limits: Limits
    ) -> EvenGrid:
        setup = self._setup
        return automatic_grid(
            setup.model, setup.units, samples_per_peak, nyquist_factor, limits
        )

    def _grid(self, frequency: ArrayLike) -> tuple[ArrayGrid, tuple[int, ...], float]:
        values, scale, highest = self._observations.units.frequency_and_scale(frequency)
        return ArrayGrid(values.reshape(-1), scale), values.shape, highest

    def _row_of(self, frequency: ArrayLike) -> FloatArray:
        frequencies = np.atleast_1d(self._setup.units.strip_frequency(frequency))
        if frequencies.ndim > 1:
            raise ValueError(
                f"frequency must be 1-dimensional, not {frequencies.shape}"
            )
        return frequencies

    def _periodogram_of(
        self, what: str, power: ArrayLike | None, normalization: str | None
    ) -> Periodogram:
        """The periodogram that a significance method is asked about."""
        if normalization is None:
            values = None if power is None else filled(read_numbers("power", power))
            normalization = self._returned.normalization_of(values, self.normalization)
        return self._setup.with_a_signal(what, normalization)
