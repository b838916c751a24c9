"""A fit's offsets and its trend, as another code would take them up."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
from astropy.table import QTable

from ..inputs.units import Units
from ..model.fit import Curve, free_rows, least_squares_covariance, whole_noise
from ..model.linear_model import LinearModel, NullTerms
from ..periodogram.setup import ModelSetup
from ..search.systematics.slow_changes import LONG_ORBIT, TRENDS
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray
from .table import masked_where_nan, result_table

# In standard deviations of the noise: a parabola that misses by more is no stand-in.
_MISFIT = 0.5
_DEGREES = {name: degree for degree, name in TRENDS.items()} | {LONG_ORBIT: 2}


class Baseline:
    """Each group's offset, then any slope and curvature about the middle of the data.

    ``drifts`` are the curve's waves that are too slow to have a period. Those and any
    polynomial are described by the nearest parabola. The waves that are ``left_out``
    count as noise.
    """

    def __init__(
        self, curve: Curve, drifts: Collection[int], left_out: Collection[int] = ()
    ) -> None:
        model = curve.model
        kept = {row: w for row, w in enumerate(curve.waves) if row not in left_out}
        if left_out:
            curve = Curve(model, [*kept.values()])
        noise = model.noise
        found = [_DEGREES[name] for name, _ in noise.found if name in _DEGREES]
        #: Whether the search fitted a trend among the systematics.
        self.has_long_orbit = bool(found)
        degree = max([model.terms.trend, *found, 2 if drifts else 0])
        self.degree = min(degree, 2)
        self.n_offsets = model.series.n_groups * model.terms.offset
        self.epoch = model.mid_time
        #: The curve with its drifts as they were fitted.
        self.whole = curve
        #: The curve with that parabola among its null terms, in the place of the waves.
        self.curve = curve
        if drifts or found:
            terms = replace(model.terms, trend=degree)
            noise = replace(noise, systematics=None) if found else noise
            waves = [w for row, w in kept.items() if row not in drifts]
            self.curve = Curve(LinearModel(model.series, terms, noise), waves)

    @cached_property
    def _nearest(self) -> Curve:
        """The curve with these terms that is nearest to the whole one."""
        model = self.curve.model
        if self.curve is self.whole and model.terms.trend == self.degree:
            return self.curve
        series = replace(model.series, y=self.whole.predict(model.series))
        terms = replace(model.terms, trend=self.degree)
        return Curve(LinearModel(series, terms, model.noise), self.curve.waves)

    @cached_property
    def values(self) -> FloatArray:
        """The offsets, and then the coefficients of the powers of time."""
        model = self._nearest.model
        offsets, others = self._nearest.null_coefficients
        first = model.series.n_bands - 1
        powers = model.trend.in_powers(others[first : first + self.degree])
        powers /= (0.5 * model.baseline) ** np.arange(self.degree + 1)
        return np.r_[model.data_offset + offsets + powers[0], powers[1:]]

    @cached_property
    def rows(self) -> FloatArray:
        """What each of `values` multiplies, at the first band's scale."""
        series = self.curve.model.series
        groups = np.arange(self.n_offsets)[:, None] == series.groups
        powers = (series.t - self.epoch) ** np.arange(1, self.degree + 1)[:, None]
        return self.curve.model.over_scale(np.vstack([groups, powers]))

    @cached_property
    def noise(self) -> LinearModel:
        """The whole noise, with only the other null terms: bands and covariates."""
        model = whole_noise(self.curve)
        series = model.series
        others = model.null_columns(series)[model.n_group_columns :]
        others = np.delete(others, series.n_bands - 1 + np.arange(self.degree), axis=0)
        bare = replace(
            series,
            sigma=None if series.sigma is None else model.over_scale(series.sigma),
            bands=0 * series.bands,
            n_bands=1,
            covariates=model.over_scale(others),
        )
        noise = replace(model.noise, band_scales=None)
        return LinearModel(bare, NullTerms(False, False, 0), noise)

    @cached_property
    def errors(self) -> FloatArray:
        """Those of `values`, with the signals free."""
        if not self.rows.size:
            return np.zeros(0)
        t = self.noise.series.t
        free = [free_rows(w, t) for w in self.curve.waves if w.signal.is_periodic]
        model = self.noise.with_columns(np.vstack(free)) if free else self.noise
        return np.sqrt(least_squares_covariance(model, self.rows).diagonal())

    def warn_of_misfit(self) -> None:
        """Say so if the drift is far from a parabola."""
        model = self.whole.model
        misfit = self.whole.predict(model.series) - self._nearest.predict(model.series)
        if misfit.std() > _MISFIT * self.whole.residuals().std():
            warn(
                "The drift is no parabola: the nearest one misses it by "
                f"{misfit.std():.2g} (rms). model() has the whole of it."
            )


def trend_table(baseline: Baseline, units: Units) -> QTable:
    """One row, or none if the model has no drift."""
    baseline.warn_of_misfit()
    count = min(baseline.degree, 1)
    own = slice(baseline.n_offsets, None)
    # A straight line has no curvature, and so no error of it.
    slope, curvature = np.r_[baseline.values[own], 0, 0][:2]
    errors = np.r_[baseline.errors[own], np.nan, np.nan]
    cells = {
        "slope": slope,
        "slope_error": errors[0],
        "curvature": curvature,
        "curvature_error": errors[1],
        "epoch": baseline.epoch,
    }
    columns = {name: masked_where_nan([cell] * count) for name, cell in cells.items()}
    return result_table("trend", columns, units)


def instrument_table(
    setup: ModelSetup, curve: Curve, baseline: Baseline, outliers: BoolArray
) -> QTable:
    """A row for each group."""
    model = curve.model
    series = setup.observations.series
    noise = model.noise
    groups = series.groups
    count = series.n_groups
    offsets = np.full(count, model.data_offset)
    errors: FloatArray = np.zeros(count)
    if baseline.n_offsets:
        offsets = baseline.values[:count]
        errors = baseline.errors[:count]
    squares = (series.y - curve.predict(series)) ** 2 * ~outliers
    used = np.maximum(np.bincount(groups, ~outliers, count), 1)
    factor = noise.error_factor * (1 if series.sigma is None else curve.error_scale)
    columns = {
        "group": list(setup.observations.groups.names or [""]),
        "points": np.bincount(groups, minlength=count),
        "offset": offsets,
        "offset_error": errors,
        "jitter": np.zeros(count) if noise.jitter is None else noise.jitter,
        "error_factor": np.full(count, factor),
        "rms": np.sqrt(np.bincount(groups, squares, count) / used),
    }
    return result_table("instruments", columns, setup.units)
