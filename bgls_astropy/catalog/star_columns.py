"""The columns that describe a star in an automatic survey, beyond its first period."""

import math
from typing import Any

import numpy as np

from ..engines.phasors import harmonic_columns
from ..model.fit import Curve
from ..model.linearised import least_squares_covariance
from ..periodogram.analysis.description import SEEN_ONCE
from ..periodogram.setup import Setup
from ..search.report import Report
from ..search.shapes import shape_name
from ..utils.types import BoolArray

#: They follow the released columns, in this order.
STAR_COLUMNS: dict[str, type] = {
    "significant": bool,
    "n_points": int,
    **dict.fromkeys(["baseline", "mean", "rival_period", "second_period"], float),
    "second_shape": str,
    **dict.fromkeys(["second_log_odds", "r21", "phi21", "r31", "phi31"], float),
}
# A harmonic has a phase, and the first is a measure for the others, at so many errors.
_MEASURED = 3.0
_SAMPLES = 256


def fourier_parameters(curve: Curve) -> dict[str, float]:
    """The ratios and phase differences of the first signal's cosine series.

    The first three harmonics are fitted freely, so that no shape's prior pulls on them.
    """
    wave, model = curve.waves[0], curve.model
    signal, parameters, t = wave.signal, wave.parameters, model.series.t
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
    is_measured, found = np.abs(terms) > _MEASURED * errors, {}
    for k in (2, 3) if is_measured[0] else ():
        found[f"r{k}1"] = abs(terms[k - 1] / terms[0])
        if is_measured[k - 1]:
            found[f"phi{k}1"] = (
                np.angle(terms[k - 1]) - k * np.angle(terms[0])
            ) % math.tau
    return found


def star_cells(
    setup: Setup, found: Report, outliers: BoolArray
) -> list[dict[str, Any]]:
    """For each row of a star. A cell that would mean nothing is left out."""
    series, (first, *others) = setup.observations.series, found.signals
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
