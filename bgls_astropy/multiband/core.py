"""The class: astropy's interface, with units off and on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, LombScargleMultiband, TimeSeries
from numpy.typing import ArrayLike, NDArray

from ..backends.base import CLASSICAL, LOG_PROBABILITY
from ..core import BayesianLombScargle
from ..inputs.arguments import Limit, Scalar, Values, one_of, whole_number
from ..inputs.columns import filled, read_numbers
from ..inputs.limits import Limits
from ..inputs.observable import observable_of_column
from ..inputs.options import MOST_TERMS
from ..inputs.powers import ReturnedPowers, read_power, read_probability
from ..inputs.timeseries import column
from ..inputs.units import attach, conversion, difference_unit
from ..periodogram.coverage import (
    warn_if_capped,
    warn_if_too_few_digits,
    warn_of_exact_fits,
    warn_of_lifted_top,
    widened,
)
from ..periodogram.peak_search import PRIORS, even_grid
from ..periodogram.peaks import Peak
from ..periodogram.setup import ModelSetup, require_spare_point, setup_of
from ..results.peak_tables import peak_columns, peak_table, search_meta
from ..results.period_search import PeriodSearch
from ..utils.types import FloatArray, IntArray
from .model import MultibandModel
from .peaks import find_peaks
from .significance import FalseAlarms


def stacked_columns(
    timeseries: TimeSeries | BinnedTimeSeries,
    signals: Sequence[str] | None,
    errors: Sequence[str] | None,
    labels: Sequence[object] | None,
) -> dict[str, Any]:
    """The constructor's arguments, without the rows that are masked or NaN."""
    if signals is None or isinstance(signals, str) or not len(signals):
        raise ValueError("signal_column should be set to a list of valid column names")
    for name, given in [("band_labels", labels), ("uncertainty_column", errors)]:
        if given is not None and (isinstance(given, str) or len(given) != len(signals)):
            raise ValueError(f"{name} must have as many elements as signal_column")
    if not isinstance(timeseries, TimeSeries | BinnedTimeSeries):
        raise TypeError(
            "Input time series should be an instance of TimeSeries or BinnedTimeSeries"
        )
    is_binned = isinstance(timeseries, BinnedTimeSeries)
    t = (timeseries.time_bin_center if is_binned else timeseries.time).mjd
    labels = signals if labels is None else labels
    unit = column(timeseries, signals[0], "signal_column").unit

    def stack(names: Sequence[str], argument: str) -> Any:  # noqa: ANN401
        read = [
            (name, read_numbers(name, column(timeseries, name, argument)))
            for name in names
        ]
        return np.array(
            [filled(x) * conversion(name, x.unit, unit, signals[0]) for name, x in read]
        )

    y = stack(signals, "signal_column")
    dy = None if errors is None else stack(errors, "uncertainty_column")
    kept = ~np.isnan(y if dy is None else y + dy)
    for label, count in zip(labels, kept.sum(axis=1), strict=True):
        if not count:
            raise ValueError(f"Band {label!r} has no measurements; leave it out")
    return {
        # As in astropy, the times are relative ones.
        "t": np.broadcast_to(t, y.shape)[kept] * u.day,
        "y": attach(y[kept], unit),
        "bands": np.repeat(np.array(labels), kept.sum(axis=1)),
        "dy": None if dy is None else attach(dy[kept], difference_unit(unit)),
        "observable": observable_of_column(signals[0], unit),
    }


_DEFAULT = "default"
# What the powers of the fast method are remembered as.
_BAND_BY_BAND = "band-by-band"


def _strength(name: str, value: Any) -> float:  # noqa: ANN401
    if value is not None and not (np.ndim(value) == 0 and 0 <= value < math.inf):
        raise ValueError(f"{name} must be None or a number from 0 up, not {value!r}")
    return float(value or 0)


class BayesianLombScargleMultiband(LombScargleMultiband):  # type: ignore[misc]
    """The multiband periodogram (VanderPlas & Ivezic 2015), as a log-probability.

    A drop-in replacement for `astropy.timeseries.LombScargleMultiband`. The bands
    share ``nterms_base`` harmonics, and each adds ``nterms_band`` of its own. The
    regularisation is a Gaussian prior on the amplitudes, which are integrated out.
    :ref:`multiband` lists the differences from astropy.

    Parameters
    ----------
    t, y, dy
        As for `BayesianLombScargle`.
    bands : array-like
        A label for each point's filter.
    normalization : {"log_probability", "standard", "model", "log", "psd"}, optional
        With any of the last four, the class gives astropy's numbers.
    nterms_base, nterms_band : int, optional
        The number of harmonics that all bands share, and that each has of its own.
    reg_base, reg_band : float or None, optional
        One over the variance of the prior on each of those amplitudes. None is flat.
    regularize_by_trace : bool, optional
        Multiply both by the trace of the normal matrix.
    center_data : bool, optional
        Subtract each band's weighted mean first.
    fit_mean : bool, optional
        For ``method="fast"``, whether each band has a floating offset.
    observable : {"magnitude", "flux", "velocity"}, optional
        As for `BayesianLombScargle`. Only `find_period` uses it.
    noise : {"known", "scaled"}, optional
        As for `BayesianLombScargle`.

    Examples
    --------
    >>> import numpy as np
    >>> from bgls_astropy import BayesianLombScargleMultiband, simulate
    >>> t, y, dy = simulate.sinusoid(period=12.3, rng=1)
    >>> bands = np.resize(["g", "r"], t.size)
    >>> ls = BayesianLombScargleMultiband(t, y + 5 * (bands == "g"), bands, dy)
    >>> frequency, power = ls.autopower()
    >>> print(f"{1 / frequency[power.argmax()]:.1f}")
    12.3
    >>> print(ls.false_alarm_probability(power.max()) < 1e-6)
    True
    """

    #: The names that ``method`` takes in `power` and `autopower`.
    available_methods: ClassVar[list[str]] = ["fast", "flexible"]

    def __init__(
        self,
        t: ArrayLike | Time | TimeDelta,
        y: ArrayLike,
        bands: ArrayLike,
        dy: ArrayLike | None = None,
        normalization: str = LOG_PROBABILITY,
        nterms_base: int = 1,
        nterms_band: int = 1,
        reg_base: float | None = None,
        reg_band: float | None = 1e-6,
        regularize_by_trace: bool = True,
        center_data: bool = True,
        fit_mean: bool = True,
        *,
        observable: str | None = None,
        noise: str | None = None,
    ) -> None:
        if bands is None:
            raise TypeError(
                "bands needs a label for each point; or use BayesianLombScargle"
            )
        labels = bands if np.ndim(bands) else np.full(np.shape(t), bands)
        # It holds the checked data, and its model has one shape for all the bands.
        self._shared = BayesianLombScargle(
            t, y, dy, bands=labels, observable=observable, noise=noise
        )
        self.normalization = one_of(
            "normalization", normalization, (LOG_PROBABILITY, *CLASSICAL)
        )
        self.nterms_base = nterms_base
        self.nterms_band = nterms_band
        self.reg_base = reg_base
        self.reg_band = reg_band
        self.regularize_by_trace = regularize_by_trace
        self.center_data = center_data
        self.fit_mean = fit_mean
        self._returned = ReturnedPowers()

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_returned"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._returned = ReturnedPowers()

    @classmethod
    def from_timeseries(
        cls,
        timeseries: TimeSeries | BinnedTimeSeries,
        signal_column: Sequence[str] | None = None,
        uncertainty_column: Sequence[str] | None = None,
        band_labels: Sequence[object] | None = None,
        **kwargs: Any,  # noqa: ANN401
    ) -> Self:
        """Build a periodogram from a time series that has a column for each band.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
        signal_column, uncertainty_column : list of str
            Each band's column of values and, optionally, of errors.
        band_labels : list, optional
            By default, the names of the columns of values.
        **kwargs
            Passed to the class.

        Returns
        -------
        ls : `BayesianLombScargleMultiband`
            Its times are MJDs in days, as astropy's are.
        """  # noqa: E501
        columns = signal_column, uncertainty_column, band_labels
        return cls(**stacked_columns(timeseries, *columns) | kwargs)

    @property
    def t(self) -> Values | Time:
        """The times of the rows in use."""
        return self._shared.t

    @property
    def y(self) -> Values:
        """The values of the rows in use."""
        return self._shared.y

    @property
    def dy(self) -> Values | None:
        """The errors of the rows in use."""
        return self._shared.dy

    @property
    def bands(self) -> NDArray[Any] | None:
        """The bands of the rows in use."""
        return self._shared.bands

    @property
    def nterms(self) -> int:
        """The same as ``nterms_base``."""
        return self.nterms_base

    def __repr__(self) -> str:
        bands = list(self._setup.observations.bands.names)
        return (
            f"<{type(self).__name__}: {len(self.y)} points, bands={bands}, "
            f"nterms_base={self.nterms_base}, nterms_band={self.nterms_band}>"
        )

    @property
    def _setup(self) -> ModelSetup:
        return setup_of(self._shared)

    @property
    def _model(self) -> MultibandModel:
        """For the attributes as they are now, since users may assign to them."""
        base = whole_number("nterms_base", self.nterms_base, 0, MOST_TERMS)
        band = whole_number("nterms_band", self.nterms_band, 0, MOST_TERMS)
        if not (base or band):
            raise ValueError(
                "At least one of nterms_base and nterms_band must be greater than 0."
            )
        return MultibandModel(
            self._setup.observations.series,
            base,
            band,
            _strength("reg_base", self.reg_base),
            _strength("reg_band", self.reg_band),
            bool(self.regularize_by_trace),
            bool(self.center_data),
            self._setup.options.noise == "scaled",
            self._setup.options.trusts_noise,
        )

    def _model_with_a_residual(self) -> MultibandModel:
        model = self._model
        terms = f"nterms_base={model.nterms_base}, nterms_band={model.nterms_band}"
        require_spare_point(model.series.t.size, model.n_parameters, terms)
        return model

    def _power_unit(self, normalization: str) -> u.UnitBase | None:
        units = self._setup.units
        is_psd = normalization == "psd" and self.dy is None
        return (
            units.amplitude**2
            if is_psd and units.amplitude is not None
            else units.dimensionless
        )

    def _normalization(self, given: str | None) -> str:
        if given == _DEFAULT:
            # astropy's methods default to "standard", whatever the instance was given.
            return (
                LOG_PROBABILITY if self.normalization == LOG_PROBABILITY else "standard"
            )
        return one_of(
            "normalization", given or self.normalization, (LOG_PROBABILITY, *CLASSICAL)
        )

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        return_freq_limits: bool = False,
    ) -> Values | tuple[Scalar, Scalar]:
        """Astropy's grid: see `BayesianLombScargle.autofrequency`.

        Parameters
        ----------
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            As for `BayesianLombScargle.autofrequency`.
        return_freq_limits : bool, optional
            Give only the two ends of the grid.
        """
        limits = Limits(minimum_frequency, maximum_frequency)
        grid = self._shared._automatic_grid(samples_per_peak, nyquist_factor, limits)
        if self._setup.units.day not in (None, 1):
            # The default range ends halfway between two steps, so that rounding sets
            # its length. astropy counts them in days, whatever the unit.
            days = u.Quantity(self.t).to(u.day)
            in_days = BayesianLombScargle(days, self.y)
            size = in_days._automatic_grid(
                samples_per_peak, nyquist_factor, limits
            ).size
            grid = replace(grid, size=size)
        return limits.grid_with_unit(grid, self._setup.units, return_freq_limits)

    def autopower(
        self,
        method: str = "flexible",
        sb_method: str = "auto",
        normalization: str | None = _DEFAULT,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
    ) -> tuple[Values, Values]:
        """The grid of `autofrequency`, and the `power` on it.

        Parameters
        ----------
        method, sb_method, normalization
            As for `power`.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            As for `autofrequency`.
        """
        limits = minimum_frequency, maximum_frequency
        frequency: Any = self.autofrequency(samples_per_peak, nyquist_factor, *limits)
        power = self.power(frequency, method, sb_method, normalization)
        if (
            method == "flexible"
            and self._normalization(normalization) == LOG_PROBABILITY
        ):
            self._warn_if_top_is_undeserved(frequency, int(np.argmax(power)))
        return frequency, power

    def _warn_if_top_is_undeserved(self, frequency: FloatArray, top: int) -> None:
        model = self._model
        grid = self._shared._grid
        highest = model.projection(grid(frequency[[top]])[0])
        logs = float(highest.log_determinant[0])
        if model.is_poorly_covered(logs):
            removed = model.projection(grid(frequency)[0]).fraction_removed
            if removed[top] < removed.max():
                remedy = "a larger reg_base and reg_band"
                warn_of_lifted_top(highest.frequency[0], -0.5 * logs, remedy)

    def power(
        self,
        frequency: ArrayLike,
        method: str = "flexible",
        sb_method: str = "auto",
        normalization: str | None = _DEFAULT,
    ) -> Values:
        """The periodogram: by default, the log-probability of each frequency.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape, order and spacing.
        method : {"flexible", "fast"}, optional
            The model of the class, or each band alone with ``nterms_base`` harmonics.
            The bands' log-probabilities then add, and their powers are averaged.
        sb_method : str, optional
            For ``"fast"``, the ``method`` of `BayesianLombScargle.power`.
        normalization : str, optional
            None is the instance's. The default is the log-probability if the instance
            has that, and otherwise ``"standard"``. As in astropy, the flexible method
            gives the standard power for all four of astropy's names.

        Returns
        -------
        power : ndarray or `~astropy.units.Quantity`
        """
        name = self._normalization(normalization)
        grid, shape, highest = self._shared._grid(frequency)
        if one_of("method", method, tuple(self.available_methods)) == "fast":
            return self._band_by_band(frequency, sb_method, name)
        model = self._model
        is_log = name == LOG_PROBABILITY
        warn_if_too_few_digits(model.series, model.nterms, highest)
        if is_log and model.series.t.size <= model.n_parameters:
            warn_of_exact_fits(model.series.t.size)
        power = (
            model.log_probability(grid)
            if is_log
            else model.projection(grid).fraction_removed
        )
        self._returned.remember(self._statistic(name), power, self._statistic(None))
        return attach(power.reshape(shape), self._power_unit(name))

    def _band_by_band(
        self, frequency: ArrayLike, method: str, normalization: str
    ) -> Values:
        observations = self._setup.observations
        powers = []
        t = attach(observations.series.t, observations.units.time)
        options = self.fit_mean, self.center_data, self.nterms_base, normalization
        noise = self._setup.options.given_noise
        for index, label in enumerate(observations.bands.names):
            rows = observations.bands.indices == index
            dy = None if self.dy is None else self.dy[rows]
            try:
                alone = BayesianLombScargle(
                    t[rows], self.y[rows], dy, *options, noise=noise
                )
            except ValueError as error:
                raise ValueError(
                    f"method='fast' cannot fit band {label!r} alone: "
                    f"{error}. Leave it out, or use method='flexible'"
                ) from None
            powers.append(alone.power(frequency, method=method))
        values = np.array([np.asarray(power) for power in powers])
        weights = np.ones(len(values))
        if normalization != LOG_PROBABILITY:
            flat = values.reshape(len(values), -1)
            weights = np.einsum("bf,bf->b", flat, flat)
            weights /= weights.sum() or 1
        total = np.einsum("b,b...->...", weights, values)
        self._returned.remember(_BAND_BY_BAND, np.ravel(total), self._statistic(None))
        return attach(total, getattr(powers[0], "unit", None))

    def _each_band(self, t: object, bands_fit: object) -> tuple[FloatArray, IntArray]:
        """The times, and a column of bands that they broadcast with."""
        observations = self._setup.observations
        times = (
            observations.series.t if t is None else observations.units.strip_times(t)
        )
        indices: IntArray = np.arange(observations.series.n_bands)
        if bands_fit is not None:
            labels = np.atleast_1d(np.asarray(bands_fit))
            indices = observations.bands.indices_of(labels, labels.size)
        if (
            times.ndim > 1
            and indices.size > 1
            and times.shape[-2] not in (1, indices.size)
        ):
            raise ValueError(
                f"t has shape {times.shape}, but needs one row, or one for each of the "
                f"{indices.size} bands"
            )
        return np.atleast_1d(times), indices[:, None]

    def model(
        self, t: ArrayLike | Time, frequency: Scalar, bands_fit: ArrayLike | None = None
    ) -> Values:
        """The best fit at one frequency.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The same times for all the bands, or a row for each.
        frequency : float or `~astropy.units.Quantity`
        bands_fit : label or array-like, optional
            By default all the bands, in sorted order.

        Returns
        -------
        y : ndarray or `~astropy.units.Quantity`
            A row for each band.
        """
        model = self._model
        units = self._setup.units
        own = units.strip_one_frequency(frequency)
        return attach(model.predict(own, *self._each_band(t, bands_fit)), units.value)

    def offset(
        self, t_fit: ArrayLike | Time | None = None, bands_fit: ArrayLike | None = None
    ) -> Values:
        """What ``center_data`` subtracts, by point or by row of `design_matrix`.

        Parameters
        ----------
        t_fit, bands_fit : array-like, optional
            As for `model`. By default, the times and bands of the data.
        """
        model = self._model
        bands = (
            model.series.bands
            if t_fit is None
            else np.broadcast_arrays(*self._each_band(t_fit, bands_fit))[1]
        )
        return attach(model.offsets[bands.ravel()], self._setup.units.value)

    def model_parameters(self, frequency: Scalar, units: bool = True) -> Values:
        """The coefficients of the columns of `design_matrix`.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            The frequency of the model.
        units : bool, optional
            Whether they keep the unit of the values.
        """
        given = self._setup.units
        amplitudes = self._model.amplitudes(given.strip_one_frequency(frequency))
        return attach(amplitudes, given.amplitude if units else None)

    def design_matrix(
        self,
        frequency: Scalar,
        t_fit: ArrayLike | Time | None = None,
        bands_fit: ArrayLike | None = None,
    ) -> FloatArray:
        """The columns of the model: the shared offset and harmonics, then each band's.

        There is a row for each band and time, band by band. Without ``t_fit``, the
        times are the data's, and each row is divided by its time's error.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            The frequency of the model.
        t_fit, bands_fit : array-like, optional
            As for `model`. By default, the times and bands of the data.
        """
        model = self._model
        times, bands = np.broadcast_arrays(*self._each_band(t_fit, bands_fit))
        own = self._setup.units.strip_one_frequency(frequency)
        matrix = model.design(own, times.ravel(), bands.ravel())
        return (
            matrix
            if t_fit is not None
            else matrix / np.tile(model.sigma, len(times))[:, None]
        )

    def _statistic(self, normalization: str | None) -> str:
        """What the flexible method computes: all of astropy's names give one power."""
        is_log = self._normalization(normalization) == LOG_PROBABILITY
        return LOG_PROBABILITY if is_log else "standard"

    def _statistic_of(self, power: ArrayLike | None, normalization: str | None) -> str:
        """The one that a significance method is asked about."""
        if normalization != _DEFAULT:
            return self._statistic(normalization)
        values = None if power is None else filled(read_numbers("power", power))
        meant = self._returned.normalization_of(values, self._statistic(None))
        if meant == _BAND_BY_BAND:
            raise ValueError(
                "This power is from method='fast'; false alarms need 'flexible'"
            )
        return meant

    def false_alarm_probability(
        self,
        power: ArrayLike,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        *,
        normalization: str | None = _DEFAULT,
    ) -> Values:
        """The probability that white noise alone gives a peak this high.

        Parameters
        ----------
        power : array-like
            Values of `power`, by the flexible method.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            The grid that was searched, as for `autofrequency`.
        normalization : str, optional
            That of ``power``. By default, that of the call of `power` or
            `autopower` which returned these values, or else the instance's.

        Returns
        -------
        probability : ndarray or `~astropy.units.Quantity`
        """
        model = self._model_with_a_residual()
        name = self._statistic_of(power, normalization)
        is_psd = getattr(power, "unit", None) == self._power_unit("psd")
        values = read_power(power, name, self._power_unit("psd" if is_psd else name))
        limits = Limits(minimum_frequency, maximum_frequency)
        is_log = name == LOG_PROBABILITY
        grid = self._shared._automatic_grid(samples_per_peak, nyquist_factor, limits)
        each = np.vectorize(FalseAlarms(model, grid, is_log).log_probability, [float])
        probability = np.exp(each(values))
        return attach(probability, self._setup.units.dimensionless)

    def false_alarm_level(
        self,
        false_alarm_probability: ArrayLike,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Limit = None,
        maximum_frequency: Limit = None,
        *,
        normalization: str | None = _DEFAULT,
    ) -> Values:
        """The `power` that noise reaches this often: see `false_alarm_probability`.

        Parameters
        ----------
        false_alarm_probability : float or array-like
            How often noise reaches the level.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            As for `autofrequency`.
        normalization : str, optional
            As for `BayesianLombScargle.false_alarm_level`.
        """
        values = read_probability("false_alarm_probability", false_alarm_probability)
        model = self._model_with_a_residual()
        name = self._statistic_of(None, normalization)
        limits = Limits(minimum_frequency, maximum_frequency)
        is_log = name == LOG_PROBABILITY
        grid = self._shared._automatic_grid(samples_per_peak, nyquist_factor, limits)
        level = np.vectorize(FalseAlarms(model, grid, is_log).level, [float])(values)
        return attach(level, self._power_unit(self._normalization(normalization)))

    def peaks(self, n: int = 5, *, prior: str = "uniform", **limits: Limit) -> QTable:
        """The most probable periods of the flexible model, with their errors and odds.

        The arguments and the table are those of `BayesianLombScargle.peaks`. The
        amplitude, the phase and the epochs are those of the first band.

        Parameters
        ----------
        n : int, optional
            The most rows to return.
        prior : {"uniform", "log-uniform"}, optional
            The prior on the frequency.
        **limits
            The range, as for `BayesianLombScargle.peaks`.
        """
        model = self._model_with_a_residual()
        setup = self._setup
        span = Limits(**limits).search_range(setup.units, setup.model, model.nterms)
        (low, high, *_) = span
        name = self._normalization(_DEFAULT)
        warn_if_capped(span)
        warn_if_too_few_digits(model.series, model.nterms, high)
        if one_of("prior", prior, PRIORS) == "log-uniform" and not low:
            raise ValueError("prior='log-uniform' needs a minimum_frequency above zero")
        count = whole_number("n", n, 1)
        is_log = name == LOG_PROBABILITY

        def peaks_up_to(high: float) -> list[Peak]:
            grid = even_grid(low, high, setup.model.baseline, 5 * model.nterms)
            return find_peaks(model, setup.model, grid, prior, count, is_log)

        peaks = peaks_up_to(high)
        wider = widened(setup, setup.periodogram(), span, peaks[0].frequency)
        if wider is not None:
            high = wider.high
            peaks = peaks_up_to(high)
        meta = search_meta(setup.units, low, high, prior=prior, normalization=name)
        return peak_table(peaks, peak_columns(True), setup.units, None, meta)

    def find_period(self, n: int = 5, **options: Any) -> PeriodSearch:  # noqa: ANN401
        """`BayesianLombScargle.find_period` with these bands, and its arguments.

        It infers the shape and the noise, so the options of this class play no part.

        Parameters
        ----------
        n : int, optional
            The most rows in the table.
        **options
            As for `BayesianLombScargle.find_period`.
        """
        return self._shared.find_period(n, **options)
