"""An instance's data and options, and the models and grids that they imply."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from astropy import units as u

from ..backends.base import CLASSICAL, LOG_PROBABILITY
from ..inputs.arguments import one_of, whole_number
from ..inputs.observations import Observations
from ..inputs.options import MOST_TERMS, ModelOptions
from ..inputs.red_noise import warn_if_on_given_bound
from ..inputs.units import Units
from ..model.fit import Fit
from ..model.fitting.noise_fit import fitted_model, scales_from_scatter
from ..model.linear_model import LinearModel, NullTerms
from ..model.noise import Noise
from ..model.signal import Harmonics
from ..utils.exceptions import warn
from .curve import Periodogram


def require_spare_point(n_points: int, n_parameters: int, options: str) -> None:
    """Refuse a model that fits the points exactly. ``options`` set its size."""
    if n_points <= n_parameters:
        raise ValueError(
            f"Too few points: t and y have {n_points} usable rows, but a model "
            f"with {n_parameters} parameters ({options}) needs at "
            f"least {n_parameters + 1} to tell one frequency from another"
        )


def _require_points(model: LinearModel, signal: Harmonics, spare: int) -> None:
    if model.degrees_of_freedom < signal.size + spare:
        size = model.n_null + signal.size
        require_spare_point(model.size, size, f"nterms={signal.nterms}")


@dataclass(frozen=True)
class ModelSetup:
    """What the class hands to the layers below it."""

    observations: Observations
    options: ModelOptions
    #: astropy's attributes, which users may assign to, and so are not yet checked.
    fit_mean: bool
    center_data: bool
    nterms: int
    normalization: str | None
    #: The models built so far. Setups of the same data and options may share it.
    models: dict[NullTerms, LinearModel]

    @property
    def units(self) -> Units:
        """The data's units."""
        return self.observations.units

    @property
    def model(self) -> LinearModel:
        """The null model, with its noise fitted."""
        offset = bool(self.fit_mean) and self.options.backend.floating_offset
        terms = NullTerms(offset, bool(self.center_data), self.options.trend)
        if terms not in self.models:
            self.models[terms] = self._build(terms)
        return self.models[terms]

    def _build(self, terms: NullTerms) -> LinearModel:
        observations = self.observations
        options = self.options
        for name, labels in [
            ("groups", observations.groups),
            ("bands", observations.bands),
        ]:
            if labels.names and not terms.offset:
                raise ValueError(
                    f"{name} needs floating offsets; use fit_mean=True with "
                    "backend='bgls' or 'gls'"
                )
        series = observations.series
        if not options.weighted:
            series = series.unweighted()
        is_fit = isinstance(options.jitter, str)
        noise = Noise(
            None if isinstance(options.jitter, str) else options.jitter,
            # Without errors, red noise has nothing to be measured against.
            is_fit or (options.red_noise is not None and not options.weighted),
            options.red_noise,
            scales_from_scatter(series, terms) if observations.bands.names else None,
            options.noise == "scaled",
        )
        model = fitted_model(series, terms, noise)
        if options.weighted and math.isinf(model.chi2_null):
            raise ValueError("y varies by over 1e150 times dy; check their units")
        if model.scatter == 0 and model.degrees_of_freedom > 2:
            warn(
                "y is constant, or the null model fits it exactly, so there is no "
                "signal to find. For the pattern of the sampling, use window()."
            )
        warn_if_on_given_bound(options.red_noise, model.noise.red)
        return model

    def periodogram(self, normalization: str | None = None) -> Periodogram:
        """The periodogram, perhaps in another normalization."""
        backend = self.options.backend
        if normalization is None:
            normalization = self.normalization
        if normalization is None:
            normalization = backend.normalization
        if normalization is not backend.normalization:
            if normalization == LOG_PROBABILITY:
                self.options.require_bayesian(f"normalization={LOG_PROBABILITY!r}")
            choices = tuple(dict.fromkeys([backend.normalization, *CLASSICAL]))
            one_of("normalization", normalization, choices)
        signal = Harmonics(whole_number("nterms", self.nterms, 0, MOST_TERMS))
        model = self.model
        # As in astropy, a curve may be drawn through points that it fits exactly.
        is_astropys = model.n_null <= 1 and signal.size > 0
        is_astropys &= signal.nterms == 1 or normalization in CLASSICAL
        _require_points(model, signal, spare=int(not is_astropys))
        options = self.options
        return Periodogram(
            model,
            signal,
            backend,
            normalization,
            options.noise,
            options.amplitude_prior,
            options.trusts_noise,
        )

    def with_a_model(self, normalization: str | None = None) -> Periodogram:
        """The periodogram, which must have a signal or a null term."""
        periodogram = self.periodogram(normalization)
        if not periodogram.signal.size and not periodogram.model.n_null:
            raise ValueError("nterms=0 without a floating offset leaves no model")
        return periodogram

    def with_a_signal(self, what: str, normalization: str | None = None) -> Periodogram:
        """The periodogram, which ``what`` needs to have a signal and a residual."""
        periodogram = self.with_a_model(normalization)
        _require_points(periodogram.model, periodogram.signal, spare=1)
        if not periodogram.signal.size:
            raise ValueError(
                f"{what} needs a sinusoid in the model: set nterms to 1 or more"
            )
        return periodogram

    def power_unit(self, periodogram: Periodogram) -> u.UnitBase | None:
        """The unit of a periodogram's values, as astropy has it."""
        amplitude = self.units.amplitude
        is_psd = periodogram.normalization == "psd"
        if (
            amplitude is not None
            and is_psd
            and periodogram.model.covariance.sigma is None
        ):
            return amplitude**2
        return self.units.dimensionless

    def fit(self, frequency: object) -> Fit:
        """The least-squares fit at a frequency in the user's terms."""
        periodogram = self.with_a_model()
        parameters = np.array([[self.units.strip_one_frequency(frequency)]])
        return Fit(periodogram.model, periodogram.signal, parameters)


class HasSetup(Protocol):
    """An instance of the class, to the layers that may not import it."""

    @property
    def _setup(self) -> ModelSetup: ...


def setup_of(ls: HasSetup) -> ModelSetup:
    """An instance's setup: the one way in for plots and the command."""
    return ls._setup
