"""Serial ports and standard input: reading them, starting a board, and what to do about faults."""

import contextlib
import errno
import os
import re
import select
import struct
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import serial
from serial.tools import list_ports

from eegdsp.devices import Device, Handshake, Link, family_of

STANDARD_INPUT = "-"
# A read returns with the first byte, or after this long, so that a silent stream can be stopped.
WAIT_SECONDS = 0.2

_READ_SIZE = 16_384
_WRITE_SECONDS = 2
_IOSSDATALAT = 0x80085400  # macOS: sets a port's receive latency, in microseconds.
_BUSY = "another program is using it"
# On Windows, pyserial leaves the system's error only as text: PermissionError(13, '...', None, 5).
_ERRNO_IN_TEXT = re.compile(r"\w+Error\((\d+), ")


class SerialPort:
    """A port, or a pyserial URL. Any OSError from it means that the link is down."""

    def __init__(self, name: str, baud: int) -> None:
        if os.name == "posix" and (Path(name).is_file() or Path(name).is_dir()):
            raise OSError(f"{name} is a file or folder, not a port; `eegdsp process` reads files")
        self._is_terminal = os.name == "posix" and "://" not in name
        has_descriptor = self._is_terminal or name.startswith("socket://")
        try:
            self._serial = serial.serial_for_url(
                name,
                baud,
                timeout=0 if has_descriptor else WAIT_SECONDS,
                write_timeout=None if name.startswith("rfc2217://") else _WRITE_SECONDS,
                exclusive=True,
            )
            self._let_reads_block()
        except Exception as error:  # Also termios.error, for a port that vanishes as it opens.
            raise OSError(f"cannot open {name}: {_why_not_opened(name, error)}") from error
        self._descriptors = [self._serial.fileno()] if has_descriptor else []
        self._unread = b""
        self._ask_for_low_latency()

    def read(self, *, wait: bool = False) -> bytes:
        """What has arrived, which may be nothing."""
        if self._unread:
            data, self._unread = self._unread, b""
            return data
        try:
            if not self._descriptors:
                return self._read_counted(wait)
            if not self._is_terminal:
                return self._serial.read(_READ_SIZE) if self._is_readable(wait) else b""
            if wait and (data := os.read(self._descriptors[0], _READ_SIZE)):
                return data
            if not self._is_readable(wait=False):
                return b""
            if data := os.read(self._descriptors[0], _READ_SIZE):
                return data
        except OSError as error:
            raise self._link_down() from error
        raise self._link_down()  # A device that is gone is always readable, and empty.

    def _is_readable(self, wait: bool) -> bool:
        return bool(select.select(self._descriptors, (), (), WAIT_SECONDS if wait else 0)[0])

    def _let_reads_block(self) -> None:
        """A read then needs no select, which would be one more wait for the GIL."""
        if self._is_terminal and sys.platform != "win32":
            import termios

            settings = termios.tcgetattr(self._serial.fileno())
            settings[-1][termios.VMIN] = 0
            settings[-1][termios.VTIME] = min(round(10 * WAIT_SECONDS), 255)
            termios.tcsetattr(self._serial.fileno(), termios.TCSANOW, settings)
            self._set_blocking(True)

    def _set_blocking(self, blocking: bool) -> None:
        if self._is_terminal:
            os.set_blocking(self._serial.fileno(), blocking)

    def _read_counted(self, wait: bool) -> bytes:
        """pyserial waits for as many bytes as it is asked for, and drops them if the link fails."""
        data = self._serial.read(self._serial.in_waiting or int(wait))
        with contextlib.suppress(OSError):  # It comes again at the next read.
            data += self._serial.read(self._serial.in_waiting) if len(data) == 1 else b""
        return data

    def unread(self, data: bytes) -> None:
        self._unread = data + self._unread

    def set_baud(self, baud: int) -> None:
        try:
            self._serial.baudrate = baud
            self._let_reads_block()
        except Exception as error:  # termios.error is no OSError.
            raise OSError(f"cannot set {self._serial.port} to {baud} baud: {error}") from error

    def write(self, data: bytes) -> None:
        try:
            if data:
                self._set_blocking(False)  # Or pyserial's write would have no timeout.
                self._serial.write(data)
                self._set_blocking(True)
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

    def read(self, *, wait: bool = False) -> bytes:
        if self._unread:
            data, self._unread = self._unread[:_READ_SIZE], self._unread[_READ_SIZE:]
            return data
        timeout = WAIT_SECONDS if wait else 0  # Windows has none for a pipe.
        if os.name == "posix" and not select.select([self._descriptor], (), (), timeout)[0]:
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


def ports_found() -> str:
    """The serial ports that the system lists. None is opened."""
    ports = [
        port.device
        if port.description in ("n/a", port.name)
        else _described(port.device, port.description)
        for port in sorted(list_ports.comports())
    ]
    if not ports:
        return "no serial port was found, so check the board's cable and USB driver"
    return f"this computer has {', '.join(ports)}"


def _described(name: str, description: str) -> str:
    return f"{name} ({description.removesuffix(f' ({name})')})"  # Windows repeats the name.


def _why_not_opened(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number is None and (found := _ERRNO_IN_TEXT.search(str(error))):
        number = int(found[1])
    if number == errno.ENOENT:
        return f"there is no such port; {ports_found()}"
    if number == errno.EACCES:
        return _why_denied(name)
    if number in (errno.EAGAIN, errno.EBUSY):
        return _BUSY
    # A number found in Windows' text is only its nearest errno, and says less than the text.
    own = getattr(error, "errno", None)
    return os.strerror(own) if own and own > 0 else str(error)


def _why_denied(name: str) -> str:
    if sys.platform == "win32":
        return _BUSY  # Windows denies access to a port that is open.
    try:
        group = Path(name).group()
    except (OSError, KeyError):
        group = "root"
    if sys.platform == "linux" and group != "root":
        return f"permission denied; run `sudo usermod -aG {group} $USER`, and log in again"
    return f"permission denied; `ls -lL {name}` shows who may use it"


def latency_remedy(name: str) -> str:
    if "://" in name:
        return "lower the latency of the serial port at the other end"
    if sys.platform == "win32":
        return (
            f"in Device Manager, open {name}, Port Settings, Advanced, "
            "and set the Latency Timer to 1 ms"
        )
    if sys.platform == "linux":
        if not (node := Path(name).resolve().name).startswith("ttyUSB"):
            return "look for a buffer in the board's program, or in its link"
        timer = f"/sys/bus/usb-serial/devices/{node}/latency_timer"
        return f"for an FTDI adapter such as the Cyton's dongle, run `echo 1 | sudo tee {timer}`"
    return (
        "for an FTDI adapter such as the Cyton's dongle, set LatencyTimer to 1 in the driver's "
        "Info.plist, as OpenBCI's guide to the FTDI buffer on macOS shows"
    )
