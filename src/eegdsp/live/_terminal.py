"""The board's end of a pseudo-terminal."""

import contextlib
import os
import sys
from pathlib import Path

from eegdsp._output import check_writable

# What a USB serial driver would hold for a program that is slow to read.
_DRIVER_BUFFER = 256 * 1024


class Terminal:
    """A new pseudo-terminal, reached through the symbolic link `link`. Nothing here waits."""

    def __init__(self, link: Path) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals: simulate into a file with -o")
        import tty

        if link.is_symlink() and _is_left_over(link):
            link.unlink()
        if os.path.lexists(link):
            raise FileExistsError(f"{link} exists: give the port another name")
        check_writable(link, overwrite=False)
        self._board_end, host_end = os.openpty()
        try:
            tty.setraw(host_end)
            os.set_blocking(self._board_end, False)
            self._name = os.ttyname(host_end)
            link.symlink_to(self._name)
        except BaseException:
            os.close(self._board_end)
            raise
        finally:
            os.close(host_end)
        self._link = link
        self._unsent = bytearray()
        self.host_present = False

    @property
    def busy(self) -> bool:
        return bool(self._unsent)

    def receive(self) -> bytes:
        """What the host has sent. Also finds out whether a host has the port open."""
        try:
            data = os.read(self._board_end, 4096)
        except BlockingIOError:
            self.host_present = True
            return b""
        except OSError:
            data = b""
        self.host_present = bool(data)
        return data

    def send(self, data: bytes) -> int:
        """Returns how many bytes were lost because the host does not read."""
        if not self.host_present:
            self._unsent.clear()
            return 0
        self._unsent += data
        with contextlib.suppress(OSError):
            while self._unsent:
                del self._unsent[: os.write(self._board_end, self._unsent)]
        lost = max(len(self._unsent) - _DRIVER_BUFFER, 0)
        del self._unsent[_DRIVER_BUFFER:]
        return lost

    def close(self) -> None:
        self._link.unlink(missing_ok=True)
        os.close(self._board_end)


def _is_left_over(link: Path) -> bool:
    """Whether a simulator that was killed left this link to a terminal that is gone."""
    return not link.exists() and str(link.readlink()).startswith(("/dev/pts/", "/dev/ttys"))
