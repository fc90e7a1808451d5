"""The known boards, by name."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from eegdsp._output import StrPath
from eegdsp.devices._device import Device, per_channel, protocol_of
from eegdsp.devices._device_file import read_device
from eegdsp.devices._families import FAMILIES, family_of
from eegdsp.devices._family import Amplifier
from eegdsp.protocols import look_up
from eegdsp.recording import numbered_names

_BY_NAME = {device.name: device for family in FAMILIES for device in family.profiles}


def names() -> tuple[str, ...]:
    """List the boards that eegdsp knows.

    Returns
    -------
    tuple of str
        The names, which `get` and every ``device`` argument take.
    """
    return tuple(_BY_NAME)


def get(
    device: StrPath | Device,
    /,
    *,
    channels: int | None = None,
    gain: float | Sequence[float] | None = None,
    **overrides: Any,
) -> Device:
    """Look up the description of a board, and change it to suit yours.

    Parameters
    ----------
    device : str, path-like or Device
        A name from `names`, the path of a ``.json`` device file, or a `Device` to start from.
    channels : int, optional
        How many channels the board sends, where the protocol lets that vary.
    gain : float or sequence of float, optional
        The amplifier gain of a Cyton or a smart electrode ("node"), for all channels or for each.
        It sets the scale.
    **overrides
        New values for any fields of `Device`, such as ``fs`` or ``channel_names``.

    Returns
    -------
    Device
        The description.

    Raises
    ------
    TypeError
        If a keyword is not a field of `Device`.
    ValueError
        If the name is unknown, the device file is not valid, a value does not suit the board, or
        both `gain` and ``scale`` are given.
    OSError
        If the device file cannot be read.

    Examples
    --------
    >>> from eegdsp import devices
    >>> cyton = devices.get("cyton", gain=8)
    >>> cyton.channels, cyton.fs, round(cyton.scale, 4)
    (8, 250.0, 0.0671)
    """
    base = device if isinstance(device, Device) else _named(device)
    known = [field.name for field in fields(Device)]
    for name in overrides.keys() - known:
        raise TypeError(f"a device has no {name!r}; it has channels, gain, {', '.join(known)}")
    stated = {*overrides, *(["channels"] if channels or "channel_names" in overrides else [])}
    stated |= {"channels"} if np.ndim(overrides.get("scale", 1)) else set()
    if stated & {*base.assumed}:
        overrides.setdefault("assumed", tuple(name for name in base.assumed if name not in stated))
    if channels is not None:
        _, channels = look_up(overrides.get("protocol", protocol_of(base)), channels)
        overrides.setdefault("channel_names", numbered_names(channels, base.channel_names))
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
    return replace(chosen, scale=tuple(family_of(chosen).scale_at(chosen, value) for value in each))


def _named(device: StrPath) -> Device:
    if isinstance(device, str) and device in _BY_NAME:
        return _BY_NAME[device]
    if isinstance(device, str | os.PathLike) and (path := Path(device)).suffix.lower() == ".json":
        return read_device(path, _BY_NAME)
    raise ValueError(
        f"device must be one of {', '.join(_BY_NAME)}, or a .json file; got {device!r:.80}"
    )


def amplifier_of(device: Device) -> Amplifier:
    """A profile with a name of its own has no analog filter and no noise."""
    known = _BY_NAME.get(device.name)
    return family_of(known).profiles[known] if known else Amplifier()


def at_every_gain() -> list[Device]:
    """Each known board, at its usual gain and at every other that it has."""
    usual = list(_BY_NAME.values())
    return usual + [get(device, gain=gain) for device in usual for gain in family_of(device).gains]
