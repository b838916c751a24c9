"""The command's standard output and standard error."""

import io
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from warnings import WarningMessage

from .arguments import PROGRAM

#: The errors that get one line, and no traceback.
EXPECTED = OSError, ValueError, TypeError, ImportError, MemoryError, RuntimeError


def _tell(kind: str, message: object) -> None:
    print(f"{PROGRAM}: {kind}:", *str(message).split(), file=sys.stderr)


class Console:
    """Prints the answer, each warning of ``caught`` once, and errors.

    A failure to print does not stop the run, since its files are still wanted.
    """

    def __init__(self, caught: list[WarningMessage]) -> None:
        self._caught, self._told = caught, set[str]()
        #: The exit status so far.
        self.status = 0
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A column's name may not fit the terminal's encoding.
            sys.stdout.reconfigure(errors="backslashreplace")

    def tell_warnings(self) -> None:
        """Print the warnings that are new."""
        for message in (str(warning.message) for warning in self._caught):
            if message not in self._told:
                self._told.add(message)
                _tell("warning", message)

    def show(self, lines: Iterable[str]) -> None:
        """Print a part of the answer."""
        self.tell_warnings()
        try:
            print("\n".join(lines), flush=True)
        except OSError as error:
            self.status = 1
            if not isinstance(error, BrokenPipeError):
                self.fail(error)
            with suppress(OSError):
                # Keep the interpreter's last flush quiet.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def fail(self, error: BaseException) -> None:
        """Print an error."""
        self.status = 1
        if isinstance(error, OSError) and error.filename:
            _tell("error", f"{error.filename}: {error.strerror}")
        else:
            _tell("error", error)
