"""The command's flags, and their values in the units of the file."""

import argparse
import re
from typing import Any, NoReturn

from astropy import units as u
from astropy.time import Time

from .. import __version__
from ..backends import BUILT_IN
from ..engines import compiled
from ..inputs.arguments import whole_number
from ..inputs.observable import OBSERVABLES
from ..inputs.observations import Observations
from ..inputs.options import plain_only_option
from ..inputs.units import difference_unit, in_plain_days
from ..model.red_noise import ExponentialNoise, RotationNoise, family_of
from ..periodogram.peak_search import PRIORS
from ..readers import Choices, Selection
from ..readers.dates import ORDERS
from ..search.shapes import SHAPES
from ..utils.types import Label

PROGRAM = "bgls-astropy"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser. Abbreviated flags are refused: a new flag could break them."""
    kernels = f"compiled kernels: {compiled.in_use}"
    if compiled.kernels is None:
        kernels = "NumPy: no compiled kernels"
    parser = _Parser(
        prog=PROGRAM,
        description="Find the most probable periods in a table of times and values.",
        epilog="A number is in the file's unit, unless it has its own: 3h, '4 m/s'.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="a table: text, CSV, FITS, VOTable, Parquet, ...",
    )
    parser.add_argument(
        "--auto",
        action=argparse.BooleanOptionalAction,
        help="infer the shape, the noise and the outliers (the default), or list the "
        "periodogram's peaks, as --backend, --amplitude-prior and --noise known do",
    )
    parser.add_argument(
        "--version", action="version", version=f"{PROGRAM} {__version__} ({kernels})"
    )

    group = parser.add_argument_group(
        "columns", "Without a header they are col1, col2, ..."
    )
    add = group.add_argument
    add("--time", metavar="NAME", help="the times")
    add("--value", metavar="NAME", help="the values")
    errors = group.add_mutually_exclusive_group().add_argument
    errors("--error", metavar="NAME", help="their errors")
    errors(
        "--no-error",
        dest="error",
        action="store_const",
        const=False,
        help="use no errors",
    )
    for role, meaning in [
        ("groups", "instruments, with an offset each"),
        ("bands", "filters, with an offset and an amplitude each"),
    ]:
        labels = group.add_mutually_exclusive_group().add_argument
        labels(f"--{role}", metavar="NAME", help=meaning)
        labels(
            f"--no-{role}",
            dest=role,
            action="store_const",
            const=False,
            help="use none, whatever the file has",
        )
    add(
        "--covariates",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="more linear terms",
    )
    add("--observable", choices=OBSERVABLES, help="what the values measure")
    add("--unit", metavar="UNIT", help="of the values, if the file states none: m/s")
    add("--time-unit", metavar="UNIT", help="of the times, likewise: d")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1251")
    add("--date-order", choices=ORDERS, help="of dates like 01/02/2024")

    add("--join", action="store_true", help="the files are one star's instruments")

    add = parser.add_argument_group("range").add_argument
    add("--minimum-period", metavar="P", help="the shortest period")
    add("--maximum-period", metavar="P", help="the longest period")
    add(
        "--prior",
        choices=PRIORS,
        help="on the frequency (log-uniform, with variable stars' populations; "
        "uniform with --no-auto)",
    )
    add(
        "--candidates",
        metavar="P",
        nargs="+",
        action="extend",
        help="periods to try as well",
    )

    add = parser.add_argument_group("model").add_argument
    add(
        "--backend",
        type=str.lower,
        choices=list(BUILT_IN),
        default="bgls",
        help="the formula (bgls)",
    )
    add("--shape", choices=list(SHAPES), help="of the signal")
    add(
        "--known",
        metavar="PERIOD[,EPOCH]",
        action="append",
        help="an orbit to weigh, with a time of conjunction; may be repeated",
    )
    add("--nterms", metavar="N", type=int, default=1, help="harmonics (1)")
    add("--noise", choices=("known", "scaled"), help="trust the errors, or scale them")
    add("--jitter", metavar="J", help="'fit', a value, or one per group: A=2,B=0.5")
    add(
        "--red-noise",
        metavar="KIND",
        nargs="?",
        const="fit",
        help="'fit', or 'exponential' or 'rotation' and what is known: "
        "rotation,period=20:27",
    )
    add(
        "--trend",
        metavar="DEGREE",
        type=int,
        default=0,
        help="of a polynomial in time (0)",
    )
    add(
        "--exposure",
        metavar="T",
        help="of each point, or a column's name, for transits (the cadence)",
    )
    add("--amplitude-prior", metavar="S", help="'auto', or the width of a Gaussian")

    add = parser.add_argument_group("result").add_argument
    add(
        "--peaks",
        "-n",
        metavar="N",
        type=int,
        help="the most rows (5; in a survey, 1 each; of an extraction, all)",
    )
    add(
        "--max-signals",
        metavar="N",
        type=int,
        help="the most to fit (4; with --extract-signals, all)",
    )
    add(
        "--extract-signals",
        action="store_true",
        help="list signals, not one signal's peaks",
    )
    add(
        "--false-alarm-probability",
        metavar="P",
        type=float,
        help="at which extraction stops (0.01; 0.001 with --no-auto)",
    )
    add(
        "--output",
        "-o",
        metavar="PATH",
        help="write the table: .ecsv, .csv, .fits or .parquet",
    )
    add(
        "--plot",
        metavar="PATH",
        help="draw the periodogram and the fold: .png, .pdf, .svg",
    )
    add(
        "--report",
        metavar="PATH",
        help="draw a one-page report (.png, .pdf, .svg) or, in a survey, fill a folder "
        "with one for each significant star",
    )
    add(
        "--timings",
        metavar="PATH",
        help="write the events' times and O-C, as for --output",
    )
    add(
        "--stellar-mass",
        metavar="M",
        help="print the planets, for a star of so many suns",
    )
    add(
        "--predict",
        metavar=("START", "STOP"),
        nargs=2,
        help="print the events between two times or dates",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")

    add = parser.add_argument_group(
        "surveys", "Several files give one table."
    ).add_argument
    add("--id", metavar="NAME", help="the column that names a long table's objects")
    add(
        "--checkpoint",
        metavar="PATH",
        help="save rows as they finish, and resume from them",
    )
    return parser


def _choose_the_search(flags: argparse.Namespace) -> None:
    """Set ``auto``, and say in ``search`` which search that is, and why."""
    fitted = ["shape", "report", "timings", "predict", "stellar_mass", "max_signals"]
    # A plain extraction has a fit too.
    needs = ["candidates", "known"] + ([] if flags.extract_signals else fitted)
    given = [name for name in needs if getattr(flags, name) is not None]
    if given and flags.auto is False:
        flag = given[0].replace("_", "-")
        raise ValueError(f"--{flag} needs the automatic search; leave out --no-auto")
    plain = "no_auto" if flags.auto is False else plain_only_option(vars(flags))
    flags.auto = bool(flags.auto or given or not plain)
    flags.search = "Search: automatic"
    if plain and not flags.auto:
        flags.search = (
            f"Search: the periodogram, because of --{plain.replace('_', '-')}"
        )


def settle(flags: argparse.Namespace) -> None:
    """Refuse flags that clash, and fill in the defaults that depend on others."""
    has_stars = len(flags.files) > 1 and not flags.join
    flags.is_survey = has_stars or flags.id is not None or flags.checkpoint is not None
    survey = "several files without --join, --id or --checkpoint"
    if flags.id is not None:
        survey = f"the several stars that column {flags.id!r} tells apart"
    clashes = {
        "--false-alarm-probability applies only with --extract-signals": (
            flags.false_alarm_probability is not None and not flags.extract_signals
        ),
        f"--extract-signals is for one curve, not {survey}": flags.is_survey
        and flags.extract_signals,
        f"--plot is for one curve, not {survey}": flags.is_survey and flags.plot,
        f"--timings is for one curve, not {survey}": flags.is_survey and flags.timings,
        f"--candidates is for one curve, not {survey}": flags.is_survey
        and flags.candidates,
        f"--known is for one curve, not {survey}": flags.is_survey and flags.known,
        f"--join is for one curve, not {survey}": flags.is_survey and flags.join,
        f"--stellar-mass and --predict are for one curve, not {survey}": (
            flags.is_survey and (flags.stellar_mass or flags.predict)
        ),
        "with --extract-signals, --max-signals and --peaks are one flag": (
            flags.extract_signals and len({flags.max_signals, flags.peaks} - {None}) > 1
        ),
        "--id takes one long table, not several files": flags.id is not None
        and len(flags.files) > 1,
    }
    for message, applies in clashes.items():
        if applies:
            raise ValueError(message)
    _choose_the_search(flags)
    flags.prior = flags.prior or (None if flags.auto else "uniform")
    for name in ("max_signals", "peaks"):
        if getattr(flags, name) is not None:
            whole_number(f"--{name.replace('_', '-')}", getattr(flags, name), 1)
    if flags.extract_signals:
        flags.peaks = flags.peaks or flags.max_signals
    elif flags.peaks is None:
        flags.peaks = 1 if flags.is_survey else 5


# The values of the command's flags, in the units of the file.

#: The unit of times that have none, but whose name says that they are days.
PLAIN_DAYS = u.def_unit("plain_days")
_LEAST_JULIAN_DATE = 1e6
_RED_NOISE: dict[str, type] = {
    "fit": ExponentialNoise,
    "exponential": ExponentialNoise,
    "rotation": RotationNoise,
}


def choices(flags: argparse.Namespace) -> Choices:
    """What the flags say of the columns."""
    given = Choices(*(getattr(flags, name) for name in Choices._fields))
    return given._replace(exposure=_exposure_column(flags))


def _exposure_column(flags: argparse.Namespace) -> str | None:
    """``--exposure``, if it is a column's name and not a length of time."""
    is_name = flags.exposure and not re.match(r"\s*[-+.]?\d", flags.exposure)
    return flags.exposure if is_name else None


def options(
    flags: argparse.Namespace, selection: Selection
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's options and the search's, in the units of the data."""
    data = selection.arguments
    unit = difference_unit(getattr(data["y"], "unit", None))
    time_unit = (
        u.day if isinstance(data["t"], Time) else getattr(data["t"], "unit", None)
    )
    time_unit = PLAIN_DAYS if selection.has_plain_days else time_unit
    labels = set() if data["groups"] is None else set(data["groups"].tolist())
    model = {
        "jitter": jitter(flags.jitter, unit, labels),
        "amplitude_prior": quantity(
            "--amplitude-prior", flags.amplitude_prior, unit, "auto"
        ),
        "red_noise": red_noise(flags.red_noise, unit, time_unit),
    } | {name: getattr(flags, name) for name in ("backend", "nterms", "noise", "trend")}
    if flags.exposure is not None and not _exposure_column(flags):
        model["exposure"] = quantity("--exposure", flags.exposure, time_unit)
    search = {
        f"{end}_period": quantity(
            f"--{end}-period", getattr(flags, f"{end}_period"), time_unit
        )
        for end in ("minimum", "maximum")
    }
    if flags.candidates:
        periods = [
            quantity("--candidates", text, time_unit) for text in flags.candidates
        ]
        search["candidates"] = (
            u.Quantity(periods) if hasattr(periods[0], "unit") else periods
        )
    if flags.max_signals is not None and not flags.extract_signals:
        search["max_signals"] = flags.max_signals
    return model, search | {"prior": flags.prior}


def quantity(
    flag: str, text: str | None, unit: u.UnitBase | None, word: str = ""
) -> object:
    """A flag's value: its keyword, a quantity, or a number in the file's unit."""
    if text is None or (word and text == word):
        return text
    try:
        value = u.Quantity(text)
    except (TypeError, ValueError):
        expected = f"{word!r} or a number" if word else "a number"
        raise ValueError(
            f"{flag} must be {expected}, with or without a unit, not {text!r}"
        ) from None
    if unit is PLAIN_DAYS:
        value = u.Quantity(in_plain_days(value))
        unit = None
    if value.unit == u.dimensionless_unscaled:
        return float(value) if unit is None else value.value * unit
    if not str(unit or ""):
        raise ValueError(
            f"{flag} has a unit, but the file's column has none; give a plain number"
        )
    return value


def jitter(text: str | None, unit: u.UnitBase | None, labels: set[Label]) -> object:
    """The value of ``--jitter``."""
    if text is None or "=" not in text:
        return quantity("--jitter", text, unit, "fit")
    by_text = {str(label): label for label in labels}
    pairs = (pair.rpartition("=") for pair in text.split(","))
    return {
        by_text.get(name.strip(), name.strip()): quantity("--jitter", value, unit)
        for name, _, value in pairs
    }


def red_noise(
    text: str | None, value_unit: u.UnitBase | None, time_unit: u.UnitBase | None
) -> object:
    """For ``--red-noise``: a kind, then ``name=value`` or ``name=low:high``."""
    if text is None:
        return None
    kind, *settings = (word.strip() for word in text.split(","))
    if kind not in _RED_NOISE:
        raise ValueError(
            f"--red-noise must start with one of {', '.join(_RED_NOISE)}, not {kind!r}"
        )
    like = family_of(_RED_NOISE[kind]()).units
    values = {}
    for name, _, value in (setting.partition("=") for setting in settings):
        if name not in like:
            raise ValueError(
                f"--red-noise {kind} takes {', '.join(like)}, not {name!r}"
            )
        unit = {"y": value_unit, "t": time_unit}.get(like[name])
        ends = [quantity(f"--red-noise {name}", end, unit) for end in value.split(":")]
        values[name] = tuple(ends) if len(ends) > 1 else ends[0]
    return _RED_NOISE[kind](**values)


def stellar_mass(text: str) -> u.Quantity:
    """The value of ``--stellar-mass``, which is in suns unless it has a unit."""
    return u.Quantity(quantity("--stellar-mass", text, u.M_sun))


def moment(flag: str, text: str, observations: Observations) -> object:
    """A date, or a time of the kind in the file. Absolute ones may be JDs or MJDs."""
    units = observations.units
    if units.epoch is not None and re.fullmatch(r"\d+\.?\d*", text):
        form = "jd" if float(text) > _LEAST_JULIAN_DATE else "mjd"
        return Time(float(text), format=form, scale=units.epoch.scale)
    if units.epoch is not None or re.search(r"\d[-/]\d", text):
        return observations.in_own_terms(flag, text)
    is_plain = units.is_in_days and units.stated.time is None
    return quantity(flag, text, PLAIN_DAYS if is_plain else units.stated.time)


def known(texts: list[str], observations: Observations) -> list[tuple[object, ...]]:
    """The values of ``--known``: each a period, and perhaps a time of conjunction."""
    units = observations.units
    unit = PLAIN_DAYS if units.has_plain_days else units.stated.time
    orbits = []
    for period, *epochs in (text.split(",", 1) for text in texts):
        times = [moment("--known", each.strip(), observations) for each in epochs]
        orbits.append((quantity("--known", period, unit), *times))
    return orbits
