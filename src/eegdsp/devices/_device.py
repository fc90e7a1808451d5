"""What eegdsp knows about one board."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import integer, one_of, positive, real
from eegdsp.devices._chains import default_stages
from eegdsp.filters import ARITHMETICS, ArithmeticName, Chain, Convert
from eegdsp.protocols import DESCRIBED, Decoder, Encoder, Protocol, described, look_up
from eegdsp.recording import numbered_names

_FLOAT_ARITHMETICS = [name for name, kind in ARITHMETICS.items() if not kind.is_fixed]
_ASSUMABLE = ("channels", "channel_names", "fs", "scale", "zero", "rails", "baud")
_MIN_RATE, _MAX_RATE = 1e-3, 1e6
_MAX_SCALE = 1e9  # So that no count overflows.


@dataclass(frozen=True, kw_only=True)
class Device:
    """The description of a board: its packet format, sample rate, channels and scale.

    Get one from `eegdsp.devices.get`, which can also replace any field. Each parameter is also a
    read-only attribute.

    Parameters
    ----------
    name : str
        What the board is called.
    protocol : str
        Its packet format: a name that `Decoder` takes, or "described" for one given in `packet`.
    fs : float
        The sample rate in Hz.
    channel_names : tuple of str
        A different name for each channel.
    scale : float or tuple of float
        The µV in one count of the converter, for all channels or for each.
    zero : float, default 0
        The count that stands for 0 µV.
    rails : tuple of float
        The lowest and the highest count that the converter gives. The "veerg" protocol sends µV, so
        its rails are in µV.
    baud : int, optional
        The speed of the serial port in bits a second, or None if the board has no such port.
    start_command, stop_command : bytes, optional
        The bytes that make the board start and stop sending. They are empty if it sends from the
        moment that it has power.
    packet : str, optional
        Only for the protocol "described": the parts of the packet as in a device file, as JSON.
    filtered : bool, default False
        Whether the board filters its signal itself, so that by default eegdsp does not.
    assumed : tuple of str, optional
        The names of the fields that are only a guess, and that `eegdsp.read` and
        `eegdsp.live.Stream` will settle from what the board sends. `eegdsp.devices.get` takes out
        any field that it is given.

    Raises
    ------
    TypeError
        If a field has the wrong type.
    ValueError
        If a field is out of range, or the protocol cannot carry that many channels.

    Examples
    --------
    >>> from eegdsp import devices, simulation
    >>> cyton = devices.get("cyton")
    >>> frames = cyton.decoder().feed(simulation.capture(cyton, 2))
    >>> cyton.to_microvolts(frames.counts).shape
    (8, 500)
    """

    name: str
    protocol: str
    fs: float
    channel_names: tuple[str, ...]
    scale: float | tuple[float, ...]
    zero: float = 0
    rails: tuple[float, float]
    baud: int | None = None
    start_command: bytes = b""
    stop_command: bytes = b""
    packet: str | None = None
    filtered: bool = False
    assumed: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        names = _channel_names(self.channel_names)
        if not isinstance(self.packet, str if self.protocol == DESCRIBED else type(None)):
            raise ValueError(f"the protocol {DESCRIBED}, and no other, takes a packet as JSON text")
        look_up(protocol_of(self), len(names))
        if not isinstance(self.name, str):
            raise TypeError(f"name must be text, got {self.name!r}")
        for command in "start_command", "stop_command":
            if not isinstance(getattr(self, command), bytes):
                raise TypeError(f"{command} must be bytes, got {getattr(self, command)!r}")
        checked = {
            "channel_names": names,
            "assumed": tuple(one_of("assumed", field, _ASSUMABLE) for field in self.assumed),
            "filtered": one_of("filtered", self.filtered, (False, True)),
            "fs": sample_rate(self.fs),
            "scale": per_channel("scale", self.scale, len(names)),
            "zero": _finite("zero", self.zero),
            "rails": _rails(self.rails),
            "baud": None if self.baud is None else integer("baud", self.baud, 1, 2**31 - 1),
        }
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if np.max(self.scale) > _MAX_SCALE:
            raise ValueError(f"scale must be at most {_MAX_SCALE:g} µV, got {self.scale}")

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.channel_names)

    def decoder(self) -> Decoder:
        """Make a decoder for this board's bytes.

        Returns
        -------
        Decoder
            A new decoder. Keep it for the whole stream, since it holds unfinished packets.
        """
        return Decoder(protocol_of(self), channels=self.channels)

    def encoder(self) -> Encoder:
        """Make an encoder that writes packets as this board does.

        Returns
        -------
        Encoder
            A new encoder, whose packet counter starts at 0.
        """
        return Encoder(protocol_of(self), channels=self.channels)

    def to_microvolts(self, counts: ArrayLike) -> NDArray[np.float64]:
        """Turn the board's counts into µV, as ``(count - zero) * scale``.

        Parameters
        ----------
        counts : array_like, shape (channels, samples) or (channels,)
            The counts, as in `Frames.counts`.

        Returns
        -------
        ndarray of float64
            The signal in µV, shaped like `counts`.

        Raises
        ------
        TypeError
            If the board sends float32 values, and `counts` is not their bits as they were decoded.
        ValueError
            If each channel has a scale of its own, and the first axis is not the channels.

        Examples
        --------
        >>> from eegdsp import devices
        >>> devices.get("modulareeg", channels=2).to_microvolts([512, 532])
        array([ 0., 10.])
        """
        microvolts = self._numbers(counts).astype(np.float64)
        if self.zero:
            microvolts -= self._zero
        microvolts *= self._scale_for(microvolts)
        return microvolts

    def to_counts(self, microvolts: ArrayLike) -> NDArray[np.int32]:
        """Turn µV into the counts that the board would send: rounded, and held within the rails.

        Parameters
        ----------
        microvolts : array_like, shape (channels, samples) or (channels,)
            The signal in µV.

        Returns
        -------
        ndarray of int32
            The counts, shaped like `microvolts`. If the board sends float32 values, their bits.

        Raises
        ------
        ValueError
            If a value is NaN, or if each channel has a scale of its own and the first axis is not
            the channels.
        """
        values = np.asarray(microvolts, np.float64)
        if np.isnan(values).any():
            raise ValueError("microvolts must not hold NaN: a converter has no count for it")
        with np.errstate(over="ignore"):
            levels = np.asarray(np.clip(values / self._scale_for(values) + self.zero, *self.rails))
        if self._sends_floats:
            return levels.astype(np.float32).view(np.int32)
        counts: NDArray[np.int32] = np.rint(levels).astype(np.int32)
        return counts

    def clipped(self, counts: ArrayLike) -> NDArray[np.bool_]:
        """Find the samples at which the converter was at the end of its range.

        Parameters
        ----------
        counts : array_like
            The counts, as in `Frames.counts`.

        Returns
        -------
        ndarray of bool
            True for each count at or past a rail, shaped like `counts`.
        """
        values = self._numbers(counts)
        return (values <= self.rails[0]) | (values >= self.rails[1])

    def default_chain(
        self, *, mains: float | None = None, arithmetic: ArithmeticName = "df2-f64"
    ) -> Chain:
        """Make the usual filters for this board.

        They are those that its designers published, where there are any. Otherwise they pass 1 to
        45 Hz, and have a notch for mains hum. For a board that is `filtered`, the chain changes
        nothing, unless you give `mains`.

        Parameters
        ----------
        mains : float, optional
            The frequency of the hum to remove, in Hz. By default the notch takes both 50 and 60 Hz,
            and published filters are left as they are.
        arithmetic : str, default "df2-f64"
            The arithmetic of each `BiquadCascade`. It must be a floating-point one.

        Returns
        -------
        Chain
            A new chain in zero state, which takes and gives µV.

        Raises
        ------
        ValueError
            If `arithmetic` is unknown or fixed-point, or `mains` is not positive.
        """
        one_of("the arithmetic of a default chain", arithmetic, _FLOAT_ARITHMETICS)
        if self.filtered and mains is None:  # Adding minus zero changes no value.
            return Chain(Convert(self.channels, offset=-0.0), fs=self.fs)
        mains = None if mains is None else positive("mains", mains)
        stages = default_stages(self.protocol, self.fs, self.channels, mains, arithmetic)
        return Chain(*stages, fs=self.fs)

    @cached_property
    def _sends_floats(self) -> bool:
        return protocol_of(self).float_counts

    # NumPy takes longer over a Python number than over an array of no dimensions.
    @cached_property
    def _zero(self) -> NDArray[np.float64]:
        return np.array(self.zero, np.float64)

    @cached_property
    def _scale(self) -> NDArray[np.float64]:
        return np.array(self.scale, np.float64)

    def _numbers(self, counts: ArrayLike) -> NDArray[Any]:
        values = np.asarray(counts)
        if not self._sends_floats:
            return values
        if values.dtype.kind not in "iu":
            raise TypeError(
                f"counts of {self.protocol} must be int32, as decoded; got {values.dtype}"
            )
        return values.astype(np.int32, copy=False).view(np.float32)

    def _scale_for(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if not isinstance(self.scale, tuple):
            return self._scale
        if values.shape[:1] != (self.channels,):
            raise ValueError(f"expected shape ({self.channels}, n), got {values.shape}")
        return _along_first_axis(self.scale, values.ndim)


@lru_cache(maxsize=32)
def _along_first_axis(scale: tuple[float, ...], dimensions: int) -> NDArray[np.float64]:
    """Cached, since building the array takes longer than scaling a frame."""
    return np.reshape(scale, (-1,) + (1,) * (dimensions - 1))


def protocol_of(device: Device) -> Protocol:
    return look_up(device.protocol, None)[0] if device.packet is None else described(device.packet)


def with_channels(device: Device, channels: int) -> Device:
    return replace(device, channel_names=numbered_names(channels, device.channel_names))


def scales_of(device: Device, channels: int) -> NDArray[np.float64]:
    """The µV in a count of each of the first channels."""
    if isinstance(device.scale, tuple) and channels > device.channels:
        raise ValueError(f"there are {channels} channels, and scales for {device.channels}")
    return np.resize(np.array(device.scale, np.float64), channels)


def sample_rate(given: object) -> float:
    if not _MIN_RATE <= (fs := positive("fs", given)) <= _MAX_RATE:
        raise ValueError(f"fs must be from {_MIN_RATE} to {_MAX_RATE:,.0f}, got {fs:g}")
    return fs


def per_channel(name: str, given: object, channels: int) -> float | tuple[float, ...]:
    """One positive number, or one for each channel."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return positive(name, given)
    values = tuple(positive(name, value) for value in given)
    if len(values) != channels:
        raise ValueError(f"{name} needs one value or {channels}, one a channel; got {len(values)}")
    return values if len(set(values)) > 1 else values[0]


def _channel_names(given: object) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else None
    if names is None or not all(isinstance(name, str) for name in names):
        raise TypeError(f"channel_names must be a list of names, got {given!r}")
    if len(set(names)) != len(names) or "" in names:
        raise ValueError(f"channel_names must differ, and none may be empty; got {names}")
    return names


def _finite(name: str, value: object) -> float:
    number = real(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {value}")
    return int(number) if number.is_integer() else number


def _rails(given: object) -> tuple[float, ...]:
    rails = tuple(_finite("rails", rail) for rail in given) if isinstance(given, Iterable) else ()
    if len(rails) != 2 or not -(2**31) <= rails[0] < rails[1] < 2**31:
        raise ValueError(f"rails must be a low and a high count within 32 bits, got {given!r}")
    return rails
