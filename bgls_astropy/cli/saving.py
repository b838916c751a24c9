"""Writing files so that a full disk or Ctrl-C leaves the old ones, or none."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """An error names the user's file, and not the temporary one."""
    try:
        yield
    except OSError as error:
        error.filename, error.filename2 = str(path), None
        raise


def _refuse(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def require_writable(path: Path) -> None:
    """Raise the error that saving a file, or files in a folder, would meet."""
    with _blaming(path):
        place = path.resolve()
        if place.exists() and not os.access(place, os.W_OK):
            raise _refuse(errno.EACCES)
        if place.is_dir() or place.is_file() or not place.exists():
            tempfile.TemporaryFile(
                dir=place if place.is_dir() else place.parent
            ).close()


def _write_beside(place: Path, content: bytes, cleanup: ExitStack) -> Path:
    draft = place.with_name(f".{secrets.token_hex(6)}.tmp")
    cleanup.callback(draft.unlink, missing_ok=True)
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    with suppress(OSError):
        shutil.copymode(place, draft)
    return draft


def save(contents: Mapping[Path, bytes], overwrite: bool) -> None:
    """Write each file beside its place, and rename them once all are whole."""
    drafts = {}
    with ExitStack() as cleanup:
        for path, content in contents.items():
            with _blaming(path):
                if os.path.lexists(path) and not overwrite:
                    raise _refuse(errno.EEXIST)
                if path.exists() and not path.is_file():
                    # A pipe or a device, which a file must not replace.
                    path.write_bytes(content)
                else:
                    drafts[path] = _write_beside(path.resolve(), content, cleanup)
        for path, draft in drafts.items():
            with _blaming(path):
                draft.replace(path.resolve())
