"""Eclipses with contacts, from dips that were fitted more simply."""

import math
from collections.abc import Iterator, Sequence

from ...shapes.discs import Discs
from ...shapes.eclipses import SHALLOWEST, Eclipses
from ...shapes.transit import Transit
from ..residuals import Residuals
from ..rivals import SIGNAL, Rival
from .folds import may_be_a_binary
from .guess import Guess

# In cycles: the stars of wider dips are too near to be discs.
_WIDEST = 0.22


def discs(residuals: Residuals, leads: Sequence[Rival]) -> Iterator[Guess]:
    """At narrow eclipses, and at a deep transit: as one of twins, or the deeper one."""
    for rank, lead in enumerate(leads[:3] if may_be_a_binary(residuals) else []):
        share = (lead.shape.duration(lead.values) or math.inf) * lead.frequency
        shape = residuals.shape(Discs, fainter=lead.shape.setting.fainter)
        if type(lead.shape) is Eclipses and share < _WIDEST:
            width = lead.values["width"] - 0.1
            yield Guess(
                shape,
                lead.values | {"width": width},
                like=lead.fit,
                claims_outliers=True,
            )
        elif isinstance(lead.shape, Transit) and not rank:
            depth = abs(lead.fit.amplitudes(SIGNAL)[0]) or 1
            for factor in () if residuals.is_far_under(depth, SHALLOWEST) else (1, 0.5):
                values = {
                    "frequency": factor * lead.frequency,
                    "phase": factor * lead.values["phase"],
                    "width": math.log(factor * share / Discs.widths_per_duration),
                    "inequality": 1.5 * (factor == 1),
                    "depth": math.log(0.55 * depth if factor == 1 else depth),
                }
                yield Guess(shape, values, like=lead.fit, claims_outliers=True)
