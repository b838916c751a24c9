"""Which of several aliases is the signal, as the automatic search would have it.

Noise that is correlated within a night makes a daily alias fit far better than it
deserves, where a model takes that noise for white.
"""

from dataclasses import dataclass

import numpy as np

from ..model.linear_model import MOST_COLUMN_GROUPS, LinearModel
from ..model.signal import Harmonics
from ..utils.types import FloatArray
from .automatic.answer import period_rows
from .automatic.comparison import Comparison
from .automatic.data import Data, Meaning
from .automatic.problem import Problem
from .automatic.scan import Span
from .description import Peak, same_peak
from .peaks import link_aliases
from .shapes.harmonics import AnyShape


@dataclass(frozen=True)
class AliasJudge:
    """Weighs aliases by their evidence, with the noise inferred."""

    span: Span
    meaning: Meaning
    nterms: int

    def better(
        self, model: LinearModel, frequency: float, rivals: FloatArray
    ) -> Peak | None:
        """The alias among some rivals that is likelier than not, if any is."""
        trials = np.r_[frequency, rivals]
        links = link_aliases(model, Harmonics(1), trials[:, None])
        aliases = trials[np.equal(links, 0)]
        if (
            not aliases.size
            or model.degrees_of_freedom < AnyShape.least_points
            or model.series.n_groups > MOST_COLUMN_GROUPS
        ):
            return None
        data = Data(model, self.meaning)
        comparison = Comparison(Problem(data, self.span, {AnyShape: 1.0}, self.nterms))
        periods = comparison.only_at(np.r_[frequency, aliases]).periods
        for best in period_rows(comparison, periods, 1) if periods else []:
            is_alias = same_peak(best.frequency, aliases, model.baseline).any()
            if is_alias and (best.probability or 0) > 0.5:
                return best
        return None
