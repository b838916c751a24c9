"""The density of many fits at once, with its gradient and its curvature.

Given its parameters, a sum of components is linear and Gaussian, so the amplitudes
and the null terms integrate out. Let ``P`` be the data's precision that results, and
``alpha = P y``. The curvature is ``v' P v``: for a change of the mean ``v`` is that
change, as in Gauss-Newton, and for a change ``dC`` of the covariance it is
``dC alpha / sqrt(2)``, the "average information" of Gilmour et al. (1995).
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..engines.marginal import Marginal, Terms, combine
from ..utils.types import FloatArray
from .component import Component
from .fit_data import FitData
from .group_offsets import OFFSETS, GroupOffsets
from .levels import LEVELS, NoiseLevels
from .outliers import weigh_outliers
from .white_noise import WhiteNoise

#: The label of the `WhiteNoise`, which every sum has.
WHITE = "white"

# Fits are taken in batches of about so many values, to stay in cache.
_BATCH_ELEMENTS = 200_000
# In strides: the step of the differences that give the slopes of priors and terms.
_DIFFERENCE = 1e-6


@cache
def _steps_in_turn(count: int) -> FloatArray:
    """No step, and then one in each parameter."""
    return np.eye(count + 1, count, -1)


class Assessment(NamedTuple):
    """One row of each array per fit."""

    #: The log of likelihood times prior.
    log_density: FloatArray
    gradient: FloatArray
    curvature: FloatArray
    #: The factors on the points' variances that suit this fit's outliers.
    inflation: FloatArray


class Workings(NamedTuple):
    """What else an assessment finds out."""

    marginal: Marginal
    #: The coefficients of the null terms, and then of each component's columns.
    coefficients: FloatArray
    #: Their derivatives by the parameters.
    slopes: FloatArray
    #: The data less the null terms' fit, over their bands' scales.
    residual: FloatArray
    #: Each point's independent variance, inflated if it is an outlier.
    white: FloatArray
    outlier_probability: FloatArray


class Part(NamedTuple):
    """A component, and where its parameters, columns and terms are."""

    component: Component
    own: slice
    columns: slice
    terms: slice


class Evidence:
    """Assesses rows of parameters for a sum of labelled components.

    With ``least_squares``, amplitudes are at their best and not integrated out.
    """

    def __init__(
        self,
        data: FitData,
        components: Mapping[str, Component],
        has_outliers: bool = False,
        least_squares: bool = False,
    ) -> None:
        self.data, self.parts = data, {}
        self._has_outliers, self._least_squares = has_outliers, least_squares
        ends, is_real, is_noise = np.array([0, len(data.null), 0]), [], []
        for label, component in components.items():
            typical = [sum(p.bounds) / 2 for p in component.parameters]
            rates = component.terms(np.nan_to_num(np.array([typical])))[1][0]
            starts, ends = (
                ends,
                ends + np.array([len(typical), component.size, rates.size]),
            )
            self.parts[label] = Part(
                component, *map(slice, starts.tolist(), ends.tolist())
            )
            is_real += list(rates.imag == 0)
            is_noise += [component.is_red_noise] * rates.size
        self._n_columns, self._n_terms, self._n_real = (
            int(ends[1]),
            len(is_real),
            sum(is_real),
        )
        # From complex numbers, seen as pairs of floats, to the engine's layout.
        self._packing = np.array(
            [2 * k for k, real in enumerate(is_real) if real]
            + [2 * k + j for k, real in enumerate(is_real) if not real for j in (0, 1)],
            int,
        )
        #: Which places in the engine's terms are those of red noise.
        self.is_noise_term = np.array(is_noise, bool)[self._packing // 2]
        self._set_clocks(components)
        self.parameters = [p for c in components.values() for p in c.parameters]
        table = np.reshape(
            [(*p[1:3], *p.bounds, *p[5:]) for p in self.parameters], (-1, 8)
        )
        self.mean, self.width, self.low, self.high, self.stride = table.T[:5]
        self.is_level, self.is_flat, self.is_relative = table.T[5:] > 0
        self._any_relative = self.is_relative.any()
        self._pull = np.where(self.is_flat, 0, self.width**-2)

    def _set_clocks(self, components: Mapping[str, Component]) -> None:
        """The intervals for each place in the terms, and those without any `LEVELS`."""
        data, self._white_levels = self.data, None
        self.steady_intervals, self._offsets_place = data.intervals[:, None], None
        if OFFSETS in components:
            is_own = self._packing == 2 * self.parts[OFFSETS].terms.start
            own, self._offsets_place = (
                GroupOffsets.intervals(data),
                int(is_own.argmax()),
            )
            self.steady_intervals = np.where(
                is_own, own[:, None], self.steady_intervals
            )
        self.intervals = self.steady_intervals
        if isinstance(levels := components.get(LEVELS), NoiseLevels):
            self._white_levels, paced = levels.at(data)
            self.intervals = np.where(
                self.is_noise_term, paced[:, None], self.intervals
            )

    def units(self, rows: FloatArray) -> FloatArray:
        """What each parameter's width and stride are counted in."""
        return (
            np.where(self.is_relative, rows, 1)
            if self._any_relative
            else np.ones(rows.shape)
        )

    def assess(self, rows: FloatArray, inflation: FloatArray) -> Assessment:
        """Each row's density and its slopes, with these factors on the variances."""
        size = (self._n_columns + rows.shape[1] + 12) * self.data.t.size
        count = max(_BATCH_ELEMENTS // size, 1)
        if len(rows) <= count:
            return self.work_out(rows, inflation)[0]
        parts = [
            self.work_out(rows[k : k + count], inflation[k : k + count])[0]
            for k in range(0, len(rows), count)
        ]
        return Assessment(*map(np.concatenate, zip(*parts, strict=True)))

    def _with_slopes(
        self, function: Callable[[FloatArray], Any], rows: FloatArray, own: slice
    ) -> tuple[Any, Any]:
        """A pair of small arrays, and their slopes: (2, fits, parameters, size)."""
        values, steps = rows[:, own], _DIFFERENCE * self.stride[own]
        sets, count = values.shape
        if self._any_relative:
            steps = steps * self.units(rows)[:, own]
        moved = values[:, None] + _steps_in_turn(count) * steps[..., None, :]
        found = np.array(function(moved.reshape(sets * (count + 1), count)))
        found = found.reshape(2, sets, count + 1, -1)
        return found[:, :, 0], (found[:, :, 1:] - found[:, :, :1]) / steps[..., None]

    def _terms(self, rows: FloatArray) -> tuple[Terms, FloatArray]:
        """The sum's terms, and what each parameter takes of `Marginal.sums`.

        ``dk = Re(da exp(-rate lag) - a drate lag exp(-rate lag))``.
        """
        terms = np.empty((2, len(rows), self._n_terms), complex)
        slopes = np.zeros((*rows.shape, 2, self._n_terms), complex)
        for component, own, _, place in self.parts.values():
            if place.stop > place.start:
                terms[..., place], changes = self._with_slopes(
                    component.terms, rows, own
                )
                slopes[:, own, 0, place] = changes[0]
                slopes[:, own, 1, place] = -terms[0, :, None, place] * changes[1]
        packed = Terms(self._n_real, *terms.view(float).take(self._packing, axis=-1))
        weights = slopes.view(float).take(self._packing, axis=-1) * packed.signs
        return packed, weights.reshape(*rows.shape, 2 * self._packing.size)

    def work_out(
        self, rows: FloatArray, inflation: FloatArray
    ) -> tuple[Assessment, Workings]:
        """`assess`, for one batch."""
        data, n_null, sets = self.data, len(self.data.null), len(rows)
        noise, in_noise = self.parts[WHITE][:2]
        assert isinstance(noise, WhiteNoise)
        variances = noise.variances(rows[:, in_noise], data)
        if self._white_levels is not None:
            variances = variances.times(self._white_levels)
        plain = variances.errors + variances.jitter
        design = np.empty((sets, self._n_columns + 1, data.t.size))
        design[:, :n_null] = data.null / variances.scale[:, None]
        design[:, -1] = data.y / variances.scale
        mean, ridge = np.zeros((2, sets, self._n_columns))
        linear = []
        for component, own, place, _ in self.parts.values():
            if place.stop > place.start:
                design[:, place], derivatives = component.design(rows[:, own], data)
                prior, changes = self._with_slopes(component.amplitude_prior, rows, own)
                mean[:, place], ridge[:, place] = prior[0], np.exp(-2 * prior[1])
                linear.append((own, place, derivatives, changes))
        if data.project is not None:
            design = np.ascontiguousarray(data.project(design))
        terms, weights = self._terms(rows)
        white = np.ascontiguousarray(plain * inflation)
        fit = Marginal(self.intervals, white, terms, design, mean, ridge)
        alpha, coefficients = fit.alpha, mean + fit.shift

        gradient = (weights @ fit.sums[..., None])[..., 0]
        vectors = combine(weights / math.sqrt(2), fit.responses)
        slopes, moves_mean = (
            np.zeros((*rows.shape, self._n_columns)),
            np.zeros(rows.shape[1]),
        )
        pull = ridge * fit.shift
        surprise = pull * fit.shift + ridge * (fit.root**2).sum(axis=1) - 1
        for own, place, derivatives, (by_mean, by_width) in linear:
            # By the prior's mean: ridge shift. By its log width: ridge E(shift²) - 1.
            gradient[:, own] += (
                by_mean * pull[:, None, place] + by_width * surprise[:, None, place]
            ).sum(axis=2)
            changes = by_mean + math.sqrt(2) * by_width * fit.shift[:, None, place]
            vectors[:, own] += combine(changes, design[:, place])
            slopes[:, own, place], moves_mean[own] = by_mean, by_mean.any(axis=(0, 2))
            for k, derivative in enumerate(derivatives, own.start):
                # By the columns: coefficients alpha' - influence.
                tangent = combine(coefficients[:, None, place], derivative)[:, 0]
                gradient[:, k] += np.einsum("bn,bn->b", tangent, alpha)
                if not self._least_squares:
                    gradient[:, k] -= np.einsum(
                        "bmn,bmn->b", derivative, fit.influence[:, place]
                    )
                vectors[:, k] += tangent
                moves_mean[k] = 1

        null = design[:, :n_null]
        residual = design[:, -1] - combine(coefficients[:, None, :n_null], null)[:, 0]
        if (term := self._offsets_place) is not None:
            residual -= terms.amplitudes[:, term, None] * fit.responses[:, term]
        common = data, variances.times(inflation), alpha, fit.precision
        outputs = gradient[:, in_noise], vectors[:, in_noise]
        noise.fill_slopes(*common, *outputs)
        if noise.scales:
            leverage = np.einsum("bmn,bmn->bn", fit.influence[:, :n_null], null)
            noise.fill_scale_slopes(*common, residual, leverage, *outputs)
        if data.project is not None:
            vectors = np.ascontiguousarray(data.project(vectors))
        curvature, overlaps = fit.information(vectors)
        slopes -= overlaps * moves_mean[:, None]

        # A variance is the exponential of its parameter, which stiffens a fall.
        diagonal = np.einsum("bii->bi", curvature)
        np.maximum(diagonal * (1 + 1e-9), 0, out=diagonal)
        diagonal += 2 * np.maximum(-gradient, 0) * self.is_level
        diagonal += (self.width * self.units(rows)) ** -2

        offsets = rows - self.mean
        cost = fit.chi2 + fit.log_determinant + offsets**2 @ self._pull
        if not self._least_squares:
            cost += fit.log_volume - np.log(ridge[:, n_null:]).sum(axis=1)
        logs = np.log(variances.scale)
        log_density = -0.5 * cost - logs.sum(axis=1) * (data.t.size / logs.shape[1])
        probability: FloatArray = np.zeros(inflation.shape)
        if self._has_outliers:
            correction, inflation, probability = weigh_outliers(
                plain, inflation, alpha, fit.precision
            )
            log_density += correction
        return (
            Assessment(
                log_density,
                gradient - offsets * self._pull,
                curvature,
                inflation.copy(),
            ),
            Workings(fit, coefficients, slopes, residual, white, probability),
        )
