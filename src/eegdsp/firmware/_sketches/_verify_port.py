"""An exported sketch on a board, against Python."""

import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from eegdsp._checks import positive, warn
from eegdsp.filters import Chain
from eegdsp.firmware._report import Cost, Result, Verification, compared, report_of
from eegdsp.firmware._signals import Signal, signals_for
from eegdsp.firmware._sketches._dialogue import PIECE_SIZE, Action, Dialogue, Outcome, Port, Reply
from eegdsp.firmware._sketches._packets import BAUD_RATES, fingerprint
from eegdsp.firmware._verify._chain import first_difference

_VERSION = 1  # of the check mode
_TIMEOUT = 20.0
_USUAL_BAUDS = sorted({baud for rates in BAUD_RATES.values() for baud in rates})


def verify_port(
    chain: Chain,
    port: Port,
    name: str,
    *,
    signal: ArrayLike | None = None,
    baud: int | None = None,
    timeout: float | None = None,
    progress: bool = False,
) -> Verification:
    """As `verify`, with the board at `port` as the target called `name`."""
    signals = signals_for(chain, signal)
    dialogue = Dialogue(port, _TIMEOUT if timeout is None else positive("timeout", timeout))
    frames = sum(signal.data.shape[1] for signal in signals)
    try:
        greeting = dialogue.greet([baud] if baud else _USUAL_BAUDS)
        try:
            _check_sketch(chain, greeting, has_input=signal is not None)
            with tqdm(total=frames, leave=False, disable=None if progress else True) as bar:
                result = _check(_Board(dialogue, chain, bar.update), name, signals)
        finally:
            with suppress(OSError):
                dialogue.leave()
    except OSError as error:
        result = Result(name, "chain", "error", str(error))
    if dialogue.repeats and result.cost:
        warn(
            f"{dialogue.repeats:,} requests were repeated, as the link was slow or damaged; "
            "that cannot change the result"
        )
    return report_of([result], required=[name])


def _check_sketch(chain: Chain, greeting: Reply, *, has_input: bool) -> None:
    version, made_from, channels = struct.unpack_from("<3i", greeting.piece)
    if version != _VERSION:
        raise OSError("the sketch is from another release of eegdsp: export and upload it again")
    if channels != chain.channels and has_input:
        raise OSError(f"the sketch has {channels} channel(s), so --input needs as many")
    if channels != chain.channels:
        raise OSError(
            f"the sketch has {channels} channel(s), and the chain {chain.channels}: "
            f"give --channels {channels} if it was exported so, or export and upload this chain"
        )
    if made_from != fingerprint(chain):
        raise OSError("the sketch was made from another chain: export this one, and upload it")


class _Board:
    def __init__(self, dialogue: Dialogue, chain: Chain, on_frame: Callable[[], object]) -> None:
        self.chain, self._dialogue, self._on_frame = chain, dialogue, on_frame

    def run(self, signal: Signal) -> tuple[NDArray[Any], list[int]]:
        """The output, and the microseconds that each frame took."""
        chain, output, times = self.chain, bytearray(), []
        frames = np.ascontiguousarray(signal.data.T, signal.data.dtype.newbyteorder("<"))
        size = chain.channels * chain.dtype.itemsize
        self._dialogue.ask(Action.RESET)
        if signal.primed:
            self._send(Action.PRIME, frames[0].tobytes())
        for frame in frames:
            reply = self._send(Action.STEP, frame.tobytes())
            times.append(reply.microseconds)
            if reply.outcome == Outcome.DONE:
                rest = range(1, -(-size // PIECE_SIZE))
                pieces = [reply.piece, *(self._dialogue.ask(Action.PIECE, n).piece for n in rest)]
                output += b"".join(pieces)[:size]
            self._on_frame()
        if len(output) != (wanted := len(frames) // chain.decimation * size):
            raise OSError(f"the sketch gave {len(output):,} bytes instead of {wanted:,}")
        values = np.frombuffer(output, chain.dtype.newbyteorder("<")).astype(chain.dtype)
        return values.reshape(-1, chain.channels).T, times

    def _send(self, action: Action, frame: bytes) -> Reply:
        """The first piece goes last, with the action."""
        first, *rest = (frame[at : at + PIECE_SIZE] for at in range(0, len(frame), PIECE_SIZE))
        for index, piece in enumerate(rest, 1):
            self._dialogue.ask(Action.PIECE, index, piece)
        reply = self._dialogue.ask(action, 0, first)
        if reply.outcome == Outcome.REFUSED:
            raise OSError(f"the sketch's chain refused to {action.name.lower()}")
        return reply


def _check(board: _Board, name: str, signals: Sequence[Signal]) -> Result:
    outputs, times = zip(*map(board.run, signals), strict=True)
    # As on an emulated target: soft floating point is quick on the zeros of a fresh delay line.
    timed = times[next((n for n, signal in enumerate(signals) if signal.primed), 0)]
    cost = Cost(None, None, None, float(np.mean(timed)), max(timed), "microseconds", 1e6)
    size = sum(output.nbytes for output in outputs)
    return compared(name, "chain", size, first_difference(board.chain, signals, outputs), cost)
