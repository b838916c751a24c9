"""The data taken apart by a fit: a table of its parts, and what the signals leave."""

from collections.abc import Collection
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..engines.celerite import Oscillations
from ..inputs.observations import Observations
from ..inputs.units import attach, with_all_digits
from ..model.fit import (
    Curve,
    Parts,
    process_kernels,
)
from ..model.timing.events import Events
from ..periodogram.setup import ModelSetup
from ..utils.types import BoolArray, FloatArray
from .table import result_table


def _spread(values: Any, kept: BoolArray | None) -> Any:  # noqa: ANN401
    """Values for the rows in use, among masked ones for the others."""
    if kept is None:
        return values
    spread = values[np.maximum(np.cumsum(kept) - 1, 0)]
    if isinstance(values, Time):
        spread[~kept] = np.ma.masked
        return spread
    # Whatever drops the mask must not find a neighbour's value under it.
    np.asarray(spread)[~kept] = np.nan if spread.dtype.kind == "f" else False
    return np.ma.array(spread, mask=~kept)


def points_table(
    observations: Observations,
    curve: Curve,
    row: int | None,
    events: Events | None,
    outliers: BoolArray,
) -> QTable:
    """With one of the curve's waves, and its events, as the signal; or with none."""
    series = observations.series
    units = observations.units
    parts = Parts.of(curve, row, series.y)
    t = series.t
    phase = np.full(t.size, np.nan)
    in_dip = np.zeros(t.size, bool)
    cycles: FloatArray = np.zeros(t.size)
    if events is not None:
        (signal, parameters, *_) = events.wave
        line = events.line
        is_stable = signal.is_periodic
        cycles = events.cycles(t) if is_stable else (t - line.epoch[0]) / line.period[0]
        phase = (cycles + 0.5) % 1 - 0.5
        in_dip = signal.is_in_dip(parameters, t)
    errors = np.full(t.size, np.nan) if series.sigma is None else series.sigma
    columns = {
        "time": t if units.epoch is None else with_all_digits(observations.t),
        "value": series.y,
        "error": errors,
        "phase": phase,
        **parts._asdict(),
        "outlier": outliers,
        "in_dip": in_dip,
        "cycle": np.floor(cycles + 0.5).astype(int),
    }
    spread = {
        name: _spread(values, observations.kept) for name, values in columns.items()
    }
    return result_table("points", spread, units)


def residual_arguments(
    setup: ModelSetup, curve: Curve, kept: Collection[int]
) -> dict[str, Any]:
    """The class's arguments for the data less all but some waves, in the fitted noise.

    A quasi-periodic signal joins the noise, since its fit has followed the noise too.
    """
    observations = setup.observations
    model = curve.model
    units = setup.units
    series = observations.series
    noise = model.noise
    removed = [wave for row, wave in enumerate(curve.waves) if row not in kept]
    stable = Curve(model, [wave for wave in removed if wave.signal.is_periodic])
    y = series.y - stable.signals(series) - noise.systematics_at(series, series)
    kernels = [*noise.kernels.values(), *process_kernels(removed)]
    red_noise = None
    if kernels:
        red_noise = Oscillations(*np.hstack([k.coefficients() for k in kernels]))
    sigma = noise.sigma(model.series)
    if sigma is not None:
        sigma = attach(sigma / model.over_scale(np.ones(y.size)), units.amplitude)
    return {
        "t": observations.t,
        "y": attach(y, units.value),
        "dy": sigma,
        "red_noise": red_noise,
        "groups": observations.groups.labels,
        "bands": observations.bands.labels,
        "covariates": observations.covariates or None,
        "trend": setup.options.trend,
        "observable": setup.options.observable,
        "exposure": setup.options.arguments()["exposure"],
        "noise": "scaled" if setup.options.noise == "scaled" else None,
    }
