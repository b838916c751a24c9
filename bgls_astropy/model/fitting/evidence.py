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
from ...utils.types import FloatArray
from ..component import Component, ComponentSlices
from ..fit_data import FitData
from .group_offsets import OFFSETS, GroupOffsets
from .hyperparameters import Hyperparameters, HyperparameterValues
from .levels import LEVELS, NoiseLevels
from .outliers import weigh_outliers
from .white_noise import WhiteNoise

#: The label of the `WhiteNoise`, which every sum has.
WHITE = "white"

# Fits are taken in batches of about so many values, to stay in cache.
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
            self.parts[label] = ComponentSlices(
                component, *map(slice, starts.tolist(), ends.tolist())
            )
            is_real += list(rates.imag == 0)
            is_noise += [component.is_red_noise] * rates.size
        self._n_columns, self._n_real = int(ends[1]), sum(is_real)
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
        data, jacobian = self.data, []
        design = np.empty((len(rows), self._n_columns + 1, data.t.size))
        design[:, : len(data.null)] = data.null / scale[:, None]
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

    def _residual(
        self, fit: Marginal, design: FloatArray, coefficients: FloatArray
    ) -> FloatArray:
        """The data less the null terms and the groups' offsets."""
        null = slice(len(self.data.null))
        fitted = combine(coefficients[:, None, null], design[:, null])[:, 0]
        residual = design[:, -1] - fitted
        if (term := self._offsets_place) is not None:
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
        data, units = self.data, self.units(rows)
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
        alpha, coefficients = fit.alpha, prior.mean + fit.shift

        gradient, vectors = self._by_hyperparameters(fit, prior, design)
        for k, place, derivative in design_derivatives:
            # The derivative by the design matrix is coefficients times alpha, less the
            # influence.
            tangent = combine(coefficients[:, None, place], derivative)[:, 0]
            vectors[:, k] += tangent
            gradient[:, k] += np.einsum("bn,bn->b", tangent, alpha)
            if not self._least_squares:
                gradient[:, k] -= np.einsum(
                    "bmn,bmn->b", derivative, fit.influence[:, place]
                )
        common = data, variances, inflation, alpha, fit.precision
        outputs = gradient[:, in_noise], vectors[:, in_noise]
        noise.fill_derivatives(*common, *outputs)
        if noise.scales:
            null = slice(len(data.null))
            leverage = np.einsum("bmn,bmn->bn", fit.influence[:, null], design[:, null])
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
