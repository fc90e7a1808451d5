"""Serial ports and standard input, and starting and stopping a board on them."""

import contextlib
import os
import select
import struct
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import serial

from eegdsp.devices import Device, Handshake, Link, family_of
from eegdsp.live._remedies import why_not_opened

STANDARD_INPUT = "-"
POLL_SECONDS = 0.005

_READ_SIZE = 16_384
_WRITE_SECONDS = 2
_IOSSDATALAT = 0x80085400  # macOS: sets a port's receive latency, in microseconds.


class SerialPort:
    """A port whose reads never wait. Any OSError from it means that the link is down."""

    def __init__(self, name: str, baud: int) -> None:
        if os.name == "posix" and (Path(name).is_file() or Path(name).is_dir()):
            raise OSError(f"{name} is a file or folder, not a port; `eegdsp process` reads files")
        write_timeout = None if name.startswith("rfc2217://") else _WRITE_SECONDS  # It has none.
        try:
            # With a timeout, pyserial throws away what it has read when the cable is pulled.
            self._serial = serial.serial_for_url(
                name, baud, timeout=0, write_timeout=write_timeout, exclusive=True
            )
        except Exception as error:  # Also termios.error, for a port that vanishes as it opens.
            raise OSError(f"cannot open {name}: {why_not_opened(name, error)}") from error
        self._unread = b""
        self._ask_for_low_latency()

    def read(self) -> bytes:
        """What has arrived, which may be nothing."""
        try:
            data, self._unread = self._unread or self._serial.read(_READ_SIZE), b""
        except OSError as error:
            raise self._link_down() from error
        # Some URL handlers give one byte a call. An error here comes again at the next read.
        with contextlib.suppress(OSError):
            while 0 < len(data) < _READ_SIZE and (more := self._serial.read(_READ_SIZE)):
                data += more
        return data

    def unread(self, data: bytes) -> None:
        self._unread = data + self._unread

    def set_baud(self, baud: int) -> None:
        try:
            self._serial.baudrate = baud
        except Exception as error:  # termios.error is no OSError.
            raise OSError(f"cannot set {self._serial.port} to {baud} baud: {error}") from error

    def write(self, data: bytes) -> None:
        try:
            if data:
                self._serial.write(data)
        except OSError as error:
            raise self._link_down() from error

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    def _link_down(self) -> OSError:
        return OSError(
            f"the link to {self._serial.port} went down: "
            "check its cable, and that no other program uses the port"
        )

    def _ask_for_low_latency(self) -> None:
        """Or a USB adapter may hold bytes back. Windows lets only an administrator change that."""
        # Pseudo-terminals, URLs and many drivers refuse, each in its own way.
        with contextlib.suppress(OSError, ValueError, AttributeError):
            if sys.platform == "linux":
                self._serial.set_low_latency_mode(True)
            elif sys.platform == "darwin":
                import fcntl

                fcntl.ioctl(self._serial.fileno(), _IOSSDATALAT, struct.pack("L", 1000))


class StandardInput:
    """Bytes piped in, such as a sound card's. Reading raises EOFError at their end."""

    def __init__(self) -> None:
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("port - reads standard input, but nothing is piped in")
        self._descriptor = sys.stdin.fileno()
        self._unread = b""

    def unread(self, data: bytes) -> None:
        self._unread = data + self._unread

    def read(self) -> bytes:
        if self._unread:
            data, self._unread = self._unread[:_READ_SIZE], self._unread[_READ_SIZE:]
            return data
        # Windows cannot poll a pipe, so there the read waits.
        if os.name == "posix" and not select.select([self._descriptor], [], [], 0)[0]:
            return b""
        if data := os.read(self._descriptor, _READ_SIZE):
            return data
        raise EOFError

    def write(self, data: bytes) -> None:
        """A pipe takes no commands."""

    def close(self) -> None:
        """Standard input is not ours to close."""


Port = SerialPort | StandardInput


def start_board(
    name: str, device: Device, cancel: threading.Event, warn: Callable[[str], None]
) -> tuple[Port, Handshake]:
    """Open the port and tell the board to stream."""
    if name == STANDARD_INPUT:
        return StandardInput(), Handshake()
    port = SerialPort(name, device.baud or 115_200)
    try:
        link = Link(port.read, port.write, cancel.wait, port.unread, port.set_baud, warn)
        handshake = family_of(device).prepare(device, link)
        port.write(device.start_command)
    except BaseException:
        port.close()
        raise
    return port, handshake


def stop_board(port: Port, device: Device) -> None:
    with contextlib.suppress(OSError):
        port.write(device.stop_command)
    port.close()
