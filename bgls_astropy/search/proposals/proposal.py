"""What a proposal function yields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...model.component import Component
from ...model.fitting.optimum import Optimum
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
