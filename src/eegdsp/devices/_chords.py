"""An Arduino that runs one of Upside Down Labs' Chords sketches, usually behind a BioAmp."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._family import Amplifier, CommandedBoard, Family, Handshake, Link
from eegdsp.protocols import Trial, best_trial, try_decoding
from eegdsp.recording import numbered_names


class _Sketch(NamedTuple):
    bits: int
    fs: float


# The makers' sketches, by their answer to WHORU. The packets show the number of channels.
_AVR = _Sketch(bits=10, fs=250)
_SKETCHES = {
    "UNO-R3": _AVR,
    "UNO-CLONE": _AVR,
    "GENUINO-UNO": _AVR,
    "NANO-CLASSIC": _AVR,
    "NANO-CLONE": _AVR,
    "MEGA-2560-R3": _AVR,
    "MEGA-2560-CLONE": _AVR,
    "UNO-R4": _Sketch(bits=14, fs=500),
    "GIGA-R1": _Sketch(bits=16, fs=500),
    "NPG-LITE": _Sketch(bits=12, fs=500),
    "RPI-PICO-RP2040": _Sketch(bits=12, fs=500),
    "STM32F4-BLACK-PILL": _Sketch(bits=12, fs=500),
    # Some of the makers' tables give 500 for these two.
    "STM32G4-CORE-BOARD": _Sketch(bits=12, fs=250),
    "ESP32-S3": _Sketch(bits=12, fs=250),
}
# AVR sketches use the first, and those of 2024 the second. So do the other boards, of which most
# have native USB and answer at any rate.
_BAUDS = (115_200, 230_400)
_UNO_R3 = Device(
    name="chords",
    protocol="chords",
    fs=_AVR.fs,
    channel_names=numbered_names(6),
    scale=1,
    zero=512,
    rails=(0, 1023),
    baud=_BAUDS[0],
    start_command=b"START\n",
    stop_command=b"STOP\n",
    assumed=("channels", "fs", "scale", "zero", "rails", "baud"),
)
_CONVERTER_BITS = (10, 12, 14, 16)
_FASTER_RATE = 500  # of most sketches for boards with more than 10 bits
_WHO = b"WHORU\n"
_ANSWER = re.compile(rb"([A-Z][A-Z0-9_ -]{3,63})\r\n")
# An old sketch acts on a command after a second of quiet. Two that come sooner are both lost.
_SECONDS_TO_ANSWER = 1.5
_SECONDS_TO_CHANGE_BAUD = 0.05  # A USB bridge may take up a new rate late.
_ATTEMPTS = 4  # at each baud rate
_SYNC = b"\xc7\x7c"


class _SimulatedSketch(CommandedBoard):
    def send(self, commands: bytes) -> bytes:
        return super().send(commands) + b"UNO-R3\r\n" * commands.count(_WHO)


class Chords(Family):
    protocols = (_UNO_R3.protocol,)
    profiles: ClassVar = {_UNO_R3: Amplifier()}
    simulated_board = _SimulatedSketch
    since_journal = 2

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        return [_fitted(_UNO_R3, trial)]

    def fitted(self, device: Device, sample: bytes) -> Device | None:
        trial = best_trial(device.protocol, sample)
        if trial is None:
            return None
        found = len(trial.frames.counts)
        if "channels" not in device.assumed and found != device.channels:
            raise ValueError(
                f"the packets have {found} channels, but {device.name} was given {device.channels}"
            )
        return _fitted(device, trial)

    def prepare(self, device: Device, link: Link) -> Handshake:
        """Ask until it answers: opening the port resets an Uno, which is deaf for a while."""
        bauds = _BAUDS if "baud" in device.assumed or not device.baud else (device.baud,)
        for baud in bauds * _ATTEMPTS:
            link.set_baud(baud)
            link.wait(_SECONDS_TO_CHANGE_BAUD)
            if (name := _ask_name(link)) is None:
                continue
            if name and name not in _SKETCHES:  # Perhaps its reply to a command that it half heard.
                name = _ask_name(link) or name
            return Handshake(baud, name, _SKETCHES[name].fs if name in _SKETCHES else None)
        raise TimeoutError(
            f"no Chords sketch answered at {' or '.join(map(str, bauds))} baud: "
            "check the port, and the sketch's BAUD_RATE"
        )

    def identified(
        self, device: Device, handshake: Handshake, sample: bytes, warn: Callable[[str], None]
    ) -> Device:
        if "rails" not in device.assumed:
            return device
        name, remedy = handshake.name, "if that is wrong, give --scale (or the board's rails=)"
        seen = _bits_to_hold(_high_count(try_decoding(device.protocol, device.channels, sample)))
        if name not in _SKETCHES:
            who = f"calls itself {name!r}, which eegdsp does not know" if name else "gives no name"
            warn(f"the board {who}: taken as {seen} bits from its signal; {remedy}")
            return device
        bits = _SKETCHES[name].bits
        if seen > bits:
            warn(f"{name} has {bits} bits, but its counts need {seen}: taken as {seen}; {remedy}")
        elif seen < bits:
            warn(
                f"{name} has {bits} bits, but its first counts lie far below the middle of that "
                f"range: taken as {bits}; check the electrodes, and {remedy}"
            )
        return _with_bits(device, max(bits, seen))


def _ask_name(link: Link) -> str | None:
    """The sketch's answer, "" if it streams without one, or None if there is no sign of it."""
    link.write(_WHO)
    received, deadline = b"", time.monotonic() + _SECONDS_TO_ANSWER
    names: list[str] = []
    while time.monotonic() < deadline and not link.wait(0.005):
        received += link.read()
        names = [name.decode() for name in _ANSWER.findall(received)]
        if names and names[-1] in _SKETCHES:  # Any other may be a banner, with the name to come.
            return names[-1]
    if names:
        return names[-1]
    # A sketch may have been changed to take no commands, and to stream all the time.
    link.read()
    return "" if not link.wait(0.1) and _SYNC in link.read() else None


def _fitted(device: Device, trial: Trial) -> Device:
    """The signal lies around the middle of the converter's range, and so shows its bits."""
    bits = _bits_to_hold(_high_count(trial) if "rails" in device.assumed else device.rails[1])
    if "fs" in device.assumed:
        device = replace(device, fs=_AVR.fs if bits == _AVR.bits else _FASTER_RATE)
    return with_channels(_with_bits(device, bits), len(trial.frames.counts))


def _high_count(trial: Trial) -> float:
    """Not the highest, since one damaged byte must not decide."""
    return float(np.percentile(trial.frames.counts.max(axis=0), 90))


def _bits_to_hold(count: float) -> int:
    return next((bits for bits in _CONVERTER_BITS if count < 2**bits), _CONVERTER_BITS[-1])


def _with_bits(device: Device, bits: int) -> Device:
    fields: dict[str, Any] = {
        "scale": 2.0 ** (_AVR.bits - bits),
        "zero": 2 ** (bits - 1),
        "rails": (0, 2**bits - 1),
    }
    return replace(device, **{name: fields[name] for name in fields if name in device.assumed})
