"""NeuroSky's MindWave headsets."""

import math
import re
import time
from enum import Enum, auto
from typing import ClassVar

from eegdsp.devices._device import Device
from eegdsp.devices._family import (
    Amplifier,
    Family,
    Handshake,
    Link,
    highpass,
    lowpass,
)

_HEADSET_BAUD, _DONGLE_BAUD = 57_600, 115_200
_MINDWAVE = Device(
    name="mindwave",
    protocol="thinkgear",
    fs=512,
    channel_names=("Fp1",),
    scale=1.8e6 / 4096 / 2000,
    rails=(-2048, 2047),
    baud=_HEADSET_BAUD,
)
_DONGLE_STATUS = re.compile(rb"\xaa\xaa\x03\xd4\x01(.)", re.DOTALL)
_CONNECT_TO_ANY = b"\xc2"
_LISTEN_SECONDS = 1.5
_SEARCH_SECONDS = 15


class _Heard(Enum):
    NOTHING = auto()
    STANDBY = auto()
    SEARCHING = auto()
    SAMPLES = auto()


class NeuroSky(Family):
    protocols = (_MINDWAVE.protocol,)
    profiles: ClassVar = {_MINDWAVE: Amplifier((highpass(3), lowpass(100, 2)), noise=0.5)}

    def prepare(self, device: Device, link: Link) -> Handshake:
        """Tell an RF dongle to connect. A headset itself is sent nothing: bytes set its mode."""
        baud, heard = device.baud, _listen(device, link)
        if heard is _Heard.NOTHING and baud == _HEADSET_BAUD:
            link.set_baud(baud := _DONGLE_BAUD)
            if (heard := _listen(device, link)) is _Heard.NOTHING:
                link.set_baud(baud := _HEADSET_BAUD)
        if heard is not _Heard.NOTHING:
            _connect(device, link, heard)
        return Handshake(baud)


def _connect(device: Device, link: Link, heard: _Heard) -> None:
    """A dongle that finds no headset goes back to standby, and is asked again."""
    deadline, asked = time.monotonic() + _SEARCH_SECONDS, -math.inf
    while heard is not _Heard.SAMPLES:
        if link.wait(0) or (now := time.monotonic()) > deadline:
            raise TimeoutError(
                f"the MindWave's dongle found no headset within {_SEARCH_SECONDS} s: "
                "check that the headset is on, and its battery"
            )
        if heard is _Heard.STANDBY and now - asked > _LISTEN_SECONDS:
            link.write(_CONNECT_TO_ANY)
            asked = now
        heard = _listen(device, link)


def _listen(device: Device, link: Link) -> _Heard:
    decoder, received, deadline = device.decoder(), b"", time.monotonic() + _LISTEN_SECONDS
    while not link.wait(0.005):
        late = time.monotonic() > deadline
        received += (data := link.read())
        if len(decoder.feed(data)):
            link.unread(received)
            return _Heard.SAMPLES
        if status := _DONGLE_STATUS.findall(received):
            return _Heard.STANDBY if status[-1] == b"\0" else _Heard.SEARCHING
        if late:
            break
    return _Heard.NOTHING
