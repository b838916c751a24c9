"""What keeps the pickles of earlier releases opening.

A pickle names each class by its module. Start with `places`, the table of every module
and name that a released pickle can hold. `trapezoid` is a shape that only they have.
"""

from ..results.stored import OTHER_SHAPES
from .places import install
from .trapezoid import Trapezoid

OTHER_SHAPES["trapezoid"] = Trapezoid
install()
