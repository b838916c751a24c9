"""Each instrument's offset and noise, and the data that the signals leave."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import QTable

from ..inputs.units import attach
from ..model.fit import Curve
from ..model.linear_model import LinearModel
from ..model.linearised import in_whole_noise, least_squares_covariance
from ..model.null_terms import NullTerms
from ..periodogram.setup import Setup
from ..utils.types import BoolArray, FloatArray
from .table import result_table


def _offset_errors(curve: Curve) -> FloatArray:
    model = in_whole_noise(curve)
    series = model.series
    if not model.terms.offset:
        return np.zeros(series.n_groups)
    # The offsets become the rows to fit, and all else the null terms.
    bare = replace(
        series,
        sigma=None if series.sigma is None else model.over_scale(series.sigma),
        bands=0 * series.bands,
        n_bands=1,
        covariates=model.over_scale(
            model.null_columns(series)[model.n_group_columns :]
        ),
    )
    rest = LinearModel(
        bare, NullTerms(False, False, 0), replace(model.noise, band_scales=None)
    )
    rows = 1.0 * (np.arange(series.n_groups)[:, None] == series.groups)
    return np.sqrt(least_squares_covariance(rest, model.over_scale(rows)).diagonal())


def instrument_table(setup: Setup, curve: Curve, outliers: BoolArray) -> QTable:
    """A row for each group."""
    model, series, units = curve.model, setup.observations.series, setup.units
    noise, groups, count = model.noise, series.groups, series.n_groups
    offsets = curve.null_coefficients[0]
    squares = (series.y - curve.predict(series)) ** 2 * ~outliers
    used = np.maximum(np.bincount(groups, ~outliers, count), 1)
    jitter = np.zeros(count) if noise.jitter is None else noise.jitter
    factor = noise.error_factor * (1 if series.sigma is None else curve.error_scale)
    columns = {
        "group": list(setup.observations.groups.names or [""]),
        "points": np.bincount(groups, minlength=count),
        "offset": model.data_offset + (offsets if offsets.size else np.zeros(count)),
        "offset_error": _offset_errors(curve),
        "jitter": jitter,
        "error_factor": np.full(count, factor),
        "rms": np.sqrt(np.bincount(groups, squares, count) / used),
    }
    return result_table("instruments", columns, units)


def residual_arguments(
    setup: Setup, curve: Curve, kept: Collection[int]
) -> dict[str, Any]:
    """The class's arguments for the data less all but some waves, in white noise."""
    observations, model, units = setup.observations, curve.model, setup.units
    series, noise = observations.series, model.noise
    removed = Curve(model, [w for row, w in enumerate(curve.waves) if row not in kept])
    y = series.y - removed.signals(series) - noise.systematics_at(series, series)
    sigma = noise.sigma(model.series)
    if sigma is not None:
        # Noise that changes between neighbours raises peaks as white noise does.
        for kernel in noise.kernels.values():
            shared = noise.neighbours_covariances(kernel, model.series).mean()
            sigma = np.hypot(
                sigma, np.sqrt(max(kernel.term().get_value([0.0])[0] - shared, 0))
            )
        sigma = attach(sigma / model.over_scale(np.ones(y.size)), units.amplitude)
    return {
        "t": observations.t,
        "y": attach(y, units.value),
        "dy": sigma,
        "groups": observations.groups.labels,
        "bands": observations.bands.labels,
        "covariates": observations.covariates or None,
        "trend": setup.options.trend,
        "observable": setup.options.observable,
        "exposure": setup.options.arguments()["exposure"],
        "noise": "scaled" if setup.options.noise == "scaled" else None,
    }
