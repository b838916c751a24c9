"""The radial velocity of a star with a planet on an eccentric orbit."""

import math
from dataclasses import dataclass

import numpy as np

from ..engines.phasors import harmonic_columns, phasors
from ..utils.types import ComplexArray, FloatArray
from .priors import OrbitPrior
from .signal import Parameter, Signal

MOST_ECCENTRIC = OrbitPrior.MOST_ECCENTRIC
# Fits use a Gaussian of this width in the shape vector, which is smooth at zero.
SHAPE_WIDTH = 0.55
_LONGEST_SHAPE = 3.0
#: The elements of an orbit that has no eccentricity to measure.
CIRCULAR = {
    "eccentricity": 0.0,
    "eccentricity_error": math.nan,
    "omega": math.pi / 2,
    "omega_error": math.nan,
}


def eccentric_anomaly(mean: FloatArray, eccentricity: FloatArray | float) -> FloatArray:
    """The root of Kepler's equation, for mean anomalies from -pi to pi."""
    # From Danby's first guess, Halley's method converges for every eccentricity.
    anomaly = mean + 0.85 * eccentricity * np.sign(mean)
    for _ in range(20):
        wave = phasors(anomaly / (2 * np.pi)) * eccentricity
        error = anomaly - wave.imag - mean
        derivative = 1 - wave.real
        step = error / (derivative - 0.5 * error * wave.imag / derivative)
        anomaly = anomaly - step
        if np.abs(step).max(initial=0) < 1e-6:
            break
    return anomaly


def true_anomaly(cycles: FloatArray, eccentricity: FloatArray | float) -> ComplexArray:
    """``exp(i nu)`` for the true anomaly ``nu``, at so many cycles after periastron."""
    mean = 2 * np.pi * (cycles - np.rint(cycles))
    wave = phasors(eccentric_anomaly(mean, eccentricity) / (2 * np.pi))
    across = np.sqrt(1 - np.square(eccentricity)) * wave.imag
    return (wave.real - eccentricity + 1j * across) / (1 - eccentricity * wave.real)


def shape_vector(eccentricity: FloatArray, angle: FloatArray) -> FloatArray:
    """The last two parameters of an orbit whose periastron is at this phase."""
    length = np.arctanh(eccentricity / MOST_ECCENTRIC)
    return np.stack([length * np.cos(angle), length * np.sin(angle)], axis=-1)


@dataclass(eq=False)
class Keplerian(Signal):
    """``K [cos(nu + omega) + e cos(omega)]``, which is linear in two amplitudes.

    The parameters are the frequency and a shape vector. The tanh of its length
    gives the eccentricity, and its angle is the phase of periastron after the
    time ``reference``. At zero the columns are a sine and a cosine, and nothing
    is singular.
    """

    reference: float
    nterms: int = 1

    @property
    def shape_parameters(self) -> tuple[Parameter, ...]:
        """The two components of the shape vector."""
        limits = -_LONGEST_SHAPE, _LONGEST_SHAPE
        return tuple(
            Parameter(n, 0, SHAPE_WIDTH, *limits, largest_step=0.4) for n in "xy"
        )

    @property
    def phase_samples(self) -> int:
        """How many points over one period show every feature of the shape."""
        return 4096

    @staticmethod
    def eccentricity(vectors: FloatArray) -> FloatArray:
        """That of each row's shape vector."""
        return np.asarray(MOST_ECCENTRIC * np.tanh(np.hypot(*vectors.T)))

    def _turn(self, frequency: FloatArray) -> ComplexArray:
        """The phase at the reference time, counted from ``t = 0`` as a sinusoid's."""
        design = harmonic_columns(frequency, np.array([self.reference]), 1)
        return design[:, 1] + 1j * design[:, 0]

    def _orbits(
        self, parameters: FloatArray, t: FloatArray
    ) -> tuple[ComplexArray, FloatArray, ComplexArray, ComplexArray]:
        """``exp(i nu)``, the eccentricity, and periastron's two phase factors."""
        vector = parameters[:, 1:2] + 1j * parameters[:, 2:3]
        angle = np.angle(vector)
        e = MOST_ECCENTRIC * np.tanh(np.abs(vector))
        cycles = parameters[:, :1] * (t - self.reference) - angle / (2 * np.pi)
        direction = np.exp(1j * angle)
        return (
            true_anomaly(cycles, e),
            e,
            direction,
            direction * self._turn(parameters[:, 0]),
        )

    def design_matrix(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """The velocity for ``K = 1``, with two values of omega a quarter turn apart."""
        anomaly, e, _, turn = self._orbits(parameters, t)
        wave = (anomaly + e) * turn
        return np.stack([wave.imag, wave.real], axis=1)

    def design_and_jacobian(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """The design matrix and its Jacobian, with the phase held at ``reference``."""
        anomaly, e, direction, turn = self._orbits(values, t)
        length = np.hypot(values[:, 1:2], values[:, 2:3])
        cosine = anomaly.real
        flat = 1 - e * e
        speed = (1 + e * cosine) ** 2 / flat**1.5
        by_frequency = 1j * anomaly * speed * (2 * np.pi * (t - self.reference))
        by_e = 1 + 1j * anomaly * anomaly.imag * (2 + e * cosine) / flat
        along = by_e * (MOST_ECCENTRIC / np.cosh(length) ** 2)
        # (speed - 1) / e and e / length, in forms that hold at zero.
        excess = (
            2 * cosine + e * cosine**2 + e * (flat * flat + flat + 1) / (1 + flat**1.5)
        )
        ratio = np.where(length > 1e-8, e / np.maximum(length, 1e-8), MOST_ECCENTRIC)
        across = 1j * ratio * (1 - anomaly * excess / flat**1.5)
        x = direction.real
        y = direction.imag
        waves = (
            anomaly + e,
            by_frequency,
            along * x - across * y,
            along * y + across * x,
        )
        turned = np.stack(waves) * turn
        design, *jacobian = np.stack([turned.imag, turned.real], axis=2)
        return design, jacobian

    def pivot(self, t: FloatArray) -> float:
        """The reference time."""
        return self.reference

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float:
        """The conjunction at which the planet is in front, so that it would transit."""
        frequency, x, y = parameters
        sine, cosine = amplitudes
        angle = math.atan2(y, x)
        e = MOST_ECCENTRIC * math.tanh(math.hypot(x, y))
        turn = float(np.angle(self._turn(parameters[:1])[0, 0]))
        half = (math.pi / 2 - angle - turn - math.atan2(-sine, cosine)) / 2
        anomaly = 2 * math.atan2(
            math.sqrt(1 - e) * math.sin(half), math.sqrt(1 + e) * math.cos(half)
        )
        cycles = (angle + anomaly - e * math.sin(anomaly)) / (2 * math.pi)
        return float(self.reference + cycles / frequency)

    def unbiased(self, parameters: FloatArray, covariance: FloatArray) -> FloatArray:
        """Parameters without the length that noise adds to every shape vector."""
        x, y = parameters[1:]
        square = x * x + y * y
        sideways = np.array([-y, x]) @ covariance[1:, 1:] @ [-y, x] / (square or 1)
        shrinkage = math.sqrt(max(1 - sideways / square, 0)) if square else 0.0
        return parameters * [1, shrinkage, shrinkage]

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """Eccentricity, omega and the time of periastron nearest ``centre``."""
        frequency, x, y = parameters
        sine, cosine = amplitudes
        length = math.hypot(x, y)
        angle = math.atan2(y, x)
        turn = float(np.angle(self._turn(parameters[:1])[0, 0]))
        cycles = angle / (2 * math.pi)
        cycles += round((centre - self.reference) * frequency - cycles)

        def error(gradient: FloatArray, most: float) -> float:
            return min(math.sqrt(max(float(gradient @ covariance @ gradient), 0)), most)

        outward = np.array([0, 0, 0, math.cos(angle), math.sin(angle)])
        turning = np.array([0, 0, 0, -math.sin(angle), math.cos(angle)]) / max(
            length, 1e-12
        )
        by_amplitudes = np.array([-cosine, sine, 0, 0, 0]) / (sine**2 + cosine**2 or 1)
        timing = turning / (2 * math.pi * frequency)
        timing[2] = -cycles / frequency**2
        return {
            "eccentricity": MOST_ECCENTRIC * math.tanh(length),
            "eccentricity_error": error(
                outward * MOST_ECCENTRIC / math.cosh(length) ** 2, 1
            ),
            "omega": (angle + turn + math.atan2(-sine, cosine)) % (2 * math.pi),
            "omega_error": error(turning + by_amplitudes, math.pi),
            "time_of_periastron": self.reference + cycles / frequency,
            "time_of_periastron_error": error(timing, 0.5 / frequency),
        }


@dataclass(eq=False)
class KnownKeplerian(Keplerian):
    """An orbit whose period was given, and perhaps a conjunction at ``reference``.

    A conjunction fixes the phase, so that ``K`` has a sign.
    """

    has_conjunction: bool = False

    def directions(self, parameters: FloatArray) -> FloatArray:
        """For each row, the pairs of amplitudes that it may be a sum of."""
        if not self.has_conjunction:
            return np.tile(np.eye(2), (len(parameters), 1, 1))
        anomaly, _, _, turn = self._orbits(parameters, np.array([self.reference]))
        # At a conjunction, the true anomaly and omega add up to a right angle.
        unit = 1j * np.conj(anomaly * turn)
        return np.stack([-unit.imag, unit.real], axis=2)

    def sign(self, parameters: FloatArray, amplitudes: FloatArray) -> float:
        """That of ``K``."""
        along = self.directions(parameters[None])[0, 0] @ amplitudes
        return math.copysign(1, along) if self.has_conjunction else 1

    def event(self, parameters: FloatArray, amplitudes: FloatArray) -> float:
        """The conjunction that was given, or else the fitted one."""
        if self.has_conjunction:
            return self.reference
        return super().event(parameters, amplitudes)

    def unbiased(self, parameters: FloatArray, covariance: FloatArray) -> FloatArray:
        """The same: it has an eccentricity only where the evidence is for one."""
        return parameters

    def elements(
        self,
        parameters: FloatArray,
        amplitudes: FloatArray,
        covariance: FloatArray,
        centre: float,
    ) -> dict[str, float]:
        """Those of any orbit. A circular one has its periastron at the conjunction."""
        if parameters[1:].any():
            positive = self.sign(parameters, amplitudes) * amplitudes
            return super().elements(parameters, positive, covariance, centre)
        conjunction = self.event(parameters, amplitudes)
        conjunction += round((centre - conjunction) * parameters[0]) / parameters[0]
        return CIRCULAR | {
            "time_of_periastron": conjunction,
            "time_of_periastron_error": math.nan,
        }
