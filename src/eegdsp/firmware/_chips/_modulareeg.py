"""The ModularEEG's program, built for its ATmega8."""

import tempfile
from dataclasses import replace
from pathlib import Path

from eegdsp._checks import integer, one_of
from eegdsp._output import StrPath
from eegdsp.firmware._emulate import _targets, _tools
from eegdsp.firmware._exporting._export import write_all
from eegdsp.firmware._sources import AVR, BOARDS, CORE, PROTOCOLS

ATMEGA8 = replace(_targets.ATMEGA8, apt="gcc-avr avr-libc gcc libsimavr-dev")
MODULAREEG_FORMATS = {"modulareeg": 2, "modulareeg-p3": 3}

_SOURCES = [
    AVR / "modulareeg_main.c",
    BOARDS / "eegdsp_modulareeg_board.c",
    *(PROTOCOLS / f"eegdsp_{name}.c" for name in ("p2", "p3", "decoder")),
]
_FLAGS = ["-Os", "-std=gnu99", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]


def export_modulareeg(
    board: str, folder: StrPath, *, channels: int | None = None, overwrite: bool = False
) -> list[Path]:
    """Write BOARD.hex, for avrdude."""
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
    return write_all({f"{board}.hex": text}, Path(folder), overwrite)
