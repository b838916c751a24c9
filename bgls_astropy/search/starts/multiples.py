"""A fit's multiples and parts, since the fundamental need not be the strongest harmonic."""

import math
from collections.abc import Iterator, Sequence

from ...shapes.harmonics import AnyShape
from ...shapes.transit import Transit
from ..residuals import Residuals
from ..rivals import SIGNAL, Rival
from .guess import Guess

# Factors on the best frequency. The next leads get only the first two.
_FACTORS = (1 / 2, 2, 1 / 3, 3, 1 / 4, 2 / 3, 3 / 2)
# Factors on a transit's, each with the transit that is kept in place.
_TRANSIT_FACTORS = ((2, 0), (3, 0), (1 / 2, 0), (1 / 2, 1))
# Up to so many harmonics are tried if the last three have this chi-square.
_MOST_TERMS, _POINTS_PER_TERM, _NEEDED = 30, 5, 40.0


def multiples(residuals: Residuals, leads: Sequence[Rival]) -> Iterator[Guess]:
    """Harmonics and transits at simple ratios to the leads' frequencies."""
    for rank, lead in enumerate(leads[:3]):
        values = lead.values
        if isinstance(lead.shape, AnyShape):
            factors = dict.fromkeys(
                [*_FACTORS[: 2 if rank else None], lead.strongest_harmonic]
            )
            for k in (k for k in factors if k != 1):
                yield Guess.of(
                    lead, frequency=lead.frequency * k, falloff=0.7 * (k > 1)
                )
        elif isinstance(lead.shape, Transit) and not rank:
            for k, turn in _TRANSIT_FACTORS:
                yield Guess.of(
                    lead,
                    frequency=lead.frequency * k,
                    phase=(values["phase"] + turn) * k % 1,
                    width=values["width"] + math.log(k),
                )


def more_harmonics(residuals: Residuals, leads: Sequence[Rival]) -> Iterator[Guess]:
    """The best lead with more harmonics, if its last ones are needed."""
    nterms = min(_MOST_TERMS, residuals.t.size // _POINTS_PER_TERM)
    is_free = residuals.problem.nterms == 1 and residuals.data.n_events is None
    for lead in leads[:1]:
        if (
            is_free
            and isinstance(lead.shape, AnyShape)
            and lead.shape.nterms < nterms / 2
        ):
            amplitudes = lead.fit.amplitudes(SIGNAL)
            variances = lead.fit.joint_covariance(SIGNAL).diagonal()[: amplitudes.size]
            if (amplitudes**2 / variances)[-6:].sum() > _NEEDED:
                shape = residuals.shape(AnyShape, nterms=nterms)
                for k in (1, 2):
                    guess = Guess.of(lead, frequency=lead.frequency / k)
                    yield guess._replace(shape=shape, claims_outliers=True)
