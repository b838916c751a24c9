"""User input to a clean `Series`, with what is needed to speak the user's terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy.typing import NDArray

from ..model.series import Points, Series, single_label
from ..utils.exceptions import warn
from ..utils.types import BoolArray, FloatArray, IntArray, Label
from .columns import (
    Numbers,
    days_since,
    describe_rows,
    julian_date_spacing,
    read_labels,
    read_numbers,
    read_times,
    split_covariates,
)
from .julian_dates import JulianDates, in_the_datas_terms, julian_dates
from .units import Units, attach, conversion, strip

_MOST_COVARIATES = 1000
_MOST_BANDS = 1000
_MOST_GROUPS = 1_000_000


@dataclass(frozen=True)
class Labelling:
    """The groups, or the bands."""

    argument: str
    #: The distinct labels, sorted; empty if the argument was not given.
    names: tuple[Label, ...]
    #: Each row's place among them.
    indices: IntArray

    @classmethod
    def of(cls, argument: str, labels: NDArray[Any] | None, size: int) -> "Labelling":
        """The labelling of rows that have these labels."""
        if labels is None:
            return cls(argument, (), single_label(size))
        names, indices = np.unique(labels, return_inverse=True)
        most = _MOST_BANDS if argument == "bands" else _MOST_GROUPS
        if names.size > most:
            raise ValueError(f"{argument} has {names.size} labels; the most is {most}")
        return cls(argument, tuple(names.tolist()), indices)

    @property
    def labels(self) -> NDArray[Any] | None:
        """Each row's label."""
        return np.array(self.names)[self.indices] if self.names else None

    def indices_of(self, given: object, size: int) -> IntArray:
        """The places of the labels of new points."""
        name = self.argument
        known = _abridged(self.names)
        if given is None:
            if len(self.names) > 1:
                raise ValueError(
                    f"The model has one offset per {name[:-1]}, so new times need "
                    f"{name}=: one of {known}, or one label per time"
                )
            return single_label(size)
        if not self.names:
            raise ValueError(
                f"{name} was given, but the model was built without {name}"
            )
        labels = _fit_to_length(name, read_labels(given, name).values, size)
        distinct, inverse = np.unique(labels, return_inverse=True)
        place = {label: index for index, label in enumerate(self.names)}
        unknown = [label for label in distinct.tolist() if label not in place]
        if unknown:
            raise ValueError(
                f"{name} has {_abridged(unknown)}, but the data have {known}"
            )
        return np.array([place[label] for label in distinct.tolist()], int)[inverse]

    def by_label(self, values: FloatArray, unit: u.UnitBase | None) -> Any:  # noqa: ANN401
        """A dict of one value per label; without labels, the one value."""
        shown = values.tolist() if unit is None else list(attach(values.copy(), unit))
        return dict(zip(self.names, shown, strict=True)) if self.names else shown[0]


def _abridged(labels: Sequence[Label]) -> str:
    return str(list(labels)) if len(labels) <= 20 else f"{list(labels[:20])} and more"


@dataclass(frozen=True)
class Observations:
    """The usable rows of a data set."""

    series: Series
    units: Units
    absolute_times: Time | None
    groups: Labelling
    bands: Labelling
    covariate_units: dict[str | int, u.UnitBase | None]
    #: Which of the input's rows these are; None if they are all of them.
    kept: BoolArray | None = None
    #: Which of "groups" and "bands" are a file's own, and were not asked for. New times
    #: need no such labels, and get the first.
    unasked: tuple[str, ...] = ()

    @property
    def t(self) -> FloatArray | u.Quantity | Time:
        """The times, of the kind given."""
        if self.absolute_times is not None:
            return self.absolute_times
        return attach(self.series.t, self.units.time)

    @property
    def y(self) -> FloatArray | u.Quantity:
        """The values."""
        return attach(self.series.y, self.units.value)

    @property
    def dy(self) -> FloatArray | u.Quantity | None:
        """The stated errors."""
        sigma = self.series.sigma
        return None if sigma is None else attach(sigma, self.units.amplitude)

    @property
    def covariates(self) -> dict[str | int, FloatArray | u.Quantity]:
        """Each covariate's values."""
        units = self.covariate_units.values()
        values = map(attach, self.series.covariates, units)
        return dict(zip(self.covariate_units, values, strict=True))

    @property
    def julian_dates(self) -> JulianDates | None:
        """What kind of Julian date the times are, if that is known."""
        return julian_dates(self.units, self.series.t)

    def in_own_terms(self, name: str, times: object) -> object:
        """An argument that is a date, in the type of these times. Others are kept."""
        return in_the_datas_terms(name, times, self.units, self.series.t)

    def arguments(self) -> dict[str, Any]:
        """What `read_observations` needs to make these observations again."""
        return {
            "t": self.t,
            "y": self.y,
            "dy": self.dy,
            "groups": self.groups.labels,
            "bands": self.bands.labels,
            "covariates": self.covariates,
            "time_resolution": self.series.time_resolution,
            "kept": self.kept,
            "is_in_days": self.units.is_in_days,
            "time_name": self.units.time_name,
            "unasked": self.unasked,
        }

    def points(
        self, t: object, groups: object, bands: object, covariates: object
    ) -> Points:
        """Where to evaluate a model. The data's own times need nothing more."""
        times = np.atleast_1d(self.units.strip_times(t))
        if times.ndim != 1:
            raise ValueError(f"t must be 1-dimensional, not of shape {times.shape}")
        series = self.series
        own_times = np.array_equal(times, series.t)
        indices = []
        for labelling, given in [(self.groups, groups), (self.bands, bands)]:
            if given is None and own_times:
                indices.append(labelling.indices)
            elif given is None and labelling.argument in self.unasked:
                indices.append(single_label(times.size))
            else:
                indices.append(labelling.indices_of(given, times.size))
        group_indices, band_indices = indices
        rows = series.covariates
        if not own_times or covariates is not None:
            rows = self._covariate_rows(covariates, times.size)
        return Points(times, group_indices, band_indices, rows)

    def _covariate_rows(self, covariates: object, size: int) -> FloatArray:
        given = split_covariates(covariates, size)
        needed = self.covariate_units
        if all(isinstance(key, str) for key in [*needed, *given]) and given and needed:
            missing = [key for key in needed if key not in given]
            if missing:
                raise ValueError(f"covariates lacks the columns {missing}")
            given = {key: given[key] for key in needed}
        if len(given) != len(needed):
            raise ValueError(
                f"The model has {len(needed)} covariates, so new times need as many in "
                f"covariates=, not {len(given)}"
            )
        rows = np.empty((len(needed), size))
        for k, (key, unit) in enumerate(needed.items()):
            name = _covariate_name(key)
            numbers = read_numbers(name, list(given.values())[k])
            rows[k] = _fit_to_length(
                name, strip(name, numbers, unit, "the data's"), size
            )
        return rows


def _covariate_name(key: str | int) -> str:
    return f"covariates[{key!r}]"


def _fit_to_length(name: str, values: NDArray[Any], size: int) -> NDArray[Any]:
    """One value per row; a single value stands for all rows."""
    if values.shape == (size,):
        return values
    if values.ndim > 1:
        raise ValueError(f"{name} must be 1-dimensional, not of shape {values.shape}")
    if values.size != 1:
        raise ValueError(
            f"{name} has length {values.size} but t has length {size}: "
            "they must have the same length"
        )
    return np.full(size, values.reshape(()))


def _rows_to_keep(
    columns: dict[str, Numbers],
    masks: list[BoolArray],
    unlabelled: dict[str, BoolArray],
) -> BoolArray | None:
    """Which rows are usable, warning of those not masked. None if all are."""
    faults = {}
    for name, column in columns.items():
        finite = np.isfinite(column.values)
        if np.count_nonzero(finite) < finite.size:
            faults[f"NaN or infinite {name}"] = ~finite
    sigma = columns["dy"].values if "dy" in columns else None
    if sigma is not None and np.count_nonzero(sigma <= 0):
        faults["dy == 0"] = sigma == 0
    faults |= {f"no label in {k}": rows for k, rows in unlabelled.items() if rows.any()}
    if not faults and not any(mask.any() for mask in masks):
        return None

    size = columns["t"].values.size
    unmasked = np.ones(size, bool)
    for mask in masks:
        unmasked &= ~mask
    keep = unmasked.copy()
    for fault in faults.values():
        keep &= ~fault
    negative = np.zeros_like(keep) if sigma is None else keep & (sigma < 0)
    if negative.any():
        warn(
            f"dy is negative in {describe_rows(negative)}. As in astropy, only its "
            "size is used; mask those rows if the sign marks them as bad."
        )
    for reason, rows in faults.items():
        if unmasked.any() and rows[unmasked].all():
            raise ValueError(f"Too few points: every row has {reason}")
    counts = {reason: (rows & unmasked).sum() for reason, rows in faults.items()}
    if any(counts.values()):
        reasons = ", ".join(f"{n} with {reason}" for reason, n in counts.items() if n)
        warn(f"Dropped {(unmasked & ~keep).sum()} of {size} rows: {reasons}.")
    return keep


def read_observations(
    t: object,
    y: object,
    dy: object,
    groups: object,
    covariates: object,
    bands: object = None,
    time_resolution: float = 0.0,
    kept: BoolArray | None = None,
    is_in_days: bool = False,
    unasked: tuple[str, ...] = (),
    time_name: str = "",
) -> Observations:
    """Check and clean a data set. Nothing that was passed is changed or shared.

    ``time_resolution`` is for times that were once stored with fewer digits, and
    ``kept`` for rows that are what was left of more. ``is_in_days`` and ``time_name``
    are as in `Units`. ``unasked`` is as in `Observations`.
    """
    times, absolute, precision = read_times(t)
    if times.values.ndim != 1:
        raise ValueError(
            "Inputs (t, y, dy) must be 1-dimensional, but t "
            f"has shape {times.values.shape}"
        )
    size = times.values.size
    by_key = split_covariates(covariates, size)
    if len(by_key) > _MOST_COVARIATES:
        raise ValueError(
            f"covariates has {len(by_key)} columns; the most is {_MOST_COVARIATES}"
        )
    extra = {_covariate_name(key): column for key, column in by_key.items()}
    given = {"y": y} | ({} if dy is None else {"dy": dy}) | extra
    columns = {"t": times}
    for name, data in given.items():
        values, unit, mask = read_numbers(name, data)
        columns[name] = Numbers(_fit_to_length(name, values, size), unit, mask)
    masks = [column.mask for column in columns.values() if column.mask is not None]
    labels = {}
    unlabelled = {}
    for name, given_labels in [("groups", groups), ("bands", bands)]:
        if given_labels is None:
            continue
        values, mask, missing = read_labels(given_labels, name)
        if not values.ndim:
            raise TypeError(
                f"{name} must have one label per point, not be {given_labels!r}; "
                "from_timeseries and from_file take a column's name"
            )
        labels[name] = _fit_to_length(name, values, size)
        unlabelled[name] = missing
        masks += [] if mask is None else [mask]

    keep = _rows_to_keep(columns, masks, unlabelled)
    rows = slice(None) if keep is None else keep
    data = {name: column.values[rows] for name, column in columns.items()}
    if data["t"].size < 2:
        raise ValueError(f"Too few points: t and y have {data['t'].size} usable rows")
    if absolute is not None:
        absolute = absolute[rows].copy()
        data["t"] = days_since(absolute, absolute[0])
        time_resolution = max(time_resolution, julian_date_spacing(absolute))
        absolute.writeable = False
    first = float(data["t"].min())
    last = float(data["t"].max())
    if first == last:
        raise ValueError("All times in t are equal, so no frequency can be measured")

    units = _units_of(columns, None if absolute is None else absolute[0])
    if dy is not None and keep is not None:
        np.abs(data["dy"], out=data["dy"])
    if dy is not None and units.value is not None:
        data["dy"] *= conversion("dy", columns["dy"].unit, units.value, "y")
    by_group, by_band = (
        Labelling.of(
            name, labels[name][rows] if name in labels else None, data["t"].size
        )
        for name in ("groups", "bands")
    )
    # Results are cached, so a change made through ls.y would go unnoticed.
    for values in data.values():
        values.flags.writeable = False
    series = Series(
        t=data["t"],
        y=data["y"],
        sigma=data.get("dy"),
        groups=by_group.indices,
        bands=by_band.indices,
        n_groups=len(by_group.names) or 1,
        n_bands=len(by_band.names) or 1,
        covariates=np.array([data[name] for name in extra]).reshape(-1, data["t"].size),
        time_resolution=max(
            time_resolution, float(np.spacing(precision(max(last, -first))))
        ),
    )
    covariate_units = {key: columns[_covariate_name(key)].unit for key in by_key}
    if kept is not None and kept.sum() == size:
        kept = kept.copy()
        kept[kept] = True if keep is None else keep
        keep = kept
    if is_in_days or time_name:
        units = replace(units, is_in_days=is_in_days, time_name=time_name)
    return Observations(
        series, units, absolute, by_group, by_band, covariate_units, keep, unasked
    )


def _units_of(columns: dict[str, Numbers], epoch: Time | None) -> Units:
    if all(columns[name].unit is None for name in ("t", "y", "dy") if name in columns):
        return Units(None, None, None)
    time, value = (
        u.dimensionless_unscaled if unit is None else unit
        for unit in (columns["t"].unit, columns["y"].unit)
    )
    return Units(time, value, epoch)


# Checks on data that were joined from sources with different conventions.

# In days. The nearest origins in use, MJD's and JD - 2450000, are 137 years apart.
_LONGEST_GAP = 36525.0
# Where Julian dates of the last centuries lie, and what other origins leave of them.
_JULIAN = (2.3e6, 2.5e6)
_REDUCED = 1e5
# A metric prefix is a factor of 1000; instruments differ by far less in one star.
_LARGEST_RATIO = 150.0
_ERROR_RATIO = 10.0
_FEWEST_IN_GROUP = 5


def refuse_two_origins(observations: Observations) -> None:
    """Refuse times that fall in two clusters as far apart as JD and MJD are."""
    t = observations.series.t
    if float(t.max()) - float(t.min()) < _LONGEST_GAP:
        return
    units = observations.units.shown
    if units.time not in (None, u.day):
        return
    t = np.sort(t)
    last = int(np.diff(t).argmax())
    before, after = t[last : last + 2]
    if after - before < max(_LONGEST_GAP, 0.7 * (t[-1] - t[0])):
        return
    # Old plates and new data may be a century apart, but only as whole dates.
    if units.epoch is not None:
        is_mixed = after - before > 10 * _LONGEST_GAP
    else:
        is_in_days = units.time is not None or _JULIAN[0] < after <= t[-1] < _JULIAN[1]
        is_mixed = is_in_days and before < _REDUCED
    if is_mixed:
        raise ValueError(
            f"The times count from two origins, as JD and MJD do: {last + 1} of "
            f"{t.size} are {after - before:.0f} days or more before the rest. Bring "
            "them to one origin or, if the gap is real, give them as whole Julian dates"
        )


def warn_if_units_differ(observations: Observations) -> None:
    """Warn of a group whose values vary hundreds of times more than another's."""
    series = observations.series
    names = observations.groups.names
    if len(names) < 2 or series.n_bands > 1:
        return
    counts = np.bincount(series.groups)
    by_value = series.y[np.lexsort([series.y, series.groups])]
    firsts = np.cumsum(counts) - counts
    # The range between the quartiles, which no outlier widens.
    ranges = (
        by_value[firsts + counts - 1 - counts // 4] - by_value[firsts + counts // 4]
    )
    # The scatter of a single instant says nothing of how much the star varies.
    by_time = series.t[np.lexsort([series.t, series.groups])]
    lasts = by_time[firsts + counts - 1] > by_time[firsts]
    known = np.flatnonzero((counts >= _FEWEST_IN_GROUP) & (ranges > 0) & lasts)
    if not known.size:
        return
    small, large = known[[ranges[known].argmin(), ranges[known].argmax()]]
    # Errors that were measured with the values are in their unit.
    errors = series.sigma
    is_backed = errors is None or np.ptp(errors) == 0
    if errors is not None and not is_backed:
        typical = [
            np.median(errors[series.groups == group]) for group in (small, large)
        ]
        is_backed = typical[1] / _ERROR_RATIO > typical[0]
    if is_backed and ranges[large] / _LARGEST_RATIO > ranges[small]:
        warn(
            "The groups may be in two units, such as m/s and km/s: "
            f"{names[large]!r} varies {ranges[large] / ranges[small]:.0f} times as "
            f"much as {names[small]!r}. Convert them to one, or pass them as bands, "
            "which each have a scale."
        )
