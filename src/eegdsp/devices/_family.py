"""What a family of boards has to tell. Each module of `_families` overrides what differs."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp import design
from eegdsp.devices._analog import Amplifier
from eegdsp.devices._device import Device, with_channels
from eegdsp.filters import BiquadCascade, Chain
from eegdsp.protocols import Frames, Trial

INT24 = (-(2**23), 2**23 - 1)
LOW_EDGE, HIGH_EDGE = 1.0, 45.0  # of the default chains, in Hz


class Link(NamedTuple):
    """An open port, during the start-up dialogue."""

    read: Callable[[], bytes]  # What has arrived, without waiting.
    write: Callable[[bytes], None]
    wait: Callable[[float], bool]  # Sleeps for some seconds; True if the user has given up.
    unread: Callable[[bytes], None]  # Puts back bytes that turned out to be signal.
    set_baud: Callable[[int], None]
    warn: Callable[[str], None]


class StandIn:
    """A simulated board whose firmware we do not have. This one streams from power-on."""

    def __init__(self, device: Device) -> None:
        self._device, self._encoder = device, device.encoder()
        self.streaming = True

    def send(self, commands: bytes) -> bytes:
        return b""

    def sample(self, counts: NDArray[np.int32]) -> bytes:
        return self._encoder.encode(counts) if self.streaming else b""


class Family:
    """Boards that share their protocols. A device belongs to the family of its protocol."""

    protocols: ClassVar[tuple[str, ...]]
    profiles: ClassVar[Mapping[Device, Amplifier]] = {}
    gains: ClassVar[tuple[int, ...]] = ()  # Those that the board can be set to.
    stand_in: ClassVar[type[StandIn]] = StandIn
    first_counters: ClassVar[tuple[int, ...]] = (0,)  # What the counter starts a run at.
    starts_blank: ClassVar[bool] = False  # A run's first frame may be all zeros.
    is_sound_card: ClassVar[bool] = False  # Its samples come in no packets, or as WAV.
    saves_bare_tables: ClassVar[bool] = False  # Its PC program writes codes or µV, untitled.
    prints_counts: ClassVar[bool] = False  # A table of it is a log of what it printed.
    since_journal: ClassVar[int] = 1  # The first version of the capture journal that can name it.

    def scale_at(self, device: Device, gain: float) -> float:
        """The µV in a count."""
        raise ValueError(f"{device.name} has no gain to choose; give its scale instead")

    def default_chain(self, device: Device, mains: float | None, arithmetic: str) -> Chain:
        sections = [design.highpass(LOW_EDGE, fs=device.fs, order=2), *smoothing(device.fs, mains)]
        cascade = BiquadCascade(np.vstack(sections), device.channels, arithmetic=arithmetic)
        return Chain(cascade, fs=device.fs)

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

    def prepare(self, device: Device, link: Link) -> None:
        """The dialogue before the start command."""

    def starts_stale(self, device: Device) -> bool:
        """Whether a run's first frame is never signal."""
        return False

    def packets_per_frame(self, device: Device) -> int:
        return 1

    def invalid(self, frames: Frames) -> NDArray[np.bool_] | None:
        """Which frames do not hold a measurement of every channel, or None if all do."""
        return None


def smoothing(fs: float, mains: float | None) -> list[NDArray[np.float64]]:
    """The low-pass and the notches of a default chain, as far as they fit under Nyquist."""
    sections = [design.lowpass(HIGH_EDGE, fs=fs, order=4)] if fs / 2 > HIGH_EDGE else []
    hums = [mains] if mains else [50.0, 60.0]
    return sections + [design.mains_notch(hum, fs=fs) for hum in hums if hum < fs / 2]
