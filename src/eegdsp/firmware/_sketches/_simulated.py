"""Firmware in a folder or a file, on a simulated chip."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp.devices import Device
from eegdsp.firmware._chips._arduino import UNO, build_sketch
from eegdsp.firmware._chips._chip import ANALOG_PINS, TOP_COUNT, Chip
from eegdsp.firmware._chips._hex import read_hex
from eegdsp.firmware._chips._modulareeg import ATMEGA8, MODULAREEG_FORMATS
from eegdsp.firmware._sketches._converter import exported_inputs
from eegdsp.recording import numbered_names

_LARGEST_BAUD_ERROR = 0.05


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
    if chip.baud and device.baud and abs(chip.baud / device.baud - 1) > _LARGEST_BAUD_ERROR:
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
