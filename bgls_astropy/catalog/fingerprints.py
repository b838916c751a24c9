"""Holding on to a curve that its source may reuse, and knowing it again."""

import array
import copy
import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from ..readers import Selection

_MUTABLE = list | array.array | Table | Time | TimeDelta


def copied(curve: object) -> object:
    """A curve that later changes to the source's buffers cannot reach."""
    if isinstance(curve, tuple):
        return tuple(map(copied, curve))
    if isinstance(curve, memoryview):
        return np.array(curve)
    is_mutable = isinstance(curve, _MUTABLE) or hasattr(curve, "__array__")
    return copy.deepcopy(curve) if is_mutable else curve


def _contents(item: object) -> Iterator[bytes]:
    """Bytes that are the same in every process. A pickle's are not."""
    parts: list[object] = []
    if isinstance(item, Table):
        parts = [dict(item.columns)]
    elif isinstance(item, Mapping):
        parts = [(key, item[key]) for key in sorted(item, key=str)]
    elif isinstance(item, tuple | list):
        parts = list(item)
    elif isinstance(item, Time | TimeDelta):
        parts = [item.jd1, item.jd2, item.scale]
    elif hasattr(item, "get_coefficients"):
        # A celerite2 term.
        parts = list(item.get_coefficients())
    elif hasattr(item, "__array__") or isinstance(item, array.array | memoryview):
        values = np.asarray(item)
        mask = getattr(item, "mask", False)
        parts = [str(getattr(item, "unit", "")), values.shape, values.dtype.str]
        yield (
            repr(values.tolist()).encode()
            if values.dtype.hasobject
            else values.tobytes()
        )
        yield mask.tobytes() if isinstance(mask, np.ndarray) else b""
    elif (
        hasattr(item, "__dict__")
        and not callable(item)
        and not isinstance(item, os.PathLike)
    ):
        parts = [type(item).__qualname__, vars(item)]
    else:
        yield re.sub(" at 0x[0-9a-fA-F]+", "", repr(item)).encode()
    for part in parts:
        yield from _contents(part)
        yield b","


def fingerprint(item: object) -> str:
    """A digest of an option or of data."""
    digest = hashlib.sha256()
    for piece in _contents(item):
        digest.update(piece)
    return digest.hexdigest()[:24]


def curve_contents(name: object, curve: object) -> tuple[str, object, object]:
    """What a curve is known by: its name, its data, and the order of its columns."""
    if isinstance(curve, str | os.PathLike):
        with suppress(OSError), Path(curve).expanduser().open("rb") as file:
            curve = hashlib.file_digest(file, "sha256").hexdigest()
    if isinstance(curve, Selection):
        curve = curve.arguments
    return str(name), curve, getattr(curve, "colnames", None)
