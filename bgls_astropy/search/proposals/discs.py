"""Eclipses with contacts, from dips that were fitted more simply."""

import math
from collections.abc import Iterator, Sequence

from ...model.priors import EclipsesPrior
from ..candidate import SIGNAL, Candidate
from ..residuals import Residuals
from ..shapes.discs import Discs
from ..shapes.eclipses import Eclipses
from ..shapes.transit import Transit
from .folds import may_be_a_binary
from .proposal import Proposal

# In cycles: the stars of wider dips are too near to be discs.
_WIDEST = 0.22


def discs(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose `Discs` at narrow eclipses, and at a deep transit or twice its period."""
    for rank, candidate in enumerate(
        top_candidates[:3] if may_be_a_binary(residuals) else []
    ):
        share = (
            candidate.shape.duration(candidate.values) or math.inf
        ) * candidate.frequency
        shape = residuals.shape(Discs, fainter=candidate.shape.setting.fainter)
        if type(candidate.shape) is Eclipses and share < _WIDEST:
            width = candidate.values["width"] - 0.1
            yield Proposal(
                shape,
                candidate.values | {"width": width},
                like=candidate.fit,
                claims_outliers=True,
            )
        elif isinstance(candidate.shape, Transit) and not rank:
            depth = abs(candidate.fit.amplitudes(SIGNAL)[0]) or 1
            for factor in (
                ()
                if residuals.is_far_under(depth, EclipsesPrior.SHALLOWEST)
                else (1, 0.5)
            ):
                values = {
                    "frequency": factor * candidate.frequency,
                    "phase": factor * candidate.values["phase"],
                    "width": math.log(factor * share / Discs.widths_per_duration),
                    "inequality": 1.5 * (factor == 1),
                    "depth": math.log(0.55 * depth if factor == 1 else depth),
                }
                yield Proposal(shape, values, like=candidate.fit, claims_outliers=True)
