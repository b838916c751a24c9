"""The noise as components for the fitter, with priors, and back again as `Noise`."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ...utils.types import ComplexArray, FloatArray
from ..kernels import SMOOTH, STEEP, DataScales, Family, Kernel
from ..noise import Noise
from ..priors import NoisePrior
from ..red_noise import EXPONENTIAL
from ..series import Series
from ..signal import Component, Parameter
from .evidence import WHITE
from .optimum import Optimum, Values
from .white_noise import WhiteNoise

RED = "red"
#: What the automatic search adds to exponential noise, by the name in its summary.
INFERRED: dict[str, Family] = {"smooth": SMOOTH}

# With more groups or bands than this, they share a jitter or keep their scales.
_MOST_JITTERS = 12
_MOST_SCALES = 30
# In units of the scatter: below this, the algebra would lose the white noise.
_LEAST_JITTER = 1e-6


class KernelComponent(Component):
    """A kernel whose free parameters are fitted as logarithms, within their bounds.

    ``level`` is the prior of an amplitude that the user did not bound.
    """

    is_red_noise = True

    def __init__(self, kernel: Kernel, scatter: float, level: Parameter) -> None:
        self.kernel = kernel
        self._scatter = scatter
        self._units = np.where(kernel.is_amplitude, scatter, 1.0)
        parameters = []
        for k, name in enumerate(kernel.family.units):
            if not kernel.free[k]:
                continue
            low, high = kernel.bounds[k] / self._units[k]
            prior = Parameter.spanning(name, low, high)._replace(
                low=math.log(low),
                is_level=kernel.is_amplitude[k],
                is_flat=level.is_flat,
            )
            if kernel.is_amplitude[k] and not (
                kernel.has_given_bounds[k] or level.is_flat
            ):
                prior = level._replace(name=name)
            parameters.append(prior._replace(high=math.log(high)))
        self.parameters = tuple(parameters)

    def all_values(self, values: FloatArray) -> FloatArray:
        """The free and the fixed parameters, in the data's units."""
        if values.shape[1] == self._units.size:
            return np.exp(values) * self._units
        merged = np.tile(self.kernel.values, (len(values), 1))
        merged[:, self.kernel.free] = np.exp(values) * self._units[self.kernel.free]
        return merged

    def terms(self, values: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The kernel's celerite coefficients, in units of the data's scatter."""
        a, rates = self.kernel.family.coefficients(
            *self.all_values(values).T[..., None]
        )
        if len(a) != len(values):
            a, rates = np.repeat([a, rates], len(values), axis=1)
        return a / self._scatter**2, rates


class NoiseModel:
    """The components of the noise, with priors on whatever is free in them.

    With ``infer``, all that the user did not fix is free. Otherwise, only what they
    asked to have fitted is. ``error`` is a typical stated error, or 0, and
    ``velocity_day`` is as in `Kernel.bounded`. With ``flat``, the priors are flat.
    """

    def __init__(
        self,
        series: Series,
        given: Noise,
        scatter: float,
        error: float,
        infer: bool,
        velocity_day: float = math.inf,
        flat: bool = False,
    ) -> None:
        self.given = given
        self.scatter = scatter
        self.has_outliers = infer
        self._n_groups = series.n_groups
        has_errors = series.sigma is not None
        # Noise is at most the scatter, and matters down to a share of the errors.
        lowest, highest = NoisePrior.FAINT_LIMITS
        faint = min(NoisePrior.ERROR_SHARE * error / scatter, highest)
        faint = max(faint, lowest) if has_errors else NoisePrior.FAINT_WITHOUT_ERRORS
        level = Parameter.spanning("", faint, NoisePrior.LOUDEST)
        least = max(level.bounds[0], math.log(_LEAST_JITTER))
        level = level._replace(low=least, is_level=True, is_flat=flat)
        if flat:
            level = level._replace(
                width=10, low=math.log(1e-4 * (error / scatter or 1))
            )

        is_free = given.fits_jitter or (
            given.jitter is None and (infer or not has_errors)
        )
        per_group = has_errors and (flat or series.n_groups <= _MOST_JITTERS)
        jitters = [
            f"jitter {k}"
            for k in range((series.n_groups if per_group else 1) * is_free)
        ]
        factor = Parameter("factor", 0, NoisePrior.ERROR_FACTOR_WIDTH, is_level=True)
        scales: list[Parameter] = []
        if flat and given.is_scaled and not is_free:
            # One unknown factor on the whole covariance. Free jitter would take it up.
            scales = [Parameter("scale", 0, 20, is_flat=True)]
        elif (
            not flat
            and given.band_scales is not None
            and 1 < series.n_bands <= _MOST_SCALES
        ):
            scales = [
                Parameter(
                    f"scale {k}",
                    math.log(scale),
                    NoisePrior.BAND_WIDTH,
                    largest_step=0.4,
                )
                for k, scale in enumerate(given.band_scales)
            ]
        self.white = WhiteNoise(
            tuple(level._replace(name=name) for name in jitters),
            ((factor,) if given.is_scaled and has_errors and not flat else ()),
            tuple(scales),
            None if given.jitter is None else given.jitter / scatter,
            given.band_scales,
        )

        kernels = {} if given.red is None else {RED: given.red}
        if infer and (
            given.red is None
            or (given.red.family == EXPONENTIAL and given.red.free.all())
        ):
            families = {RED: EXPONENTIAL} | INFERRED
            kernels = {
                n: Kernel.unknown(each) for n, each in families.items()
            } | kernels
        data_scales = DataScales.of(series, scatter)
        self.kernels = {
            name: KernelComponent(
                kernel.bounded(data_scales, velocity_day), scatter, level
            )
            for name, kernel in kernels.items()
        }
        self.components: dict[str, Component] = {WHITE: self.white, **self.kernels}

    @cached_property
    def steeper(self) -> dict[str, Component]:
        """A component with the `STEEP` kernel for each with `SMOOTH`, by label."""
        found: dict[str, Component] = {}
        for label, component in self.kernels.items():
            if component.kernel.family is SMOOTH:
                found[label] = steep = copy.copy(component)
                steep.kernel = replace(component.kernel, family=STEEP)
        return found

    def start(self, white: float, **red: tuple[float, float]) -> Values:
        """Starting values for a jitter of ``white``.

        Each keyword names a kernel, and gives its amplitude and where its timescale
        lies between the bounds, from 0 to 1.
        """
        values = {WHITE: {p.name: math.log(white) for p in self.white.jitters}}
        for label, component in self.kernels.items():
            amplitude, place = red.get(label, (0.2 * white, 0.5))
            values[label] = {
                p.name: math.log(amplitude) for p in component.parameters if p.is_level
            }
            for p in [p for p in component.parameters if not p.is_level][:1]:
                values[label][p.name] = (1 - place) * p.bounds[0] + place * p.bounds[1]
        return values

    def multi_start(self, size: float, most: int) -> list[Values]:
        """Starts that share noise of this size among the components in several ways."""
        starts = [self.start(0.9 * size)]
        for label, component in self.kernels.items():
            trials = component.kernel.family.trials
            count = (
                trials if trials > 2 * most else min(trials, most // len(self.kernels))
            )
            starts += [
                self.start(0.3 * size, **{label: (0.8 * size, (k + 0.5) / count)})
                for k in range(count * bool(component.parameters))
            ]
        return starts

    def lowered(self, values: Values, most: float) -> Values:
        """The values, with every jitter and noise amplitude capped at ``most``."""
        ceiling = math.log(most)
        lowered = dict(values)
        for label, component in self.components.items():
            levels = {p.name for p in component.parameters if p.is_level} - {"factor"}
            lowered[label] = {
                name: min(value, ceiling) if name in levels else value
                for name, value in values.get(label, {}).items()
            }
        return lowered

    def noise(self, fitted: Optimum) -> tuple[Noise, float]:
        """A fit's noise, at the first band's scale, and that scale as it was fitted."""
        white = cast(WhiteNoise, fitted.model.parts[WHITE].component)
        jitters, factor, scales = (
            x[0] for x in white.split(np.exp(fitted.own(WHITE)[None]))
        )
        bands = scales if scales.size > 1 else self.given.band_scales
        first = 1.0 if bands is None else float(bands[0])
        kernels = {}
        for label in self.kernels:
            # The fit's own, which may be the steeper one.
            component = cast(KernelComponent, fitted.model.parts[label].component)
            kernel = component.kernel
            factors = np.where(kernel.is_amplitude & kernel.free, first, 1)
            values = component.all_values(fitted.own(label)[None])[0] * factors
            kernels[label] = replace(kernel, values=values)
        jitter = self.given.jitter
        if self.white.jitters:
            # With no values, which a factor on the errors may have replaced, this gives
            # 0.
            jitter = np.resize(jitters * (self.scatter * first), self._n_groups)
        noise = Noise(
            jitter,
            red=kernels.pop(RED, None),
            band_scales=None if bands is None else bands / first,
            error_factor=float(factor.prod()),
            others=tuple(kernels.items()),
        )
        return noise, first
