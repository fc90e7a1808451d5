"""Boards with TI's ADS1299 converter: OpenBCI's Cyton, and those that pass on its bare frames."""

import time
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import one_of
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._family import (
    Amplifier,
    Family,
    Handshake,
    Link,
    SimulatedBoard,
)
from eegdsp.protocols import INT24, Frames, Trial, try_decoding
from eegdsp.recording import numbered_names

REFERENCE = 4.5e6  # µV

_BARE = Device(
    name="ads1299",
    protocol="ads1299",
    fs=250,
    channel_names=numbered_names(8),
    scale=REFERENCE / 24 / INT24[1],
    rails=INT24,
    baud=115200,
)


class ADS1299Based(Family):
    gains = (1, 2, 4, 6, 8, 12, 24)  # In the order of their codes in the chip's register.

    def scale_at(self, device: Device, gain: float) -> float:
        return REFERENCE / one_of("gain", gain, self.gains) / INT24[1]


class ADS1299(ADS1299Based):
    protocols = (_BARE.protocol,)

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        return [with_channels(_BARE, len(trial.frames.counts))]

    def check_rate_is_known(self, device: Device) -> None:
        raise ValueError("these are ADS1299 frames, which do not tell their rate: give --fs (fs=)")


_CYTON = replace(_BARE, name="cyton", protocol="cyton", start_command=b"b", stop_command=b"s")
_DAISY = replace(
    _CYTON, name="cyton-daisy", protocol="cyton-daisy", fs=125, channel_names=numbered_names(16)
)
_MIN_FRAMES_TO_TELL = 16
_REPLY_SECONDS = 10
_REPLY_END = b"$$$"
_REFUSALS = ("Failure", "Channel setting failure", "Timeout processing")
_CHANNEL_LETTERS = "12345678QWERTYUI"


class _SimulatedCyton(SimulatedBoard):
    """Obeys the commands for reset, start, stop and 8 channels, and confirms channel settings."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.streaming = self._daisy_off = False
        self._heard = ""  # The last commands. A channel setting has nine characters.

    def send(self, commands: bytes) -> bytes:
        reply = b""
        for command in commands.decode("latin-1"):
            if command == "b" and not self.streaming:
                self._encoder = (_CYTON if self._daisy_off else self._device).encoder()
                self.streaming = True
            elif command == "c" and self._device.protocol == _DAISY.protocol and not self.streaming:
                self._daisy_off = True
                reply += b"daisy removed$$$"
            elif command == "X" and not self.streaming:
                channel = _CHANNEL_LETTERS.find(self._heard[-7:-6]) + 1
                reply += f"Success: Channel set for {channel}$$$".encode()
            elif command == "s":
                self.streaming = False
            elif command == "v":
                self.streaming = self._daisy_off = False
                reply += self._greeting()
            self._heard = self._heard[-7:] + command
        return reply

    def sample(self, counts: NDArray[np.int32]) -> bytes:
        # The signal is made at the Daisy's rate, which is half that of the board alone.
        return super().sample(
            counts[: _CYTON.channels].repeat(2, axis=1) if self._daisy_off else counts
        )

    def _greeting(self) -> bytes:
        boards = ["Board", "Daisy"] if self._device.protocol == _DAISY.protocol else ["Board"]
        chips = "".join(f"On {board} ADS1299 Device ID: 0x3E\n" for board in boards)
        return f"OpenBCI V3 8-16 channel\n{chips}Simulated by eegdsp\n$$$".encode()


class Cyton(ADS1299Based):
    protocols = (_CYTON.protocol, _DAISY.protocol)
    profiles: ClassVar = dict.fromkeys((_CYTON, _DAISY), Amplifier(noise=0.14))
    simulated_board = _SimulatedCyton
    starts_blank = True

    def starts_stale(self, device: Device) -> bool:
        return device.protocol == _DAISY.protocol  # It averages each sample with the one before.

    def packets_per_frame(self, device: Device) -> int:
        return device.channels // _CYTON.channels

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        return _cyton_or_daisy(trial.frames, sample)

    def mistaken_for(self, device: Device, sample: bytes) -> str | None:
        frames = try_decoding(_CYTON.protocol, _CYTON.channels, sample).frames
        found = _cyton_or_daisy(frames, sample, ratio=0.95)
        return None if device.protocol in [other.protocol for other in found] else found[0].name

    def prepare(self, device: Device, link: Link) -> Handshake:
        """Reset the board, make it the one in the profile, and give it its gains."""
        # A board that a killed program left streaming is stopped first.
        daisy = "Daisy" in _ask(link, b"sv", b"OpenBCI")
        # The packets do not tell, and would decode either way, into the wrong signal.
        if device.protocol == _DAISY.protocol and not daisy:
            raise ValueError(f"this Cyton has no Daisy: use the device {_CYTON.name}")
        if device.protocol == _CYTON.protocol and daisy:
            _ask(link, b"c", b"daisy removed")
            link.warn(
                "the Daisy is switched off: this gives channels 1 to 8 at 250 samples/s; "
                f"for all 16, use the device {_DAISY.name}"
            )
        # A reset has set the last gain.
        codes = {self.scale_at(device, gain): n for n, gain in enumerate(self.gains[:-1])}
        scales = np.broadcast_to(device.scale, device.channels).tolist()
        for letter, scale in zip(_CHANNEL_LETTERS, scales, strict=False):
            if scale in codes:
                # Powered, this gain, and as after a reset: normal input, bias, SRB2, no SRB1.
                # Only firmware 3 puts "Success" before its answer.
                _ask(link, f"x{letter}0{codes[scale]}0110X".encode(), b"Channel set for")
        return Handshake()


def _ask(link: Link, command: bytes, answer: bytes) -> str:
    link.write(command)
    received, deadline = b"", time.monotonic() + _REPLY_SECONDS
    while not (reply := _reply(received, answer)):
        if link.wait(0.005) or time.monotonic() > deadline:
            raise TimeoutError(
                f"no Cyton answered within {_REPLY_SECONDS} s: check that the board is on, "
                "and the port, device and baud rate"
            )
        received += link.read()
    if reply.startswith(_REFUSALS):
        raise OSError(f"the Cyton says {reply!r}: check that the board is on")
    return reply


def _reply(received: bytes, answer: bytes) -> str:
    """A complete reply, or "". Packets that came before it may hold "$$$" by chance."""
    start = max(map(received.rfind, [answer, *map(str.encode, _REFUSALS)]))
    text, ended, _ = received[start:].partition(_REPLY_END)
    return text.decode("ascii", "replace") if start >= 0 and ended else ""


def _cyton_or_daisy(frames: Frames, sample: bytes, *, ratio: float = 1.25) -> list[Device]:
    """Both send the same packets, but a Daisy's alternate between two sets of electrodes.

    It is a Cyton if neighbours differ by less than `ratio` times what packets two apart do.
    """
    if b"On Daisy ADS1299" in sample:
        return [_DAISY]
    if b"On Board ADS1299" in sample:
        return [_CYTON]
    counts = frames.counts.astype(np.float64)
    if len(frames) >= _MIN_FRAMES_TO_TELL:
        next_one, next_but_one = (
            np.median(np.abs(counts[:, lag:] - counts[:, :-lag]).sum(axis=0)) for lag in (1, 2)
        )
        if next_one > 2 * next_but_one:
            return [_DAISY]
        if 0 < next_one < ratio * next_but_one:
            return [_CYTON]
    return [_CYTON, _DAISY]
