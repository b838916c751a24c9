"""What a backend is given."""

from dataclasses import dataclass

from ..utils.types import FloatArray, IntArray

#: In nats: the most that the coverage term, ``-log_determinant / 2``, adds under the
#: flat prior. No prior is infinitely wide, and the term diverges where the times cover
#: few phases. At the start of astropy's grid it is 5.2 for fair sampling.
COVERAGE_CAP = 6.0


@dataclass(frozen=True, kw_only=True)
class Projection:
    r"""The fit of a sinusoid and its harmonics at a run of frequencies.

    This is the argument of `Backend.power`; the package builds it. The null
    model is already projected out, and the amplitude prior, if any, folded in.
    The symbols are those of :ref:`formulas`. Arrays have one value per
    frequency.

    Examples
    --------
    >>> from bgls_astropy import Backend, BayesianLombScargle, simulate
    >>> class Share(Backend):
    ...     def power(self, projection):
    ...         return projection.fraction_removed
    >>> ls = BayesianLombScargle(*simulate.sinusoid(rng=1), backend=Share())
    >>> print(f"{ls.power(1 / 12.3):.2f}")
    0.69
    """

    #: The frequencies, in the inverse of the unit of the times.
    frequency: FloatArray
    #: :math:`\sum h_i d_i / \chi^2_0`, from 0 to 1. Under the flat prior
    #: :math:`h_i = 1`, and this is the standard Lomb-Scargle power.
    fraction_removed: FloatArray
    #: One less `fraction_removed`: always positive, and accurate when tiny.
    fraction_remaining: FloatArray
    #: :math:`\sum \ln 2\lambda_i` under the flat prior, but no lower than -12; and
    #: :math:`\sum \ln(1 + g_i)` under a Gaussian one.
    log_determinant: FloatArray
    #: :math:`r`, the number of directions kept: twice ``nterms``, but for the
    #: special case.
    rank: IntArray
    #: :math:`\chi^2_0`, the null model's chi-square.
    chi2_null: float
    #: :math:`N - q`, the number of points less the null model's terms.
    degrees_of_freedom: int
    #: ``"known"`` or ``"scaled"``.
    noise: str
    #: False when ``amplitude_prior`` is set.
    flat_prior: bool

    @property
    def chi2_removed(self) -> FloatArray:
        r""":math:`\sum h_i d_i`: how much the sinusoid lowers the chi-square."""
        return self.chi2_null * self.fraction_removed
