"""An exported sketch on a board, against Python. eegdsp_link.c describes the packets."""

import random
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from itertools import cycle
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from eegdsp._checks import positive, warn
from eegdsp.filters import Chain
from eegdsp.firmware._arduino._sketch import BAUD_RATES, CHECK, CHECK_WORDS, fingerprint
from eegdsp.firmware._report import Cost, Result, Verification, compared, report_of
from eegdsp.firmware._signals import Signal, signals_for
from eegdsp.firmware._verify._chain import first_difference
from eegdsp.protocols import Decoder, Encoder

PIECE_SIZE = 4 * (CHECK_WORDS - 2)
_ANSWER = 0x100
_REPEAT_SECONDS = 0.25
_POLL_SECONDS = 0.0005

_VERSION = 1  # of the check mode
_TIMEOUT = 20.0
_USUAL_BAUDS = sorted({baud for rates in BAUD_RATES.values() for baud in rates})


class Action(IntEnum):
    HELLO = 1
    PIECE = 2
    RESET = 3
    PRIME = 4
    STEP = 5
    GOODBYE = 6


class Outcome(IntEnum):
    DONE = 0
    NO_OUTPUT = 1
    REFUSED = 2
    OUT_OF_TURN = 3


class Port(Protocol):
    def read(self) -> bytes:
        """What has arrived, without waiting."""

    def write(self, data: bytes) -> None: ...

    def set_baud(self, baud: int) -> None: ...


class Reply(NamedTuple):
    outcome: int
    microseconds: int
    piece: bytes


class Dialogue:
    """Asks until a reply passes its CRC, so damage can delay a result but not change it.

    Raises OSError after `timeout` seconds without one.
    """

    def __init__(self, port: Port, timeout: float) -> None:
        self._port, self._timeout = port, timeout
        self._decoder = Decoder(CHECK, channels=CHECK_WORDS)
        self._number = random.randrange(CHECK.counter_period)  # unlike an earlier check's
        self.repeats = 0  # of requests, since the greeting

    def greet(self, bauds: Sequence[int]) -> Reply:
        """Stops the sketch's stream. Opening the port may have reset the board, so this waits."""
        request, deadline = self._request(Action.HELLO, 0, b""), time.monotonic() + self._timeout
        for baud in cycle(bauds):
            try:
                self._port.set_baud(baud)
            except OSError:
                if len(bauds) == 1:  # Among several, one that the adapter lacks is no fault.
                    raise
            if reply := self._try(request):
                return reply
            if time.monotonic() > deadline:
                break
        raise OSError(
            f"no answer in {self._timeout:g} s at {' or '.join(map(str, bauds))} baud: upload a "
            "sketch from `eegdsp export --board`, check the port and the cable, or give its --baud"
        )

    def ask(self, action: Action, index: int = 0, piece: bytes = b"") -> Reply:
        request, deadline = self._request(action, index, piece), time.monotonic() + self._timeout
        while not (reply := self._try(request)):
            self.repeats += 1
            if time.monotonic() > deadline:
                raise OSError(
                    f"no undamaged answer for {self._timeout:g} s: the link is down or damaged, or "
                    "the board has hung; this says nothing of its arithmetic"
                )
        if reply.outcome == Outcome.OUT_OF_TURN:
            raise OSError("the board restarted during the check; look at its power and its cable")
        return reply

    def leave(self) -> None:
        """Lets the sketch stream again. If this is lost, it does so after ten seconds."""
        self._try(self._request(Action.GOODBYE, 0, b""))

    def _request(self, action: Action, index: int, piece: bytes) -> bytes:
        self._number = (self._number + 1) % CHECK.counter_period
        words = [action, index, *np.frombuffer(piece.ljust(PIECE_SIZE, b"\0"), "<i4")]
        return Encoder(CHECK, channels=CHECK_WORDS, counter=self._number).encode(words)

    def _try(self, request: bytes) -> Reply | None:
        self._port.write(request)
        deadline = time.monotonic() + _REPEAT_SECONDS
        while True:
            late = time.monotonic() > deadline
            frames = self._decoder.feed(self._port.read())
            for at, words in enumerate(frames.counts.T):
                if frames.aux["counter"][at] == self._number and words[0] & _ANSWER:
                    piece = words[2:].astype("<i4").tobytes()
                    return Reply(int(words[0]) ^ _ANSWER, int(words[1]), piece)
            if late:
                return None
            time.sleep(_POLL_SECONDS)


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
        size = chain.output_channels * chain.dtype.itemsize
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
        return values.reshape(-1, chain.output_channels).T, times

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
