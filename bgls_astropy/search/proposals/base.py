"""What a proposal function yields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...model.fitting.optimum import Optimum
from ...model.signal import Component
from ..candidate import Candidate
from ..shapes.base import Shape


class Proposal(NamedTuple):
    """Where a shape's fit begins. A parameter left out starts at its prior's mean."""

    shape: Shape
    values: Mapping[str, float]
    #: About what share of the scatter remains once it is fitted.
    remaining_share: float = 1.0
    #: A fit whose noise to start from, in place of that of noise alone.
    like: Optimum | None = None
    #: Whether the outliers found so far may be this shape's own features.
    claims_outliers: bool = False
    #: The components of the noise, if they are not those of that fit.
    noise: Mapping[str, Component] | None = None

    @classmethod
    def of(cls, candidate: Candidate, **changes: float) -> Proposal:
        """A proposal that goes on from a candidate, with any parameters changed."""
        return cls(candidate.shape, candidate.values | changes, like=candidate.fit)

    @classmethod
    def in_fresh_noise(cls, candidate: Candidate) -> Proposal:
        """A proposal of a candidate's signal, whose noise and outliers start afresh."""
        # Any share under 1 takes the outliers from the residuals, and not from a fit.
        return cls(candidate.shape, candidate.values, remaining_share=0.99)
