"""Listening to a board before its stream begins, to settle what its profile only assumes."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from eegdsp.devices import SAMPLE_BYTES, Device, Handshake, family_of
from eegdsp.live._clock import SampleClock
from eegdsp.live._port import STANDARD_INPUT, Port, start_board
from eegdsp.live._session import why_no_packets

_PATIENCE_SECONDS = 10
_FEWEST_FRAMES, _FEWEST_BYTES = 16, 256  # More than a banner could pass for.
_MEASURING_SECONDS = 3
_USUAL_RATES = (50, 100, 125, 128, 200, 250, 256, 400, 500, 512, 1000, 1024, 2000, 4000)
_RESONATOR_TOLERANCE = 0.005  # An Uno's clock is good to about this.
_NAMED_RATE_TOLERANCE = 0.01  # That, and as much again for the measurement.


class Listener:
    """Starts the board, and settles `device`. The caller stops the board."""

    def __init__(self, name: str, device: Device, warn: Callable[[str], None]) -> None:
        if name == STANDARD_INPUT and "fs" in device.assumed:
            raise ValueError(f"a pipe does not show the rate of {device.name}: give --fs (fs=)")
        self.device, self._name, self._warn = device, name, warn
        self.port, self._handshake = start_board(name, device, threading.Event(), warn)

    def settle(self) -> Device:
        port, handshake, piped = self.port, self._handshake, self._name == STANDARD_INPUT
        measuring = "fs" in self.device.assumed
        if set(self.device.assumed) - {"baud"}:
            sample = self._fit(port, math.inf if piped else _PATIENCE_SECONDS)
            if piped:
                port.unread(sample)
            else:
                family = family_of(self.device)
                self.device = family.identified(self.device, handshake, sample, self._warn)
        if measuring:
            self._set_rate(self._measure(port), handshake)
        return replace(self.device, baud=handshake.baud or self.device.baud, assumed=())

    def skip_to_now(self) -> None:
        """What came since `settle` is stale, and may have overflowed."""
        while self._name != STANDARD_INPUT and self.port.read():
            pass

    def _fit(self, port: Port, patience: float) -> bytes:
        sample, tried = b"", 0
        for data in _arrivals(port, patience):
            sample += data
            if len(sample) > max(1.25 * tried, _FEWEST_BYTES):  # The trials take linear time.
                tried, fitted = len(sample), family_of(self.device).fitted(self.device, sample)
                if tried > SAMPLE_BYTES or (
                    fitted and len(fitted.decoder().feed(sample)) >= _FEWEST_FRAMES
                ):
                    break
        if not (fitted := family_of(self.device).fitted(self.device, sample)):
            raise ValueError(f"{self._name}: {why_no_packets(sample, self.device)}")
        self.device = fitted
        return sample

    def _measure(self, port: Port) -> float:
        decoder, clock = self.device.decoder(), SampleClock(self.device.fs)
        enough = math.inf
        for data in _arrivals(port, _PATIENCE_SECONDS):
            now = time.perf_counter()
            if len(index := decoder.feed(data).index):
                clock.add(now, int(index[-1]) + 1)
                enough = min(enough, now + _MEASURING_SECONDS)
            if clock.measured and now > enough:
                return clock.measured.fs
        raise ValueError(
            f"{self._name}: the samples come too unevenly to measure their rate: give --fs (fs=)"
        )

    def _set_rate(self, measured: float, handshake: Handshake) -> None:
        named = handshake.fs
        if named and abs(measured - named) < _NAMED_RATE_TOLERANCE * named:
            self.device = replace(self.device, fs=named)
            return
        usual = [fs for fs in _USUAL_RATES if abs(measured - fs) < _RESONATOR_TOLERANCE * fs]
        fs = usual[0] if usual else float(f"{measured:.4g}")
        unlike = f", though the makers' {handshake.name} sends {named:g}" if named else ""
        self._warn(
            f"the rate was measured, and taken as {fs:g} samples/s{unlike}: "
            "if you know it, give --fs (fs=), which also starts sooner"
        )
        self.device = replace(self.device, fs=fs)


def _arrivals(port: Port, seconds: float) -> Iterator[bytes]:
    deadline = time.monotonic() + seconds
    with contextlib.suppress(EOFError):
        while time.monotonic() < deadline:
            if data := port.read(wait=True):
                yield data
