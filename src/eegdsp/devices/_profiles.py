"""The known boards."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from eegdsp._checks import one_of
from eegdsp.devices._device import Device, per_channel
from eegdsp.protocols._table import look_up

_INT24 = (-(2**23), 2**23 - 1)
_ADS1299_REFERENCE = 4.5e6  # µV
_ADS1299_GAINS = (1, 2, 4, 6, 8, 12, 24)
_NODE_SCALE = 0.02
_START, _STOP = bytes.fromhex("01 02 11 03"), bytes.fromhex("01 02 12 03")


def _numbered(channels: int, named: Sequence[str] = ()) -> tuple[str, ...]:
    return (*named[:channels], *(f"ch{n + 1}" for n in range(len(named), channels)))


def _scale_at(protocol: str, gain: float) -> float:
    if protocol == "node":
        return _NODE_SCALE / gain
    if protocol not in ("cyton", "cyton-daisy", "ads1299"):
        raise ValueError(f"{protocol} has no gain to choose; give its scale instead")
    return _ADS1299_REFERENCE / one_of("gain", gain, _ADS1299_GAINS) / _INT24[1]


_MODULAREEG = Device(
    name="modulareeg",
    protocol="openeeg-p2",
    fs=256,
    channel_names=_numbered(6, ("Fp1", "Fp2")),
    scale=0.5,
    zero=512,
    rails=(0, 1023),
    baud=57600,
)
_CYTON = Device(
    name="cyton",
    protocol="cyton",
    fs=250,
    channel_names=_numbered(8),
    scale=_scale_at("cyton", 24),
    rails=_INT24,
    baud=115200,
    start_command=b"b",
    stop_command=b"s",
)
_PROFILES = (
    _MODULAREEG,
    replace(_MODULAREEG, name="modulareeg-p3", protocol="openeeg-p3"),
    replace(_MODULAREEG, name="olimex", fs=250, channel_names=_numbered(6)),
    _CYTON,
    replace(
        _CYTON, name="cyton-daisy", protocol="cyton-daisy", fs=125, channel_names=_numbered(16)
    ),
    Device(
        name="mindwave",
        protocol="thinkgear",
        fs=512,
        channel_names=("Fp1",),
        scale=1.8e6 / 4096 / 2000,
        rails=(-2048, 2047),
        baud=57600,
    ),
    Device(
        name="nctu16",
        protocol="nctu16",
        fs=125,
        channel_names=_numbered(16),
        scale=3e6 / 4096 / 5500,
        zero=2048,
        rails=(0, 4095),
        baud=115200,
    ),
    Device(
        name="veerg",
        protocol="veerg",
        fs=250,
        channel_names=("Fp1", "Fp2", "F7", "F8", "G", "ER", "EL", "ERD"),
        scale=1,
        rails=(-_ADS1299_REFERENCE, _ADS1299_REFERENCE),
        baud=115200,
        start_command=_START,
        stop_command=_STOP,
    ),
    Device(
        name="node",
        protocol="node",
        fs=2000,
        channel_names=_numbered(1),
        scale=_scale_at("node", 1),
        rails=_INT24,
        baud=921600,
        start_command=_START,
        stop_command=_STOP,
    ),
    Device(
        name="soundcard",
        protocol="pcm16",
        fs=44100,
        channel_names=_numbered(1),
        scale=1e6 / 32768 / (89.2 * 83),  # a 1 V input range, at the amplifier's lowest gain
        rails=(-32768, 32767),
    ),
)
_BY_NAME = {device.name: device for device in _PROFILES}


def names() -> tuple[str, ...]:
    """The names that `get` knows."""
    return tuple(_BY_NAME)


def get(
    device: str | Device,
    /,
    *,
    channels: int | None = None,
    gain: float | Sequence[float] | None = None,
    **overrides: Any,
) -> Device:
    """A board's profile, with any field of `Device` replaced.

    Args:
        device: One of `names()`, or a `Device` to start from.
        channels: How many the board sends, where the protocol lets that vary.
        gain: The amplifier gain of a Cyton or a node, which sets `scale`: one number, or one for
            each channel.
    """
    base = device if isinstance(device, Device) else _BY_NAME[one_of("device", device, _BY_NAME)]
    known = [field.name for field in fields(Device)]
    for name in overrides.keys() - known:
        raise TypeError(f"a device has no {name!r}; it has channels, gain, {', '.join(known)}")
    if channels is not None:
        _, channels = look_up(overrides.get("protocol", base.protocol), channels)
        overrides.setdefault("channel_names", _numbered(channels, base.channel_names))
    if gain is not None:
        if "scale" in overrides:
            raise ValueError("give gain or scale, not both")
        overrides["scale"] = 1
    chosen = replace(base, **overrides) if overrides else base
    if channels not in (None, chosen.channels):
        raise ValueError(f"channels is {channels}, but there are {chosen.channels} channel_names")
    if gain is None:
        return chosen
    gains = per_channel("gain", gain, chosen.channels)
    each = gains if isinstance(gains, tuple) else (gains,) * chosen.channels
    return replace(chosen, scale=tuple(_scale_at(chosen.protocol, value) for value in each))
