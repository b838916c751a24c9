"""A transit without the smearing of an exposure that was only assumed."""

from collections.abc import Iterator, Sequence

from ..candidate import Candidate
from ..residuals import Residuals
from ..shapes.transit import Transit, UnsmearedTransit
from .proposal import Proposal

# An exposure under this share of the duration is lost in the ingress.
_TELLING = 0.05


def instants(
    residuals: Residuals, top_candidates: Sequence[Candidate]
) -> Iterator[Proposal]:
    """Propose the best transits unsmeared, if they are only a few exposures long."""
    data = residuals.data
    for candidate in () if data.sampling.is_exposure_given else top_candidates[:3]:
        shape = candidate.shape
        duration = shape.duration(candidate.values) if type(shape) is Transit else None
        if duration and data.sampling.exposures.max() > _TELLING * duration:
            sharp = residuals.shape(UnsmearedTransit, fainter=shape.setting.fainter)
            yield Proposal.of(candidate)._replace(shape=sharp, claims_outliers=True)
