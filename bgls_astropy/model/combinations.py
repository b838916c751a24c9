"""Which of a pulsator's frequencies are sums, differences or multiples of others.

A match within the resolution labels most random frequencies, so each is weighed: as a
Student's t about every combination of the stronger modes, against a uniform density.
The share of the table that is combinations is inferred with it.
"""

from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..utils.types import BoolArray, FloatArray, IntArray

# Sums of up to three of this many of the strongest modes, and so many harmonics of two.
_MOST_PARENTS = 12
_MOST_HARMONICS = 10
# The t distribution's degrees of freedom, and its scale over the propagated error.
_DEGREES = 4
_WIDENING = 1.5
# A combination's prior is the product of its parents' amplitudes over the greatest, to
# this power, and the second factor for each further order.
_AMPLITUDE_POWER = 0.7
_PER_ORDER = 0.3
_SHARES = np.linspace(0.01, 0.9, 30)
_SURE = 0.9


class Combination(NamedTuple):
    """Its name, such as "2 f0 - f1", and whether the sampling has reflected it."""

    name: str = ""
    is_reflected: bool = False


class Modes(NamedTuple):
    """A table of frequencies, and the sampling that may have folded them."""

    frequency: FloatArray
    error: FloatArray
    amplitude: FloatArray
    #: One over the cadence, and its error. It is 0 without a cadence.
    rate: float = 0.0
    rate_error: float = 0.0


@cache
def _coefficients(count: int) -> IntArray:
    """A row for each combination of so many parents, up to its overall sign."""
    unit = np.eye(count, dtype=int)
    signed = np.vstack([unit, -unit])
    rows = [
        signed[list(terms)].sum(axis=0)
        for order in (2, 3)
        for terms in combinations_with_replacement(range(2 * count), order)
        if terms[0] < count
    ]
    rows += [k * row for row in unit[:2] for k in range(4, _MOST_HARMONICS + 1)]
    table = np.array([row for row in rows if np.abs(row).sum() > 1])
    table *= np.sign(table[np.arange(len(table)), (table != 0).argmax(axis=1)])[:, None]
    return np.asarray(np.unique(table, axis=0))


def _name(coefficients: IntArray, parents: list[int]) -> str:
    terms = sorted(
        (n < 0, row, abs(n)) for n, row in zip(coefficients, parents, strict=True) if n
    )
    words = (
        f"{'-' if minus else '+'} {f'{n} ' if n > 1 else ''}f{row}"
        for minus, row, n in terms
    )
    return " ".join(words).removeprefix("+ ")


def _best_match(
    modes: Modes, row: int, parents: list[int]
) -> tuple[float, Combination]:
    """The log density of a frequency among the combinations, and the likeliest one."""
    table = _coefficients(len(parents))
    signed = table @ modes.frequency[parents]
    orders = np.abs(table)
    folds = np.rint(np.abs(signed) / modes.rate) if modes.rate else 0 * signed
    # A frequency above the Nyquist limit may be listed where it is, or as its
    # reflection.
    folds *= modes.frequency[row] < modes.rate / 2
    seen = np.abs(np.abs(signed) - folds * modes.rate)
    variance = modes.error[row] ** 2 + orders**2 @ modes.error[parents] ** 2
    scale = _WIDENING * np.sqrt(variance + (folds * modes.rate_error) ** 2)
    sizes = np.log(modes.amplitude[parents] / modes.amplitude[parents[0]])
    priors = _AMPLITUDE_POWER * orders @ sizes + np.log(_PER_ORDER) * orders.sum(axis=1)
    scores = (modes.frequency[row] - seen) / scale
    logs = priors - logsumexp(priors) + np.log(0.375 / scale)
    logs -= (_DEGREES + 1) / 2 * np.log1p(scores**2 / _DEGREES)
    best = logs.argmax()
    name = _name(table[best] * int(np.sign(signed[best])), parents)
    return float(logsumexp(logs)), Combination(name, bool(folds[best]))


def label_combinations(
    modes: Modes, is_mode: BoolArray, span: float
) -> list[Combination]:
    """For each row, the combination of stronger ones that it surely is, if any.

    Only the rows that ``is_mode`` take part. Independent modes may lie anywhere in a
    ``span`` of frequencies.
    """
    labels = [Combination()] * is_mode.size
    share = 0.5
    rows = [int(k) for k in np.argsort(-modes.amplitude, kind="stable") if is_mode[k]]
    # The parents depend on the share, and the share on the parents.
    for _ in range(2 if len(rows) > 1 else 0):
        parents = rows[:1]
        ratios = []
        matches = []
        for row in rows[1:]:
            log_density, match = _best_match(modes, row, parents)
            ratio = np.exp(log_density) * span
            ratios.append(ratio)
            matches.append(match)
            if share * ratio < 1 - share and len(parents) < _MOST_PARENTS:
                parents = [*parents, row]
        each = np.outer(_SHARES, ratios)
        totals = np.log(each + 1 - _SHARES[:, None]).sum(axis=1)
        weights = np.exp(totals - logsumexp(totals))
        share = weights @ _SHARES
        sure = weights @ (each / (each + 1 - _SHARES[:, None]))
        for row, match, probability in zip(rows[1:], matches, sure, strict=True):
            labels[row] = match if probability > _SURE else Combination()
    return labels
