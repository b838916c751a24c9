"""The command's flags."""

import argparse
from typing import NoReturn

from astropy import units as u

from .. import __version__
from ..analysis.search import PRIORS
from ..backends import BUILT_IN
from ..engines import compiled
from ..model.red_noise import ExponentialNoise, RotationNoise, family_of
from ..utils.types import Label

PROGRAM = "bgls-astropy"

_RED_NOISE: dict[str, type] = {
    "fit": ExponentialNoise,
    "exponential": ExponentialNoise,
    "rotation": RotationNoise,
}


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
        "file", metavar="FILE", help="a text, CSV, .rdb, ECSV, IPAC or FITS table"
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
    add("--groups", metavar="NAME", help="instruments, with an offset each")
    add("--bands", metavar="NAME", help="filters, with an offset and an amplitude each")
    add(
        "--covariates",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="more linear terms",
    )
    add("--encoding", metavar="NAME", help="of a text file, such as cp1251")

    add = parser.add_argument_group("range").add_argument
    add("--minimum-period", "--min-period", metavar="P", help="the shortest period")
    add("--maximum-period", "--max-period", metavar="P", help="the longest period")
    add("--prior", choices=PRIORS, default="uniform", help="on the frequency (uniform)")

    add = parser.add_argument_group("model").add_argument
    add(
        "--backend",
        type=str.lower,
        choices=list(BUILT_IN),
        default="bgls",
        help="the formula (bgls)",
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
    add("--amplitude-prior", metavar="S", help="'auto', or the width of a Gaussian")

    add = parser.add_argument_group("result").add_argument
    add("--peaks", "-n", metavar="N", type=int, default=5, help="the most rows (5)")
    add(
        "--extract-signals",
        action="store_true",
        help="list signals, not one signal's peaks",
    )
    add(
        "--false-alarm-probability",
        metavar="P",
        type=float,
        help="at which extraction stops (0.001)",
    )
    add("--output", "-o", metavar="PATH", help="write the table, as .ecsv or .csv")
    add(
        "--plot",
        metavar="PATH",
        help="draw the periodogram and the fold: .png, .pdf, .svg",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")
    return parser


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
    """The value of ``--red-noise``: a kind, then ``name=value`` or ``name=low:high``."""
    if text is None:
        return None
    kind, *settings = (word.strip() for word in text.split(","))
    if kind not in _RED_NOISE:
        raise ValueError(
            f"--red-noise must start with one of {', '.join(_RED_NOISE)}, not {kind!r}"
        )
    like, values = family_of(_RED_NOISE[kind]()).units, {}
    for name, _, value in (setting.partition("=") for setting in settings):
        if name not in like:
            raise ValueError(
                f"--red-noise {kind} takes {', '.join(like)}, not {name!r}"
            )
        unit = {"y": value_unit, "t": time_unit}.get(like[name])
        ends = [quantity(f"--red-noise {name}", end, unit) for end in value.split(":")]
        values[name] = tuple(ends) if len(ends) > 1 else ends[0]
    return _RED_NOISE[kind](**values)
