"""The search's loop: try each move, and keep what raises the evidence."""

from .binned_search import binned_problem, on_all_points
from .joint_fits import fit_noise_alone
from .joint_model import JointModel
from .moves import MOVES
from .problem import Problem

# In nats: a smaller rise is within the error of a fit.
_LEAST_RISE = 0.1


def best_model(problem: Problem) -> JointModel:
    """The joint model that no move improves."""
    if (binned := binned_problem(problem)) is None:
        return _improved(fit_noise_alone(problem))
    model = on_all_points(_improved(fit_noise_alone(binned)), problem)
    return _improved(model, settled=[*model.signals])


def _improved(model: JointModel, settled: list[str] | None = None) -> JointModel:
    """Apply moves until none helps.

    ``settled`` are the labels of signals that no move improved on bins. While those are
    the signals, only the moves that may see more in the points are tried again.
    """
    tried = set()
    while True:
        is_settled = [*model.signals] == settled
        moves = [move for move in MOVES if move.needs_all_points or not is_settled]
        steps = ((move.offers, move.situation(model)) for move in moves)
        step = next((s for s in steps if s[1] is not None and s not in tried), None)
        if step is None:
            return model
        tried.add(step)
        best = max(step[0](model), key=lambda offer: offer.log_evidence, default=model)
        if best.log_evidence > model.log_evidence + _LEAST_RISE:
            model = best
