"""From the best joint model to a result: asked shapes, odds, and a doubtful signal."""

from .candidate import Candidate
from .description import described
from .harmonic_groups import harmonic_groups
from .joint_fits import with_candidate, without_signals
from .joint_model import JointModel
from .loop import best_model
from .odds import WeighedSignal, by_prominence, examined, weigh
from .plain_wave import plain_wave
from .posterior import PeriodPosterior
from .problem import Problem
from .result import Result
from .searches import next_signal, refitted, searched_again, searched_as_asked

# An asked shape describes a signal if it has this share of the best shape's log odds.
_FAIR_SHARE = 0.75


def all_signals(problem: Problem) -> Result:
    """Every significant signal with its odds, refitted without the doubtful ones."""
    model, signals = _at_likeliest_periods(_in_asked_shapes(best_model(problem)))
    kept = [s for s in signals if s.odds.log_bayes_factor >= problem.threshold]
    if doubtful := model.signals.keys() - {label for s in kept for label in s.group}:
        model = without_signals(model, doubtful, model.fit)
    return described(model, kept)


def at_least_one_signal(problem: Problem) -> Result:
    """Every signal, plus a doubtful one if it is plain to see or the only one.

    That one is weighed conditional on the others, and does not change their odds.
    """
    model, signals = _at_likeliest_periods(_in_asked_shapes(best_model(problem)))
    is_needed = not any(problem.is_asked(model.signals[s.group[0]]) for s in signals)
    if doubtful := plain_wave(model):
        origin = next_signal(model)
    elif is_needed:
        origin = searched_as_asked(model, ()) if problem.asked else next_signal(model)
        doubtful = _best_candidate(origin)
    else:
        return described(model, signals)
    grown, group = with_candidate(model, origin, doubtful), (model.new_label(),)
    if not is_needed and group not in harmonic_groups(grown):
        return described(model, signals)
    return described(grown, [*signals, weigh(grown, group, lambda *_: origin)])


def _best_candidate(posterior: PeriodPosterior) -> Candidate:
    if not posterior.periods:
        shape = next(iter(posterior.condition.residuals.problem.shapes))
        raise ValueError(
            f"No fit of shape={shape.name!r} could start: the data are too short or "
            "too sparse for it in this range of periods"
        )
    return posterior.periods[0].best


def _with_odds(model: JointModel) -> list[WeighedSignal]:
    """Weigh every signal: the largest of the asked shapes by a full search."""
    problem, groups = model.problem, by_prominence(model)
    asked = [group for group in groups if problem.is_asked(model.signals[group[0]])]
    search = searched_as_asked if problem.asked else searched_again
    done = {signal.group: signal for signal in examined(model, asked, search)}
    return [done.get(group) or weigh(model, group, refitted) for group in groups]


def _likelier_candidate(signal: WeighedSignal) -> Candidate | None:
    """The best fit at a signal's likeliest period, if that is not its own."""
    likeliest = max(signal.odds.periods, key=lambda period: period.log_odds)
    return None if likeliest is signal.odds.periods[0] else likeliest.best


def _at_likeliest_periods(model: JointModel) -> tuple[JointModel, list[WeighedSignal]]:
    """The model with each signal at its likeliest period, and the signals' odds.

    The loop ranks single fits, but a period's probability adds up all its shapes. So
    the two can disagree.
    """
    signals, has_moved = [], False
    for signal in _with_odds(model):
        if has_moved and _likelier_candidate(signal):
            signal = weigh(model, signal.group, searched_again)
        candidate = _likelier_candidate(signal)
        if candidate is not None:
            posterior = signal.posterior.with_candidates([signal.own])
            label = model.new_label()
            model = with_candidate(model, posterior, candidate, signal.group)
            signal = weigh(model, (label,), lambda *_, known=posterior: known)
            has_moved = True
        signals.append(signal)
    return model, signals


def _in_asked_shapes(model: JointModel) -> JointModel:
    """The model with the shape that the user asked for, wherever it describes a signal.

    The loop fits every shape, so that the star's other variations hide nothing. A
    transit can replace only dips. Any other shape replaces the largest signal, however
    badly it fits, if there would otherwise be nothing to report.
    """
    problem, fallback, count = model.problem, None, 0
    is_brief = all(kind.is_brief for kind in problem.asked)
    for group in by_prominence(model)[: problem.max_signals] if problem.asked else []:
        if count < problem.n_examined and (model.duration(group[0]) or not is_brief):
            posterior = searched_as_asked(model, group)
            odds = weigh(model, group, refitted).odds.log_bayes_factor
            if problem.is_asked(model.signals[group[0]]) and _agrees(
                posterior, model, group[0]
            ):
                count += odds >= problem.threshold
            elif posterior.periods:
                changed = with_candidate(
                    model, posterior, posterior.periods[0].best, group
                )
                fallback = fallback or changed
                if posterior.top_log_odds > _FAIR_SHARE * odds:
                    model, count = (
                        changed,
                        count + (posterior.top_log_odds >= problem.threshold),
                    )
    return model if count else fallback or model


def _agrees(posterior: PeriodPosterior, model: JointModel, label: str) -> bool:
    """Whether a search has found no better period than a model's signal has."""
    own, baseline = model.as_candidate(label), model.problem.data.baseline
    return all(own.is_at_peak_of(p.best, baseline) for p in posterior.periods[:1])
