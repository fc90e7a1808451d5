"""Firmware on a whole AVR in simavr, with its timers, converter and serial port."""

import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp.devices import Device
from eegdsp.firmware._arduino._flash import ATMEGA8, MODULAREEG_FORMATS, UNO, build_sketch, read_hex
from eegdsp.firmware._arduino._sketch import exported_inputs
from eegdsp.firmware._emulate._run import PAINT, build_host
from eegdsp.firmware._emulate._targets import Target
from eegdsp.firmware._emulate._tools import ToolFailure
from eegdsp.recording import numbered_names

ANALOG_PINS = 6
TOP_COUNT = 1023
_PINS_IN_A_FRAME = 8

_LARGEST_BAUD_ERROR = 0.05


class Crashed(ToolFailure):
    """The simulated program ran off its code or its memory, or halted."""


class Report(NamedTuple):
    """Since power-on, but for `sent`. As in simavr_chip.c."""

    sent: int = 0
    cycles: int = 0
    asleep: int = 0
    cycles_a_bit: int = 0
    untouched_ram: int = 0
    rises_of_pb1: int = 0
    stopped: int = 0


_REPORT = struct.Struct(f"={len(Report._fields)}Q")


class Chip:
    """Runs `flash`, with the methods of a virtual board. Keeps its files in `folder`.

    Time passes only in `sample`, whose frames each stay on the pins for 1 / `fs` seconds. The
    program reads them whenever it likes, as it would read a real signal.
    """

    streaming = True

    def __init__(self, target: Target, flash: bytes, fs: float, folder: Path) -> None:
        self.target, self.report = target, Report()
        self._folder, self._unsent = folder, b""
        host = folder.absolute() / "simavr_chip"
        build_host(host, target)
        (folder / "flash.bin").write_bytes(flash)
        self._command = [str(host), target.chip, f"{target.clock:.0f}", repr(float(fs)), str(PAINT)]
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Chip":
        return self

    def __exit__(self, *_: object) -> None:
        self.power_off()

    def power_off(self) -> None:
        """The next `sample` starts from reset."""
        process, self._process, self._unsent = self._process, None, b""
        if process is not None:
            process.kill()
            process.communicate()

    @property
    def baud(self) -> float | None:
        """As the program set it; None until it has used the port."""
        return self.target.clock / self.report.cycles_a_bit if self.report.cycles_a_bit else None

    def send(self, commands: bytes) -> bytes:
        """The bytes arrive, at the port's own pace, during the next samples."""
        self._unsent += commands
        return b""

    def sample(self, counts: NDArray[Any]) -> bytes:
        """What the chip sends while (channels, n) counts are on its first analog pins."""
        frames = np.zeros((counts.shape[1], _PINS_IN_A_FRAME), np.uint16)
        frames[:, : len(counts)] = counts.T.clip(0, TOP_COUNT)
        commands, self._unsent = self._unsent, b""
        process = self._process = self._process or self._start()
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(struct.pack("=II", len(commands), len(frames)) + commands)
            process.stdin.write(frames.tobytes())
            process.stdin.flush()
            self.report = Report(*_REPORT.unpack(process.stdout.read(_REPORT.size)))
        except (BrokenPipeError, struct.error):
            raise Crashed("the firmware crashed the simulated chip") from None
        if self.report.stopped:
            seconds = self.report.cycles / self.target.clock
            raise Crashed(f"the firmware crashed or halted, {seconds:.3f} s after power-on")
        return process.stdout.read(self.report.sent)

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            self._command,
            cwd=self._folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for us. It ends when its input does.
        )


def analog_inputs(firmware: Path, device: Device) -> Device:
    """What lies between the electrodes and the chip's counts, as a device of its own."""
    channels, fs, scale, zero = device.channels, device.fs, device.scale, device.zero
    if found := exported_inputs(firmware if firmware.is_dir() else firmware.parent):
        (bits, zero, scale), channels, fs = found
        if 2**bits - 1 != TOP_COUNT:
            raise ValueError(f"the sketch needs a {bits}-bit converter, and an Uno's has 10 bits")
    elif device.filtered:
        raise ValueError(f"{device.name} does not say what its pins take: give the sketch's folder")
    if channels > ANALOG_PINS:
        raise ValueError(f"the simulated chip has {ANALOG_PINS} analog inputs, not {channels}")
    return replace(
        devices.get("modulareeg"),  # Any device with 10-bit counts.
        name=device.name,
        fs=fs,
        channel_names=numbered_names(channels),
        scale=scale,
        zero=zero if 0 < zero < TOP_COUNT else (TOP_COUNT + 1) // 2,
        start_command=device.start_command,
    )


@contextmanager
def simulated_chip(firmware: Path, device: Device, fs: float) -> Iterator[Chip]:
    """A ModularEEG's ATmega8 if that is the device, and otherwise an Uno."""
    target = ATMEGA8 if device.name in MODULAREEG_FORMATS else UNO
    with tempfile.TemporaryDirectory(prefix="eegdsp-") as name:
        if firmware.suffix.lower() == ".hex" and not firmware.is_dir():
            flash = read_hex(firmware, len(target.flash))
        elif target is UNO:
            flash = build_sketch(_main_file(firmware), Path(name))
        else:
            raise ValueError(f"for {device.name}, --firmware must be a .hex file; got {firmware}")
        with Chip(target, flash, fs, Path(name)) as chip:
            yield chip
    baud = None if "baud" in device.assumed else device.baud  # An assumed one is found by trial.
    if chip.baud and baud and abs(chip.baud / baud - 1) > _LARGEST_BAUD_ERROR:
        warn(
            f"the firmware sent at {chip.baud:,.0f} baud, and {device.name} is read at "
            f"{device.baud:,}: a real port would give junk"
        )


def _main_file(sketch: Path) -> Path:
    found = sorted(sketch.glob("*.ino")) if sketch.is_dir() else [sketch]
    named = [path for path in found if path.stem == sketch.resolve().name] or found
    if not (named and named[0].suffix == ".ino" and named[0].is_file()):
        raise ValueError(f"{sketch} is not a sketch's folder, an .ino file or a .hex file")
    return named[0]
