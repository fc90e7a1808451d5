"""Finding and running compilers and emulators."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from eegdsp._extras import needs_extra
from eegdsp.firmware._emulation._targets import MissingTool, Target, ToolFailure

APT_PACKAGES = {"simavr": "gcc-avr avr-libc libsimavr-dev", "mspdebug": "clang lld mspdebug"}
# The first link for a target also builds Zig's runtime library.
BUILD_SECONDS = 600.0


def missing(what: str, target: Target) -> MissingTool:
    return MissingTool(f"{what} is missing: sudo apt install {APT_PACKAGES[target.emulator]}")


def find(program: str, target: Target) -> str:
    if not (path := shutil.which(program)):
        raise missing(program, target)
    return path


def find_zig() -> str:
    """The program behind `python -m ziglang`, which saves starting Python for every file."""
    with needs_extra("firmware"):
        ziglang = import_module("ziglang")
    return str(Path(str(ziglang.__file__)).with_name("zig"))


def hung(seconds: float) -> ToolFailure:
    return ToolFailure(
        f"the program was still running after {seconds:g} s; "
        "if the input is long, shorten it or raise --timeout"
    )


def run(command: Sequence[str | Path], folder: Path, timeout: float | None = None) -> str:
    """The output of a tool. An emulator gives its `timeout`."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "LC_ALL": "C", "ZIG_LOCAL_CACHE_DIR": str(folder / "zig-cache")},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout or BUILD_SECONDS,
            encoding="utf-8",
            errors="replace",
        )
    except subprocess.TimeoutExpired:
        raise hung(timeout) if timeout else ToolFailure(f"{name} hung") from None
    if done.returncode != 0:
        cause = _first_error(done.stderr) or f"exit status {done.returncode}"
        raise ToolFailure(f"{name} failed: {cause.replace(f'{folder}{os.sep}', '')}")
    return done.stdout


def _first_error(log: str) -> str:
    lines = log.strip().splitlines()
    telling = re.compile(r"error|undefined|cannot find|overflowed|not fit|not within", re.I)
    return next((line for line in lines if telling.search(line)), "".join(lines[-1:])).strip()
