"""A transit without the smearing of an exposure that was only assumed."""

from collections.abc import Iterator, Sequence

from ...shapes.transit import Transit, UnsmearedTransit
from ..residuals import Residuals
from ..rivals import Rival
from .guess import Guess

# An exposure under this share of the duration is lost in the ingress.
_TELLING = 0.05


def instants(residuals: Residuals, leads: Sequence[Rival]) -> Iterator[Guess]:
    """At each of the best transits that is only a few exposures long."""
    data = residuals.data
    for lead in () if data.is_exposure_given else leads[:3]:
        shape = lead.shape
        duration = shape.duration(lead.values) if type(shape) is Transit else None
        if duration and data.exposure > _TELLING * duration:
            sharp = residuals.shape(UnsmearedTransit, fainter=shape.setting.fainter)
            yield Guess.of(lead)._replace(shape=sharp, claims_outliers=True)
