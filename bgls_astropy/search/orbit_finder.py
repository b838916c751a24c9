"""The search for one more orbit, in the noise that the user chose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..backends.base import LOG_PROBABILITY
from ..backends.bgls import BGLS
from ..model.fit import Fit
from ..model.keplerian import Keplerian
from ..model.linear_model import LinearModel
from ..model.signal import Harmonics
from ..periodogram.analysis.extraction import Detection, PeriodogramFinder
from ..periodogram.analysis.joint_fit import joint_covariances
from ..periodogram.curve import Periodogram
from ..utils.types import FloatArray
from .candidate import SIGNAL
from .data import Data, Meaning
from .joint_fits import fit_noise_alone
from .problem import Problem
from .report.rows import period_rows
from .searches import next_signal
from .shapes.keplerian import Orbit
from .shapes.setting import Span

# An orbit this sure needs no second test, where the range has so many cycles.
_CERTAIN, _MANY_CYCLES = 1e-6, 1e5


@dataclass(frozen=True)
class OrbitFinder:
    """Finds orbits for extraction."""

    signal: Keplerian
    low: float
    high: float
    prior: str
    tick: Callable[[], None]

    def best(self, model: LinearModel) -> Detection:
        """The best orbit in what a model's null terms leave."""
        span = Span(self.low, self.high, self.prior)
        data = Data(model, Meaning(), infer=False)
        problem = Problem(data, span, {Orbit: 1.0}, tick=self.tick)
        posterior = next_signal(fit_noise_alone(problem))
        (peak,) = period_rows(problem, posterior.odds, 1)
        best, *others = posterior.periods[:4]
        # Rivals are those that explain at least half as much.
        rivals = [p.best.frequency for p in others if p.log_odds > 0.5 * best.log_odds]
        least = peak.false_alarm_probability
        if least > _CERTAIN or self.high * model.baseline < _MANY_CYCLES:
            # One over the Bayes factor is a loose bound, and would lose weak planets.
            noise = "scaled" if model.noise.is_scaled else "known"
            periodogram = Periodogram(
                model,
                Harmonics(1),
                BGLS(),
                LOG_PROBABILITY,
                noise,
                None,
                trusts_noise=True,
            )
            circular = PeriodogramFinder(periodogram, *span).best(model)
            least = min(least, circular.peak.false_alarm_probability)
            if circular.rivals.size:
                rivals += [circular.peak.frequency, *circular.rivals]
        # Two tests give noise two chances.
        peak = replace(peak, false_alarm_probability=min(2 * least, 1))
        return Detection(peak, best.best.fit.own(SIGNAL)[:3], np.array(rivals))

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
