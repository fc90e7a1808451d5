"""An Arduino that runs one of Upside Down Labs' Chords sketches, usually behind a BioAmp."""

import re
import time
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from eegdsp.devices._analog import Amplifier
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._families._homemade import Obedient
from eegdsp.devices._family import Family, Link
from eegdsp.protocols import Trial, best_trial
from eegdsp.recording import numbered_names

_UNO_R3 = Device(
    name="chords",
    protocol="chords",
    fs=250,
    channel_names=numbered_names(6),
    scale=1,
    zero=512,
    rails=(0, 1023),
    baud=230400,
    start_command=b"START\n",
    stop_command=b"STOP\n",
    assumed=("channels", "fs", "scale", "zero", "rails"),
)
_CONVERTER_BITS = (10, 12, 14, 16)
_FASTER_RATE = 500  # of the sketches for boards with more than 10 bits
_WHO = b"WHORU\n"
_ANSWER = re.compile(rb"[A-Z][A-Z0-9_-]{3,}\r\n")
# A sketch acts on a command after a second of quiet. Two that come sooner are both lost.
_SECONDS_TO_ANSWER = 1.5
_ATTEMPTS = 4
_CLONE_BAUD = 115200  # of boards with a CH340
_SYNC = b"\xc7\x7c"


class _SimulatedSketch(Obedient):
    def send(self, commands: bytes) -> bytes:
        return super().send(commands) + b"UNO-R3\r\n" * commands.count(_WHO)


class Chords(Family):
    protocols = (_UNO_R3.protocol,)
    profiles: ClassVar = {_UNO_R3: Amplifier()}
    stand_in = _SimulatedSketch
    since_journal = 2

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        return [_as_seen(_UNO_R3, trial)]

    def fitted(self, device: Device, sample: bytes) -> Device | None:
        trial = best_trial(device.protocol, sample)
        if trial is None:
            return None
        found = len(trial.frames.counts)
        if "channels" not in device.assumed and found != device.channels:
            raise ValueError(
                f"the packets have {found} channels, but {device.name} was given {device.channels}"
            )
        return _as_seen(device, trial)

    def prepare(self, device: Device, link: Link) -> None:
        """Ask until it answers: opening the port resets an Uno, which is deaf for a while."""
        bauds = [device.baud, *([_CLONE_BAUD] if device.baud == _UNO_R3.baud else [])]
        for baud in bauds:
            if baud != device.baud:
                link.set_baud(_CLONE_BAUD)
            if any(_answers(link) for _ in range(_ATTEMPTS)):
                return
        raise TimeoutError(
            f"no Chords sketch answered at {' or '.join(map(str, bauds))} baud: "
            "check the port, and the sketch's BAUD_RATE"
        )


def _answers(link: Link) -> bool:
    link.write(_WHO)
    received, deadline = b"", time.monotonic() + _SECONDS_TO_ANSWER
    while time.monotonic() < deadline and not link.wait(0.005):
        received += link.read()
        if _ANSWER.search(received):
            return True
    # A sketch may have been changed to take no commands, and to stream all the time.
    link.read()
    return not link.wait(0.1) and _SYNC in link.read()


def _as_seen(device: Device, trial: Trial) -> Device:
    """The signal lies around the middle of the converter's range, and so shows its bits."""
    counts = trial.frames.counts
    # One damaged byte must not decide.
    high = np.percentile(counts.max(axis=0), 90)
    bits = next(bits for bits in _CONVERTER_BITS if high < 2**bits)
    seen: dict[str, Any] = {
        "fs": _UNO_R3.fs if bits == _CONVERTER_BITS[0] else _FASTER_RATE,
        "scale": 2.0 ** (_CONVERTER_BITS[0] - bits),
        "zero": 2 ** (bits - 1),
        "rails": (0, 2**bits - 1),
    }
    changes = {field: value for field, value in seen.items() if field in device.assumed}
    return with_channels(replace(device, **changes), len(counts))
