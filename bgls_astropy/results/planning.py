"""What the data could have shown, and when to observe next."""

import math
from dataclasses import replace

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..inputs.arguments import whole_number
from ..inputs.columns import read_numbers
from ..inputs.powers import read_probability
from ..inputs.units import Units, attach, one_value
from ..model.fit import Curve, in_whole_noise, with_covariance
from ..model.linear_model import LinearModel
from ..model.next_observations import Plan
from ..periodogram.setup import ModelSetup
from ..search.flags import DRIFT
from ..search.problem import SIGNIFICANT
from ..search.sensitivity import limiting_amplitudes
from ..search.shapes.base import Span
from ..utils.types import FloatArray
from .planets import Star
from .table import result_table

# Which signals the data could have shown, as a table.

_USUAL_PERIODS = 60
_MOST_PERIODS = 100_000
# The limits are worked out for this many periods at a time.
_BATCH = 200
# An orbit with fewer cycles in the data than this may be fitted as a trend.
_FEW_CYCLES = 2.0


def searched_span(table: QTable, baseline: float) -> Span:
    """The range and the prior of the search that gave a table."""
    low, high = (
        float(np.asarray(table.meta[f"{end}_frequency"]))
        for end in ("minimum", "maximum")
    )
    return Span(low or min(0.01 / baseline, high / 100), high, table.meta["prior"])


def _masked_if_infinite(limits: FloatArray) -> FloatArray:
    return np.ma.masked_invalid(limits) if np.isinf(limits).any() else limits


def limit_table(
    setup: ModelSetup,
    curve: Curve,
    found: QTable,
    periods: object,
    completeness: object,
    star: Star | None,
) -> QTable:
    """The limits beside a curve's signals, for the search whose table was ``found``."""
    share = one_value("completeness", read_probability("completeness", completeness))
    if not 0 < share < 1:
        raise ValueError(f"completeness must be between 0 and 1, not {completeness}")
    span = searched_span(found, curve.model.baseline)
    units = setup.units
    # Beside a trend, a period that is longer than the data is fitted as part of it.
    cycles = 1 if curve.model.terms.trend else DRIFT
    lowest = max(span.low, min(cycles / curve.model.baseline, span.high))
    if periods is None:
        # Steps that are no simple ratio miss the day's harmonics, where nothing shows.
        values = np.geomspace(1.0007 / span.high, 0.9993 / lowest, _USUAL_PERIODS)
    else:
        values = np.ravel(units.strip_time("periods", read_numbers("periods", periods)))
    if not (np.isfinite(values) & (values > 0)).all() or values.size > _MOST_PERIODS:
        raise ValueError(
            f"periods must be up to {_MOST_PERIODS:,} positive, finite times"
        )
    is_searched = (values * span.high > 1 - 1e-9) & (values * lowest < 1 + 1e-9)
    model = in_whole_noise(curve)
    limits = np.where(is_searched, 0, np.inf)
    observable = (
        "velocity" if star else found.meta.get("observable", setup.options.observable)
    )
    alarm = found.meta.get("false_alarm_probability")
    threshold = -math.log(alarm) if alarm else SIGNIFICANT
    tests = [(model, threshold, is_searched)]
    if observable == "velocity":
        # A slow orbit must beat a parabola too. A trend may be a longer orbit, which
        # bends once more, and must be beaten significantly.
        degree = max(model.terms.trend, 3) if model.terms.trend else 2
        terms = replace(model.terms, trend=degree)
        curved = LinearModel(model.series, terms, model.noise)
        is_slow = is_searched & (values * _FEW_CYCLES > model.baseline)
        tests.append((curved, threshold if model.terms.trend else 0, is_slow))
    for null, least, is_tested in tests:
        rows = np.flatnonzero(is_tested)
        for part in (rows[k : k + _BATCH] for k in range(0, rows.size, _BATCH)):
            frequency = 1 / values[part]
            own = limiting_amplitudes(null, span, frequency, observable, least, share)
            limits[part] = np.maximum(limits[part], own)
    is_finite = np.isfinite(limits)
    columns = {"period": values, "amplitude": _masked_if_infinite(limits)}
    meta: dict[str, object] = {"completeness": share}
    if star is not None:
        mass, axis = star.companion(values, np.where(is_finite, limits, 0), 0)
        columns["minimum_mass"] = _masked_if_infinite(np.where(is_finite, mass, np.inf))
        columns["semi_major_axis"] = axis
        meta["stellar_mass"] = star.mass * u.M_sun
    return result_table("limits", columns, units, meta)


# The times at which to observe next, as a table.

_MOST_TIMES = 100_000
_MOST_CHOSEN = 100
# Each choice weighs every time, so this product bounds the work.
_MOST_WORK = 1_000_000
_MOST_RIVALS = 30


def observation_table(
    curve: Curve, row: int, periods: FloatArray, units: Units, times: object, n: int
) -> QTable:
    """The best ``n`` times for a wave with these frequencies and probabilities."""
    t = np.ravel(units.strip_times(times))
    if not np.isfinite(t).all() or t.size > _MOST_TIMES:
        raise ValueError(f"times must be up to {_MOST_TIMES:,} finite, unmasked times")
    if whole_number("n", n, 1, _MOST_CHOSEN) > t.size:
        raise ValueError(f"n is {n}, but times has only {t.size} to choose from")
    if n * t.size > _MOST_WORK:
        raise ValueError(
            f"n times the number of times is {n * t.size:,}, and the most is "
            f"{_MOST_WORK:,}: offer fewer times"
        )
    if curve.waves[row].is_known:
        raise ValueError(f"Signal {row} is a known orbit, so its period is settled")
    if not curve.waves[row].signal.is_periodic:
        raise ValueError(
            f"Signal {row} is quasi-periodic: it loses its phase, so no single visit "
            "settles its period. Observe it over several cycles"
        )
    likeliest = periods[np.argsort(-periods[:, 1])[:_MOST_RIVALS], :2]
    likeliest = likeliest[likeliest[:, 1] >= 1e-3 * likeliest[0, 1]]
    plan = Plan(curve, row, likeliest, t)
    places = plan.best_times(n)
    wave = with_covariance(curve, row)
    errors = wave.frequency_error / wave.frequency**2 * plan.narrowing(places)
    probabilities = plan.probabilities(places)
    columns = {
        "time": times.ravel()[places] if isinstance(times, Time) else t[places],
        "index": places,
        "probability": probabilities[1:],
        "period_error": errors[1:],
    }
    error = attach(errors[0], units.stated.time)
    meta = {
        "probability": float(probabilities[0]),
        "period_error": error if isinstance(error, u.Quantity) else float(error),
    }
    return result_table("plan", columns, units, meta)
