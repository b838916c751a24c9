"""What earlier releases stored, as today's plain data. No other module knows of it.

A pickle names each class by its module. `install` puts an inert stub wherever an old
pickle may look for a class that has gone, and the `upgraded` functions turn the old
state into today's. Nothing here imports the rest of the package until `install` runs.
"""

import sys
from collections.abc import Callable, Collection, Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Self

import numpy as np
from astropy.table import Table
from astropy.utils.masked import Masked

State = dict[str, Any]

# The release that wrote the checkpoints which do not name theirs.
_UNNAMED_RELEASE = "0.2.0"

# Classes that still work, by their place in an old pickle and their place today.
_MOVED = {
    "projection.result.Projection": "backends.projection.Projection",
    "results.timed_table.TimedTable": "results.table.ResultTable",
}
# The private classes and functions that results of 0.3.0 hold, by module.
_PRIVATE = {
    "analysis.automatic.scan": "Span",
    "analysis.shapes.eclipses": "Eclipses",
    "analysis.shapes.quasiperiodic": "_Course",
    "analysis.shapes.sawtooth": "Sawtooth",
    "analysis.shapes.transit": "Transit",
    "inputs.observations": "Labelling Observations",
    "inputs.options": "ModelOptions",
    "inputs.red_noise": "_Constant _no_bounds",
    "model.component": "Parameter",
    "model.covariance": "Covariance GroupedCovariance",
    "model.fit": "Curve Fit Wave",
    "model.keplerian": "Keplerian",
    "model.kernels": "Family Kernel",
    "model.linear_model": "LinearModel",
    "model.noise": "Noise",
    "model.null_terms": "NullTerms Trend",
    "model.red_noise": "_exponential _exponential_bounds _rotation _rotation_bounds",
    "model.series": "Series",
    "model.signal": "Harmonics",
    "model.smooth_noise": "_bounds _coefficients _steep_coefficients",
    "periodogram.setup": "Setup",
}
# What their red noise was factorised with.
_CELERITE = {
    "celerite2": "",
    "celerite2.core": "ConstantMean",
    "celerite2.numpy": "GaussianProcess",
    "celerite2.terms": "ComplexTerm RealTerm TermSum",
}
_RECORDS = {
    "Harmonics": "harmonics",
    "Keplerian": "orbit",
    "Kernel": "kernel",
    "Noise": "noise",
    "NullTerms": "null terms",
    "_Course": "course",
}
_SHAPES = {"Eclipses": "eclipses", "Sawtooth": "sawtooth", "Transit": "trapezoid"}
_FAMILIES = {
    "_exponential": "exponential",
    "_rotation": "rotation",
    "_coefficients": "smooth",
    "_steep_coefficients": "steep",
}
# The fields that version 2 of results has under other names.
_FIELDS = {
    "noise": {"clock": "red_noise_time", "disturbance": "systematics"},
    "retimed": {"clock": "phase_model"},
}
# The modules that are stubs for now, and whether their import had been barred.
_displaced: dict[str, bool] = {}


class _Stub:
    """Takes an old object's state, or a named tuple's ``items``, and does nothing."""

    items: tuple[Any, ...]

    def __new__(cls, *items: object) -> Self:
        stub = super().__new__(cls)
        if items:
            stub.items = items
        return stub


class _Rounding:
    """The format of a column of 0.5.0, which `upgraded_table` takes off again."""

    def __call__(self, cell: object) -> str:
        return str(cell)


def _module(path: str) -> ModuleType:
    """The module at a path, or an empty one in its place, and so for its parents."""
    try:
        return import_module(path)
    except ModuleNotFoundError:
        _module(path.rpartition(".")[0])
        return sys.modules.setdefault(path, ModuleType(path))


def _add_stubs(module: ModuleType, names: str) -> None:
    for name in names.split():
        if not hasattr(module, name):
            setattr(module, name, type(name, (_Stub,), {}))


def _covariance_of_red_noise(name: str) -> type:
    """Its stub. celerite2's classes come next in the pickle, so they need theirs."""
    if name != "CorrelatedCovariance":
        raise AttributeError(name)
    if _displaced or find_spec("celerite2") is None:
        for path, names in _CELERITE.items():
            _displaced.setdefault(path, path in sys.modules)
            sys.modules[path] = ModuleType(path)
            _add_stubs(sys.modules[path], names)
    return type(name, (_Stub,), {})


def _remove_celerite_stubs() -> None:
    """So that importing celerite2 fails again, as it should."""
    while _displaced:
        path, was_barred = _displaced.popitem()
        del sys.modules[path]
        if was_barred:
            sys.modules[path] = None  # type: ignore[assignment]


def install() -> None:
    """Make every name that an old pickle can hold importable from its old place."""
    for path, names in _PRIVATE.items():
        _add_stubs(_module(f"{__package__}.{path}"), names)
    for old, new in _MOVED.items():
        path, _, name = f"{__package__}.{new}".rpartition(".")
        moved = getattr(import_module(path), name)
        path, _, name = f"{__package__}.{old}".rpartition(".")
        setattr(_module(path), name, moved)
    vars(_module(f"{__package__}.results.described"))["Rounding"] = _Rounding
    correlated = _module(f"{__package__}.model.correlated")
    vars(correlated)["__getattr__"] = _covariance_of_red_noise


def _with_offered_labels(data: State, roles: Collection[str]) -> State:
    """0.5.0 kept a file's own groups and bands apart, for the automatic search."""
    offered = data.get("offered", {})
    taken = {role: offered[role] for role in offered if role in roles}
    kept = {name: data[name] for name in data.keys() - {"offered", "in_use"}}
    return {"unasked": tuple(taken)} | kept | taken


def upgraded_instance(state: State) -> State:
    """The state of a `BayesianLombScargle` of any release."""
    later_options = dict.fromkeys(["red_noise", "observable", "exposure"])
    return state | {
        "_given": later_options | state["_given"],
        "_data": _with_offered_labels(state["_data"], ("groups", "bands")),
    }


def upgraded_header(
    header: State, ours: State, fingerprint: Callable[[object], str]
) -> State:
    """A checkpoint's first line, as the run whose line is ``ours`` should read it."""
    options = dict(header["options"])
    release = header.get("package", _UNNAMED_RELEASE)
    # Up to 0.5.0, the command named the prior that was then its default.
    is_old = release.split(".")[:2] in (["0", str(minor)] for minor in range(6))
    is_default = options.get("prior") == fingerprint("log-uniform")
    if is_old and is_default and "prior" not in ours["options"]:
        del options["prior"]
    # In 0.2.0, the automatic search was the shape "harmonics".
    is_automatic = ours["options"].get("shape") == fingerprint("auto")
    was_automatic = options.get("shape") == fingerprint("harmonics")
    if release == _UNNAMED_RELEASE and is_automatic and was_automatic:
        options["shape"] = fingerprint("auto")
    return header | {"package": release, "options": options}


def older_contents(header: State, contents: tuple[str, Any, Any]) -> Iterator[object]:
    """What else a curve may be known by, in a checkpoint with this first line."""
    if header["package"] != _UNNAMED_RELEASE:
        return
    name, curve, _ = contents
    if not isinstance(curve, dict):
        yield name, curve
        return
    columns = {key: curve[key] for key in curve if key != "observable"}
    yield name, columns
    # One dropped row gave a mask to all the objects that were read with it.
    yield name, columns | {"y": Masked(columns["y"])}


def upgraded_table(table: Table) -> None:
    """Take off the formats that 0.5.0 gave its columns."""
    for column in table.itercols():
        if isinstance(column.info.format, _Rounding):
            column.info.format = None


def _plain(item: Any) -> Any:  # noqa: ANN401
    """One of 0.3.0's objects, which may be a stub, as version 2 has it."""
    name = type(item).__name__
    if name == "Wave":
        fields = "signal", "parameters", "amplitudes", "parts"
        values = map(_plain, getattr(item, "items", item))
        return {"kind": "wave"} | dict(zip(fields, values, strict=False))
    if name == "Family":
        return {"family": _FAMILIES.get(getattr(item.coefficients, "__name__", ""))}
    if name in _SHAPES:
        # Of a fitted shape's priors, a result needs only the zero of its phases.
        span = {"kind": "span", "low": 1.0, "high": 2.0, "prior": "uniform"}
        setting = {"kind": "setting", "span": span, "highest": 2.0, "baseline": 1.0}
        setting |= {"reference": item.reference, "scatter": 1.0}
        return {"shape": _SHAPES[name], "setting": setting}
    if name in _RECORDS:
        fields_now = {key: _plain(value) for key, value in vars(item).items()}
        return {"kind": _RECORDS[name]} | fields_now
    return tuple(map(_plain, item)) if type(item) in (tuple, list) else item


def _from_private_objects(state: State) -> State:
    """A result of version 1, which was the private objects themselves, as version 2."""
    setup = state["_setup"]
    curve = state["_curve"]
    observations = setup.observations
    options = setup.options
    series = observations.series
    units = observations.units

    def with_unit(values: Any, unit: Any) -> Any:  # noqa: ANN401
        return values if unit is None or values is None else values * unit

    data = {
        "t": observations.absolute_times,
        "y": with_unit(series.y, units.value),
        "dy": with_unit(series.sigma, units.amplitude),
        "time_resolution": series.time_resolution,
    }
    if data["t"] is None:
        data["t"] = with_unit(series.t, units.time)
    for labels in (observations.groups, observations.bands):
        data[labels.argument] = (
            np.array(labels.names)[labels.indices] if labels.names else None
        )
    covariates = zip(
        observations.covariate_units.items(), series.covariates, strict=True
    )
    data["covariates"] = {key: with_unit(row, unit) for (key, unit), row in covariates}
    jitter = options.jitter
    prior = options.amplitude_prior
    if isinstance(jitter, np.ndarray):
        values = with_unit(jitter, units.amplitude)
        jitter = dict(zip(observations.groups.names, values, strict=False)) or values[0]
    is_bayesian = options.backend.normalization == "log_probability"
    fitted = vars(curve.model.series)
    return {
        "version": 2,
        "table": state["table"],
        "result": {k: state[k] for k in state.keys() - {"table", "_setup", "_curve"}},
        "data": data,
        "options": {
            "backend": options.backend,
            "noise": options.noise if is_bayesian else None,
            "amplitude_prior": with_unit(prior, units.amplitude)
            if isinstance(prior, float)
            else prior,
            "jitter": jitter,
            "trend": options.trend,
            "red_noise": options.given_red_noise,
            "observable": options.observable,
            "exposure": None,
        },
        "astropy options": {
            name: getattr(setup, name)
            for name in ("fit_mean", "center_data", "nterms", "normalization")
        },
        "fitted data": {
            name: fitted[name]
            for name in fitted
            if not np.array_equal(fitted[name], getattr(series, name))
        },
        "null terms": _plain(curve.model.terms),
        "noise": _plain(curve.model.noise),
        "waves": _plain(curve.waves),
    }


def _with_todays_fields(item: Any) -> Any:  # noqa: ANN401
    if isinstance(item, tuple):
        return tuple(map(_with_todays_fields, item))
    if not isinstance(item, dict):
        return item
    names = _FIELDS.get(item.get("kind", ""), {})
    return {names.get(key, key): _with_todays_fields(item[key]) for key in item}


def _with_every_signal(state: State) -> State:
    """A result's own fields, with what releases up to 0.4.0 kept of other signals."""
    own = dict(state["result"])
    table = state["table"]
    frequency = np.array([wave["parameters"][0] for wave in state["waves"]])
    if "log_bayes_factor" in own and not own.get("_log_odds"):
        # Only the first signal's odds were kept, and which others were significant.
        periods = np.asarray(own["other_periods"])
        rows = [0, *np.abs(np.outer(periods, frequency) - 1).argmin(axis=1).tolist()]
        rest = [row for row in range(frequency.size) if row not in rows]
        state["waves"] = tuple(state["waves"][row] for row in rows + rest)
        frequency = frequency[rows]
        own["_log_odds"] = (own["log_bayes_factor"], *[np.nan] * periods.size)
        shapes = [
            *(own.get("_shapes") or table["shape"]),
            *[""] * len(own["_evidence"]),
        ]
        own["_shapes"] = tuple(shapes[: len(own["_evidence"])])
    count = len(own["_log_odds"]) if "_log_odds" in own else len(table)
    if not own.get("_periods"):
        rows = [np.array([[each, 1.0]]) for each in frequency[:count]]
        if "_evidence" in own:
            tried, log_odds = own["_evidence"].T
            rows[0] = np.c_[tried, np.exp(log_odds - own["log_bayes_factor"])]
        elif "probability" in table.colnames:
            rivals = table.meta.get("rivals") or [[]] * count
            for row in range(count):
                others = [[1 / period, share] for period, share in rivals[row]]
                rows[row] = np.array(
                    [[frequency[row], table["probability"][row]], *others]
                )
        own["_periods"] = tuple(rows)
    # Each period's odds were kept only for a search's first signal.
    own["_periods"] = tuple(np.c_[p, np.full(len(p), np.nan)] for p in own["_periods"])
    if "_evidence" in own:
        first = own["_periods"][0]
        first[:, 2] = own["_evidence"][: len(first), 1]
    # A search's table is of the first signal alone.
    flags = table["flags"][:1] if "_evidence" in own else table["flags"]
    own["_flags"] = (*map(str, flags), *[""] * (count - len(flags)))
    return own


def upgraded_result(state: State) -> State:
    """The state of a `PeriodSearch` or of `Signals` of any release, as version 3."""
    if "version" not in state:
        _remove_celerite_stubs()
        state = _from_private_objects(state)
    if state["version"] == 2:
        state = state | {"version": 3}
        state["data"] = _with_offered_labels(
            state["data"], state["data"].get("in_use", ())
        )
        state["noise"] = _with_todays_fields(state["noise"])
        state["waves"] = _with_todays_fields(state["waves"])
        state["result"] = _with_every_signal(state)
    return state
