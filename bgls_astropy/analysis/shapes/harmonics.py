"""Any stable shape: harmonics whose sizes fall off at a rate that is inferred."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from ...model.component import Parameter
from ...model.fit import Wave
from ...model.fitter import Candidate
from ...model.signal import Harmonics
from ...utils.types import FloatArray
from ..automatic.scan import Scan, Span
from ..automatic.screening import UNPROMISING, Clues
from ..description import same_peak
from .base import Guess, Shape

# So many harmonics; more are tried where the last are needed, given points for them.
_TERMS, _MORE_TERMS, _POINTS_PER_TERM = 10, 30, 5
# Counts this sparse are Gaussian enough for one harmonic for each so many events.
_EVENTS_PER_TERM = 60
# The leads' frequencies times these are tried too.
_MULTIPLES = (1 / 2, 2, 1 / 3, 3, 1 / 4, 2 / 3, 3 / 2)


class AnyShape(Shape):
    """Harmonic ``k`` has a Gaussian prior of width ``exp(size) k ** -exp(falloff)``."""

    name = "harmonics"
    weights: ClassVar = {"magnitude": 1.0, "flux": 1.0, None: 1.0}
    follows_harmonics = False
    fits_a_sinusoid = True

    def __init__(
        self, clues: Clues, band: Span | None = None, nterms: int = _TERMS
    ) -> None:
        super().__init__(clues, band)
        self._harmonics, self.nterms = Harmonics(nterms), nterms
        self._log_orders = np.log(self._harmonics.orders)
        self._is_second_try = False
        self.parameters = (
            self.frequency,
            Parameter("size", math.log(0.5 * self.scatter), 1.5, high=4, is_level=True),
            # A kink in a curve gives a power of 2, and a step one of 1.
            Parameter("falloff", math.log(2), 0.7, high=2.8),
        )

    @classmethod
    def suits(cls, observable: str | None) -> bool:
        """Anything can be described by harmonics."""
        return True

    @classmethod
    def variants(cls, clues: Clues, nterms: int, is_asked: bool) -> Sequence[Self]:
        """The instance's number of terms if that is over 1, or else ours."""
        if nterms == 1 and (events := clues.data.n_events) is not None:
            return [cls(clues, nterms=min(events // _EVENTS_PER_TERM + 1, _TERMS))]
        if nterms > 1 or clues.t.size < _POINTS_PER_TERM * _MORE_TERMS:
            return [cls(clues, nterms=nterms if nterms > 1 else _TERMS)]
        more = cls(clues, nterms=_MORE_TERMS)
        more._is_second_try = True
        return [cls(clues), more]

    def columns(self, parameters: FloatArray, t: FloatArray) -> FloatArray:
        """Sines and cosines."""
        return self._harmonics.columns(parameters, t)

    def linearised(
        self, values: FloatArray, t: FloatArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        """Those of `Harmonics`."""
        return self._harmonics.linearised(values, t)

    def amplitude_prior(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Zero means, and widths that fall as a power of the harmonic."""
        _, size, falloff = values.T[..., None]
        log_widths = size - np.exp(falloff) * self._log_orders
        return 0 * log_widths, log_widths

    def wave(self, fit: Candidate, label: str) -> tuple[Wave, FloatArray]:
        """As plain harmonics."""
        wave, covariance = super().wave(fit, label)
        return Wave(self._harmonics, wave.parameters[:1], wave.amplitudes), covariance[
            :-2, :-2
        ]

    def strongest_harmonic(self, fit: Candidate, label: str) -> int:
        """Any may be."""
        return 1 + int(np.hypot(*fit.amplitudes(label).reshape(-1, 2).T).argmax())

    def is_only_a_multiple(self, fit: Candidate, label: str) -> bool:
        """Noise alone gives one of the others this much once in a thousand times."""
        if (order := self.strongest_harmonic(fit, label)) == 1:
            return False
        variances = fit.joint_covariance(label).diagonal()[: self.size]
        chi2 = (fit.amplitudes(label) ** 2 / variances).reshape(-1, 2).sum(axis=1)
        return bool(chi2[self.orders[::2] % order > 0].max() < 16)

    def resolution(self, values: Mapping[str, float]) -> float:
        """Three bins for a cycle of the highest harmonic."""
        return 1 / (max(3 * self.nterms, 12) * values["frequency"])

    def _at_peaks(
        self, scan: Scan, count: int, known: list[Guess], left: float | None
    ) -> list[Guess]:
        taken = np.array([guess.values["frequency"] for guess in known])
        is_old = same_peak(scan.frequency[:count, None], taken, 2 * self.baseline).any(
            axis=1
        )
        return [
            Guess(
                {
                    "frequency": scan.frequency[k],
                    "size": math.log(
                        self.scatter * math.sqrt(max(1 - scan.left[k] ** 2, 1e-6))
                    ),
                    "falloff": 0.5,
                },
                left or scan.left[k],
            )
            for k in np.flatnonzero(~is_old)
        ]

    def guesses(self, clues: Clues) -> list[Guess]:
        """The peaks of each scan."""
        if self._is_second_try:
            return self._more_terms(clues)
        guesses, count = [], clues.count // 2 + 1
        if clues.is_first or not clues.data.is_dense:
            guesses += self._at_peaks(clues.shaped, clues.count, [], None)
            guesses += self._at_peaks(clues.robust, count - 1, guesses, None)
        if clues.data.is_dense:
            odds = clues.whitened.log_odds[:count]
            count = int(np.count_nonzero(odds > max(odds[0] - 12, UNPROMISING)))
            # Peaks that explain far less than the first are not its rivals.
            guesses = [g for g in guesses if g.left < 1 - 0.2 * (1 - guesses[0].left)]
        if clues.is_red or not guesses:
            guesses += self._at_peaks(clues.whitened, count, [], 1.0)
        return guesses

    def _more_terms(self, clues: Clues) -> list[Guess]:
        for lead in [lead for lead in clues.leads[:1] if not lead.duration]:
            amplitudes = lead.fit.amplitudes("signal")
            variances = lead.fit.joint_covariance("signal").diagonal()[
                : amplitudes.size
            ]
            if (amplitudes**2 / variances)[-6:].sum() > 40:
                values = lead.fit.values["signal"]
                return [
                    Guess(
                        {**values, "frequency": lead.frequency / k},
                        like=lead.fit,
                        claims_outliers=True,
                    )
                    for k in (1, 2)
                ]
        return []

    def second_guesses(self, clues: Clues) -> list[Guess]:
        """Multiples of the leads, where the fundamental need not be the strongest."""
        leads, multiples = clues.leads[:3], list(_MULTIPLES)
        if clues.data.is_dense:
            leads, multiples = (
                [lead for lead in leads[:1] if not lead.duration],
                multiples[:3],
            )
        return [
            Guess(
                {
                    **lead.fit.values["signal"],
                    "frequency": lead.frequency * k,
                    "falloff": 0.0 if k < 1 else 0.7,
                },
                like=lead.fit,
            )
            for rank, lead in enumerate([] if self._is_second_try else leads)
            for k in {*multiples[: 2 if rank else None], lead.strongest_harmonic} - {1}
        ]

    @classmethod
    def summary(cls, row: Mapping[str, object]) -> str:
        """There is no more to say."""
        return "Shape: stable harmonics"
