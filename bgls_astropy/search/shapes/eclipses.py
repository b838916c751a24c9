"""An eclipsing binary, from contact to detached: two dips, and slow waves."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...engines.phasors import phasors
from ...model.fitting.optimum import Optimum
from ...model.priors import PHASE, SHAPE_WEIGHTS, DiscsPrior, EclipsesPrior
from ...utils.text import with_error
from ...utils.types import FloatArray
from .base import PriorScales, Shape, mixture_ratio
from .dips import Dips, exposed, hidden, integrals, separations, wrapped

# Noise exceeds this chi-square of four differences once in a thousand times.
_UNLIKE = 18.5
# Eclipses are called narrow if they last under this share of the orbit.
_NARROW = 0.15


def fill_waves(design: FloatArray, phase: FloatArray) -> None:
    """Write five waves into an array: tides, reflection, spots, and two more of tides.

    They are cos 2x, cos x, sin x, sin 2x and cos 4x, for an orbital phase x in radians.
    """
    wave = phasors(phase)
    twice = wave * wave
    design[:, 0] = twice.real
    design[:, 1] = wave.real
    design[:, 2] = wave.imag
    design[:, 3] = twice.imag
    design[:, 4] = 2 * twice.real**2 - 1


class Eclipses(Dips):
    r"""Two Gaussian dips of one width, and the waves of a close binary.

    .. math::

       y = \pm d \, [(1 + \tanh q) \, G(x) + (1 - \tanh q) \, G(x - 1/2 - \delta)]
           + \text{small terms}, \qquad G(x) = \exp(-x^2 / 2 w^2)

    Here :math:`x = f t - \phi` is the phase. The parameters are :math:`f`, ``phase``
    :math:`\phi`, ``width`` :math:`= \ln w`, ``offset`` :math:`\delta`, ``inequality``
    :math:`q`, ``depth`` :math:`= \ln d`, and ``misfit``, the log of the small terms'
    size over :math:`d`. Those terms flatten each dip, widen the second, and add
    `fill_waves`. This extends the two-Gaussian model of Mowlavi et al. (2017, A&A 606,
    A92). The priors are in `EclipsesPrior`.
    """

    name = "eclipses"
    weights = SHAPE_WEIGHTS[name]
    n_profile = 2
    widths_per_duration = 5.0
    # A Gaussian has no contacts, so it misstates the depth and duration of real
    # eclipses by about these shares.
    misfits: ClassVar[tuple[float, float]] = (0.015, 0.07)

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        self.parameters = (
            self.frequency,
            PHASE.with_step(0.02),
            EclipsesPrior.WIDTH.with_step(0.3),
            EclipsesPrior.OFFSET.with_step(0.02),
            EclipsesPrior.INEQUALITY.with_step(0.4),
            self.over_scatter(EclipsesPrior.DEPTH).with_step(0.5),
            EclipsesPrior.MISFIT,
        )

    @property
    def size(self) -> int:
        """Ten columns: two dips, their flatness, the second's width, and five waves."""
        return 10

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """The ten columns. An exposure widens the dips, and keeps their area."""
        design = np.empty((len(phase), 10, phase.shape[1]))
        width = np.sqrt(np.exp(2 * shape[:, :1]) + exposure**2 / 12)
        for k, distance in enumerate([phase, wrapped(phase - 0.5 - shape[:, 1:2])]):
            square = np.minimum((distance / width) ** 2, 200)
            bell = np.exp(-0.5 * square, out=design[:, k])
            bell *= np.exp(shape[:, :1]) / width
            np.multiply(bell, square, out=design[:, 4])
            np.multiply(design[:, 4], square - 3, out=design[:, 2 + k])
        fill_waves(design[:, 5:], phase)
        return design

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The dips and the tides have nonzero means, and the rest are near zero."""
        width, _, inequality, depth, misfit = values.T[2:, :, None]
        shares = 2 / (1 + np.exp(inequality * [-2, 2]))
        closeness = np.exp(width) / EclipsesPrior.CONTACT_WIDTH
        tides = EclipsesPrior.CONTACT_TIDES * closeness**2
        small = np.exp(misfit)
        mean, spread = np.zeros((2, len(values), 10))
        mean[:, :2] = shares
        mean[:, 5:6] = tides
        spread[:, :2] = EclipsesPrior.DIP_SPREAD
        spread[:, 2:4] = (
            EclipsesPrior.FLATNESS_SPREAD * small * shares + EclipsesPrior.LEAST_SPREAD
        )
        spread[:, 4:5] = small * shares[:, 1:] / closeness + EclipsesPrior.LEAST_SPREAD
        spread[:, 5:] = (
            small * (EclipsesPrior.WAVE_FLOOR + closeness) * EclipsesPrior.WAVE_SPREADS
        )
        spread[:, 5:6] += EclipsesPrior.TIDES_SPREAD * tides
        return self.setting.fainter * np.exp(depth) * mean, depth + np.log(spread)

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """Mixtures for twins and circular orbits, and limits on depth and period.

        Stars in contact share a temperature and have circular orbits, so wide dips are
        likelier to be equal and half a cycle apart.
        """
        width, offset, inequality, depth, _ = values.T[2:]
        offset_variance = covariance[:, 3, 3]
        inequality_variance = covariance[:, 4, 4]
        contact = 1 / (
            1
            + (EclipsesPrior.NEAR_CONTACT / np.exp(width))
            ** EclipsesPrior.CONTACT_SHARPNESS
        )
        twins, circular, unequal = (
            np.interp(contact, [0, 1], ends)
            for ends in (
                EclipsesPrior.TWIN_SHARES,
                EclipsesPrior.CIRCULAR_SHARES,
                EclipsesPrior.UNEQUAL_WIDTHS,
            )
        )
        logs = mixture_ratio(
            inequality,
            inequality_variance,
            EclipsesPrior.INEQUALITY,
            [(twins, 0, EclipsesPrior.TWIN_WIDTH), (1 - twins, 0, unequal)],
        )
        logs += mixture_ratio(
            offset,
            offset_variance,
            EclipsesPrior.OFFSET,
            [
                (circular, 0, EclipsesPrior.CIRCULAR_WIDTH),
                (1 - circular, 0, EclipsesPrior.OFFSET.width),
            ],
        )
        logs += self.log_odds_of_depth(
            2 * np.exp(depth), EclipsesPrior.SHALLOWEST, True
        )
        magnitude = self.setting.magnitude
        if magnitude is not None:
            lesser = magnitude * np.exp(depth) * (1 - np.tanh(np.abs(inequality)))
            logs -= np.log1p(
                (lesser / EclipsesPrior.DEEPEST_TWINS)
                ** EclipsesPrior.DEEPEST_SHARPNESS
            )
        day = self.setting.day
        if day is not None:
            logs -= np.log1p(
                contact / (EclipsesPrior.LONGEST_CONTACT * day * values[:, 0])
            )
        if self.setting.observable is None:
            unlike = inequality**2 / inequality_variance + offset**2 / offset_variance
            logs += EclipsesPrior.LOG_EQUAL_HALVES * np.exp(-unlike / _UNLIKE)
        # The same curve has a second description, with the dips exchanged.
        return logs + math.log(2)

    def has_equal_halves(self, fit: Optimum, label: str) -> bool:
        """Whether nothing significant tells one half of the orbit from the other."""
        values = np.r_[fit.amplitudes(label), fit.own(label)]
        unit = np.eye(values.size)
        odd = np.array([unit[0] - unit[1], unit[6], unit[7], unit[self.size + 3]])
        covariance = odd @ fit.joint_covariance(label) @ odd.T
        return bool(
            odd @ values @ np.linalg.pinv(covariance) @ (odd @ values) < _UNLIKE
        )

    def deepest(
        self, parameters: FloatArray, amplitudes: FloatArray
    ) -> tuple[FloatArray, float]:
        """The amplitudes' weights that give the deeper dip's depth, and its phase.

        The depth counts from the level halfway between the dips.
        """
        second = 0.5 + parameters[3]
        phases = wrapped(np.array([[0, second, second / 2, (second + 1) / 2]]))
        design = self.profile(phases, parameters[None, 2:], np.zeros((1, 1)))[0].T
        depths = design[:2] - design[2:].mean(axis=0)
        deeper = int(np.abs(depths @ amplitudes).argmax())
        return depths[deeper], float(parameters[1] + deeper * second)

    def second_dip(self, parameters: FloatArray, amplitudes: FloatArray) -> int:
        """The column of the shallower dip."""
        return int(self.deepest(parameters, amplitudes)[1] == parameters[1])

    @classmethod
    def summary(cls, row: Mapping[str, Any]) -> str:
        """Whether they are narrow, and the deeper one's depth."""
        kind = (
            "narrow eclipses"
            if row["duration"] < _NARROW * row["period"]
            else "broad eclipses"
        )
        return f"Shape: {kind}, the deeper {with_error(row, 'depth')} deep"


# A detached binary whose eclipses are measured well enough to show their contacts.

# The places, among this shape's parameters, of those that `Eclipses` has.
_SHARED = [0, 1, 2, 3, 7, 8, 9]
# Which of the columns are the first dip's and the second's, as `_tables` orders them.
_FIRST = [0, 2, 4, 10, 11]
_SECOND = [1, 3, 12, 13, 14]


def _tables(ratio: FloatArray, impact: FloatArray) -> FloatArray:
    """The integrals of one eclipse's five profiles.

    They are the dip with a depth of 1, a quadratic and a cubic in it that allow for
    magnitudes, and the limb darkening with either star behind.
    """
    separation = separations(ratio, impact)
    both = np.array(
        [hidden(separation, ratio, 2), hidden(separation / ratio, 1 / ratio, 2)]
    )
    uniform = both[0, :, 0] / both[0, :, 0, :1]
    darkened = (1 - DiscsPrior.DARKENING) * both[:, :, 0] + DiscsPrior.DARKENING * both[
        :, :, 1
    ]
    darkened /= darkened[..., :1]
    dip = darkened.mean(axis=0)
    rows = [
        dip,
        dip * (dip - 1),
        dip * (dip - 1) * (2 * dip - 1),
        *(darkened - uniform),
    ]
    return integrals(np.stack(rows, axis=1))


class Discs(Eclipses):
    r"""A binary whose eclipses are those of two limb-darkened discs.

    It is `Eclipses` with each Gaussian :math:`G` replaced by the light that one disc
    hides of the other (Mandel & Agol 2002, ApJ 580, L171), at a separation

    .. math:: z = (1 + k) \sqrt{b^2 + (1 - b^2) (\sin 2\pi x / \sin \pi D)^2}

    in radii of the larger. :math:`x` is the phase, and :math:`D` the duration in
    cycles. The further parameters are ``ratio`` :math:`= \ln k`, of the radii,
    ``impact`` :math:`b`, and ``widening``, the log of the second duration over the
    first. They have `DiscsPrior`, and the rest have `EclipsesPrior`.
    """

    n_profile = 5
    misfits: ClassVar[tuple[float, float]] = (0.0, 0.0)

    def __init__(self, setting: PriorScales) -> None:
        super().__init__(setting)
        shared = self.parameters
        self.parameters = (
            *shared[:4],
            DiscsPrior.RATIO.with_step(0.2),
            DiscsPrior.IMPACT.with_step(0.1),
            DiscsPrior.WIDENING.with_step(0.1),
            *shared[4:],
        )

    @property
    def kind(self) -> type[Shape]:
        """It is weighed and reported as `Eclipses`."""
        return Eclipses

    @property
    def size(self) -> int:
        """Five columns for each dip, and five waves."""
        return 15

    def profile(
        self, phase: FloatArray, shape: FloatArray, exposure: FloatArray
    ) -> FloatArray:
        """The fifteen columns. The dips and waves keep their places in `Eclipses`."""
        width, offset, ratio, impact, widening = shape.T[:5, :, None]
        tables = _tables(np.exp(ratio), impact)
        durations = np.minimum(
            self.widths_per_duration * np.exp([width, width + widening]), 0.45
        )
        design = np.empty((len(phase), self.size, phase.shape[1]))
        design[:, _FIRST] = exposed(tables, phase, durations[0], exposure)
        second = wrapped(phase - 0.5 - offset)
        design[:, _SECOND] = exposed(tables, second, durations[1], exposure)
        fill_waves(design[:, 5:10], phase)
        return design

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """That of `Eclipses`, with each dip's departures in proportion to its depth."""
        mean, log_width = np.zeros((2, len(values), self.size))
        mean[:, :10], log_width[:, :10] = super().amplitude_prior(values[:, _SHARED])
        for dip, *others in (_FIRST, _SECOND):
            log_width[:, others] = np.log(
                np.abs(mean[:, dip, None]) * DiscsPrior.DEPARTURES
            )
        return mean, log_width

    def log_shape_prior(self, values: FloatArray, covariance: FloatArray) -> FloatArray:
        """That of `Eclipses`, times the share of binaries that are such discs."""
        shared = values[:, _SHARED], covariance[:, _SHARED][:, :, _SHARED]
        return super().log_shape_prior(*shared) + math.log(DiscsPrior.SHARE)
