"""The compiled kernels, if they were built, and the instruction set in use.

Each caller has a twin in NumPy, which is the reference and the fallback.
``BGLS_ASTROPY_KERNELS`` picks one of `CHOICES` in place of the quickest.
"""

import importlib
import os
from types import ModuleType

import numpy as np

from ..utils.exceptions import warn


def _load() -> ModuleType | None:
    try:
        return importlib.import_module("._kernels", __package__)
    except ImportError:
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
    kernels = None if choice == "numpy" else _extension
    in_use = choice
    if kernels is not None:
        kernels.select(choice)


def _agrees_with_numpy(extension: ModuleType) -> bool:
    """Whether the phasors are right. A compiler that reorders sums spoils them."""
    # More than the widest vector holds, and no multiple of any.
    cycles = 1e3 * np.sqrt(np.arange(19.0))
    found = np.empty(cycles.size, complex)
    extension.phasors(cycles, found)
    return bool(np.allclose(found, np.exp(2j * np.pi * (cycles % 1)), 0, 1e-12))


def use_checked(choice: str) -> None:
    """Switch to a choice or, if its kernels give wrong numbers, to NumPy."""
    use(choice)
    if kernels is not None and not _agrees_with_numpy(kernels):
        use("numpy")
        warn(
            f"The compiled {choice} kernels give wrong numbers, so NumPy is used in "
            "their place. If they were built with fast math, reinstall without that "
            "flag; if not, please report this."
        )


use_checked(os.environ.get("BGLS_ASTROPY_KERNELS") or CHOICES[-1])
