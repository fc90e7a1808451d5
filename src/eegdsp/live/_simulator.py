"""A virtual board on a pseudo-terminal, in real time."""

from __future__ import annotations

import contextlib
import math
import os
import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path

from eegdsp import devices
from eegdsp._checks import positive
from eegdsp._output import StrPath, check_writable
from eegdsp.devices import Device, SimulatedBoard, family_of
from eegdsp.firmware import Chip, VirtualBoard
from eegdsp.simulation import FrontEnd, LinkFaults, Signal, signal_reader

_TICK_SECONDS = 0.01
_LONGEST_STEP = 0.1  # After a delay, catch up at ten times real time rather than in one burst.
_BOOT_SECONDS = 0.2  # A host empties the port as it opens it, and must not lose the first samples.
# What a USB serial driver would hold for a program that is slow to read.
_DRIVER_BUFFER = 256 * 1024


def _program_for(device: Device) -> VirtualBoard | SimulatedBoard:
    if device.name in VirtualBoard.DEVICES:
        with contextlib.suppress(ValueError):  # The firmware has no such rate or channel count.
            return VirtualBoard(device)
    return family_of(device).simulated_board(device)


class Board:
    """A whole board but for time: signal, front end, firmware or encoder, and link.

    With a `chip` to run, `device` describes only its analog inputs.
    """

    def __init__(
        self,
        device: Device,
        signal: Signal | None,
        faults: LinkFaults | None,
        chip: Chip | None = None,
    ) -> None:
        self.device, self._chip = device, chip
        self.samples, self.exhausted = 0, False
        self._read, self._front_end = signal_reader(signal, device), FrontEnd(device)
        self._faults = faults or LinkFaults()
        self.power_on()

    def power_on(self) -> None:
        if self._chip:
            self._chip.power_off()
        self._program = self._chip or _program_for(self.device)

    @property
    def runs_firmware(self) -> bool:
        return isinstance(self._program, VirtualBoard)

    @property
    def streaming(self) -> bool:
        return self._program.streaming

    def command(self, commands: bytes) -> bytes:
        """The board's reply."""
        return self._program.send(commands)

    def advance(self, samples: int) -> bytes:
        """What arrives at the host while these samples are taken."""
        signals = self._read(samples)
        self.samples += signals.shape[1]
        self.exhausted = signals.shape[1] < samples
        return self._faults.apply(self._program.sample(self._front_end.digitize(signals)))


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


class Simulator:
    """A simulated board that any program can open as a serial port. Use it in a ``with`` block.

    The signal starts when a program first opens the port and starts the board. From then on it runs
    in real time, whether or not anything listens. `Stream` has an example.

    Parameters
    ----------
    device : str, path-like or Device
        The board: a name from `eegdsp.devices.names`, the path of a device file, or a `Device`.
    signal : SyntheticEEG or Recording, optional
        What the electrodes pick up, in µV and at the board's sample rate. By default it is a
        `SyntheticEEG` with its usual settings.
    faults : LinkFaults, optional
        The damage that the bytes suffer on their way. By default there is none.
    duration : float, optional
        The seconds after which the signal ends. By default it runs on, or until a recording ends.
    port : str or path-like, optional
        The path at which the port appears. By default it is in a temporary folder.

    Attributes
    ----------
    port : str
        The path to open.
    device : Device
        The board.
    samples : int
        The number of samples taken so far.
    overrun : int
        The number of bytes that were lost because the program did not read them in time.

    Raises
    ------
    OSError
        If `port` exists, or on Windows, which has no pseudo-terminals to make a port from.
    ValueError
        If `signal` has another sample rate than the board.
    """

    def __init__(
        self,
        device: str | Device,
        *,
        signal: Signal | None = None,
        faults: LinkFaults | None = None,
        duration: float | None = None,
        port: StrPath | None = None,
        _chip: Chip | None = None,
    ) -> None:
        self.device = devices.get(device)
        self.samples = self.overrun = 0
        seconds = math.inf if duration is None else positive("duration", duration)
        self._last = round(seconds * self.device.fs, 0)  # A float, as it may be infinite.
        self._board = Board(self.device, signal, faults, _chip)
        self._origin: float | None = None
        self._error: Exception | None = None
        self._lock = threading.Lock()
        self._stop, self._finished = threading.Event(), threading.Event()
        self._folder = tempfile.mkdtemp(prefix="eegdsp-")
        self.port = str(Path(self._folder, self.device.name) if port is None else port)
        self._terminal: Terminal | None = None
        self._thread = threading.Thread(target=self._run, name="eegdsp simulator", daemon=True)
        try:
            self.plug()
        except BaseException:
            shutil.rmtree(self._folder)
            raise
        self._thread.start()

    def __repr__(self) -> str:
        return f"<Simulator: {self.device.name} on {self.port}>"

    def __enter__(self) -> Simulator:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def unplug(self) -> None:
        """Pull out the cable: the port vanishes, and the board loses power."""
        with self._lock:
            if self._terminal is not None:
                self._terminal.close()
                self._terminal = None
                self._board.power_on()

    def plug(self) -> None:
        """Put the cable back, so that the port appears again at the same path.

        Raises
        ------
        ValueError
            If the simulator is closed.
        """
        with self._lock:
            if self._stop.is_set():
                raise ValueError("the simulator is closed")
            if self._terminal is None:
                self._terminal = Terminal(Path(self.port).absolute())

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for the end of the signal.

        Parameters
        ----------
        timeout : float, optional
            The most seconds to wait. By default there is no limit.

        Returns
        -------
        bool
            True if the signal has ended or the simulator is closed, and false if the time ran out.
        """
        finished = self._finished.wait(timeout)
        if self._error is not None:
            raise self._error
        return finished

    def close(self) -> None:
        """Stop the board and remove its port. The end of a ``with`` block calls this."""
        self._stop.set()
        self._thread.join()
        self.unplug()
        shutil.rmtree(self._folder, ignore_errors=True)
        self.wait()

    def _run(self) -> None:
        try:
            while not self._stop.wait(_TICK_SECONDS):
                with self._lock:
                    self._tick()
        except Exception as error:
            self._error = error
        finally:
            self._finished.set()

    def _tick(self) -> None:
        board, terminal, now = self._board, self._terminal, time.monotonic()
        sent = b""
        if terminal is not None:
            sent += board.command(terminal.receive())
            if self._origin is None and terminal.host_present and board.streaming:
                self._origin = now + _BOOT_SECONDS
        if self._origin is not None:
            seconds = min(now - self._origin, self.samples / self.device.fs + _LONGEST_STEP)
            due = int(min(seconds * self.device.fs, self._last)) - self.samples
            if due > 0 and not board.exhausted:
                sent += board.advance(due)
                self.samples = board.samples
        if terminal is not None:
            self.overrun += terminal.send(sent)
        if (board.exhausted or self.samples >= self._last) and not (terminal and terminal.busy):
            self._finished.set()
