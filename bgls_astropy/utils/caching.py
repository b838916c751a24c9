"""A cache for pure functions, which holds nothing for longer than its subject lives."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

Subject = TypeVar("Subject")
Result = TypeVar("Result")
Others = ParamSpec("Others")


def cached(
    function: Callable[Concatenate[Subject, Others], Result],
) -> Callable[Concatenate[Subject, Others], Result]:
    """Keep a function's results until its first argument is collected.

    The arguments must be hashable, and a result must not refer to the first of them.
    """
    results: WeakKeyDictionary[Subject, dict[Hashable, Result]] = WeakKeyDictionary()

    @wraps(function)
    def wrapper(
        subject: Subject, /, *args: Others.args, **kwargs: Others.kwargs
    ) -> Result:
        known = results.setdefault(subject, {})
        key = (args, *kwargs.items())
        if key not in known:
            known[key] = function(subject, *args, **kwargs)
        return known[key]

    return wrapper
