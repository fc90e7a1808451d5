"""Every family of boards. Those with a long start-up dialogue have a module of their own."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from eegdsp._checks import warn
from eegdsp.devices._chords import Chords
from eegdsp.devices._cyton import ADS1299, REFERENCE, Cyton
from eegdsp.devices._device import Device, with_channels
from eegdsp.devices._family import (
    Amplifier,
    CommandedBoard,
    Family,
    Handshake,
    Link,
    highpass,
    lowpass,
    notch,
)
from eegdsp.devices._neurosky import NeuroSky
from eegdsp.protocols import DESCRIBED, INT24, INT32, Decoder, Trial, usual_labels
from eegdsp.recording import numbered_names

_P2 = Device(
    name="modulareeg",
    protocol="openeeg-p2",
    fs=256,
    channel_names=numbered_names(6, ("Fp1", "Fp2")),
    scale=0.5,
    zero=512,
    rails=(0, 1023),
    baud=57600,
)
_P3 = replace(_P2, name="modulareeg-p3", protocol="openeeg-p3")
_OLIMEX = replace(_P2, name="olimex", fs=250, channel_names=numbered_names(6))


class OpenEEG(Family):
    """The OpenEEG project's ModularEEG, and Olimex's Arduino shield."""

    protocols = (_P2.protocol, _P3.protocol)
    profiles: ClassVar = {
        device: Amplifier((highpass(0.16), highpass(0.16), lowpass(top, 3)), noise=0.3)
        for device, top in [(_P2, 59), (_P3, 59), (_OLIMEX, 40)]
    }
    first_counters = (0, 1)  # Olimex, ModularEEG

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        # Olimex's sketch sends 1 for the switches; a ModularEEG at rest sends 15.
        if trial.protocol == _P2.protocol and np.median(trial.frames.aux["switches"]) == 1:
            return [with_channels(_OLIMEX, len(trial.frames.counts))]
        return super().recognise(trial, sample)

    def check_rate_is_known(self, device: Device) -> None:
        if device.protocol == _P2.protocol:  # Many a home-made sketch sends these.
            warn(
                f"P2 packets do not tell their rate: taken as {device.name} at {device.fs:g} "
                "samples/s; give --device (device=) or --fs (fs=)"
            )


_NCTU16 = Device(
    name="nctu16",
    protocol="nctu16",
    fs=125,
    channel_names=numbered_names(16),
    scale=3e6 / 4096 / 5500,
    zero=2048,
    rails=(0, 4095),
    baud=115200,
)


class NCTU16(Family):
    """The 16-channel system of National Chiao Tung University."""

    protocols = (_NCTU16.protocol,)
    profiles: ClassVar = {_NCTU16: Amplifier((highpass(0.2),), noise=0.5)}
    saves_bare_tables = True


# Nodes frame their commands as a VeeRg does.
def _command(*code_and_value: int) -> bytes:
    return bytes([1, 2, *code_and_value, 3])


_START, _STOP = _command(0x11), _command(0x12)

_VEERG = Device(
    name="veerg",
    protocol="veerg",
    fs=250,
    channel_names=("Fp1", "Fp2", "F7", "F8", "G", "ER", "EL", "ERD"),
    scale=1,
    rails=(-REFERENCE, REFERENCE),
    baud=115200,
    start_command=_START,
    stop_command=_STOP,
)


class VeeRg(Family):
    """The University of Bologna's VeeRg, which sends µV as float32."""

    protocols = (_VEERG.protocol,)
    profiles: ClassVar = {_VEERG: Amplifier(noise=0.97)}


_NODE_SCALE = 0.02  # µV in a count, at a gain of 1
_NODE = Device(
    name="node",
    protocol="node",
    fs=2000,
    channel_names=numbered_names(1),
    scale=_NODE_SCALE,
    rails=INT24,
    baud=921600,
    start_command=_START,
    stop_command=_STOP,
)
_SET_GAIN, _SET_RATE = 0x40, 0x41  # as in eegdsp_node_board.h
_MAX_NODES = 256
_CHUNK_BYTES = 1024
_PEAK_TO_PEAK = 6.6  # times the RMS of Gaussian noise, by the usual convention


class Node(Family):
    """Smart electrodes: each node measures one channel, and all share one link."""

    protocols = (_NODE.protocol,)
    profiles: ClassVar = {_NODE: Amplifier(noise=0.9 / _PEAK_TO_PEAK)}
    gains = (1, 2, 4, 6, 8, 12, 24)

    def scale_at(self, device: Device, gain: float) -> float:
        return _NODE_SCALE / gain

    def recognise(self, trial: Trial, sample: bytes) -> list[Device]:
        """Listens for every id until the first frames come out: so wide a decoder is costly."""
        decoder = Decoder(_NODE.protocol, channels=_MAX_NODES)
        for start in range(0, len(sample), _CHUNK_BYTES):
            first = decoder.feed(sample[start : start + _CHUNK_BYTES])
            if len(first):
                break
        rates = np.hstack([frames.aux["rate"] for frames in (first, decoder.flush())]).max(axis=1)
        last = int(np.flatnonzero(rates)[-1])
        return [replace(with_channels(_NODE, last + 1), fs=int(rates[last]))]

    def prepare(self, device: Device, link: Link) -> Handshake:
        """Set the profile's gain and rate, where the board has them."""
        gains = {self.scale_at(device, gain): gain for gain in self.gains}
        rates = {_NODE.fs / 2**code: code for code in range(5)}
        if isinstance(device.scale, float) and device.scale in gains:
            link.write(_command(_SET_GAIN, gains[device.scale]))
        if device.fs in rates:
            link.write(_command(_SET_RATE, rates[device.fs]))
        return Handshake()


_CARD = Device(
    name="soundcard",
    protocol="pcm16",
    fs=44100,
    channel_names=numbered_names(1),
    scale=1e6 / 32768 / (89.2 * 83),  # a 1 V input range, at the amplifier's lowest gain
    rails=(-32768, 32767),
)
_CARD_STAGES = (
    notch(50),
    highpass(7.23, 2),
    lowpass(31.23, 2),
    highpass(1),
    lowpass(160),
    notch(50),
)


class SoundCard(Family):
    """A home-made amplifier on a sound card's input."""

    protocols = (_CARD.protocol,)
    profiles: ClassVar = {_CARD: Amplifier(_CARD_STAGES, noise=0.5)}
    is_sound_card = True


_ARDUINO = Device(
    name="arduino",
    protocol="lines",
    fs=250,
    channel_names=numbered_names(1),
    scale=1,
    rails=INT32,
    baud=115200,
    assumed=("channels", "channel_names", "fs"),
)
_RESET_SECONDS = 2.2  # Opening its port resets an Uno, which is then deaf for up to two seconds.


class HomeMade(Family):
    """Boards that users program to send a packet that a device file describes."""

    protocols: ClassVar[tuple[str, ...]] = (DESCRIBED,)
    simulated_board = CommandedBoard
    since_journal = 2

    def prepare(self, device: Device, link: Link) -> Handshake:
        if device.start_command:  # It is sent only once, as a second one might stop the board.
            link.wait(_RESET_SECONDS)
        return Handshake()


class Printing(HomeMade):
    """Boards that users program to print numbers."""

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


FAMILIES = (
    OpenEEG(),
    Cyton(),
    ADS1299(),
    NeuroSky(),
    NCTU16(),
    VeeRg(),
    Node(),
    SoundCard(),
    Chords(),
    Printing(),
    HomeMade(),
)

BY_PROTOCOL = {protocol: family for family in FAMILIES for protocol in family.protocols}


def family_of(device: Device) -> Family:
    return BY_PROTOCOL[device.protocol]
