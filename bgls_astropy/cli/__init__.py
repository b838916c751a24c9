"""The ``bgls-astropy`` command."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from . import arguments, one_curve, survey
from .outputs import Targets


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    flags = arguments.build_parser().parse_intermixed_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            arguments.settle(flags)
            run = survey.run if flags.is_survey else one_curve.run
            lines, status = run(flags, Targets.checked(flags))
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
    except (ValueError, TypeError, ImportError, MemoryError, RuntimeError) as error:
        _tell("error", error)
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _tell(kind: str, message: object) -> None:
    print(f"{arguments.PROGRAM}: {kind}:", *str(message).split(), file=sys.stderr)
