"""Listening to a board before its stream begins, to settle what its profile only assumes."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

from eegdsp.devices import SAMPLE_BYTES, Device, Handshake, family_of
from eegdsp.live._clock import SampleClock
from eegdsp.live._port import POLL_SECONDS, STANDARD_INPUT, Port, start_board, stop_board
from eegdsp.live._session import why_no_packets

_PATIENCE_SECONDS = 10
_FEWEST_FRAMES, _FEWEST_BYTES = 16, 256  # More than a banner could pass for.
_MEASURING_SECONDS = 3
_USUAL_RATES = (50, 100, 125, 128, 200, 250, 256, 400, 500, 512, 1000, 1024, 2000, 4000)
_RESONATOR_TOLERANCE = 0.005  # An Uno's clock is good to about this.
_NAMED_RATE_TOLERANCE = 0.01  # That, and as much again for the measurement.


class Listener:
    """Starts the board only if `device` assumes something, and stops it unless `port` is taken."""

    def __init__(self, name: str, device: Device) -> None:
        self.device, self.notices = device, list[str]()
        self._name = name
        self._port: Port | None = None

    def settle(self) -> None:
        if not self.device.assumed:
            return
        piped, measuring = self._name == STANDARD_INPUT, "fs" in self.device.assumed
        if piped and measuring:
            raise ValueError(
                f"a pipe does not show the rate of {self.device.name}: give --fs (fs=)"
            )
        warn = self.notices.append
        port, handshake = start_board(self._name, self.device, threading.Event(), warn)
        self._port = port
        if self.device.assumed != ("baud",):
            sample = self._fit(port, math.inf if piped else _PATIENCE_SECONDS)
            if piped:
                port.unread(sample)
            else:
                family = family_of(self.device)
                self.device = family.identified(self.device, handshake, sample, warn)
        if measuring:
            self._set_rate(self._measure(port), handshake)
        self.device = replace(self.device, baud=handshake.baud or self.device.baud, assumed=())

    def take_port(self) -> Port | None:
        port = self._port
        # What came while the filters were being made is stale, and may have overflowed.
        while port and self._name != STANDARD_INPUT and port.read():
            pass
        self._port = None
        return port

    def close(self) -> None:
        if self._port is not None:
            stop_board(self._port, self.device)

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
            now = time.monotonic()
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
        self.notices.append(
            f"the rate was measured, and taken as {fs:g} samples/s{unlike}: "
            "if you know it, give --fs (fs=), which also starts sooner"
        )
        self.device = replace(self.device, fs=fs)


def _arrivals(port: Port, seconds: float) -> Iterator[bytes]:
    deadline = time.monotonic() + seconds
    with contextlib.suppress(EOFError):
        while time.monotonic() < deadline:
            if data := port.read():
                yield data
            time.sleep(POLL_SECONDS)
