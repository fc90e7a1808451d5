"""Building a sketch for the Uno with Debian's arduino-builder."""

import os
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eegdsp._output import replacing
from eegdsp.firmware._chips._hex import read_hex
from eegdsp.firmware._emulate import _tools
from eegdsp.firmware._emulate._targets import TARGETS

UNO = replace(
    TARGETS["avr"],
    chip="atmega328p",
    flash=range(32 << 10),
    ram=range(0x100, 0x900),
    apt="arduino-builder arduino-core-avr gcc libsimavr-dev",
)
UNO_PROGRAM_SIZE = 32_256  # The boot loader has the rest of the flash.

_HARDWARE = Path("/usr/share/arduino/hardware")
_OPTIONS = [
    *("-hardware", str(_HARDWARE), "-hardware", "/usr/share/arduino-builder"),
    *("-tools", "/usr/bin", "-fqbn", "arduino:avr:uno"),
    "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",  # Debian's core needs it.
]
_TOO_BIG = re.compile(r"too big|Not enough memory|overflowed|will not fit|not within region")


def build_sketch(main_file: Path, folder: Path) -> bytes:
    """The flash of an Uno. `folder` must lie outside the sketch."""
    builder = _tools.find("arduino-builder", UNO)
    if not (_HARDWARE / "arduino/avr").is_dir():
        raise _tools.missing("the Arduino core", UNO)
    build, cache = folder.absolute() / "build", folder.absolute() / "cache"
    build.mkdir()
    (cache / "core").mkdir(parents=True)
    _copy_cores(_kept_cores(), cache / "core")
    paths = ["-build-path", str(build), "-build-cache", str(cache), str(main_file.absolute())]
    try:
        _tools.run([builder, *_OPTIONS, *paths], folder)
    except _tools.ToolFailure as error:
        if _TOO_BIG.search(error.log):
            raise _tools.Unsupported("the sketch does not fit in an Uno's memory") from error
        raise
    _copy_cores(cache / "core", _kept_cores())
    return read_hex(build / f"{main_file.name}.hex", len(UNO.flash))


def _kept_cores() -> Path:
    """Where the compiled core waits for the next build. arduino-builder notices if it is stale."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home, "eegdsp", "arduino-core")


def _copy_cores(source: Path, target: Path) -> None:
    """Whole or not at all, since builds may run side by side. Without it they are only slower."""
    with suppress(OSError):
        for core in source.glob("core_*.a"):
            target.mkdir(parents=True, exist_ok=True)
            with replacing(target / core.name, overwrite=True) as partial:
                shutil.copy2(core, partial)
