"""Finding and running compilers and emulators."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from eegdsp._checks import positive
from eegdsp._extras import needs_extra
from eegdsp.firmware._emulate._targets import Target

# The first link for a target also builds Zig's runtime library.
_BUILD_SECONDS = 600.0
_LONGEST_TIMEOUT = 1e6


class Unsupported(ValueError):
    """The target lacks an arithmetic, or has too little memory."""


class MissingTool(FileNotFoundError):
    """A compiler or emulator is not installed."""


class ToolFailure(OSError):
    """A compiler or emulator failed or hung. `log` is its standard error."""

    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


class Hung(ToolFailure):
    """An emulated program did not end in time."""


# What keeps a check from running on one target, and leaves the others to go on.
TARGET_ERRORS = (Unsupported, MissingTool, ImportError, ToolFailure)


def refuse_slow(target: Target, values: int) -> None:
    if target.emulator.slow and values > (quick := target.emulator.quick_values):
        raise Unsupported(
            f"its emulator is slow on more than {quick:,} values; "
            "to wait for it, name it with --target"
        )


def checked_timeout(seconds: float) -> float:
    return min(positive("timeout", seconds), _LONGEST_TIMEOUT)


def missing(what: str, target: Target) -> MissingTool:
    return MissingTool(f"{what} is missing: {_how_to_install(target.apt, sys.platform)}")


def _how_to_install(packages: str, system: str) -> str:
    if system == "win32":
        return f"run eegdsp in Debian or Ubuntu under WSL, with the packages {packages}"
    if system == "linux" and Path("/etc/debian_version").exists():
        return f"sudo apt install {packages}"
    manager = "Homebrew or MacPorts" if system == "darwin" else "your package manager"
    return f"with {manager}, install the tools that Debian calls {packages}"


def find(program: str, target: Target) -> str:
    if program == "zig":  # Not as `python -m ziglang`, which would start Python for every file.
        with needs_extra("firmware"):
            return str(Path(str(import_module("ziglang").__file__)).with_name("zig"))
    if not (path := shutil.which(program)):
        raise missing(program, target)
    return path


def hung(seconds: float) -> Hung:
    return Hung(
        f"the program was still running after {seconds:g} s; "
        "if the input is long, shorten it or raise --timeout"
    )


def words(text: str) -> list[str]:
    """Options as a shell would split them, but the backslashes of a Windows path stay."""
    literal = r"\\" if os.name == "nt" else r"""\\(?![ "'])"""
    try:
        return [word.replace("\0", "\\") for word in shlex.split(re.sub(literal, "\0", text))]
    except ValueError as error:
        raise ValueError(f"cannot split {text!r} into options: {str(error).lower()}") from None


def run(
    command: Sequence[str | Path],
    folder: Path,
    timeout: float | None = None,
    *,
    cwd: Path | None = None,
) -> str:
    """The output of a tool that keeps its files in `folder`. An emulator gives its `timeout`."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            cwd=cwd or folder,
            env={**os.environ, "LC_ALL": "C", "ZIG_LOCAL_CACHE_DIR": str(folder / "zig-cache")},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout or _BUILD_SECONDS,
            encoding="utf-8",
            errors="replace",
        )
    except subprocess.TimeoutExpired:
        raise hung(timeout) if timeout else ToolFailure(f"{name} hung") from None
    if done.returncode != 0:
        cause = _first_error(done.stderr) or f"exit status {done.returncode}"
        raise ToolFailure(f"{name} failed: {cause.replace(f'{folder}{os.sep}', '')}", done.stderr)
    return done.stdout


def _first_error(log: str) -> str:
    lines = log.strip().splitlines()
    is_error = re.compile(
        r"error\b(?![/\\.])|undefined|cannot find|overflowed|not fit|not within", re.I
    )
    return next((line for line in lines if is_error.search(line)), "".join(lines[-1:])).strip()
