"""The search that every curve gets, as a worker runs it."""

import inspect
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time

from ..backends import is_bayesian, resolve_backend
from ..core import BayesianLombScargle
from ..engines.phasors import harmonic_columns
from ..engines.threads import thread_limit
from ..inputs.arguments import one_of
from ..inputs.limits import Limits
from ..inputs.observable import read_observable
from ..inputs.red_noise import read_red_noise
from ..model.fit import Curve, least_squares_covariance
from ..periodogram.peak_search import PRIORS
from ..periodogram.peaks import SEEN_ONCE
from ..periodogram.setup import ModelSetup, setup_of
from ..range_search import MAX_SIGNALS, RangeSearch
from ..readers import Choices, Selection, read_file
from ..readers.dates import ORDERS
from ..readers.selection import select
from ..readers.statements import in_given_unit, read_unit
from ..readers.table import SourceTable
from ..results.peak_tables import column_units, peak_columns, shape_columns
from ..search.ranking import Ranking
from ..search.shapes import competing, shape_name
from ..utils.exceptions import collected_warnings
from ..utils.types import BoolArray

# The columns that describe a star in an automatic survey, beyond its first period.

#: They follow the released columns, in this order.
STAR_COLUMNS: dict[str, type] = {
    "significant": bool,
    "n_points": int,
    **dict.fromkeys(["baseline", "mean", "rival_period", "second_period"], float),
    "second_shape": str,
    **dict.fromkeys(["second_log_odds", "r21", "phi21", "r31", "phi31"], float),
}
# A harmonic has a phase, and the first is a measure for the others, at this many
# errors.
_MEASURED = 3.0
_SAMPLES = 256


def fourier_parameters(curve: Curve) -> dict[str, float]:
    """The ratios and phase differences of the first signal's cosine series.

    The first three harmonics are fitted freely, so that no shape's prior pulls on them.
    """
    wave = curve.waves[0]
    model = curve.model
    signal = wave.signal
    parameters = wave.parameters
    t = model.series.t
    own = model.mid_time + np.arange(_SAMPLES) / (_SAMPLES * wave.frequency)
    fitted = np.fft.rfft(wave.at(signal.real_time(parameters, own)))[1:4] * (
        2 / _SAMPLES
    )
    rows = harmonic_columns(parameters[:1], signal.own_time(parameters, t) - own[0], 3)[
        0
    ]
    covariance = least_squares_covariance(model, rows)
    weighed = model.covariance.weigh(model.over_scale(curve.residuals()))
    sine, cosine = (
        (covariance @ (rows @ weighed) / model.error_of_mean**2).reshape(3, 2).T
    )
    terms = fitted + cosine - 1j * sine
    errors = np.sqrt(covariance.diagonal().reshape(3, 2).mean(axis=1))
    is_measured = np.abs(terms) > _MEASURED * errors
    found = {}
    for k in (2, 3) if is_measured[0] else ():
        found[f"r{k}1"] = abs(terms[k - 1] / terms[0])
        if is_measured[k - 1]:
            found[f"phi{k}1"] = (
                np.angle(terms[k - 1]) - k * np.angle(terms[0])
            ) % math.tau
    return found


def star_cells(
    setup: ModelSetup, found: Ranking, outliers: BoolArray
) -> list[dict[str, Any]]:
    """For each row of a star. A cell that would mean nothing is left out."""
    series = setup.observations.series
    (first, *others) = found.signals
    is_used = (series.bands == 0) & ~outliers
    weights = None if series.sigma is None else series.sigma[is_used] ** -2
    cells = {
        "log_bayes_factor": first.odds.log_bayes_factor,
        "significant": first.is_significant,
        "n_points": series.t.size,
        "baseline": found.curve.model.baseline,
    }
    if is_used.any():
        cells["mean"] = np.average(series.y[is_used], weights=weights)
    for period in first.odds.periods[1:2]:
        cells["rival_period"] = 1 / period.best.frequency
    second: dict[str, Any] = {}
    for signal in others[:1]:
        second = {
            "second_period": 1 / signal.wave.frequency,
            "second_shape": shape_name(signal.wave.signal),
            "second_log_odds": signal.odds.log_bayes_factor,
        }
    has_shape = first.is_significant and first.wave.signal.is_periodic
    has_shape &= (
        SEEN_ONCE not in first.flags and found.curve.model.degrees_of_freedom > 8
    )
    own = fourier_parameters(found.curve) if has_shape else {}
    return [cells | second | own, *[cells | second] * (len(found.rows) - 1)]


#: In place of a shape: all that suit each curve.
AUTO = "auto"
_LABELS = ("groups", "bands", "covariates")
_TIMESERIES = {"signal_column_name": "value", "uncertainty": "error"}
_MODEL = set(inspect.signature(BayesianLombScargle).parameters) - {"t", "y", "dy"}
_OPTIONS = {
    *Limits._fields,
    "prior",
    "max_signals",
    *Choices._fields,
    *_TIMESERIES,
    *_MODEL,
}


class Outcome(NamedTuple):
    """One curve's peaks, or why there are none."""

    #: None where a row has no value.
    rows: list[list[Any]]
    #: The units of the columns that have one.
    units: dict[str, u.UnitBase]
    #: The zero of absolute times: a Julian date in two parts, and its scale.
    epoch: tuple[float, float, str] | None
    warnings: list[str]
    error: str
    #: Whether the times have no unit, but are known to be days.
    has_plain_days: bool = False

    @classmethod
    def failure(cls, error: BaseException) -> "Outcome":
        """The outcome of a curve that raised an error."""
        return cls(
            [], {}, None, [], " ".join(f"{type(error).__name__}: {error}".split())
        )


def _recorded(option: object) -> object:
    """An option in a form that every format can hold."""
    if isinstance(option, bool | int | float | str):
        return option
    is_data = np.ndim(option) > 0 and len(str(option)) > 200  # type: ignore[arg-type]
    return "an array" if is_data else getattr(option, "name", None) or str(option)


def _in_time_order(curve: dict[str, Any]) -> dict[str, Any]:
    """So that not even the rounding, or the zero of phase, follows a file's order."""
    t = curve["t"]
    keys = [curve["y"], t.jd if isinstance(t, Time) else t]
    order = np.lexsort([np.asarray(key) for key in keys])

    def ordered(item: Any) -> Any:  # noqa: ANN401
        if isinstance(item, dict):
            return {name: ordered(each) for name, each in item.items()}
        return item if item is None or isinstance(item, str) else item[order]

    return curve if (np.diff(order) > 0).all() else ordered(curve)


@dataclass(frozen=True)
class CurveSearch:
    """The options of a survey. Calling it searches a batch of curves."""

    n_peaks: int
    #: That of `find_period`; None for `peaks`.
    shape: str | None
    options: dict[str, Any]

    @classmethod
    def checked(
        cls, n_peaks: int, shape: str | None, options: dict[str, Any]
    ) -> "CurveSearch":
        """The job, unless an option is wrong whatever the curve."""
        unknown = options.keys() - _OPTIONS
        if unknown:
            raise TypeError(
                f"search_catalog has no option {min(unknown)!r}; it takes "
                f"{sorted(_OPTIONS)}"
            )
        # As text, a unit is the same in every process, and so in a checkpoint.
        options = options | {
            name: str(read_unit(name, options[name]))
            for name in ("unit", "time_unit")
            if options.get(name) is not None
        }
        job = cls(n_peaks, shape, options)
        competing(job._named_shape, read_observable(options.get("observable"), None))
        one_of("prior", job._prior or PRIORS[0], PRIORS)
        one_of("date_order", options.get("date_order") or ORDERS[0], ORDERS)
        widths = [options.get(name) for name in ("jitter", "amplitude_prior")]
        value_unit = next((w.unit for w in widths if isinstance(w, u.Quantity)), 1)
        for time_unit in (1, u.day):
            # Whether the units suit is for each curve to say.
            with suppress(u.UnitsError), collected_warnings():
                job._try_on_a_made_up_curve(time_unit, value_unit)
        return job

    def _try_on_a_made_up_curve(self, time_unit: Any, value_unit: Any) -> None:  # noqa: ANN401
        model = self._model_options(without={*_LABELS, "red_noise"})
        exposure = model.pop("exposure", None)
        if not np.ndim(exposure):
            model["exposure"] = None if isinstance(exposure, str) else exposure
        if isinstance(model.get("jitter"), Mapping):
            del model["jitter"]
        t, y = np.random.default_rng(0).random((2, 500))
        ls = BayesianLombScargle(t * time_unit, y * value_unit, 1 * value_unit, **model)
        setup = setup_of(ls)
        setup.with_a_signal("search_catalog")
        if self.shape or self._prior != "uniform":
            setup.options.require_bayesian("auto" if self.shape else "prior")
        self._limits.resolve(setup.units, (0, math.inf))
        read_red_noise(self.options.get("red_noise"), setup.units)

    @cached_property
    def columns(self) -> dict[str, type]:
        """The names and types of the columns of each row."""
        backend = resolve_backend(self.options.get("backend", "bgls"))
        kinds = peak_columns(is_bayesian(backend), self.shape)
        if self.shape:
            kinds |= {"log_bayes_factor": float} | shape_columns(self.shape == AUTO)
            kinds |= STAR_COLUMNS
        return kinds

    @property
    def record(self) -> dict[str, Any]:
        """The options, for the table to say how it was made."""
        own: dict[str, Any] = {
            "auto": self.shape is not None,
            "shape": self._named_shape,
        }
        own |= {"max_signals": MAX_SIGNALS} if self.shape else {}
        own |= {"n_peaks": self.n_peaks, "prior": self._prior} | self.options
        return {name: _recorded(own[name]) for name in own if own[name] is not None}

    @property
    def _named_shape(self) -> str | None:
        return None if self.shape == AUTO else self.shape

    @property
    def choices(self) -> Choices:
        """What the options say of a table's columns."""
        given = {_TIMESERIES[k]: v for k, v in self.options.items() if k in _TIMESERIES}
        given |= {k: v for k, v in self.options.items() if k in Choices._fields}
        return Choices(**given)

    @property
    def _limits(self) -> Limits:
        return Limits(*map(self.options.get, Limits._fields))

    @property
    def _prior(self) -> str | None:
        return self.options.get("prior", None if self.shape else "uniform")

    def _model_options(self, without: Any = ()) -> dict[str, Any]:  # noqa: ANN401
        options = {k: v for k, v in self.options.items() if k in _MODEL}
        # False only tells a table's reader to take no labels.
        unused = [k for k in _LABELS if options.get(k) is False]
        return {k: v for k, v in options.items() if k not in {*without, *unused}}

    def _with_unit(self, values: object) -> Any:  # noqa: ANN401
        return in_given_unit("unit", self.options.get("unit"), values)

    def _errors_with_unit(self, dy: object) -> Any:  # noqa: ANN401
        # They may have another unit than the values.
        return self._with_unit(dy) if getattr(dy, "unit", None) is None else dy

    def _of_arrays(
        self, t: object, y: object, dy: object = None
    ) -> BayesianLombScargle:
        return BayesianLombScargle(
            in_given_unit("time_unit", self.options.get("time_unit"), t),
            self._with_unit(y),
            self._errors_with_unit(dy),
            **self._model_options(),
        )

    def _of_timeseries(self, series: Table) -> BayesianLombScargle:
        name = self.options["signal_column_name"]
        dy = self.options.get("uncertainty")
        if "unit" in self.options:
            series = series.copy(copy_data=False)
            series[name] = self._with_unit(series[name])
            dy = self._errors_with_unit(series[dy] if isinstance(dy, str) else dy)
        return BayesianLombScargle.from_timeseries(
            series, name, dy, **self._model_options()
        )

    def _instance(self, curve: object) -> BayesianLombScargle:
        options = self.options
        if isinstance(curve, ValueError):
            raise curve
        if isinstance(curve, tuple | list | np.ndarray) and len(curve) in (2, 3):
            return self._of_arrays(*curve)
        if isinstance(curve, Table) and "signal_column_name" in options:
            return self._of_timeseries(curve)
        model = self._model_options(without={*_LABELS, "observable"})
        if isinstance(model.get("exposure"), str):
            del model["exposure"]
        if isinstance(curve, Selection):
            arguments = _in_time_order(curve.arguments) | model
            return BayesianLombScargle._from_selection(curve, arguments)
        if isinstance(curve, str | os.PathLike | Table):
            selection = (
                select(SourceTable.of(curve), self.choices)
                if isinstance(curve, Table)
                else read_file(curve, self.choices)
            )
            return BayesianLombScargle._from_selection(
                selection, selection.told() | model
            )
        raise TypeError(
            "a curve must be (t, y, dy), a TimeSeries or a path, not "
            f"{type(curve).__name__}"
        )

    def task(self, setup: ModelSetup) -> RangeSearch:
        """The automatic search of one curve."""
        task = RangeSearch.of(
            setup, "find_period", self._limits, self._prior, self._named_shape, True
        )
        return replace(task, max_signals=self.options.get("max_signals", MAX_SIGNALS))

    def _search(self, curve: object, warnings: list[str]) -> Outcome:
        setup = setup_of(self._instance(curve))
        if self.shape is None:
            task = RangeSearch.of(setup, "peaks", self._limits, self._prior)
            task, peaks = task.peaks(self.n_peaks)
            rows = [peak.columns() for peak in peaks]
        else:
            task = self.task(setup)
            found, outliers = task.rivals(self.n_peaks, progress=False)
            pairs = zip(found.rows, star_cells(setup, found, outliers), strict=True)
            rows = [peak.columns() | cells for peak, cells in pairs]
        kinds = self.columns
        epoch = setup.units.epoch
        power_unit = None if self.shape else setup.power_unit(task.periodogram)
        return Outcome(
            [
                [
                    kind(row[name]) if name in row else None
                    for name, kind in kinds.items()
                ]
                for row in rows
            ],
            column_units(list(kinds), setup.units, power_unit),
            None
            if epoch is None
            else (float(epoch.jd1), float(epoch.jd2), epoch.scale),
            warnings,
            "",
            setup.units.has_plain_days,
        )

    def _outcome(self, curve: object) -> Outcome:
        try:
            with collected_warnings() as messages:
                return self._search(curve, messages)
        except Exception as error:
            return Outcome.failure(error)

    def __call__(self, curves: list[object]) -> list[Outcome]:
        """Search each curve on one thread: the cores are shared among the workers."""
        with thread_limit(1):
            return list(map(self._outcome, curves))
