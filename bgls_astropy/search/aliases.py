"""Which of several aliases is the signal, as the automatic search would have it.

Noise that is correlated within a night makes a daily alias fit far better than it
deserves, where a model takes that noise for white.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..model.frequencies import same_peak
from ..model.linear_model import MOST_COLUMN_GROUPS, LinearModel
from ..model.signal import Harmonics
from ..periodogram.analysis.description import Peak
from ..periodogram.analysis.peaks import link_aliases
from ..utils.types import FloatArray
from .conditional_fits import empty_posterior, fit_proposals
from .data import Data, Meaning
from .joint_fits import fit_noise_alone
from .problem import Problem
from .proposals.peaks import sinusoid
from .report.rows import period_rows
from .shapes.harmonics import AnyShape
from .shapes.setting import Span


@dataclass(frozen=True)
class EvidenceJudge:
    """Weighs aliases by their evidence, with the noise inferred."""

    span: Span
    meaning: Meaning
    nterms: int
    #: Whether the user asked for a factor on the errors. Jitter is inferred anyway.
    is_scaled: bool

    @property
    def prior(self) -> str:
        """The name of the prior on the frequency."""
        return self.span.prior

    def better(
        self, model: LinearModel, frequency: float, others: FloatArray
    ) -> Peak | None:
        """The alias of a frequency that is likelier than not, if one of some is."""
        trials = np.r_[frequency, others]
        links = link_aliases(model, Harmonics(1), trials[:, None])
        aliases = trials[np.equal(links, 0)]
        if (
            not aliases.size
            or model.degrees_of_freedom < AnyShape.least_points
            or model.series.n_groups > MOST_COLUMN_GROUPS
        ):
            return None
        model = model.with_noise(replace(model.noise, is_scaled=self.is_scaled))
        problem = Problem(Data(model, self.meaning), self.span, {AnyShape: 1.0})
        posterior = empty_posterior(fit_noise_alone(problem), (), problem)
        shape = posterior.condition.residuals.shape(AnyShape, nterms=self.nterms)
        # In the noise as it was fitted, and in less of it.
        proposals = [
            sinusoid(shape, each, 0.7)._replace(remaining_share=remaining_share)
            for each in np.r_[frequency, aliases]
            for remaining_share in (1.0, 0.6)
        ]
        posterior = posterior.with_candidates(
            fit_proposals(posterior.condition, proposals, None)
        )
        for best in (
            period_rows(problem, posterior.odds, 1) if posterior.periods else []
        ):
            is_alias = same_peak(best.frequency, aliases, model.baseline).any()
            if is_alias and (best.probability or 0) > 0.5:
                return best
        return None
