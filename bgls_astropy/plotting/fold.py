"""The data folded on a period, or in time where a fold would mislead."""

from collections.abc import Sequence

import numpy as np
from astropy import units as u
from astropy.time import Time
from matplotlib.axes import Axes

from ..inputs.units import attach, one_value
from ..model.fit import Curve, Wave
from ..model.retimed import Retimed
from ..periodogram.setup import Setup, setup_of
from ..utils.types import BoolArray, FloatArray
from .axes import Plottable, as_text, axes_or_new, panels_or_new, plain, unit_text
from .signal_points import SignalPoints

# A close-up reaches so many durations to either side.
_DURATIONS = 2.0


def plot_phase_fold(
    ls: Plottable,
    ax: Axes | None = None,
    *,
    frequency: float | u.Quantity | None = None,
    epoch: float | u.Quantity | Time | None = None,
) -> Axes:
    """Draw the data against phase, by band or group, with the fitted curve.

    The fitted offsets, trend, covariates and slow red noise are subtracted, and bands
    are scaled to the first. Error bars include any jitter, and the legend then
    says so. Magnitudes are drawn with bright at the top.

    Parameters
    ----------
    ls : `~bgls_astropy.BayesianLombScargle`
    ax : `matplotlib.axes.Axes`, optional
    frequency : float or `~astropy.units.Quantity`, optional
        By default, the best of ``ls.peaks()``.
    epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
        The time of phase zero, such as a peak's ``time_of_minimum``. By default
        phases count as in ``ls.design_matrix``.

    Returns
    -------
    ax : `matplotlib.axes.Axes`

    Examples
    --------
    >>> from bgls_astropy import BayesianLombScargle, plotting, simulate
    >>> ls = BayesianLombScargle(*simulate.sinusoid(period=12.3, rng=1))
    >>> ax = plotting.plot_phase_fold(ls, frequency=1 / 12.3)
    """
    setup = setup_of(ls)
    fit = setup.fit(ls.peaks(1)["frequency"][0] if frequency is None else frequency)
    if not fit.frequencies[0]:
        raise ValueError("frequency must be above zero to fold on it")
    ax = axes_or_new(ax)
    draw_fold(ax, SignalPoints(setup, fit, 0), epoch)
    return ax


def draw_folds(
    setup: Setup,
    curve: Curve,
    count: int,
    ax: Sequence[Axes] | None,
    epoch: object,
    outliers: BoolArray | None,
) -> Sequence[Axes]:
    """A panel for each of a curve's signals."""
    if not count:
        raise ValueError("No signal was found, so there is nothing to fold on")
    ax = panels_or_new(ax, count, f"{count} axes, one for each signal")
    for row, panel in enumerate(ax):
        draw_best_view(panel, SignalPoints(setup, curve, row, outliers), epoch)
    return ax


def has_better_view(wave: Wave) -> bool:
    """Whether a whole fold is not the best picture of a signal."""
    return not wave.signal.is_periodic or bool(wave.signal.close_up(wave.parameters))


def draw_best_view(ax: Axes, points: SignalPoints, epoch: object) -> None:
    """In time if the signal wanders, close up if it is brief, and otherwise folded."""
    wave = points.wave
    if not wave.signal.is_periodic:
        _draw_in_time(ax, points)
    elif feature := wave.signal.close_up(wave.parameters):
        draw_close_up(ax, points, *feature)
    else:
        draw_fold(ax, points, epoch)


def _label(ax: Axes, name: str, points: SignalPoints, is_time: bool = True) -> None:
    period = attach(1 / points.wave.frequency, points.setup.units.shown.time)
    unit = unit_text(period)
    digits = 7 if points.wave.signal.is_periodic else 4
    stated = f"period {plain(period):.{digits}g} {unit}".strip()
    stated += ", drift removed" * isinstance(points.wave.signal, Retimed)
    prefix = f"{unit}; " if unit and is_time else ""
    ax.set_xlabel(as_text(f"{name} ({prefix}{stated})"))


def draw_fold(ax: Axes, points: SignalPoints, epoch: object) -> None:
    """One whole cycle."""
    wave, units = points.wave, points.setup.units
    zero = 0.0 if epoch is None else one_value("epoch", units.strip_times(epoch))
    if not np.isfinite(zero):
        raise ValueError(f"epoch must be finite, not {epoch}")
    if epoch is not None:
        zero = wave.signal.own_time(wave.parameters, np.array([zero]))[0]
    fold(ax, points, zero, 0.0)


def _elapsed(points: SignalPoints, zero: float) -> tuple[FloatArray, float]:
    """The signal's own times since a zero, moved by whole periods into the data."""
    wave = points.wave
    own = wave.signal.own_time(wave.parameters, points.t)
    zero += round((own.mean() - zero) * wave.frequency) / wave.frequency
    return own - zero, zero


def fold(ax: Axes, points: SignalPoints, zero: float, first: float) -> None:
    """A cycle from the phase ``first``, with phase 0 at an own time of the signal."""
    wave, (elapsed, zero) = points.wave, _elapsed(points, zero)
    smooth = np.linspace(first, first + 1, max(3 * wave.signal.phase_samples, 200))
    times = wave.signal.real_time(wave.parameters, zero + smooth / wave.frequency)
    phase = (elapsed * wave.frequency - first) % 1 + first
    line = (smooth, times) if wave.signal.is_periodic else None
    points.draw(ax, phase, (first, first + 1), line)
    _label(ax, "Phase", points, is_time=False)


def draw_close_up(
    ax: Axes,
    points: SignalPoints,
    middle: float,
    duration: float,
    name: str = "mid-transit",
) -> None:
    """Around a dip, whose middle is at an own time of the signal."""
    wave, (elapsed, middle) = points.wave, _elapsed(points, middle)
    period = 1 / wave.frequency
    reach = min(_DURATIONS * duration, period / 2)
    smooth = np.linspace(-reach, reach, 400)
    times = wave.signal.real_time(wave.parameters, middle + smooth)
    offsets = (elapsed + period / 2) % period - period / 2
    points.draw(ax, offsets, (-reach, reach), (smooth, times))
    _label(ax, f"Time from {name}", points)


def _draw_in_time(ax: Axes, points: SignalPoints) -> None:
    first, length = points.t.min(), float(np.ptp(points.t))
    count = int(np.clip(30 * length * points.wave.frequency, 500, 50_000))
    smooth = np.linspace(0, length, count)
    line = smooth, first + smooth
    points.draw(ax, points.t - first, (0, length), line, with_means=False)
    _label(ax, "Time from the first point", points)
