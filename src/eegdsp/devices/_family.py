"""What a family of boards has to tell. Each family overrides what differs."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.devices._device import Device, with_channels
from eegdsp.protocols import Trial

_BUTTERWORTH = {1: (1, 1), 2: (1, math.sqrt(2), 1), 3: (1, 2, 2, 1)}
_NOTCH_Q = 2.5


class AnalogStage(NamedTuple):
    """An analog filter: polynomials in s / (2π corner), highest power first."""

    corner: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]


class Amplifier(NamedTuple):
    """docs/simulation.md says which boards' values are published."""

    stages: tuple[AnalogStage, ...] = ()
    noise: float = 0  # µV RMS at the input


def highpass(corner: float, poles: int = 1) -> AnalogStage:
    return AnalogStage(corner, (1,) + (0,) * poles, _BUTTERWORTH[poles])


def lowpass(corner: float, poles: int = 1) -> AnalogStage:
    return AnalogStage(corner, (1,), _BUTTERWORTH[poles])


def notch(centre: float) -> AnalogStage:
    return AnalogStage(centre, (1, 0, 1), (1, 1 / _NOTCH_Q, 1))


class Link(NamedTuple):
    """An open port, during the start-up dialogue."""

    read: Callable[[], bytes]  # What has arrived, without waiting.
    write: Callable[[bytes], None]
    wait: Callable[[float], bool]  # Sleeps for some seconds; True if the user has given up.
    unread: Callable[[bytes], None]  # Puts back bytes that turned out to be signal.
    set_baud: Callable[[int], None]
    warn: Callable[[str], None]


class Handshake(NamedTuple):
    """What the start-up dialogue found out."""

    baud: int | None = None  # at which the board answered, if there was a choice
    name: str = ""  # that the board gave itself
    fs: float | None = None  # of the makers' firmware of that name


class SimulatedBoard:
    """A simulated board whose firmware we do not have. This one streams from power-on."""

    def __init__(self, device: Device) -> None:
        self._device, self._encoder = device, device.encoder()
        self.streaming = True

    def send(self, commands: bytes) -> bytes:
        return b""

    def sample(self, counts: NDArray[np.int32]) -> bytes:
        return self._encoder.encode(counts) if self.streaming else b""


class CommandedBoard(SimulatedBoard):
    """A simulated board that obeys its profile's start and stop commands."""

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


class Family:
    """Boards that share their protocols. A device belongs to the family of its protocol."""

    protocols: ClassVar[tuple[str, ...]]
    profiles: ClassVar[Mapping[Device, Amplifier]] = {}
    gains: ClassVar[tuple[int, ...]] = ()  # Those that the board can be set to.
    simulated_board: ClassVar[type[SimulatedBoard]] = SimulatedBoard
    first_counters: ClassVar[tuple[int, ...]] = (0,)  # What the counter starts a run at.
    starts_blank: ClassVar[bool] = False  # A run's first frame may be all zeros.
    is_sound_card: ClassVar[bool] = False  # Its samples come in no packets, or as WAV.
    saves_bare_tables: ClassVar[bool] = False  # Its PC program writes codes or µV, untitled.
    prints_counts: ClassVar[bool] = False  # A table of it is a log of what it printed.
    since_journal: ClassVar[int] = 1  # The first version of the capture journal that can name it.

    def scale_at(self, device: Device, gain: float) -> float:
        """The µV in a count."""
        raise ValueError(f"{device.name} has no gain to choose; give its scale instead")

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        """The boards that may have sent a sample, in which `trial` found our packets."""
        profile = next(device for device in self.profiles if device.protocol == trial.protocol)
        return [with_channels(profile, len(trial.frames.counts))]

    def fitted(self, device: Device, sample: bytes) -> Device | None:
        """The device with its assumed fields as its bytes show them; None if they do not yet."""
        return device

    def check_rate_is_known(self, device: Device) -> None:
        """Warn or refuse if a recognised board's rate is only a guess."""

    def mistaken_for(self, device: Device, sample: bytes) -> str | None:
        """The relative that clearly sent this sample, if it would decode into the wrong signal."""
        return None

    def prepare(self, device: Device, link: Link) -> Handshake:
        """The dialogue before the start command."""
        return Handshake()

    def identified(
        self, device: Device, handshake: Handshake, sample: bytes, warn: Callable[[str], None]
    ) -> Device:
        """A `fitted` device, with its assumed fields as the board's own name gives them."""
        return device

    def starts_stale(self, device: Device) -> bool:
        """Whether a run's first frame is never signal."""
        return False

    def packets_per_frame(self, device: Device) -> int:
        return 1
