"""Writing a file so that a failure costs nothing that was there before."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]


def check_writable(path: StrPath, *, overwrite: bool) -> Path:
    """Refuse an output path before any work is spent on it."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; give a file name")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {target.parent}")
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists; replace it with --force (overwrite=True)")
    return target


@contextmanager
def replacing(path: StrPath, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` on success."""
    target = check_writable(path, overwrite=overwrite)
    if target.exists() and not target.is_file():
        yield target  # A device or a pipe is written to, never replaced.
        return
    target = target.resolve()
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield partial
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
