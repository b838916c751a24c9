"""The shapes that a periodic signal can have, which compete by their evidence.

Each is a class, and one entry in `SHAPES`. Start with `base`, and then `harmonics`,
the simplest. The numbers in their priors are in ``model/priors.py``.
"""

from ...inputs.arguments import one_of
from ...model.keplerian import Keplerian
from ...model.phase_models import Retimed
from ...model.signal import Signal
from .base import Shape
from .eclipses import Eclipses
from .ellipsoidal import Ellipsoidal
from .harmonics import AnyShape, Sawtooth
from .keplerian import Orbit
from .quasiperiodic import QuasiPeriodic
from .transit import Transit

SHAPES: dict[str, type[Shape]] = {
    shape.name: shape
    for shape in (
        AnyShape,
        Orbit,
        Sawtooth,
        Transit,
        Eclipses,
        Ellipsoidal,
        QuasiPeriodic,
    )
}


def shape_name(signal: Signal) -> str:
    """The name of the shape that a fitted signal has."""
    steady = signal.steady if isinstance(signal, Retimed) else signal
    if isinstance(steady, Shape):
        return steady.name
    if not steady.is_periodic:
        return QuasiPeriodic.name
    return Orbit.name if isinstance(steady, Keplerian) else AnyShape.name


def competing(name: str | None, observable: str | None) -> dict[type[Shape], float]:
    """The shapes that a search fits, and the prior probability of each."""
    if name is None:
        weights = {
            s: s.weights[observable] for s in SHAPES.values() if observable in s.weights
        }
    else:
        shape = SHAPES[one_of("shape", name, tuple(SHAPES))]
        suitable = [n for n, s in SHAPES.items() if s.suits(observable)]
        if name not in suitable:
            raise ValueError(
                f"shape={name!r} does not suit observable={observable!r}; use one of "
                f"{', '.join(map(repr, suitable))}, or set observable"
            )
        weights = {shape: 1.0}
        # Harmonics would need hundreds of terms for a narrow eclipse.
        if shape is AnyShape and observable in Eclipses.weights:
            weights[Eclipses] = Eclipses.weights[None]
    return {shape: weight / sum(weights.values()) for shape, weight in weights.items()}
