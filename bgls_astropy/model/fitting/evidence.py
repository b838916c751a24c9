r"""The quantity that the fitter maximises, with its gradient and its curvature.

Given nonlinear parameters :math:`\theta`, the data :math:`y` are :math:`X a` plus
Gaussian noise of covariance :math:`C`. The amplitudes :math:`a` have Gaussian priors of
mean :math:`m` and covariance :math:`S`, flat for the null terms, and integrate out:

.. math::

   p(y | \theta) = \mathcal{N}(y; X m, C + X S X^T), \qquad
   Z \approx p(y | \hat\theta) \, p(\hat\theta) \, (2\pi)^{d/2} \, |H|^{-1/2}.

The evidence :math:`Z` is Laplace's approximation (Kass & Raftery 1995, JASA 90, 773) at
the optimum :math:`\hat\theta` of :math:`d` parameters, whose priors are in
``model/priors.py``. `fitter` cuts that Gaussian at their bounds, and `outliers`
corrects the likelihood for heavy tails.

Let ``P`` be the inverse of :math:`C + X S X^T`, and ``alpha = P (y - X m)``. The
curvature :math:`H` is ``v' P v``. For a change of the mean, ``v`` is that change, as in
Gauss-Newton. For a change ``dC`` of the covariance it is ``dC alpha / sqrt(2)``, the
"average information" of Gilmour et al. (1995, Biometrics 51, 1440).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...engines.marginal import Marginal, Terms, combine
from ...utils.types import FloatArray, IntArray
from ..signal import Component, ComponentSlices
from .data import FitData
from .outliers import weigh_outliers
from .white_noise import LEVELS, OFFSETS, GroupOffsets, NoiseLevels, WhiteNoise

# What a sum's parameters set apart from the design matrix: kernels, and priors.

# The step of the finite differences, as a share of a parameter's largest step.
_DIFFERENCE = 1e-6


class HyperparameterValues(NamedTuple):
    """Each fit's celerite terms, in the engine's layout, and each amplitude's prior."""

    amplitudes: FloatArray
    rates: FloatArray
    mean: FloatArray
    #: One over its variance.
    ridge: FloatArray
    #: Of shape (fits, parameters, values): `by_terms`, `by_mean` and `by_width` in
    #: turn.
    jacobian: FloatArray

    @property
    def by_terms(self) -> FloatArray:
        """The Jacobian of the celerite terms, in the order of `Marginal.sums`."""
        return self.jacobian[..., : 2 * self.rates.shape[1]]

    @property
    def by_mean(self) -> FloatArray:
        """The Jacobian of the amplitudes' prior means."""
        return self.jacobian[..., 2 * self.rates.shape[1] :][..., : self.mean.shape[1]]

    @property
    def by_width(self) -> FloatArray:
        """The Jacobian of the logs of their prior widths."""
        return self.jacobian[..., 2 * self.rates.shape[1] + self.mean.shape[1] :]


class Hyperparameters:
    """Computes `HyperparameterValues`, with a Jacobian by finite differences.

    Components share no parameter, so one step moves the first parameter of each, the
    next step the second of each, and so on. ``packing`` picks the engine's places from
    the terms' real and imaginary parts.
    """

    def __init__(
        self,
        parts: Mapping[str, ComponentSlices],
        packing: IntArray,
        n_columns: int,
        largest_steps: FloatArray,
    ) -> None:
        self._steps = _DIFFERENCE * largest_steps
        self._n_columns = n_columns
        self._with_terms = [p for p in parts.values() if p.terms.stop > p.terms.start]
        self._with_columns = [p for p in parts.values() if p.component.size]
        self._n_flat = n_columns - sum(p.component.size for p in self._with_columns)
        self._n_terms = count = max(p.terms.stop for p in parts.values())
        # A table's row has the terms' amplitudes and rates, both complex, then the
        # means and log widths. `is_own` has `Terms.signs` where a parameter acts.
        self._turns = np.zeros(largest_steps.size, int)
        is_own = np.zeros((largest_steps.size, 4 * count + 2 * n_columns))
        of_terms = is_own[:, : 4 * count].reshape(largest_steps.size, 2, count, 2)
        of_columns = is_own[:, 4 * count :].reshape(largest_steps.size, 2, n_columns)
        for component, own, columns, terms in parts.values():
            of_columns[own, :, columns] = 1
            of_terms[own, :, terms] = (1, -1)
            if component.size or terms.stop > terms.start:
                self._turns[own] = range(own.stop - own.start)
        self._places = np.concatenate(
            [packing, packing + 2 * count, np.arange(4 * count, is_own.shape[1])]
        )
        self._is_own = is_own[:, self._places]
        self._rank = packing.size
        turns = np.arange(-1, self._turns.max(initial=0) + 1)
        self._is_moved = turns[:, None] == self._turns

    def at(self, rows: FloatArray, units: FloatArray | float) -> HyperparameterValues:
        """The values for rows of parameters, whose largest steps have these units."""
        steps = (self._steps * units)[..., None, :]
        count = self._n_terms
        moved = rows[:, None] + self._is_moved * steps
        moved = moved.reshape(len(rows) * len(self._is_moved), rows.shape[1])
        table = np.zeros((len(moved), 4 * count + 2 * self._n_columns))
        terms = table[:, : 4 * count].view(complex)
        priors = table[:, 4 * count :]
        amplitudes = terms[:, :count]
        rates = terms[:, count:]
        means = priors[:, : self._n_columns]
        widths = priors[:, self._n_columns :]
        for component, own, _, place in self._with_terms:
            amplitudes[:, place], rates[:, place] = component.terms(moved[:, own])
        for component, own, place, _ in self._with_columns:
            means[:, place], widths[:, place] = component.amplitude_prior(moved[:, own])

        table = table.reshape(len(rows), len(self._is_moved), -1)
        changes = table[:, 1:] - table[:, :1]
        # dk = Re(da exp(-rate lag) - a drate lag exp(-rate lag))
        by_rates = changes[..., 2 * count : 4 * count].view(complex)
        by_rates *= -table[:, :1, : 2 * count].view(complex)
        jacobian = changes.take(self._places, axis=2).take(self._turns, axis=1)
        jacobian *= self._is_own / steps.swapaxes(-1, -2)

        values = table[:, 0]
        rank = self._rank
        end = 4 * count + self._n_columns
        ridge = np.exp(-2 * values[:, end:])
        # The null terms come first, and have flat priors.
        ridge[:, : self._n_flat] = 0
        return HyperparameterValues(
            values.take(self._places[:rank], axis=1),
            values.take(self._places[rank : 2 * rank], axis=1),
            values[:, 4 * count : end].copy(),
            ridge,
            jacobian,
        )


#: The label of the `WhiteNoise`, which every sum has.
WHITE = "white"

# Fits are taken in batches of about this many values, to stay in cache.
_BATCH_ELEMENTS = 200_000


class Evaluation(NamedTuple):
    """The log density and its derivatives, with one row of each array for each fit."""

    #: The log of likelihood times prior.
    log_density: FloatArray
    gradient: FloatArray
    curvature: FloatArray
    #: The factors on the points' variances that suit this fit's outliers.
    inflation: FloatArray


@dataclass(frozen=True, eq=False)
class Solution:
    """The linear solution at some parameters: amplitudes, residuals and outliers."""

    marginal: Marginal
    #: The coefficients of the null terms, and then of each component's columns.
    coefficients: FloatArray
    #: Their derivatives by the parameters.
    jacobian: FloatArray
    #: The data less the null terms' fit, over their bands' scales.
    residual: FloatArray
    #: Each point's independent variance, inflated if it is an outlier.
    white: FloatArray
    outlier_probability: FloatArray


class DesignDerivative(NamedTuple):
    """The derivative of some columns of the design matrix by one parameter."""

    parameter: int
    columns: slice
    values: FloatArray


class Evidence:
    """The log density of a sum of labelled components, for many rows of parameters.

    With ``least_squares``, amplitudes are at their best values and not integrated out.
    """

    def __init__(
        self,
        data: FitData,
        components: Mapping[str, Component],
        has_outliers: bool = False,
        least_squares: bool = False,
    ) -> None:
        self.data = data
        self.parts = {}
        self._has_outliers = has_outliers
        self._least_squares = least_squares
        ends = np.array([0, len(data.null), 0])
        is_real = []
        is_noise = []
        for label, component in components.items():
            typical = [sum(p.bounds) / 2 for p in component.parameters]
            rates = component.terms(np.nan_to_num(np.array([typical])))[1][0]
            starts = ends
            ends = ends + np.array([len(typical), component.size, rates.size])
            self.parts[label] = ComponentSlices(
                component, *map(slice, starts.tolist(), ends.tolist())
            )
            is_real += list(rates.imag == 0)
            is_noise += [component.is_red_noise] * rates.size
        self._n_columns = int(ends[1])
        self._n_real = sum(is_real)
        # From complex numbers, seen as pairs of floats, to the engine's layout.
        self._packing = np.array(
            [2 * k for k, real in enumerate(is_real) if real]
            + [2 * k + j for k, real in enumerate(is_real) if not real for j in (0, 1)],
            int,
        )
        #: Which places in the engine's terms are those of red noise.
        self.is_noise_term = np.array(is_noise, bool)[self._packing // 2]
        self._set_intervals(components)
        self.parameters = [p for c in components.values() for p in c.parameters]
        table = np.reshape(
            [(*p[1:3], *p.bounds, *p[5:]) for p in self.parameters], (-1, 8)
        )
        self.mean, self.width, self.low, self.high, self.largest_step = table.T[:5]
        self.is_flat, self.is_relative = table.T[6:] > 0
        self._stiffness = 2 * table.T[5]
        self._any_relative = self.is_relative.any()
        self._pull = np.where(self.is_flat, 0, self.width**-2)
        self._hyperparameters = Hyperparameters(
            self.parts, self._packing, self._n_columns, self.largest_step
        )

    @cached_property
    def prior_volume(self) -> FloatArray:
        """Each parameter's width, times the share of its Gaussian within its bounds."""
        low, high = ndtr((np.array([self.low, self.high]) - self.mean) / self.width)
        return self.width * np.where(self.is_flat, 1, high - low)

    def _set_intervals(self, components: Mapping[str, Component]) -> None:
        """Set each celerite term's time steps, with and without `LEVELS`."""
        data = self.data
        self._white_levels = None
        self.steady_intervals = data.intervals[:, None]
        self._offsets_place = None
        if OFFSETS in components:
            is_own = self._packing == 2 * self.parts[OFFSETS].terms.start
            own = GroupOffsets.intervals(data)
            self._offsets_place = int(is_own.argmax())
            self.steady_intervals = np.where(
                is_own, own[:, None], self.steady_intervals
            )
        self.intervals = self.steady_intervals
        levels = components.get(LEVELS)
        if isinstance(levels, NoiseLevels):
            self._white_levels, paced = levels.at(data)
            self.intervals = np.where(
                self.is_noise_term, paced[:, None], self.intervals
            )

    def units(self, rows: FloatArray) -> FloatArray | float:
        """The unit of each parameter's width and largest step: 1, or its value."""
        return np.where(self.is_relative, rows, 1) if self._any_relative else 1.0

    def evaluate(self, rows: FloatArray, inflation: FloatArray) -> Evaluation:
        """Each row's log density and derivatives, with its variances inflated."""
        size = (self._n_columns + rows.shape[1] + 12) * self.data.t.size
        count = max(_BATCH_ELEMENTS // size, 1)
        if len(rows) <= count:
            return self.solve(rows, inflation)[0]
        parts = [
            self.solve(rows[k : k + count], inflation[k : k + count])[0]
            for k in range(0, len(rows), count)
        ]
        return Evaluation(*map(np.concatenate, zip(*parts, strict=True)))

    def _design(
        self, rows: FloatArray, scale: FloatArray
    ) -> tuple[FloatArray, list[DesignDerivative]]:
        """The design matrix, null terms first and the data last; and its Jacobian."""
        data = self.data
        jacobian = []
        design = np.empty((len(rows), self._n_columns + 1, data.t.size))
        np.divide(data.null, scale[:, None], out=design[:, : len(data.null)])
        design[:, -1] = data.y / scale
        for component, own, place, _ in self.parts.values():
            if place.stop > place.start:
                design[:, place], each = component.design_at(rows[:, own], data)
                jacobian += [
                    DesignDerivative(k, place, x) for k, x in enumerate(each, own.start)
                ]
        if data.project is not None:
            design = np.ascontiguousarray(data.project(design))
        return design, jacobian

    def _by_hyperparameters(
        self, fit: Marginal, prior: HyperparameterValues, design: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The gradient and the vectors ``v`` that act through kernels and priors."""
        pull = prior.ridge * fit.shift
        variances = np.einsum("bij,bij->bj", fit.root, fit.root)
        # The derivative by the prior's mean is ridge * shift, and that by its log width
        # is ridge * E(shift ** 2) - 1.
        surprise = pull * fit.shift + prior.ridge * variances - 1
        by_each = np.concatenate([fit.sums, pull, surprise], axis=1)
        gradient = (prior.jacobian @ by_each[..., None])[..., 0]
        vectors = combine(prior.by_terms / math.sqrt(2), fit.responses)
        if self._n_columns > len(self.data.null):
            widening = math.sqrt(2) * prior.by_width * fit.shift[:, None]
            combine(prior.by_mean + widening, design[:, :-1], vectors)
        return gradient, vectors

    def _add_by_design(
        self,
        fit: Marginal,
        coefficients: FloatArray,
        derivatives: list[DesignDerivative],
        gradient: FloatArray,
        vectors: FloatArray,
    ) -> None:
        """Add what acts through the design matrix to the gradient and the vectors.

        The derivative by that matrix is coefficients times alpha, less the influence.
        """
        for k, place, derivative in derivatives:
            tangent = combine(coefficients[:, None, place], derivative)[:, 0]
            vectors[:, k] += tangent
            gradient[:, k] += np.einsum("bn,bn->b", tangent, fit.alpha)
        if derivatives and not self._least_squares:
            # Offsets, steps and ramps come first, and no parameter moves them.
            first = derivatives[0].columns.start
            influence = fit.influence(slice(first, derivatives[-1].columns.stop))
            for k, place, derivative in derivatives:
                own = influence[:, place.start - first : place.stop - first]
                gradient[:, k] -= np.einsum("bmn,bmn->b", derivative, own)

    def _residual(
        self, fit: Marginal, design: FloatArray, coefficients: FloatArray
    ) -> FloatArray:
        """The data less the null terms and the groups' offsets."""
        null = slice(len(self.data.null))
        fitted = combine(coefficients[:, None, null], design[:, null])[:, 0]
        residual = design[:, -1] - fitted
        term = self._offsets_place
        if term is not None:
            residual -= fit.terms.amplitudes[:, term, None] * fit.responses[:, term]
        return residual

    def _log_density(
        self, rows: FloatArray, fit: Marginal, ridge: FloatArray, scale: FloatArray
    ) -> FloatArray:
        """The log of the Gaussian likelihood times the parameters' priors."""
        cost = fit.chi2 + fit.log_determinant + (rows - self.mean) ** 2 @ self._pull
        if not self._least_squares:
            cost += fit.log_volume - np.log(ridge[:, len(self.data.null) :]).sum(axis=1)
        logs = np.log(scale).sum(axis=1) * (self.data.t.size / scale.shape[1])
        return -0.5 * cost - logs

    def solve(
        self, rows: FloatArray, inflation: FloatArray
    ) -> tuple[Evaluation, Callable[[], Solution]]:
        """`evaluate` for one batch, and a function that gives its `Solution`."""
        data = self.data
        units = self.units(rows)
        noise, in_noise = self.parts[WHITE][:2]
        assert isinstance(noise, WhiteNoise)
        variances = noise.variances(rows[:, in_noise], data)
        if self._white_levels is not None:
            variances = variances.times(self._white_levels)
        plain = variances.errors + variances.jitter
        design, design_derivatives = self._design(rows, variances.scale)
        prior = self._hyperparameters.at(rows, units)
        white = np.ascontiguousarray(plain * inflation)
        terms = Terms(self._n_real, prior.amplitudes, prior.rates)
        fit = Marginal(self.intervals, white, terms, design, prior.mean, prior.ridge)
        alpha = fit.alpha
        coefficients = prior.mean + fit.shift

        gradient, vectors = self._by_hyperparameters(fit, prior, design)
        self._add_by_design(fit, coefficients, design_derivatives, gradient, vectors)
        common = data, variances, inflation, alpha, fit.precision
        outputs = gradient[:, in_noise], vectors[:, in_noise]
        noise.fill_derivatives(*common, *outputs)
        if noise.scales:
            null = slice(len(data.null))
            leverage = np.einsum("bmn,bmn->bn", fit.influence(null), design[:, null])
            residual = self._residual(fit, design, coefficients)
            noise.fill_scale_derivatives(*common, residual, leverage, *outputs)
        if data.project is not None:
            vectors = np.ascontiguousarray(data.project(vectors))
        curvature, overlaps = fit.information(vectors)

        # The log of a variance has more curvature on the way down than ``v`` shows.
        diagonal = np.einsum("bii->bi", curvature)
        np.maximum(diagonal * (1 + 1e-9), 0, out=diagonal)
        diagonal += (self.width * units) ** -2
        diagonal -= np.minimum(gradient, 0) * self._stiffness
        gradient -= (rows - self.mean) * self._pull
        log_density = self._log_density(rows, fit, prior.ridge, variances.scale)
        if self._has_outliers:
            correction, inflation, probability = weigh_outliers(
                plain, inflation, alpha, fit.precision
            )
            log_density += correction
        else:
            probability = np.zeros(inflation.shape)

        def solution() -> Solution:
            moves_mean = np.abs(prior.by_mean).sum(axis=(0, 2)) > 0
            moves_mean[[derivative.parameter for derivative in design_derivatives]] = (
                True
            )
            jacobian = prior.by_mean - overlaps * moves_mean[:, None]
            residual = self._residual(fit, design, coefficients)
            return Solution(fit, coefficients, jacobian, residual, white, probability)

        return Evaluation(log_density, gradient, curvature, inflation), solution
