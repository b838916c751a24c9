"""From the automatic search's contenders to rows and a fitted model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...backends.base import LOG_PROBABILITY
from ...backends.bgls import BGLS
from ...model.decomposition import SMALLEST_EIGENVALUE
from ...model.fit import Curve, Fit
from ...model.keplerian import Keplerian
from ...model.linear_model import LinearModel
from ...model.signal import Harmonics
from ...periodogram.curve import POOR_COVERAGE_BONUS, Periodogram, coverage_bonus
from ...utils.types import BoolArray, FloatArray
from ..description import EDGE, POOR_COVERAGE, Peak, describe_shape
from ..extraction import Candidate, PeriodogramFinder
from ..joint_fit import joint_covariances
from ..orbit_errors import widened_errors
from ..peaks import link_fits
from ..refinement import log_sum
from ..search import log_prior
from .data import Data
from .eclipse_search import with_eclipses
from .harmonic_search import TERMS, HarmonicSearch, Outcome
from .orbit_search import search_orbits
from .parameters import NoiseParameters
from .race import Arena, Contender

SHAPES = ("harmonics", "keplerian")

# The fewest points, beyond the null terms, for each shape.
_LEAST_FREEDOM = {"harmonics": 5, "keplerian": 8}


class Answer(NamedTuple):
    """What the automatic search found."""

    peaks: list[Peak]
    curve: Curve
    log_bayes_factor: float
    outliers: BoolArray
    #: Every peak that was fitted: its frequency, and its log Bayes factor.
    evidence: FloatArray


def require_points(model: LinearModel, shape: str) -> None:
    """Refuse data that a shape cannot be fitted to, and say what can."""
    if shape == "keplerian" and model.noise.band_scales is not None:
        raise ValueError(
            "shape='keplerian' is for radial velocities, which have no bands: use "
            "groups for instruments, or shape='harmonics' for a light curve"
        )
    needed = model.n_null + _LEAST_FREEDOM[shape]
    if model.size < needed:
        instead = "shape='harmonics', or peaks()" if shape == "keplerian" else "peaks()"
        raise ValueError(
            f"Too few points: shape={shape!r} and its noise need {needed}, but there "
            f"are {model.size}; use {instead}"
        )


def find_period(
    model: LinearModel,
    shape: str,
    nterms: int,
    count: int,
    search: tuple[float, float, str],
    tick: Callable[[], None],
) -> Answer:
    """The best periods in a range, under a prior; one term means any number."""
    data = Data(model)
    arena = Arena(NoiseParameters(data, infer=True), *search, tick)
    if shape == "keplerian":
        outcome = search_orbits(arena, count)
    elif nterms > 1:
        outcome = HarmonicSearch(arena, (nterms,), count).outcome
    else:
        outcome = with_eclipses(
            arena, HarmonicSearch(arena, TERMS, count).outcome, count
        )
    best = outcome.contenders[:count]
    fitted = [_fitted(arena, contender) for contender in best]
    curve, peaks = fitted[0][0], _rows(arena, outcome, count)
    # By whole shapes, so that a multiple of a period is linked to it.
    shapes = (
        np.array([own.each_signal(model.series.t) for own, _ in fitted]) / data.scatter
    )
    aliases = link_fits(curve.model, shapes, np.full(len(shapes), SMALLEST_EIGENVALUE))
    peaks = [
        replace(peak, frequency=own.frequencies[0], alias_of=alias, shape=described)
        for peak, alias, (own, described) in zip(peaks, aliases, fitted, strict=True)
    ]
    null = outcome.null.log_mass
    return Answer(
        peaks,
        curve,
        outcome.log_total - null,
        (best[0].assessment.outlier_probability > 0.5)[np.argsort(data.order)],
        np.array([(c.frequency, c.log_mass - null) for c in outcome.contenders]),
    )


def _rows(arena: Arena, outcome: Outcome, count: int) -> list[Peak]:
    masses = np.array([*(c.log_mass for c in outcome.contenders), outcome.log_rest])
    best, null = outcome.contenders[:count], outcome.null.log_mass
    frequency = np.array([contender.frequency for contender in best])
    white = arena.noise.data.white
    poor = coverage_bonus(white, Harmonics(1), frequency) > POOR_COVERAGE_BONUS
    edge = (frequency <= arena.low) | (frequency >= arena.high)
    widths = np.array([contender.frequency_error for contender in best])
    density = masses[: len(best)] - np.log(math.sqrt(2 * math.pi) * widths)
    power = density - log_prior(arena.prior, frequency, arena.low, arena.high) - null
    return [
        Peak(
            frequency[row],
            widths[row],
            power[row],
            math.exp(masses[row] - outcome.log_total),
            # A row's Bayes factor leaves out the stronger rows.
            math.exp(min(null - log_sum(masses[row:]), 0)),
            flags=(EDGE,) * int(edge[row]) + (POOR_COVERAGE,) * int(poor[row]),
        )
        for row in range(len(best))
    ]


def _fitted(arena: Arena, contender: Contender) -> tuple[Curve, dict[str, float]]:
    """A contender's model, for the rows in their given order, and its columns."""
    data, found, layout = arena.noise.data, contender.assessment, contender.parameters
    signal, own, given_order = (
        layout.signal,
        slice(layout.n_own),
        np.argsort(data.order),
    )
    assert signal is not None
    noise, first_scale = arena.noise.noise(
        contender.noise_row, found.widening[given_order]
    )
    model = LinearModel(data.white.series.take(given_order), data.terms, noise)

    spread, slopes = contender.covariance[own, own], found.amplitude_slopes
    covariance = np.block(
        [
            [found.amplitude_covariance + slopes @ spread @ slopes.T, slopes @ spread],
            [spread @ slopes.T, spread],
        ]
    )
    unit = data.scatter * first_scale
    curve = Curve(
        model, signal, contender.row[None, own], unit * found.amplitudes[None]
    )
    parameters = signal.unbiased(contender.row[own], spread)
    if not np.array_equal(parameters, contender.row[own]):
        curve = Fit(model, signal, parameters[None])
    columns = describe_shape(curve, 0, covariance, unit)
    return curve, columns | widened_errors(curve, 0, columns)


@dataclass(frozen=True)
class OrbitFinder:
    """Finds orbits for extraction, with the noise that the user chose."""

    signal: Keplerian
    low: float
    high: float
    prior: str
    tick: Callable[[], None]

    def best(self, model: LinearModel) -> Candidate:
        """The best orbit in what a model's null terms leave."""
        noise = NoiseParameters(Data(model), infer=False)
        arena = Arena(noise, self.low, self.high, self.prior, self.tick)
        outcome = search_orbits(arena, 1)
        best, *others = outcome.contenders[:4]
        # Rivals are those that explain at least half as much.
        half = 0.5 * (best.log_mass + outcome.null.log_mass)
        rivals = np.reshape([c.row[:3] for c in others if c.log_mass > half], (-1, 3))
        (peak,), circular = _rows(arena, outcome, 1), self._circular(model).best(model)
        # One over the Bayes factor is a loose bound, and would lose weak planets.
        # Two tests give noise two chances.
        least = min(peak.false_alarm_probability, circular.peak.false_alarm_probability)
        peak = replace(peak, false_alarm_probability=min(2 * least, 1))
        known, aliases = (
            np.r_[best.row[0], rivals[:, 0]],
            np.r_[circular.parameters, circular.rivals[:, 0]],
        )
        if np.abs(aliases - best.row[0]).min() * model.baseline < 1:
            is_new = (
                np.abs(np.subtract.outer(aliases, known)).min(axis=1) * model.baseline
                > 1
            )
            rivals = np.vstack([rivals, np.outer(aliases[is_new], [1, 0, 0])])
        return Candidate(peak, best.row[:3], rivals)

    def aliases(self, model: LinearModel) -> FloatArray:
        """Circular orbits at the best sinusoid's frequency and at its aliases."""
        return self._circular(model).aliases(model) * [1, 0, 0]

    def _circular(self, model: LinearModel) -> PeriodogramFinder:
        noise = "scaled" if model.noise.is_scaled else "known"
        periodogram = Periodogram(
            model, Harmonics(1), BGLS(), LOG_PROBABILITY, noise, None
        )
        return PeriodogramFinder(periodogram, self.low, self.high, self.prior)

    def settled(self, fit: Fit) -> tuple[Fit, FloatArray, float]:
        """The fit without the eccentricity that noise gives to every orbit."""
        covariances, unit = joint_covariances(fit)
        parameters = np.array(
            [
                self.signal.unbiased(row, covariance[2:, 2:])
                for row, covariance in zip(fit.parameters, covariances, strict=True)
            ]
        )
        return Fit(fit.model, self.signal, parameters), covariances, unit
