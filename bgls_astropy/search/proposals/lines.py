"""Many sinusoids at once, by plain prewhitening."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.special import pdtrc

from ...engines.phasors import harmonic_columns
from ...utils.types import FloatArray
from ..data import clipping_limit
from ..residuals import Residuals
from ..shapes.populations import log_ratio_of_second_mode
from .base import Proposal

_MOST_LINES = 60
_MOST_TERMS = 8
# Points times lines squared, as which the cost of a joint fit grows.
_BUDGET = 7e6
# The score that the first line needs, which the others may lower, and the later ones.
_FIRST_SCORE = -3.0
_LATER_SCORE = 2.0
# A harmonic is kept if it removes this chi-square.
_NEEDED = 14.0
# In cycles over the baseline: a line this near to another, or to zero, shows wander or
# red noise, and one this near to a multiple is a harmonic.
_UNRESOLVED = 1.3
_EXACT = 0.1
# Prewhitening stops once the unresolved lines number _PATIENCE + resolved / 3.
_PATIENCE = 2
# For a table of all signals that is _LONG_PATIENCE + resolved, since in a forest of
# modes about half have a close neighbour.
_LONG_PATIENCE = 6
# Lines are a comb if this many of its first teeth are there, each within so many
# cycles.
_FEWEST_TEETH = 5
_LOW_TEETH = 12
_TOOTH = 0.25
# It is no comb if chance would give as good a one this often.
_BY_CHANCE = 0.3


@dataclass
class _Line:
    frequency: float
    amplitude: float
    #: The scatter before it was taken out.
    scatter: float
    nterms: int = 1


class _Remainder:
    """Weighted values, less their least-squares fit by the columns taken so far."""

    def __init__(self, residuals: Residuals, y: FloatArray) -> None:
        self._root = residuals.variance**-0.5
        self._t = residuals.t - residuals.t.mean()
        self._y = y * self._root
        self._basis = np.empty((0, y.size))
        null = residuals.data.points.null
        self.take(null[:12] if len(null) else np.ones((1, y.size)))

    @property
    def values(self) -> FloatArray:
        return self._y / self._root

    def take(self, columns: FloatArray, least: float = 0.0) -> float:
        """Fit more columns if they gain a chi-square; return the variance removed."""
        rows = columns * self._root
        size = np.einsum("cn,cn->", rows, rows)
        rows -= np.einsum(
            "cb,bn->cn", np.einsum("cn,bn->cb", rows, self._basis), self._basis
        )
        values, vectors = np.linalg.eigh(np.einsum("cn,dn->cd", rows, rows))
        kept = values > 1e-8 * size
        rows = np.einsum("cd,cn->dn", vectors[:, kept] / np.sqrt(values[kept]), rows)
        overlaps = np.einsum("cn,n->c", rows, self._y)
        removed = overlaps @ overlaps
        spare = self._y.size - len(self._basis) - len(rows)
        if removed * spare < least * (np.sum(self._y**2) - removed) or spare < 2:
            return 0.0
        self._y = self._y - np.einsum("c,cn->n", overlaps, rows)
        self._basis = np.vstack([self._basis, rows])
        return float(removed / np.sum(self._root**2))

    def take_line(self, frequency: float) -> _Line:
        """Fit a sinusoid, its frequency's error, and the harmonics that it needs."""
        columns = harmonic_columns(np.array([frequency]), self._t, _MOST_TERMS)[0]
        scatter = float(np.std(self.values))
        line = _Line(frequency, math.sqrt(2 * self.take(columns[:2])), scatter)
        self.take(columns[:2] * self._t / np.ptp(self._t), _NEEDED / 3)
        while line.nterms < _MOST_TERMS and self.take(
            columns[2 * line.nterms :][:2], _NEEDED
        ):
            line.nterms += 1
        return line


def _without_comb(lines: list[_Line], baseline: float) -> list[_Line]:
    """The lines, less any evenly spaced set, which is a dip's harmonics."""
    frequency = np.array([line.frequency for line in lines])
    spacings = np.outer(frequency, 1 / np.arange(1, 5)).reshape(-1, 1)
    orders = np.rint(frequency / spacings)
    is_tooth = np.abs(frequency - orders * spacings) * baseline < _TOOTH
    is_tooth &= spacings * baseline > 2
    counts = (is_tooth & (orders <= _LOW_TEETH)).sum(axis=1)
    # In a crowd of lines some fall on any comb, besides the one that set its spacing.
    expected = (
        (orders <= _LOW_TEETH).sum(axis=1) * 2 * _TOOTH / (spacings[:, 0] * baseline)
    )
    counts[pdtrc(np.maximum(counts - 2, 0), expected) * counts.size > _BY_CHANCE] = 0
    if counts.max(initial=0) < _FEWEST_TEETH:
        return lines
    best = counts.argmax()
    low = (is_tooth & (orders <= _LOW_TEETH))[best]
    spacing = frequency[low].sum() / orders[best, low].sum()
    highest = max(line.amplitude for line in compress(lines, low))
    misses = np.abs(frequency - np.rint(frequency / spacing) * spacing) * baseline
    return [
        line
        for line, miss in zip(lines, misses, strict=True)
        if miss > _TOOTH or line.amplitude > highest
    ]


def prewhitened(
    residuals: Residuals, known: Sequence[FloatArray]
) -> tuple[list[Proposal], float]:
    """Proposals for the resolved sinusoids in the residuals less some ``known`` curves.

    It also gives the scatter that they leave.
    """
    kind = next(iter(residuals.problem.scanned_shapes), None)
    if kind is None:
        return [], 1.0
    baseline = residuals.data.baseline
    y = residuals.clipped
    scan = residuals.robust
    if known:
        y = residuals.values - sum(known)
        y -= np.median(y)
        y = np.clip(y, -clipping_limit(y), clipping_limit(y))
        scan = residuals.scan(y)
    remainder = _Remainder(residuals, y)
    lines = list[_Line]()
    unresolved = 0
    problem = residuals.problem
    close = list[_Line]()
    has_populations = residuals.setting.swing is not None
    # Some lines prove to be harmonics, and some are too weak to list.
    wanted = problem.max_signals * 5 // 4
    most = max(min(int(math.sqrt(_BUDGET / y.size)), _MOST_LINES), wanted)
    for _ in range(min(most, y.size // 7)):
        scores = scan.scores
        if lines and has_populations:
            ratios = scan.frequency / lines[0].frequency
            scores = scores + log_ratio_of_second_mode(ratios, residuals.span.e_folds)
        if scores.max() < (_LATER_SCORE if lines else _FIRST_SCORE):
            break
        new = remainder.take_line(scan.frequency[scores.argmax()])
        others = np.array([line.frequency for line in lines])
        orders = np.clip(np.rint(new.frequency / others), 1, _MOST_TERMS)
        distance = np.abs(new.frequency - orders * others) * baseline
        nearest = min([new.frequency * baseline, *distance[orders == 1]])
        if nearest * residuals.data.sampling.covered / baseline < _UNRESOLVED:
            unresolved += 1
            if problem.lists_every_signal and new.frequency * baseline > 2:
                close.append(new)
        elif (distance < _EXACT).any():
            owner = lines[distance.argmin()]
            owner.nterms = max(owner.nterms, int(orders[distance.argmin()]))
        else:
            lines.append(new)
        patience = _PATIENCE + len(lines) / 3
        if problem.lists_every_signal:
            patience = _LONG_PATIENCE + len(lines)
        if unresolved >= patience:
            break
        scan = residuals.scan(remainder.values)
    lines += close
    least = residuals.problem.nterms
    lines = _without_comb(lines, baseline)
    proposals = []
    for line in lines:
        scales: dict[str, object] = {
            "nterms": least if least > 1 else line.nterms,
            "scatter": line.scatter,
        }
        if line is not lines[0] and has_populations:
            scales |= {"swing": None, "first_mode": lines[0].frequency}
        size = math.log(0.7 * max(line.amplitude, 1e-6))
        values = {"frequency": line.frequency, "size": size, "falloff": 0.7}
        proposals.append(Proposal(residuals.shape(kind, **scales), values))
    return proposals, float(np.std(remainder.values)) or 1e-6
