"""What to do about a port, in the terms of the user's own system."""

import errno
import os
import re
import sys
from pathlib import Path

from serial.tools import list_ports

_BUSY = "another program is using it"
# On Windows, pyserial leaves the system's error only as text: PermissionError(13, '...', None, 5).
_ERRNO_IN_TEXT = re.compile(r"\w+Error\((\d+), ")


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


def why_not_opened(name: str, error: Exception) -> str:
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
