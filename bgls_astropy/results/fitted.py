"""What the results that hold a fitted model have in common."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from celerite2.terms import Term
from numpy.typing import ArrayLike

from ..inputs.red_noise import shown_red_noise
from ..inputs.units import attach
from ..model.fit import Curve
from ..model.noise import Noise
from ..model.red_noise import RedNoise
from ..periodogram.setup import Setup
from ..utils.types import FloatArray, Label

Jitter: TypeAlias = float | u.Quantity | dict[Label, float | u.Quantity] | None


def shown_jitter(setup: Setup, noise: Noise) -> Jitter:
    """One value or, if there are groups, a dict by group."""
    if noise.jitter is None:
        return None
    return setup.observations.groups.by_label(
        noise.jitter, setup.units.stated.amplitude
    )


def shown_band_scales(setup: Setup, noise: Noise) -> dict[Label, float] | None:
    """A dict by band."""
    scales = noise.band_scales
    return None if scales is None else setup.observations.bands.by_label(scales, None)


@dataclass(frozen=True, eq=False)
class FittedResult:
    """A table, and the model behind it."""

    #: The signals, with the columns of `~BayesianLombScargle.peaks`.
    table: QTable
    _curve: Curve = field(repr=False)
    _setup: Setup = field(repr=False)

    @property
    def residuals(self) -> FloatArray | u.Quantity:
        """The data less `model`, for the rows in use. Red noise stays in them."""
        series = self._setup.observations.series
        return attach(
            series.y - self._curve.predict(series), self._setup.units.stated.amplitude
        )

    @property
    def jitter(self) -> Jitter:
        """The jitter in the fit, in the form of `BayesianLombScargle.jitter`."""
        return shown_jitter(self._setup, self._curve.model.noise)

    @property
    def red_noise(self) -> RedNoise | Term | None:
        """The red noise in the fit, in the form of `BayesianLombScargle.red_noise`."""
        setup, kernel = self._setup, self._curve.model.noise.red
        return shown_red_noise(setup.options.given_red_noise, kernel, setup.units)

    @property
    def band_scales(self) -> dict[Label, float] | None:
        """Each band's scale in the fit, the first label's being 1."""
        return shown_band_scales(self._setup, self._curve.model.noise)

    def _other_noise(self) -> list[str]:
        """A line for each component of the noise that has no attribute."""
        units = self._setup.units.stated
        unit_of = {"y": units.amplitude, "t": units.time}
        return [
            f"{name.capitalize()} noise: "
            + ", ".join(
                f"{parameter} {attach(value, unit_of.get(like)):.3g}"
                for (parameter, like), value in zip(
                    kernel.family.units.items(), kernel.values, strict=True
                )
            )
            for name, kernel in self._curve.model.noise.others
        ]

    def model(
        self,
        t: ArrayLike | Time,
        *,
        groups: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        bands: ArrayLike | None = None,
    ) -> FloatArray | u.Quantity:
        """The fitted signals plus the null model.

        Parameters
        ----------
        t, groups, covariates, bands
            As for `BayesianLombScargle.model`.

        Returns
        -------
        y : ndarray or `~astropy.units.Quantity`
        """
        points = self._setup.observations.points(t, groups, bands, covariates)
        return attach(self._curve.predict(points), self._setup.units.stated.value)
