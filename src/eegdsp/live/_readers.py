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


class Marker(NamedTuple):
    time: float
    label: str


class LinkDown(NamedTuple):
    time: float  # of the last byte before it


class End(NamedTuple):
    error: Exception | None


Message = Bytes | Marker | LinkDown | End
Post = Callable[[Message], None]


class BoardReader:
    """Posts a board's bytes, and restarts the board whenever its link has been down."""

    def __init__(self, name: str, device: Device, post: Post, stop: threading.Event) -> None:
        self._name, self._device, self._post, self._stop = name, device, post, stop
        self._port: Port | None = start_board(name, device, stop)
        self._last_byte: float | None = None

    def run(self) -> None:
        """Ends when asked to stop, at the end of standard input, or on an error. Posts End."""
        error = None
        try:
            while self._port is not None and self._read_until_down(self._port):
                self._post(LinkDown(self._last_byte or time.monotonic()))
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

    def _read_until_down(self, port: Port) -> bool:
        """False if it was asked to stop instead."""
        piped, opened = self._name == STANDARD_INPUT, time.monotonic()
        while not self._stop.is_set():
            # The clock is read first, so that being suspended is not taken for silence.
            now = time.monotonic()
            try:
                data = port.read()
            except OSError:
                if piped:
                    raise
                return True
            if data:
                self._last_byte = time.monotonic()
                self._post(Bytes(self._last_byte, data))
            elif not piped and self._silent_too_long(opened, now):
                return True
            if not (piped and data):
                time.sleep(POLL_SECONDS)
        return False

    def _silent_too_long(self, opened: float, now: float) -> bool:
        if self._last_byte is None:
            return False  # The stream gives up on a board that never starts.
        if self._last_byte < opened:
            return now - opened > _RESTART_SECONDS
        return now - self._last_byte > _SILENCE_SECONDS

    def _reconnect(self) -> None:
        while self._port is None and not self._stop.wait(_RETRY_SECONDS):
            try:
                self._port = start_board(self._name, self._device, self._stop)
            except OSError:
                continue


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
