"""The ``bgls-astropy`` command."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..core import BayesianLombScargle
from ..inputs.arguments import whole_number
from ..inputs.units import difference_unit
from ..io import Choices, read_file
from . import arguments, outputs, report


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    flags = arguments.build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            lines = _run(flags)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _tell("warning", message)
        print("\n".join(lines), flush=True)
    except BrokenPipeError:
        # The reader has gone; keep the interpreter's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _tell(
            "error", f"{error.filename}: {error.strerror}" if error.filename else error
        )
        return 1
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        _tell("error", error)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _tell(kind: str, message: object) -> None:
    print(f"{arguments.PROGRAM}: {kind}:", *str(message).split(), file=sys.stderr)


def _run(flags: argparse.Namespace) -> list[str]:
    source, overwrite = Path(flags.file).expanduser(), flags.overwrite
    output = outputs.checked_target(
        "--output", flags.output, tuple(outputs.TABLE_FORMATS), source, overwrite
    )
    plot = outputs.checked_target(
        "--plot", flags.plot, outputs.PLOT_FORMATS, source, overwrite
    )
    if plot:
        importlib.import_module(
            "bgls_astropy.plotting"
        )  # Fails now, if it is going to.
    count = whole_number("--peaks", flags.peaks, 1)
    threshold = flags.false_alarm_probability
    if threshold is not None and not flags.extract_signals:
        raise ValueError(
            "--false-alarm-probability applies only with --extract-signals"
        )

    selection = read_file(
        flags.file,
        Choices(*(getattr(flags, name) for name in Choices._fields)),
    )
    data = selection.arguments
    unit = difference_unit(getattr(data["y"], "unit", None))
    time_unit = (
        u.day if isinstance(data["t"], Time) else getattr(data["t"], "unit", None)
    )
    labels = set() if data["groups"] is None else set(data["groups"].tolist())
    options: dict[str, Any] = {
        "jitter": arguments.jitter(flags.jitter, unit, labels),
        "amplitude_prior": arguments.quantity(
            "--amplitude-prior", flags.amplitude_prior, unit, "auto"
        ),
        "red_noise": arguments.red_noise(flags.red_noise, unit, time_unit),
        **{
            name: getattr(flags, name)
            for name in ("backend", "nterms", "noise", "trend")
        },
    }
    ls = BayesianLombScargle(**data, **options)
    search: dict[str, Any] = {
        f"{end}_period": arguments.quantity(
            f"--{end}-period", getattr(flags, f"{end}_period"), time_unit
        )
        for end in ("minimum", "maximum")
    } | {"prior": flags.prior}
    if threshold is not None:
        search["false_alarm_probability"] = threshold
    if flags.extract_signals:
        signals = ls.extract_signals(count, **search)
        table = signals.table
    else:
        signals, table = None, ls.peaks(count, **search)

    if output:
        outputs.write_table(output, table, overwrite)
    if plot:
        outputs.write_plot(plot, ls, table, overwrite)
    rows = report.peak_lines(table) if len(table) else ["No significant signal."]
    return [
        *report.summary(ls, selection, table, signals or ls),
        "",
        *rows,
        *report.advice(table, flags),
    ]
