"""A whole board: signal, front end, firmware or encoder, and link. Time is not its concern."""

import contextlib

from eegdsp.devices import Device, SimulatedBoard, family_of
from eegdsp.firmware import Chip, VirtualBoard
from eegdsp.simulation import FrontEnd, LinkFaults, Signal, signal_reader


def _program_for(device: Device) -> VirtualBoard | SimulatedBoard:
    if device.name in VirtualBoard.DEVICES:
        with contextlib.suppress(ValueError):  # The firmware has no such rate or channel count.
            return VirtualBoard(device)
    return family_of(device).simulated_board(device)


class Board:
    """With a `chip` to run, `device` describes only its analog inputs."""

    def __init__(
        self,
        device: Device,
        signal: Signal | None,
        faults: LinkFaults | None,
        chip: Chip | None = None,
    ) -> None:
        self.device, self._chip = device, chip
        self.samples, self.exhausted = 0, False
        self._read, self._front_end = signal_reader(signal, device), FrontEnd(device)
        self._faults = faults or LinkFaults()
        self.power_on()

    def power_on(self) -> None:
        if self._chip:
            self._chip.power_off()
        self._program = self._chip or _program_for(self.device)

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
