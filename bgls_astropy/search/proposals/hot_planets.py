"""A planet with its own light, where a binary has one very shallow eclipse."""

from collections.abc import Iterator, Sequence

from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.eclipses import Eclipses
from ..shapes.luminous import LuminousTransit
from .multiples import as_transit
from .proposal import Proposal

# Half the log of the least ratio of the two depths, which is about 7.
_UNEQUAL = 1.0


def hot_planets(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best binary as a transit with a secondary, if its dips allow that."""
    for best in top_candidates[:1] if residuals.data.sampling.finest else []:
        is_binary = isinstance(best.shape, Eclipses)
        if is_binary and abs(best.values["inequality"]) > _UNEQUAL:
            shape = residuals.shape(LuminousTransit, fainter=best.shape.setting.fainter)
            yield as_transit(residuals, best)._replace(
                shape=shape, claims_outliers=True
            )
