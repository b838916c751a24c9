"""The ``bgls-astropy`` command.

Start with `main`, below. `arguments` defines the flags, `one_curve` and `survey` are
the two ways to run, `printing` has what they say, and `outputs` checks and writes the
files.
"""

import argparse
import copy
import warnings
from collections.abc import Sequence

from ..readers import SeveralStarsError
from . import arguments, one_curve, survey
from .outputs import Targets
from .printing import EXPECTED, Console


def _run(given: argparse.Namespace, console: Console) -> None:
    flags = copy.copy(given)
    arguments.settle(flags)
    run = survey.run if flags.is_survey else one_curve.run
    run(flags, Targets.checked(flags), console)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    flags = arguments.build_parser().parse_intermixed_args(argv)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        console = Console(caught)
        try:
            try:
                _run(flags, console)
            except SeveralStarsError as error:
                flags.id = error.column
                _run(flags, console)
            console.tell_warnings()
        except EXPECTED as error:
            console.fail(error)
        except KeyboardInterrupt:
            return 130
    return console.status
