"""Harmonic groups: the signals of a joint model that together make one period."""

from __future__ import annotations

import numpy as np

from ..model.frequencies import same_peak
from ..utils.caching import cached
from ..utils.types import FloatArray
from .joint_model import JointModel

#: The labels of one period's signals. The first names it.
HarmonicGroup = tuple[str, ...]

# Two curves are unrelated if their covariance is under this share of the larger
# variance.
_UNRELATED = 0.2
# The highest harmonic that joins a group: of a quasi-periodic signal, of a smooth
# stable one, and of dips.
_WANDERING_ORDER, _SMOOTH_ORDER, _DIP_ORDER = 4, 3, 40
# A still higher harmonic joins only if it has under this share of the variance.
_MINOR = 0.2
# Frequencies agree within so many errors and this share of a peak's width.
_ERRORS, _SLACK = 4.0, 0.05
# Over fewer cycles than this, a peak is too wide to tie a transit to another signal.
_FEW_CYCLES = 4.0


def are_unrelated(first: FloatArray, second: FloatArray) -> bool:
    """Whether two fitted curves explain different parts of the data."""
    covariance = np.cov(first, second)
    return bool(covariance[0, 1] < _UNRELATED * covariance.diagonal().max())


def _is_part(model: JointModel, part: str, owner: str) -> bool:
    """Whether a signal has a larger one's period, or one is a harmonic of the other."""
    fit, baseline, labels = model.fit, model.problem.data.baseline, (owner, part)
    pairs = [(model.signals[label], fit.values[label]) for label in labels]
    frequency = np.array([values["frequency"] for _, values in pairs])
    factors = np.maximum(np.rint(frequency[::-1] / frequency), 1)
    (first, second), order = frequency * factors, factors.max()
    places = [fit.model.parts[label].own.start for label in labels]
    error = np.sqrt(fit.covariance[places, places] @ factors**2)
    if order > 1 and frequency.min() * baseline < 2:
        # So slow a signal has a harmonic near everything.
        return False
    has_transit = any(shape.is_brief for shape, _ in pairs)
    if has_transit and frequency.min() * baseline < _FEW_CYCLES:
        # A sinusoid may correct any harmonic of a transit, but a transit joins a slower
        # sinusoid only at its period or half of it.
        highest = _DIP_ORDER if pairs[frequency.argmin()][0].is_brief else 2
        return bool(abs(first - second) * baseline < 2 * _SLACK and order <= highest)
    width = max(factors * [shape.line_width(values) for shape, values in pairs])
    is_wandering = any(shape.is_gaussian_process for shape, _ in pairs)
    if is_wandering and any(map(model.is_line, labels)):
        # A broad peak covers many modes, which are signals of their own.
        return False
    if width and not has_transit:
        is_near = same_peak(first, second, baseline, width + _ERRORS * error)
        return bool(is_near and order <= _WANDERING_ORDER)
    if order == 1:
        return bool(same_peak(first, second, baseline))
    if model.problem.data.observable == "velocity" or order > _DIP_ORDER:
        # Planets may be in resonance.
        return False
    if order > _SMOOTH_ORDER and _ERRORS * error * baseline > 0.5:
        # Some high harmonic of so unsure a frequency would match by chance.
        return False
    has_dips = any(shape.duration(values) for shape, values in pairs)
    is_minor = model.curves[part].var() < _MINOR * model.curves[owner].var()
    is_exact = abs(first - second) * baseline < min(
        _ERRORS * error * baseline + _SLACK, 0.5
    )
    return bool(is_exact and (order <= _SMOOTH_ORDER or has_dips or is_minor))


@cached
def harmonic_groups(model: JointModel) -> list[HarmonicGroup]:
    """The labels of each period's signals, with the group of most variance first.

    A group is reported as its first member: its dips if it has any, or else its
    largest.
    """
    found: list[list[str]] = []
    for label in model.curves:
        home = next(
            (f for f in found if any(_is_part(model, label, k) for k in f)), None
        )
        if home is None:
            found.append([label])
        else:
            home.append(label)
    for group in found:
        group.sort(key=lambda k: not model.signals[k].duration(model.fit.values[k]))
    found.sort(key=lambda group: -model.total(group).var())
    return list(map(tuple, found))
