"""The threads that empty the ports. They do nothing slow, so the ports' buffers never fill."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from eegdsp.devices import Device
from eegdsp.live._port import (
    POLL_SECONDS,
    STANDARD_INPUT,
    Port,
    SerialPort,
    start_board,
    stop_board,
)

# A radio that is out of range, or a board that has reset, leaves its port open and silent.
_SILENCE_SECONDS = 3
_RESTART_SECONDS = 10  # Opening a port resets some boards, which then take a while.
_RETRY_SECONDS = 0.25


class Bytes(NamedTuple):
    time: float
    data: bytes
    frames: int  # How many these bytes complete.


class Marker(NamedTuple):
    time: float
    label: str


class LinkDown(NamedTuple):
    time: float  # of the last frame before it


class Reopened(NamedTuple):
    """The board has been started again, and may be sampling before its first bytes come."""


class Notice(NamedTuple):
    text: str


class End(NamedTuple):
    error: Exception | None


News = Bytes | Marker | LinkDown | Reopened | Notice
Message = News | End
Post = Callable[[Message], None]


class BoardReader:
    """Posts a board's bytes, and restarts the board whenever its link has been down.

    Only frames show that a board is alive: a dongle may go on sending its status without one.
    """

    def __init__(
        self,
        name: str,
        device: Device,
        post: Post,
        stop: threading.Event,
        started: Port | None = None,
    ) -> None:
        self._name, self._device, self._post, self._stop = name, device, post, stop
        self._port: Port | None = started or self._start()
        self._last_frame: float | None = None

    def run(self) -> None:
        """Ends when asked to stop, at the end of standard input, or on an error. Posts End."""
        error = None
        try:
            while self._port is not None and self._read_until_down(self._port):
                self._post(LinkDown(self._last_frame or time.monotonic()))
                self._port.close()
                self._port = None
                self._reconnect()
        except EOFError:
            pass
        except Exception as unexpected:
            error = unexpected
        if self._port is not None:
            stop_board(self._port, self._device)
        self._post(End(error))

    def _start(self) -> Port:
        port, _ = start_board(
            self._name, self._device, self._stop, lambda text: self._post(Notice(text))
        )
        return port

    def _read_until_down(self, port: Port) -> bool:
        """False if it was asked to stop instead."""
        piped, opened = self._name == STANDARD_INPUT, time.monotonic()
        decoder, held, now = self._device.decoder(), bytearray(), opened
        restarting = self._last_frame is not None
        while not self._stop.is_set():
            # The clock is read first, so that being suspended is not taken for silence.
            now = time.monotonic()
            try:
                data = port.read()
            except OSError:
                if piped:
                    raise
                return True
            arrived = time.monotonic()
            held += data
            if frames := len(decoder.feed(data)) if data else 0:
                self._last_frame, restarting = arrived, False
            if held and not restarting:
                self._post(Bytes(arrived, bytes(held), frames))
                held.clear()
            if restarting and now - opened > _RESTART_SECONDS:
                return True
            if not restarting and self._silence(now) > _SILENCE_SECONDS:
                return True
            if not (piped and data):
                time.sleep(POLL_SECONDS)
        if self._last_frame is not None and self._silence(now) > _SILENCE_SECONDS / 2:
            self._post(LinkDown(self._last_frame))
        return False

    def _silence(self, now: float) -> float:
        # The stream gives up on a board that never starts, and a pipe may pause.
        if self._last_frame is None or self._name == STANDARD_INPUT:
            return 0
        return now - self._last_frame

    def _reconnect(self) -> None:
        while self._port is None and not self._stop.wait(_RETRY_SECONDS):
            try:
                self._port = self._start()
            except OSError:
                continue
            self._post(Reopened())


class EventReader:
    """Posts each byte from a second port as a marker. A zero is a trigger line at rest."""

    def __init__(self, name: str, baud: int, post: Post, stop: threading.Event) -> None:
        self._name, self._baud, self._post, self._stop = name, baud, post, stop
        self._port: SerialPort | None = SerialPort(name, baud)

    def run(self) -> None:
        while not self._stop.wait(POLL_SECONDS if self._port else _RETRY_SECONDS):
            try:
                if self._port is None:
                    self._port = SerialPort(self._name, self._baud)
                    self._post(Marker(time.monotonic(), "event port back"))
                for code in self._port.read().replace(b"\0", b""):
                    self._post(Marker(time.monotonic(), str(code)))
            except OSError:
                if self._port is not None:
                    self._post(Marker(time.monotonic(), "event port lost"))
                self.close()
        self.close()

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None
