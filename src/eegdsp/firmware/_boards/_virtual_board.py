"""The board programs, run in this process."""

import struct
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp import devices
from eegdsp._checks import integer, one_of
from eegdsp._native.boards import Bench
from eegdsp.devices import Device
from eegdsp.firmware._signals import is_within

_PROGRAMS = {
    "veerg": "veerg",
    "nctu16": "nctu16",
    "openeeg-p2": "modulareeg",
    "openeeg-p3": "modulareeg",
    "node": "node",
}
_NODE_RATES = (2000, 1000, 500, 250, 125)
_NODE_GAINS = (1, 2, 4, 6, 8, 12, 24)
_NODE_CHANNELS = 16
_INT24_MAX = 2**23 - 1
_VEERG_MICROVOLTS_A_COUNT = 4.5e6 / _INT24_MAX
_CALIBRATION_WAVE = 250  # counts each way: 250 µV peak to peak
_GAIN_ERROR_ONE = 1 << 24


class VirtualBoard:
    """A board's own C program behind a simulated converter, as at power-on.

    Args:
        device: One of `DEVICES`, or a `Device` with the protocol of one.
        offset: The converter's offset error, in counts.
        gain_error: Its gain error, as a fraction from -1 to 1.
        calibration_wave: Wire a ModularEEG's 14 Hz output to every input.
    """

    DEVICES: ClassVar[tuple[str, ...]] = ("veerg", "nctu16", "modulareeg", "modulareeg-p3", "node")

    def __init__(
        self,
        device: str | Device,
        *,
        offset: int = 0,
        gain_error: float = 0.0,
        calibration_wave: bool = False,
    ) -> None:
        self._device = device = devices.get(device)
        if device.protocol not in _PROGRAMS:
            raise ValueError(f"only {', '.join(self.DEVICES)} have a program; got {device.name}")
        self._program = _PROGRAMS[device.protocol]
        if calibration_wave and self._program != "modulareeg":
            raise ValueError(f"only modulareeg has a calibration wave; got {device.name}")
        if not -1 <= gain_error <= 1:
            raise ValueError(f"gain_error must be from -1 to 1, got {gain_error}")
        # An eegdsp_bench_settings.
        self._settings = (
            *_channels_gain_and_rate(device),
            3 if device.protocol == "openeeg-p3" else 2,
            _CALIBRATION_WAVE if calibration_wave else 0,
            integer("offset", offset, -_INT24_MAX, _INT24_MAX),
            round(gain_error * _GAIN_ERROR_ONE),
        )
        self._bench = Bench(self._program, struct.pack("=7i", *self._settings))

    @property
    def channels(self) -> int:
        return self._device.channels

    @property
    def fs(self) -> float:
        """The rate at which it takes samples now. A command can change a node's."""
        return float(_NODE_RATES[self._bench.rate]) if self._program == "node" else self._device.fs

    @property
    def streaming(self) -> bool:
        """Whether samples give packets. veerg and node wait for `Device.start_command`."""
        return self._bench.streaming

    def send(self, data: bytes) -> bytes:
        """Give the board bytes from the host, and return what it sends meanwhile."""
        return self._bench.send(bytes(memoryview(data)))

    def sample(self, counts: ArrayLike) -> bytes:
        """Run the board on (channels, n) counts from `Device.to_counts`; return what it sends."""
        return self._bench.sample(self._converter_frames(counts))

    def _converter_frames(self, counts: ArrayLike) -> NDArray[np.int32]:
        values = np.asarray(counts)
        if values.ndim == 1:
            values = values[None] if self.channels == 1 else values[:, None]
        if values.ndim != 2 or len(values) != self.channels:
            raise ValueError(f"counts must have shape ({self.channels}, n), got {np.shape(counts)}")
        if values.size and not (values.dtype.kind in "iu" and is_within(values, np.dtype("i4"))):
            raise TypeError(f"counts must be int32, as from Device.to_counts; got {values.dtype}")
        if self._program == "veerg":  # Its counts are microvolts already.
            levels = self._device.to_microvolts(values.astype(np.int32)) / _VEERG_MICROVOLTS_A_COUNT
            if np.isnan(levels).any():
                raise ValueError("counts of veerg must come from Device.to_counts")
            values = np.rint(levels.clip(-_INT24_MAX - 1, _INT24_MAX))
        return np.ascontiguousarray(values.T, np.int32)

    def __repr__(self) -> str:
        return f"VirtualBoard({self._device.name!r}, channels={self.channels}, fs={self.fs:g})"


def _channels_gain_and_rate(device: Device) -> tuple[int, int, int]:
    if device.protocol == "veerg":
        one_of("fs of the veerg board", device.fs, [250])
    elif device.protocol == "nctu16":
        one_of("channels of the nctu16 board", device.channels, [16])
    elif device.protocol == "node":
        scales = {devices.get("node", gain=gain).scale: gain for gain in _NODE_GAINS}
        return (
            integer("channels of the node board", device.channels, 1, _NODE_CHANNELS),
            scales.get(device.scale, 1),
            _NODE_RATES.index(one_of("fs of the node board", device.fs, _NODE_RATES)),
        )
    return device.channels, 1, 0
