"""The types of the class's arguments and results."""

from collections.abc import Mapping
from typing import TypeAlias

from astropy import units as u
from astropy.table import Table
from astropy.time import TimeDelta
from numpy.typing import ArrayLike

from ..utils.types import FloatArray

Values: TypeAlias = FloatArray | u.Quantity
Scalar: TypeAlias = float | u.Quantity
Limit: TypeAlias = float | u.Quantity | TimeDelta | None
Covariates: TypeAlias = ArrayLike | Table | Mapping[str, ArrayLike] | None
Keywords: TypeAlias = Mapping[str, object] | None
