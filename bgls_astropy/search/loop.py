"""The search: try each move, and keep what raises the evidence."""

from .ledger import Ledger
from .moves import MOVES
from .problem import Problem
from .system import System

# In nats: a smaller rise is within the error of a fit.
_LEAST_RISE = 0.1


def search(problem: Problem) -> tuple[System, Ledger]:
    """The system that no move improves, and the contests that were held on the way."""
    system = System.of_noise(problem)
    ledger, tried = Ledger(system), set()
    while move := next((m for m in MOVES if (m, *system.signals) not in tried), None):
        tried.add((move, *system.signals))
        offers = move(system, ledger)
        best = max(offers, key=lambda offer: offer.log_evidence, default=system)
        if best.log_evidence > system.log_evidence + _LEAST_RISE:
            system = best
    return system, ledger
