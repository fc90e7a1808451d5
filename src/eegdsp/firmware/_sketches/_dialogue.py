"""The host's side of a sketch's check mode. eegdsp_link.c describes the packets."""

import random
import time
from collections.abc import Sequence
from enum import IntEnum
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np

from eegdsp.firmware._sketches._packets import CHECK, CHECK_WORDS
from eegdsp.protocols import Decoder, Encoder

PIECE_SIZE = 4 * (CHECK_WORDS - 2)
_ANSWER = 0x100
_REPEAT_SECONDS = 0.25
_POLL_SECONDS = 0.0005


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
