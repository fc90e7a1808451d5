"""A virtual board on a pseudo-terminal, in real time."""

from __future__ import annotations

import math
import shutil
import tempfile
import threading
import time
from pathlib import Path

from eegdsp import devices
from eegdsp._checks import positive
from eegdsp._output import StrPath
from eegdsp.devices import Device
from eegdsp.firmware import Chip
from eegdsp.live._boards import Board
from eegdsp.live._terminal import Terminal
from eegdsp.simulation import LinkFaults, Signal

_TICK_SECONDS = 0.01
_LONGEST_STEP = 0.1  # After a delay, catch up at ten times real time rather than in one burst.
_BOOT_SECONDS = 0.2  # A host empties the port as it opens it, and must not lose the first samples.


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
