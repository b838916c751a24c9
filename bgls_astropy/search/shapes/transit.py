"""One dip: a dark disc that crosses a star with a darkened limb."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from ...model.priors import PHASE, SHAPE_WEIGHTS, TransitPrior
from ...utils.text import with_error
from ...utils.types import FloatArray
from .base import PriorScales, Shape
from .dips import Dips, exposed, hidden, integrals, separations, wrapped

# A longer ingress than this, a giant planet's in a central transit, is taken to mean a
# larger impact parameter. The profiles are tabulated at this many ingresses.
_OF_A_GIANT = 0.35
_TABLES = 100


@cache
def _tables() -> FloatArray:
    """The integrals of the three profiles, at even steps over the range of the ingress.

    Planets with one ingress but other sizes and impact parameters differ almost only in
    how much limb darkening they meet, and the amplitudes absorb that.
    """
    ingress = np.exp(np.linspace(*TransitPrior.INGRESS.bounds, _TABLES))[:, None]
    # 4 k / (1 + k) ** 2, which for a central transit is the ingress itself.
    overlap = ingress / (1 + (ingress / _OF_A_GIANT) ** 4) ** 0.25
    ratio = (2 - overlap - 2 * np.sqrt(1 - overlap)) / overlap
    profiles = hidden(separations(ratio, np.sqrt(1 - overlap / ingress)), ratio, 3)
    profiles /= profiles[..., :1]
    profiles[:, 1:] -= profiles[:, :1]
    return integrals(profiles)


class Transit(Dips):
    r"""A dark disc that crosses a limb-darkened star on a circular orbit.

    .. math:: y(t) = \pm d \sum_{n=0}^{2} c_n H_n(t; f, \phi, T_{14}, g)

    The :math:`H_n` are made from the light hidden of a star whose intensity is
    :math:`\mu^n`, and so span quadratic limb darkening (Mandel & Agol 2002, ApJ 580,
    L171). They are averaged over the exposure (Kipping 2010, MNRAS 408, 1758). The
    parameters are :math:`f`, ``phase`` :math:`\phi`, ``width`` :math:`= \ln f T_{14}`,
    ``ingress`` :math:`= \ln g = \ln[1 - (T_{23} / T_{14})^2]` and ``depth`` :math:`=
    \ln d`. :math:`T_{14}` and :math:`T_{23}` are the whole and the flat duration.
    `TransitPrior` has their priors, and those of the :math:`c_n`.
    """

    name = "transit"
    weights = SHAPE_WEIGHTS[name]
    is_brief = True
    n_profile = 2

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        self.parameters = (
            self.frequency,
            PHASE.with_step(0.05),
            TransitPrior.WIDTH.with_step(0.3),
            TransitPrior.INGRESS.with_step(0.5),
            self.over_scatter(TransitPrior.DEPTH).with_step(0.7),
        )

    @property
    def size(self) -> int:
        """Three columns: a uniform star's dip, and two terms of limb darkening."""
        return 3

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """The three columns. All are 0 outside it, and the last two in its middle."""
        place = np.interp(shape[:, 1], TransitPrior.INGRESS.bounds, [0, _TABLES - 1])
        row = np.minimum(place.astype(int), _TABLES - 2)
        below = _tables()[row]
        above = _tables()[row + 1]
        tables = below + (above - below) * (place - row)[:, None, None]
        return exposed(tables, phase, np.exp(shape[:, :1]), exposure)

    def close_up(self, parameters: FloatArray) -> tuple[float, float]:
        """The time of mid-transit, and the duration."""
        frequency, phase, width = parameters[:3]
        return self.reference + phase / frequency, math.exp(width) / frequency

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A dip of the fitted depth, with a darkened limb."""
        depth = values[:, -1:]
        return self.setting.fainter * np.exp(
            depth
        ) * TransitPrior.MEANS, depth + np.log(TransitPrior.WIDTHS)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """A soft upper limit on the depth: a deep dip is likelier a star's eclipse."""
        return self.log_odds_of_depth(
            np.exp(values[:, -1]), TransitPrior.DEEPEST, False
        )

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """Its depth and duration."""
        depth, duration = (with_error(row, name) for name in ("depth", "duration"))
        return f"Shape: transit, {depth} deep, lasting {duration}"


class UnsmearedTransit(Transit):
    """A transit in exposures that are much shorter than the cadence.

    Most cameras that keep a cadence expose for all of it, so this is the less likely.
    """

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting._replace(exposure=0.0))

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as a `Transit`."""
        return Transit

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Transit`, plus the log odds of such short exposures."""
        return super().log_shape_prior(values, covariance) + math.log(
            TransitPrior.ODDS_OF_INSTANTS
        )


class Trapezoid(Transit):
    """A trapezoid with a darkened limb, which no search fits but results may hold.

    Its fourth parameter is the log of ingress's share of the duration.
    """

    @property
    def size(self) -> int:
        """The trapezoid, and the limb's darkening."""
        return 2

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """It was not averaged over the exposure."""
        width, ingress = np.exp(shape.T[:2, :, None])
        x = np.abs(phase) / width
        inside = np.clip((0.5 - x) / ingress, 0, 1)
        return np.stack([inside, -4 * x * x * inside], axis=1)


# A transit whose depth differs from one sector, or one camera, to the next.


class DilutedTransit(Transit):
    r"""A `Transit` with a depth for each group, as each aperture holds other stars.

    .. math:: y(t) = (1 + \epsilon_g) \, y_0(t)

    :math:`y_0` is the transit in the first stretch of time, and :math:`g` counts the
    later ones, which begin at the setting's ``sectors``. Each :math:`\epsilon_g` has a
    Gaussian prior of width ``DILUTION`` in `TransitPrior`.
    """

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as a `Transit`."""
        return Transit

    @property
    def size(self) -> int:
        """A transit's three columns, and one for each later sector."""
        return 3 + len(self.setting.sectors)

    def _with_sectors(self, design: FloatArray, t: FloatArray) -> FloatArray:
        sector = np.searchsorted(self.setting.sectors, t)
        is_in = sector == np.arange(1, self.size - 2)[:, None]
        typical = np.einsum("c,fcn->fn", TransitPrior.MEANS, design)
        return np.concatenate([design, typical[:, None] * is_in], axis=1)

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """A transit's columns, and its typical profile within each later sector."""
        return self._with_sectors(super().design_matrix(parameters, t), t)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix, and its Jacobian by finite differences."""
        design, jacobian = super().design_and_jacobian(values, t)
        return self._with_sectors(design, t), [
            self._with_sectors(j, t) for j in jacobian
        ]

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That of `Transit`, and a change of depth in each later sector."""
        mean, log_width = super().amplitude_prior(values)
        widths = values[:, [-1] * (self.size - 3)] + math.log(TransitPrior.DILUTION)
        return np.c_[mean, 0 * widths], np.c_[log_width, widths]

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Transit`, plus the log odds that the depths differ."""
        logs = super().log_shape_prior(values, covariance)
        return logs + math.log(TransitPrior.ODDS_OF_DILUTION)


# A transit by a planet that is hot enough to show its own light.


class LuminousTransit(Transit):
    r"""A `Transit` with a secondary eclipse and a phase curve.

    .. math:: y = y_0(x) \pm d \, [s H_0(x - 1/2) + r \cos 2\pi x + e \cos 4\pi x]

    :math:`y_0` is the transit, of depth :math:`d`, and :math:`x` its phase. The day
    side gives :math:`s` and :math:`r`, and the star's tides :math:`e` (Shporer 2017,
    PASP 129, 072001). Their Gaussian priors are in `TransitPrior`. Without this shape,
    a hot Jupiter whose secondary is plain to see would be fitted best as a binary.
    """

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as a `Transit`."""
        return Transit

    @property
    def size(self) -> int:
        """Six columns: both dips, two terms of limb darkening, and two waves."""
        return 6

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """Those columns, in that order."""
        primary = super().profile(phase, shape, exposure)
        secondary = super().profile(wrapped(phase + 0.5), shape, exposure)[:, :1]
        wave = np.cos(2 * np.pi * phase)[:, None]
        columns = primary[:, :1], secondary, primary[:, 1:], wave, 2 * wave**2 - 1
        return np.concatenate(columns, axis=1)

    def second_dip(self, parameters: FloatArray, amplitudes: FloatArray) -> int:
        """The column of the secondary eclipse."""
        return 1

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That of `Transit`, and a planet that is far fainter than its star."""
        depth = values[:, -1:]
        order = [0, 3, 1, 2, 4, 5]
        means = np.r_[TransitPrior.MEANS, TransitPrior.LIGHT_MEANS][order]
        widths = np.r_[TransitPrior.WIDTHS, TransitPrior.LIGHT_WIDTHS][order]
        return self.setting.fainter * np.exp(depth) * means, depth + np.log(widths)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Transit`, plus the log odds of so hot a planet."""
        logs = super().log_shape_prior(values, covariance)
        return logs + math.log(TransitPrior.ODDS_OF_LIGHT)
