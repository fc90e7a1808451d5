"""The board programs of csrc/firmware: a description of each, and running one in this process."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp import devices
from eegdsp._checks import integer, one_of
from eegdsp._native.boards import Bench
from eegdsp.devices import Device
from eegdsp.firmware._emulate._targets import ATMEGA8, TARGETS, Target
from eegdsp.firmware._signals import is_within

_INT24_MAX = 2**23 - 1

_GAIN_ERROR_ONE = 1 << 24


class Program:
    """A subclass is constructed from a device, and sets itself up for it or refuses it."""

    name: str  # of eegdsp_NAME_board.c, and in the bench's table
    profiles: tuple[str, ...]  # It serves every device with the protocol of one of these.
    sources: str  # what else it needs: FOLDER/NAME stands for csrc/FOLDER/eegdsp_NAME.c
    defines: tuple[str, ...] = ()
    rates: tuple[int, ...] = ()  # Hz, for each `rate`, if a command can change it
    gain, rate, format = 1, 0, 2  # as in eegdsp_bench_settings
    calibration_wave = 0  # counts each way, if it has one

    # The built-in suite runs a board with these options on these targets. It sends each command
    # and then takes that many samples. The last is the busiest mode, and is the one that is timed.
    suite_options: ClassVar[dict[str, Any]] = {}
    suite_targets: tuple[Target, ...]
    suite_steps: Sequence[tuple[Sequence[int], int]]

    def converter_counts(self, device: Device, counts: NDArray[Any]) -> NDArray[Any]:
        """What the converter reads, for the board to send these counts of the device."""
        return counts


class _VeeRg(Program):
    name, profiles = "veerg", ("veerg",)
    sources = "core/df2_f64 core/comb_f64 protocols/ads1299 protocols/command protocols/veerg"
    suite_targets = (TARGETS["mips32"],)
    _COMMANDS = [0x10], [0x11], [0x20], [0x24], [0x30, 0x3D], [0x31, 0x04], [0x32, 0x30], [0x21]
    _MORE_COMMANDS = [0x12], [0x13], [0x11], [0x26], [0x22], [0x24], [0x33, 0xFF]
    suite_steps = (*((body, 12) for body in _COMMANDS + _MORE_COMMANDS), ([0x20], 128))
    _MICROVOLTS_PER_COUNT = 4.5e6 / _INT24_MAX

    def __init__(self, device: Device) -> None:
        one_of("fs of the veerg board", device.fs, [250])

    def converter_counts(self, device: Device, counts: NDArray[Any]) -> NDArray[Any]:
        levels = device.to_microvolts(counts.astype(np.int32)) / self._MICROVOLTS_PER_COUNT
        if np.isnan(levels).any():
            raise ValueError("counts of veerg must come from Device.to_counts")
        return np.asarray(np.rint(levels.clip(-_INT24_MAX - 1, _INT24_MAX)))


class _Nctu16(Program):
    name, profiles = "nctu16", ("nctu16",)
    sources = "core/average_u16 protocols/nctu16"
    suite_targets = (replace(TARGETS["msp430"], clock=4.096e6),)
    suite_steps = (([], 128),)

    def __init__(self, device: Device) -> None:
        one_of("channels of the nctu16 board", device.channels, [16])


class _ModularEEG(Program):
    name, profiles = "modulareeg", ("modulareeg", "modulareeg-p3")
    sources = "protocols/p2 protocols/p3"
    calibration_wave = 250  # 250 µV peak to peak
    suite_options: ClassVar = {"calibration_wave": True}
    suite_targets = (ATMEGA8,)
    suite_steps = (([], 300),)

    def __init__(self, device: Device) -> None:
        self.format = 3 if device.protocol == "openeeg-p3" else 2


class _Node(Program):
    name, profiles = "node", ("node",)
    sources = "core/cic core/convert_fixed core/df1_q31_ef protocols/command protocols/node"
    rates = 2000, 1000, 500, 250, 125
    suite_options: ClassVar = {"offset": -3000, "gain_error": 0.02}
    suite_targets = TARGETS["cortex-m0plus"], TARGETS["cortex-m4f"]
    _COMMANDS = [0x11], [0x44], [0x45], [0x41, 2], [0x43, 5], [0x41, 0], [0x40, 6], [0x42, 2]
    suite_steps = tuple((body, 200) for body in _COMMANDS)

    def __init__(self, device: Device) -> None:
        channels = integer("channels of the node board", device.channels, 1, 16)
        self.defines = (f"-DEEGDSP_NODE_BOARD_CHANNELS={channels}",)
        choices = devices.family_of(device).gains
        gains = {devices.get("node", gain=gain).scale: gain for gain in choices}
        self.gain = gains.get(device.scale, 1)
        self.rate = self.rates.index(one_of("fs of the node board", device.fs, self.rates))


# By the name of a device profile.
PROGRAMS = {name: kind for kind in (_VeeRg, _Nctu16, _ModularEEG, _Node) for name in kind.profiles}


def _program_for(device: Device) -> Program:
    for name, kind in PROGRAMS.items():
        if devices.get(name).protocol == device.protocol:
            return kind(device)
    raise ValueError(f"only {', '.join(PROGRAMS)} have a program; got {device.name}")


class VirtualBoard:
    """eegdsp's C program for a board, run in this process behind a simulated converter.

    It starts as at power-on. Give it commands and samples, and it returns the bytes that the board
    would send.

    Parameters
    ----------
    device : str or Device
        One of the names in `DEVICES`, or a `Device` with the protocol of one of them.
    offset : int, default 0
        The converter's offset error, in counts.
    gain_error : float, default 0.0
        The converter's gain error, as a fraction from -1 to 1.
    calibration_wave : bool, default False
        Whether a ModularEEG's 14 Hz calibration output is wired to every input.

    Attributes
    ----------
    DEVICES : tuple of str
        The names of the boards that have a program.

    Raises
    ------
    ValueError
        If the board has no program or no calibration wave, or an argument is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from eegdsp import devices, firmware
    >>> device = devices.get("modulareeg")
    >>> sent = firmware.VirtualBoard(device).sample(np.full((6, 10), 600))
    >>> device.decoder().feed(sent).counts[:, 0].tolist()
    [600, 600, 600, 600, 600, 600]
    """

    DEVICES: ClassVar[tuple[str, ...]] = tuple(PROGRAMS)

    def __init__(
        self,
        device: str | Device,
        *,
        offset: int = 0,
        gain_error: float = 0.0,
        calibration_wave: bool = False,
    ) -> None:
        self._device = device = devices.get(device)
        self._program = program = _program_for(device)
        if calibration_wave and not program.calibration_wave:
            having = {kind.name for kind in PROGRAMS.values() if kind.calibration_wave}
            raise ValueError(f"only {', '.join(having)} has a calibration wave; got {device.name}")
        if not -1 <= gain_error <= 1:
            raise ValueError(f"gain_error must be from -1 to 1, got {gain_error}")
        # An eegdsp_bench_settings.
        self._settings = (
            *(device.channels, program.gain, program.rate, program.format),
            program.calibration_wave if calibration_wave else 0,
            integer("offset", offset, -_INT24_MAX, _INT24_MAX),
            round(gain_error * _GAIN_ERROR_ONE),
        )
        self._bench = Bench(program.name, struct.pack("=7i", *self._settings))

    @property
    def channels(self) -> int:
        """The number of channels that the board samples."""
        return self._device.channels

    @property
    def fs(self) -> float:
        """The rate in Hz at which the board takes samples now. A command can change a node's."""
        rates = self._program.rates
        return float(rates[self._bench.rate]) if rates else self._device.fs

    @property
    def streaming(self) -> bool:
        """Whether samples give packets. "veerg" and "node" wait for `Device.start_command`."""
        return self._bench.streaming

    def send(self, data: bytes) -> bytes:
        """Give the board bytes from the computer, such as a command.

        Parameters
        ----------
        data : bytes-like
            The bytes that the board receives.

        Returns
        -------
        bytes
            What the board sends meanwhile, which may be nothing.
        """
        return self._bench.send(bytes(memoryview(data)))

    def sample(self, counts: ArrayLike) -> bytes:
        """Run the board on the next samples.

        Parameters
        ----------
        counts : array_like of int, shape (channels, samples)
            The input, as `Device.to_counts` gives it. A 1-D array is one frame, or all the samples
            if there is only one channel.

        Returns
        -------
        bytes
            What the board sends meanwhile.

        Raises
        ------
        TypeError
            If `counts` does not hold integers that fit int32.
        ValueError
            If it has the wrong shape.
        """
        return self._bench.sample(self._converter_frames(counts))

    def _converter_frames(self, counts: ArrayLike) -> NDArray[np.int32]:
        values = np.asarray(counts)
        if values.ndim == 1:
            values = values[None] if self.channels == 1 else values[:, None]
        if values.ndim != 2 or len(values) != self.channels:
            raise ValueError(f"counts must have shape ({self.channels}, n), got {np.shape(counts)}")
        if values.size and not (values.dtype.kind in "iu" and is_within(values, np.dtype("i4"))):
            raise TypeError(f"counts must be int32, as from Device.to_counts; got {values.dtype}")
        values = self._program.converter_counts(self._device, values)
        return np.ascontiguousarray(values.T, np.int32)

    def __repr__(self) -> str:
        return f"VirtualBoard({self._device.name!r}, channels={self.channels}, fs={self.fs:g})"
