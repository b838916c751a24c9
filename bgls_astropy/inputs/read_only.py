"""Arrays that refuse item assignment, and yet allow ``ls.y -= 1``."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_OPERATORS = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")


def _rebinding(name: str, base: type) -> Callable[[Any, object], object]:
    def in_place(self: NDArray[Any], other: object) -> object:
        if self.flags.writeable:
            return getattr(base, f"__i{name}__")(self, other)
        return getattr(operator, name)(self.view(base), other)

    return in_place


@cache
def _subclass(base: type) -> type:
    """A type that acts, prints and pickles as its base does."""

    def ufunc(
        self: NDArray[Any],
        func: np.ufunc,
        method: str,
        *inputs: object,
        **kw: Any,  # noqa: ANN401
    ) -> object:
        def plain(value: Any) -> object:  # noqa: ANN401
            return value.view(base) if isinstance(value, type(self)) else value

        if "out" in kw:
            kw["out"] = tuple(map(plain, kw["out"]))
        return getattr(func, method)(*map(plain, inputs), **kw)

    members: dict[str, object] = {f"__i{n}__": _rebinding(n, base) for n in _OPERATORS}
    members |= {
        "__array_ufunc__": ufunc,
        "__repr__": lambda self: repr(self.view(base)),
        "__getitem__": lambda self, key: self.view(base)[key],
        "__reduce_ex__": lambda self, protocol: self.view(base).__reduce_ex__(protocol),
        "copy": lambda self, order="C": self.view(base).copy(order),
    }
    return type(base.__name__, (base,), members)


def rebinding_view(values: Any) -> Any:  # noqa: ANN401
    """A read-only array whose augmented assignments make a new one."""
    kind: type = type(values)
    return values.view(_subclass(kind)) if isinstance(values, np.ndarray) else values
