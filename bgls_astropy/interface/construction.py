"""Building an instance, what it shows of its data and options, and storing it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from numpy.typing import ArrayLike, NDArray

from ..backends import is_bayesian, resolve_backend
from ..backends.base import Backend
from ..engines.celerite import Term
from ..inputs.mixtures import refuse_two_origins, warn_if_units_differ
from ..inputs.observations import read_observations
from ..inputs.options import ModelOptions
from ..inputs.read_only import rebinding_view
from ..inputs.red_noise import shown_red_noise
from ..inputs.returned import ReturnedPowers
from ..inputs.tables import timeseries_arguments
from ..inputs.units import attach, in_plain_days
from ..io import Choices, Selection, read_file
from ..legacy import upgraded_instance
from ..model.linear_model import LinearModel
from ..model.null_terms import NullTerms
from ..model.red_noise import RedNoise
from ..periodogram.setup import Setup
from ..results.fitted import jitter_attribute, shown_band_scales
from ..results.text import Jitter
from ..utils.types import Label
from .types import Covariates, Scalar, Values

# What `_load` derives from the data and the options, and so is never stored.
_DERIVED = ("_observations", "_options", "_models", "_returned")


def _private_copy(option: object) -> object:
    """So that later changes to the caller's objects reach nothing here."""
    if option is None:
        return None
    return deepcopy(dict(option) if isinstance(option, Mapping) else option)


class Construction:
    """The constructors and the attributes of `BayesianLombScargle`."""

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

    def _load(self, **data: Any) -> None:  # noqa: ANN401
        observations = read_observations(**data)
        self._options = ModelOptions(observations, **self._given)
        self._observations = observations
        self._models: dict[NullTerms, LinearModel] = {}
        self._returned = ReturnedPowers()

    @property
    def _setup(self) -> Setup:
        return Setup(
            self._observations,
            self._options,
            self.fit_mean,
            self.center_data,
            self.nterms,
            self.normalization,
            self._models,
        )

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
        path: str | os.PathLike[str],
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
        path : path-like
            A table, in any of those formats.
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

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from bgls_astropy import BayesianLombScargle
        >>> folder = tempfile.TemporaryDirectory()
        >>> path = pathlib.Path(folder.name, "star.csv")
        >>> _ = path.write_text("mjd,mag\n1,9.1\n2.5,9.4\n4,9.0\n7,9.2\n")
        >>> print(BayesianLombScargle.from_file(path).observable)
        magnitude
        >>> folder.cleanup()
        """
        columns = time, value, error, groups, bands, covariates
        exposure = options.get("exposure")
        named = options.pop("exposure") if isinstance(exposure, str) else None
        choices = Choices(
            *columns, encoding, date_order, observable, named, unit, time_unit
        )
        selection = read_file(path, choices)
        return cls._from_selection(selection, dict(**selection.told(), **options))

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

    @property
    def t(self) -> Values | Time:
        """The times of the rows in use."""
        return rebinding_view(self._observations.t)

    @t.setter
    def t(self, t: ArrayLike | Time) -> None:
        data = self._observations.arguments()
        data |= {"t": t, "time_resolution": 0.0, "is_in_days": False, "time_name": ""}
        refuse_two_origins(read_observations(**data))
        self._load(**data)

    @property
    def y(self) -> Values:
        """The values of the rows in use."""
        return rebinding_view(self._observations.y)

    @y.setter
    def y(self, y: ArrayLike) -> None:
        self._load(**self._observations.arguments() | {"y": y})

    @property
    def dy(self) -> Values | None:
        """The errors of the rows in use, without jitter."""
        return rebinding_view(self._observations.dy)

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
        groups, bands = observations.groups.names, observations.bands.names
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
        vars(self).update(state)
        self._load(**data)
