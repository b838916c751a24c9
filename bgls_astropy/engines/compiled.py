"""The compiled kernels, if they were built, and the instruction set in use.

Each caller has a twin in NumPy, which is the reference and the fallback.
``BGLS_ASTROPY_KERNELS`` picks one of `CHOICES` in place of the quickest.
"""

import importlib
import os
from types import ModuleType

import numpy as np

from ..utils.exceptions import warn


def _gives_a_known_value(extension: ModuleType, name: str) -> bool:
    """Some compilers reorder arithmetic without saying so, which loses every phase."""
    found = np.empty(1, complex)
    extension.select(name)
    extension.phasors(np.array([1000.375]), found)
    return bool(abs(found[0] - (-1 + 1j) * 0.5**0.5) < 1e-15)


def _load() -> ModuleType | None:
    try:
        extension = importlib.import_module("._kernels", __package__)
    except ImportError:
        return None
    if all(_gives_a_known_value(extension, n) for n in extension.instruction_sets()):
        return extension
    warn(
        "The compiled kernels give wrong numbers, as under fast math, so NumPy is used "
        "in their place. For full speed, reinstall without such compiler flags."
    )
    return None


_extension = _load()

#: What this machine can run, the quickest last.
CHOICES: list[str] = ["numpy", *(_extension.instruction_sets() if _extension else [])]

#: The extension, or None while NumPy is in use.
kernels: ModuleType | None = None
in_use = "numpy"


def use(choice: str) -> None:
    """Switch the whole process to one of `CHOICES`."""
    global kernels, in_use
    if choice not in CHOICES:
        raise ValueError(
            f"BGLS_ASTROPY_KERNELS={choice} cannot run here; use one of {CHOICES}"
        )
    kernels, in_use = None if choice == "numpy" else _extension, choice
    if kernels is not None:
        kernels.select(choice)


use(os.environ.get("BGLS_ASTROPY_KERNELS") or CHOICES[-1])
