"""The compiled kernels, if they were built, and the instruction set in use.

Each caller has a twin in NumPy, which is the reference and the fallback.
``BGLS_ASTROPY_KERNELS`` picks one of `CHOICES` in place of the quickest.
"""

import importlib
import os
from types import ModuleType

from ..utils.exceptions import warn
from .known_values import failing_kernels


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
    kernels, in_use = None if choice == "numpy" else _extension, choice
    if kernels is not None:
        kernels.select(choice)


def use_checked(choice: str) -> None:
    """Switch to a choice or, if its kernels give wrong numbers, to the next below."""
    use(choice)
    while kernels is not None and (failing := failing_kernels(kernels)):
        failed = CHOICES.pop(place := CHOICES.index(in_use))
        use(CHOICES[place - 1])
        warn(
            f"The compiled {failed} kernels give wrong numbers ({', '.join(failing)}), "
            f"so {in_use} is used in their place. If they were built with fast math, "
            "reinstall without that flag; if not, please report this."
        )


use_checked(os.environ.get("BGLS_ASTROPY_KERNELS") or CHOICES[-1])
