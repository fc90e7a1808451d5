"""Writing a file so that a failure costs nothing that was there before."""

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from io import FileIO
from pathlib import Path

StrPath = str | os.PathLike[str]

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_IN_USE = 32  # Windows' ERROR_SHARING_VIOLATION
_PROBE_BYTES = 1 << 16
_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this, no file that `note_input` was told of may be written, under any name."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(file: StrPath | int) -> None:
    if (inputs := _inputs.get()) is not None and (identity := _identity(file)):
        inputs.add(identity)


def is_input(file: StrPath | int) -> bool:
    return _identity(file) in (_inputs.get() or ())


def _identity(file: StrPath | int) -> tuple[int, int] | None:
    """The same for every link to a regular file, and for a descriptor that has it open."""
    try:
        found = os.fstat(file) if isinstance(file, int) else Path(file).stat()
    except OSError:
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def check_writable(path: StrPath, *, overwrite: bool) -> Path:
    """Refuse an output path before any work is spent on it."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; give a file name")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {target.parent}")
    if is_input(target):
        raise ValueError(f"{target} is the input; give the output another name")
    if _is_locked(target):
        raise FileExistsError(
            f"{target} is in use, as by a recording that still runs; give the output another name"
        )
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists; replace it with --force (overwrite=True)")
    folder = Path(os.path.realpath(target)).parent
    if not (_is_device(target) or os.access(folder, os.W_OK)):
        fault = "is read-only" if folder.is_dir() else "does not exist"
        raise PermissionError(f"cannot write {target}: the folder {folder} {fault}")
    return target


def lock(file: FileIO) -> None:
    """Until it is closed, `check_writable` refuses this file in every process."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)


def _is_locked(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        if sys.platform == "win32":
            path.rename(path)  # Windows refuses this while any program has the file open.
        else:
            import fcntl

            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError) or getattr(error, "winerror", 0) == _IN_USE
    return False


@contextmanager
def replacing(path: StrPath, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` on success."""
    given = check_writable(path, overwrite=overwrite)
    if _is_device(given):
        with _error_context(given, given):
            yield given  # A device or a pipe is written to, never replaced.
        return
    target = Path(os.path.realpath(given))
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{given.suffix}")
    try:
        with _error_context(given, partial):
            yield partial
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def _error_context(given: Path, written: Path) -> Iterator[None]:
    """Report a failed write by the name that the user gave, with the system's own reason."""
    try:
        yield
    except OSError as error:
        code = error.errno or _probe_write_error(written)
        ours = written.name in str(error.filename) if error.filename else code in _NO_SPACE
        if not (code and ours):
            raise
        reason = f"{os.strerror(code)}, so it was not written"
        raise OSError(code, reason, str(given)) from error


def _probe_write_error(path: Path) -> int | None:
    """NumPy reports a short write without its cause, so this asks the system again."""
    try:
        if path.is_file():
            with path.open("ab") as file:
                file.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return error.errno
    return None
