from collections.abc import Callable, Iterable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Snapshot = tuple[list[NDArray[Any]], int]

def available_levels() -> list[str]: ...
def select_level(name: str) -> None: ...
def simd_level() -> str:
    """Name the set of vector instructions that the filters use on this computer.

    The fastest set that the CPU has is chosen, unless the environment variable EEGDSP_SIMD names
    one when the filters are first imported. All of them give the same bits.

    Returns
    -------
    str
        One of "avx512", "avx2", "sse2", "neon" and "scalar".
    """

@final
class Kernel:
    waiting: bool | NDArray[np.bool_] | None
    def __init__(self, spec: object) -> None: ...
    @property
    def state(self) -> list[NDArray[Any]]: ...
    @property
    def period(self) -> int: ...

class Runner:
    @property
    def _kernels(self) -> tuple[Kernel, ...]: ...
    def _attach(self, kernels: Iterable[Kernel]) -> None: ...
    def _snapshots(self) -> list[_Snapshot]: ...
    def _restore(self, snapshots: Sequence[_Snapshot]) -> None: ...
    def process(
        self, x: ArrayLike, *, axis: int = -1, out: NDArray[Any] | None = None, workers: int = 1
    ) -> NDArray[Any]:
        """Filter a block of samples, and carry the state over to the next call.

        However a signal is split into blocks, the output has the same bits. A call that is refused
        leaves the state as it was.

        Parameters
        ----------
        x : array_like, shape (channels, samples)
            The signal. With one channel it may be 1-D. It is converted to `input_dtype`.
        axis : int, default -1
            The axis along which time runs. Give 0 for an array shaped (samples, channels).
        out : ndarray, optional
            An array to put the result in, of the result's shape and of type `dtype`. It may be `x`
            itself.
        workers : int, default 1
            How many threads may share the channels of a large array, from 1 to 64.

        Returns
        -------
        ndarray
            The filtered signal, of type `dtype` and shaped like `x`. A filter that decimates gives
            fewer samples. One with a `Mix` gives `output_channels`, and fans 1-D out to 2-D.

        Raises
        ------
        TypeError
            If `x` does not hold real numbers, if an integer filter is given floats, or if `out` has
            the wrong type.
        ValueError
            If a shape does not suit the filter, or a value is too large for an integer filter.

        Examples
        --------
        >>> from eegdsp import MovingAverage
        >>> average = MovingAverage(2, channels=1)
        >>> average.process([2, 4, 6])
        array([1., 3., 5.])
        >>> average.process([8])  # The 6 is remembered.
        array([7.])
        """
    def step(self, frame: ArrayLike, *, out: NDArray[Any] | None = None) -> Any:
        """Filter one frame, which is one sample of every channel.

        This shares its state with `process` and gives the same bits, so the two can be mixed.

        Parameters
        ----------
        frame : array_like, shape (channels,)
            The next sample of each channel. With one channel it may be a plain number.
        out : ndarray, shape (output_channels,), optional
            An array of type `dtype` to put the result in.

        Returns
        -------
        ndarray, number or None
            The filtered frame, of type `dtype`. A number gives a number. A filter that decimates
            returns None between its outputs.

        Raises
        ------
        TypeError
            If `frame` does not hold real numbers, if an integer filter is given floats, or if `out`
            has the wrong type.
        ValueError
            If a shape does not suit the filter, or a value is too large for an integer filter.

        Examples
        --------
        >>> from eegdsp import MovingAverage
        >>> MovingAverage(2, channels=3).step([2, 4, 6])
        array([1., 2., 3.])
        """
    def prime(self, frame: ArrayLike | None = None, *, channels: ArrayLike | None = None) -> None:
        """Set the state as if one frame had been the input for a very long time.

        A new filter starts from zero, so it sees an electrode's offset as a huge step and rings for
        seconds. Priming it with the first frame of the signal prevents that. The frame is not used
        up: pass it to `process` or `step` with the rest.

        Parameters
        ----------
        frame : array_like, shape (channels,), optional
            One sample of each channel. With one channel it may be a plain number. By default it is
            the next frame that `process` or `step` is given, so call ``prime()`` before a loop.
        channels : int or array_like of int or bool, optional
            The channels to restart, as indices or a mask, such as those that met a NaN. The others
            carry on undisturbed. After a `Mix`, those that they feed restart. By default all are
            primed.

        Raises
        ------
        TypeError
            If `frame` does not hold real numbers, or an integer filter is given floats.
        ValueError
            If `frame` has the wrong shape or holds NaN, infinity or a value too large for an
            integer filter, if there are no such `channels`, or if the filter never settles on a
            constant input.

        Examples
        --------
        >>> from eegdsp import MovingAverage
        >>> average = MovingAverage(4, channels=2)
        >>> average.prime()
        >>> average.process([[100, 104], [20, 24]]).tolist()
        [[100.0, 101.0], [20.0, 21.0]]
        >>> average.prime(channels=1)
        >>> average.step([104, 500]).tolist()
        [102.0, 500.0]
        """
    def reset(self) -> None:
        """Forget all past input, and return to the zero state in which the filter began."""

_Words = NDArray[np.int32]
_Index = NDArray[np.int64]
_ReadAux = Callable[[_Words, _Index, bytes], dict[str, NDArray[Any]]]

class BulkDecoder:
    def __init__(
        self, protocol: str, channels: int, read_aux: _ReadAux, layout: dict[str, Any] | None = None
    ) -> None: ...
    def decode(
        self, data: object, last: bool
    ) -> tuple[_Words, _Index, tuple[tuple[_ReadAux, int, int], _Words, _Index, bytes]]: ...
    def copy_to(self, twin: BulkDecoder) -> None: ...
    def stats(self) -> tuple[int, int, int, int, int, int, int]: ...

class CommandMachine:
    def copy_to(self, twin: CommandMachine) -> None: ...
    def feed(self, data: object) -> list[tuple[int, int]]: ...

def encode(
    protocol: str,
    counts: NDArray[np.int32],
    fields: NDArray[np.uint8],
    counter: int,
    samples_per_packet: int,
    layout: dict[str, Any] | None = None,
) -> bytes: ...
def thinkgear_packet(payload: bytes) -> bytes: ...

BREAK: int
MIN_HISTORY: int
# What a stream's input led to:
FULL: int
RESTARTED: int
NOT_FILLED: int
OVERFLOWED: int
# What is known of a frame:
FILLED: int
BLANK: int
FIRST: int
UNCOUNTED: int

_Signals = NDArray[np.float64]

class StreamEngine:
    def __init__(self, rules: dict[str, Any], channel_rules: _Signals) -> None: ...
    def _follow(self, other: StreamEngine) -> None: ...
    def _feed_bytes(self, decoder: BulkDecoder, data: bytes, last: bool) -> int: ...
    def _feed_values(self, numbers: _Signals, lost: _Index, flags: NDArray[np.uint8]) -> int: ...
    def resume(self) -> int: ...
    def _break(self, lost: int) -> int: ...
    def _end(self) -> int: ...
    def _limit(self, lost: _Index, run: int) -> int: ...
    def _set_chain(self, stages: tuple[Kernel, ...], watched: Sequence[bool]) -> int: ...
    def _first_overflow(self) -> tuple[int, int]: ...
    def _vector_frames(self) -> list[int]: ...
    def _read(self) -> tuple[int, _Signals, _Signals, Sequence[tuple[int, int]]] | None: ...
    def _counters(self) -> tuple[int, int, list[int]]: ...
    def _overflows(self, stage: int) -> list[int]: ...
    @property
    def samples(self) -> int: ...
    @property
    def position(self) -> int: ...
    @property
    def ready(self) -> int: ...
    @property
    def gap_samples(self) -> int: ...
    @property
    def measured(self) -> int: ...
