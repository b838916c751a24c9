"""The class, and astropy's interface: units off and on, no mathematics."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from astropy.time import Time, TimeDelta
from astropy.timeseries import LombScargle
from numpy.typing import ArrayLike

from .backends.base import LOG_PROBABILITY
from .engines.grids import EvenGrid
from .engines.threads import thread_limit
from .inputs.arguments import ALGORITHMS, read_method
from .inputs.columns import filled, read_numbers
from .inputs.limits import Limits, automatic_grid
from .inputs.returned import unseen_by_the_user
from .inputs.significance import read_power, read_probability
from .inputs.units import attach
from .interface.searches import Searches
from .interface.types import Covariates, Keywords, Limit, Scalar, Values
from .interface.views import Views
from .model.design import design_coefficients, design_matrix
from .periodogram.analysis.window import spectral_window
from .periodogram.coverage import (
    warn_if_highest_is_undeserved,
    warn_if_times_are_coarse,
    warn_of_exact_fits,
)
from .periodogram.curve import Periodogram
from .periodogram.significance.methods import false_alarms
from .periodogram.significance.thresholds import distribution
from .results.planet_methods import PlanetMethods
from .utils.types import FloatArray


class BayesianLombScargle(Searches, Views, LombScargle):  # type: ignore[misc]
    """The Bayesian generalised Lomb-Scargle periodogram (Mortier et al. 2015).

    A drop-in replacement for `astropy.timeseries.LombScargle` whose `power`
    is the natural log-probability of each frequency: two frequencies whose
    values differ by ``d`` have odds of ``exp(d)``. :ref:`formulas` defines it.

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

    def _automatic_grid(
        self, samples_per_peak: float, nyquist_factor: float, limits: Limits
    ) -> EvenGrid:
        setup = self._setup
        return automatic_grid(
            setup.model, setup.units, samples_per_peak, nyquist_factor, limits
        )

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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> ls.autofrequency(minimum_period=2, maximum_period=50).size
        422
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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> frequency, power = ls.autopower()
        >>> print(f"{1 / frequency[power.argmax()]:.1f}")
        12.3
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
        periodogram, top = self._setup.with_a_model(normalization), np.argmax(power)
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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.window([0, 0.5]).round(2))
        [1.   0.02]
        """
        grid, shape, _ = self._grid(frequency)
        window = spectral_window(self._setup.with_a_model().model, grid)
        return attach(window.reshape(shape), self._setup.units.dimensionless)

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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.model([3.1, 9.2], 1 / 12.3).round(1))
        [ 0.9 -1.1]
        """
        fit = self._setup.fit(frequency)
        points = self._observations.points(t, groups, bands, covariates)
        return attach(fit.predict(points), self._setup.units.value)

    def offset(self) -> Scalar:
        """The weighted mean that ``center_data`` subtracts, or 0 if it is off.

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(f"{ls.offset():.2f}")
        -0.04
        """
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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(ls.model_parameters(1 / 12.3).round(1))
        [-0.   1.   0.1]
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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> ls.design_matrix(1 / 12.3).shape
        (100, 3)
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
        matrix, sigma = design_matrix(fit, model.series), model.covariance.sigma
        return matrix if sigma is None else (model.over_scale(matrix.T) / sigma).T

    # Significance

    def _periodogram_of(
        self, what: str, power: ArrayLike | None, normalization: str | None
    ) -> Periodogram:
        """The periodogram that a significance method is asked about."""
        if normalization is None:
            values = None if power is None else filled(read_numbers("power", power))
            normalization = self._returned.normalization_of(values, self.normalization)
        return self._setup.with_a_signal(what, normalization)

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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(f"{ls.distribution(8.0, cumulative=True):.2f}")
        0.95
        """
        periodogram = self._periodogram_of("distribution", power, normalization)
        values = read_power(
            power, periodogram.normalization, self._setup.power_unit(periodogram)
        )
        return distribution(periodogram, values, cumulative)[()]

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

        Examples
        --------
        >>> from bgls_astropy import BayesianLombScargle, simulate
        >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
        >>> print(f"{ls.false_alarm_level(0.01):.1f}")
        27.4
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


PlanetMethods._periodogram_class = BayesianLombScargle
