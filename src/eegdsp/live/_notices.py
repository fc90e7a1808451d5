"""Warnings about a live stream. Its threads find them, and the caller's thread issues them."""

from collections import deque

from eegdsp._checks import warn
from eegdsp.live._clock import SampleClock
from eegdsp.live._port import STANDARD_INPUT
from eegdsp.live._remedies import latency_remedy

_RATE_TOLERANCE = 0.01  # A converter's own oscillator may be off by half of this.
_WORTH_QUOTING = 0.02  # While the stream runs, a rate with a wider margin is left to improve.
_FASTER_THAN_ANY_BOARD = 25  # Times the stated rate: a file is being piped in.
_TELLING_RESTARTS = 3


class Notices:
    """Each text begins with the fault, and goes on after a colon."""

    def __init__(self, port: str, fs: float) -> None:
        self._port, self._fs = port, fs
        self._texts: dict[str, str] = {}
        self._unissued: deque[str] = deque()
        self._restarts = 0

    @property
    def texts(self) -> list[str]:
        return list(self._texts.values())

    def add(self, text: str, *, kind: str = "") -> None:
        """Only the first of a kind is kept."""
        if (kind or text) not in self._texts:
            self._texts[kind or text] = text
            self._unissued.append(text)

    def note_restart(self) -> None:
        self._restarts += 1
        if self._restarts == _TELLING_RESTARTS:
            self.add(
                "the packet counter keeps starting again: each time is a break, where the filters "
                "start afresh; check the board's power, or if a counter of your own does not use "
                "its type's whole range, skip it in the device file"
            )

    def issue(self) -> None:
        while self._unissued:
            try:
                text = self._unissued.popleft()
            except IndexError:  # Another thread was quicker.
                return
            warn(text)

    def check(self, clock: SampleClock, *, last: bool = False) -> None:
        piped, rate = self._port == STANDARD_INPUT, clock.measured
        if not piped and "bursts" not in self._texts and (seconds := clock.burst_seconds):
            self.add(
                f"samples arrive in bursts {seconds:.2f} s apart: events are still placed by the "
                f"sample count, but the signal is that late; {latency_remedy(self._port)}",
                kind="bursts",
            )
        if rate is None or (piped and rate.fs > _FASTER_THAN_ANY_BOARD * self._fs):
            return
        disagrees = abs(rate.fs - self._fs) > _RATE_TOLERANCE * self._fs + rate.margin
        if disagrees and (last or rate.margin < _WORTH_QUOTING * rate.fs):
            self.add(
                f"the board sends about {float(f'{rate.fs:.3g}'):g} samples/s, not the stated "
                f"{self._fs:g}: times and frequencies will be wrong; give its true rate with --fs, "
                "or as the device's fs",
                kind="rate",
            )
