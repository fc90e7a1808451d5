"""AVR on simavr, which counts cycles."""

from pathlib import Path

import numpy as np

from eegdsp.firmware._emulation import _tools
from eegdsp.firmware._emulation._types import PAINT, Emulator, Image, Target, Trace
from eegdsp.firmware._sources import EMULATED


def _run(image: Image, data: bytes, timeout: float, timed: bool) -> Trace:
    target, folder = image.target, image.folder
    host = folder / "simavr_host"
    if not host.exists():
        build_host(host, target)
    # avr-libc copies .data to RAM from the end of the code.
    flash = b"".join(section for _, section in sorted(image.sections.items()))
    (folder / "flash.bin").write_bytes(flash[: image.flash])
    (folder / "input.bin").write_bytes(data)
    _tools.run([host, target.chip, str(PAINT)], folder, timeout)
    return (
        (folder / "output.bin").read_bytes(),
        np.fromfile(folder / "marks.bin", np.int64).tolist(),
        (folder / "ram.bin").read_bytes()[target.ram.start :],
    )


def build_host(host: Path, target: Target) -> None:
    """Compile the C file that has the name of `host`."""
    command = [_tools.find("cc", target), "-O2", str(EMULATED / f"{host.name}.c"), "-lsimavr"]
    try:
        _tools.run([*command, "-o", host], host.parent)
    except _tools.ToolFailure as error:
        if "sim_avr.h" in str(error) or "-lsimavr" in str(error):
            raise _tools.missing("libsimavr", target) from error
        raise


AVR = Emulator(_run, "port_avr.c")
