"""Boards that pass on the frames of TI's ADS1299 converter as they are."""

from eegdsp._checks import one_of
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._family import INT24, Family
from eegdsp.protocols import Trial
from eegdsp.recording import numbered_names

REFERENCE = 4.5e6  # µV

BARE = Device(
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
    protocols = (BARE.protocol,)

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        return [with_channels(BARE, len(trial.frames.counts))]

    def check_rate_is_known(self, device: Device) -> None:
        raise ValueError("these are ADS1299 frames, which do not tell their rate: give --fs (fs=)")
