"""A whole board: signal, front end, firmware or encoder, and link. Time is not its concern."""

import contextlib

import numpy as np
from numpy.typing import NDArray

from eegdsp.devices import Device
from eegdsp.firmware import VirtualBoard
from eegdsp.simulation import FrontEnd, LinkFaults
from eegdsp.simulation._capture import Signal, signal_reader


class _EncoderBoard:
    """A board whose firmware we do not have, and which streams from power-on."""

    def __init__(self, device: Device) -> None:
        self._device, self._encoder = device, device.encoder()
        self.streaming = True

    def send(self, commands: bytes) -> bytes:
        return b""

    def sample(self, counts: NDArray[np.int32]) -> bytes:
        return self._encoder.encode(counts) if self.streaming else b""


class _Cyton(_EncoderBoard):
    """Obeys the commands for reset, start and stop, and confirms channel settings."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.streaming = False

    def send(self, commands: bytes) -> bytes:
        reply = b""
        for command in commands.decode("latin-1"):
            if command == "b" and not self.streaming:
                self._encoder, self.streaming = self._device.encoder(), True
            elif command == "X" and not self.streaming:
                reply += b"Success: Channel set$$$"
            elif command in "sv":
                self.streaming = False
                reply += self._greeting() if command == "v" else b""
        return reply

    def _greeting(self) -> bytes:
        boards = ["Board", "Daisy"] if self._device.protocol == "cyton-daisy" else ["Board"]
        chips = "".join(f"On {board} ADS1299 Device ID: 0x3E\n" for board in boards)
        return f"OpenBCI V3 8-16 channel\n{chips}Simulated by eegdsp\n$$$".encode()


def _program_for(device: Device) -> VirtualBoard | _EncoderBoard:
    if device.name in VirtualBoard.DEVICES:
        with contextlib.suppress(ValueError):  # The firmware has no such rate or channel count.
            return VirtualBoard(device)
    return _Cyton(device) if device.protocol.startswith("cyton") else _EncoderBoard(device)


class Board:
    def __init__(self, device: Device, signal: Signal | None, faults: LinkFaults | None) -> None:
        self.device = device
        self.samples, self.exhausted = 0, False
        self._read, self._front_end = signal_reader(signal, device), FrontEnd(device)
        self._faults = faults or LinkFaults()
        self.power_on()

    def power_on(self) -> None:
        self._program = _program_for(self.device)

    @property
    def runs_firmware(self) -> bool:
        return isinstance(self._program, VirtualBoard)

    @property
    def streaming(self) -> bool:
        return self._program.streaming

    def command(self, commands: bytes) -> bytes:
        """The board's reply."""
        return self._program.send(commands)

    def advance(self, samples: int) -> bytes:
        """What arrives at the host while these samples are taken."""
        signals = self._read(samples)
        self.samples += signals.shape[1]
        self.exhausted = signals.shape[1] < samples
        return self._faults.apply(self._program.sample(self._front_end.digitize(signals)))
