"""The four formulas of Mortier et al. (2015), one module each.

A backend turns a `Projection`, the least-squares fit at each frequency, into a power.
Start with `base`, and then read `bgls`.
"""

from .base import LOG_PROBABILITY, Backend
from .bgls import BGLS
from .bls import BLS
from .gls import GLS
from .ls import LS

BUILT_IN: dict[str, type[Backend]] = {"ls": LS, "bls": BLS, "gls": GLS, "bgls": BGLS}


def resolve_backend(backend: str | Backend) -> Backend:
    """The backend that a name or an instance stands for."""
    if isinstance(backend, str) and backend.lower() in BUILT_IN:
        return BUILT_IN[backend.lower()]()
    if isinstance(backend, Backend):
        return backend
    expected = f"one of {', '.join(map(repr, BUILT_IN))} or an instance of Backend"
    error = ValueError if isinstance(backend, str) else TypeError
    raise error(f"backend must be {expected}, not {backend!r}")


def is_built_in(backend: Backend) -> bool:
    """Whether the formula is one of ours, so that its distribution is known."""
    return type(backend) in BUILT_IN.values()


def is_bayesian(backend: Backend) -> bool:
    """Whether the formula has a posterior, whatever normalization is asked of it."""
    return backend.normalization == LOG_PROBABILITY
