"""The board programs, run in this process."""

import struct
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp import devices
from eegdsp._checks import integer
from eegdsp._native.boards import Bench
from eegdsp.devices import Device
from eegdsp.firmware._boards._programs import INT24_MAX, PROGRAMS, program_for
from eegdsp.firmware._signals import is_within

_GAIN_ERROR_ONE = 1 << 24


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
        self._program = program = program_for(device)
        if calibration_wave and not program.calibration_wave:
            having = {kind.name for kind in PROGRAMS.values() if kind.calibration_wave}
            raise ValueError(f"only {', '.join(having)} has a calibration wave; got {device.name}")
        if not -1 <= gain_error <= 1:
            raise ValueError(f"gain_error must be from -1 to 1, got {gain_error}")
        # An eegdsp_bench_settings.
        self._settings = (
            *(device.channels, program.gain, program.rate, program.format),
            program.calibration_wave if calibration_wave else 0,
            integer("offset", offset, -INT24_MAX, INT24_MAX),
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
