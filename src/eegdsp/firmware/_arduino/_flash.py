"""Programs for AVR boards as flash images: read from Intel HEX, or built from source."""

import os
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eegdsp._checks import integer, one_of
from eegdsp._output import StrPath, replacing
from eegdsp._text import decoded
from eegdsp.firmware._emulate import _targets, _tools
from eegdsp.firmware._emulate._targets import TARGETS
from eegdsp.firmware._export._folder import write_all
from eegdsp.firmware._sources import AVR, BOARDS, CORE, PROTOCOLS

_DATA, _END, _SEGMENT, _UPPER_ADDRESS = 0, 1, 2, 4
_LARGEST_FILE = 1 << 20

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

ATMEGA8 = replace(_targets.ATMEGA8, apt="gcc-avr avr-libc gcc libsimavr-dev")
MODULAREEG_FORMATS = {"modulareeg": 2, "modulareeg-p3": 3}

_SOURCES = [
    AVR / "modulareeg_main.c",
    BOARDS / "eegdsp_modulareeg_board.c",
    *(PROTOCOLS / f"eegdsp_{name}.c" for name in ("p2", "p3", "decoder")),
]
_FLAGS = ["-Os", "-std=gnu99", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]


def read_hex(path: Path, flash_size: int) -> bytes:
    """The flash up to its last programmed byte."""
    with path.open("rb") as file:
        lines = decoded(file.read(_LARGEST_FILE)).splitlines()
    flash, base = bytearray(), 0
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if (record := _record(line.strip())) is None:
            raise ValueError(f"{path}: line {number} is damaged, or this is not Intel HEX")
        kind, data = record[3], record[4:-1]
        if kind == _END and flash:
            return bytes(flash)
        if kind in (_SEGMENT, _UPPER_ADDRESS):
            base = int.from_bytes(data, "big") << (4 if kind == _SEGMENT else 16)
        elif kind == _DATA:
            start = base + int.from_bytes(record[1:3], "big")
            if (end := start + len(data)) > flash_size:
                raise ValueError(f"{path} does not fit in the chip's {flash_size:,} bytes of flash")
            flash = flash.ljust(end, b"\xff")
            flash[start:end] = data
    raise ValueError(f"{path} is cut short, or holds no program")


def _record(line: str) -> bytes | None:
    try:
        record = bytes.fromhex(line[1:])
    except ValueError:
        return None
    whole = line[0] == ":" and len(record) >= 5 and len(record) == record[0] + 5
    return record if whole and sum(record) % 256 == 0 else None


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


def export_modulareeg(
    board: str, folder: StrPath, *, channels: int | None = None, overwrite: bool = False
) -> list[Path]:
    return write_all(modulareeg_files(board, channels=channels), Path(folder), overwrite)


def modulareeg_files(board: str, *, channels: int | None = None) -> dict[str, str]:
    """The text of BOARD.hex, for avrdude."""
    version, channels = MODULAREEG_FORMATS[board], 6 if channels is None else channels
    integer("channels", channels, 1, 6)
    if version == 3:
        one_of("the channels of P3", channels, (2, 4, 6))
    compiler, objcopy = (_tools.find(tool, ATMEGA8) for tool in ("avr-gcc", "avr-objcopy"))
    options = [*ATMEGA8.flags, *_FLAGS, f"-DFORMAT={version}", f"-DCHANNELS={channels}"]
    options += [f"-I{headers}" for headers in (CORE, PROTOCOLS, BOARDS)]
    with tempfile.TemporaryDirectory(prefix="eegdsp-") as name:
        build = Path(name)
        _tools.run([compiler, *options, *_SOURCES, "-o", "board.elf"], build)
        _tools.run([objcopy, "-O", "ihex", "board.elf", "board.hex"], build)
        text = (build / "board.hex").read_text("ascii")
    return {f"{board}.hex": text}
