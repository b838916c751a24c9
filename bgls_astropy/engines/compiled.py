"""The compiled kernels, if they were built, and the instruction set in use.

Each caller has a twin in NumPy, which is the reference and the fallback.
``BGLS_ASTROPY_KERNELS`` picks one of `CHOICES` in place of the quickest.
"""

import importlib
import os
from types import ModuleType

try:
    _extension: ModuleType | None = importlib.import_module("._kernels", __package__)
except ImportError:
    _extension = None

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
