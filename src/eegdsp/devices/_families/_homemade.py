"""Boards that users program: they print numbers, or send a packet that a file describes."""

from dataclasses import replace
from typing import ClassVar

from eegdsp.devices._analog import Amplifier
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._family import Family, Link, StandIn
from eegdsp.protocols import DESCRIBED, usual_labels
from eegdsp.recording import numbered_names

_ARDUINO = Device(
    name="arduino",
    protocol="lines",
    fs=250,
    channel_names=numbered_names(1),
    scale=1,
    rails=(-(2**31), 2**31 - 1),
    baud=115200,
    assumed=("channels", "channel_names", "fs"),
)
_RESET_SECONDS = 2.2  # Opening its port resets an Uno, which is then deaf for up to two seconds.


class Obedient(StandIn):
    """Obeys its profile's start and stop commands, however they are split."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.streaming, self._heard = not device.start_command, b""

    def send(self, commands: bytes) -> bytes:
        start, stop = self._device.start_command, self._device.stop_command
        for byte in commands if start else b"":
            self._heard = (self._heard + bytes([byte]))[-max(len(start), len(stop)) :]
            awaited = stop if self.streaming else start
            if awaited and self._heard.endswith(awaited):
                self.streaming, self._heard = not self.streaming, b""
        return b""


class HomeMade(Family):
    protocols: ClassVar[tuple[str, ...]] = (DESCRIBED,)
    stand_in = Obedient
    since_journal = 2

    def prepare(self, device: Device, link: Link) -> None:
        if device.start_command:  # It is sent only once, as a second one might stop the board.
            link.wait(_RESET_SECONDS)


class Printing(HomeMade):
    protocols = (_ARDUINO.protocol,)
    profiles: ClassVar = {_ARDUINO: Amplifier()}
    prints_counts = True

    def fitted(self, device: Device, sample: bytes) -> Device | None:
        if not (labels := usual_labels(sample)):
            return None
        if "channels" in device.assumed:
            device = with_channels(device, len(labels))
        elif len(labels) != device.channels:
            raise ValueError(
                f"the lines have {len(labels)} values, but {device.name} was given "
                f"{device.channels} channels"
            )
        numbered = numbered_names(len(labels))
        names = tuple(label or own for label, own in zip(labels, numbered, strict=True))
        if "channel_names" in device.assumed and len(set(names)) == len(names):
            return replace(device, channel_names=names)
        return device
