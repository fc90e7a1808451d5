"""A board on a serial port, as filtered blocks."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from queue import Queue
from typing import Literal

from eegdsp import devices
from eegdsp._checks import integer, positive
from eegdsp._output import StrPath, check_writable
from eegdsp.devices import Device
from eegdsp.filters import Chain
from eegdsp.io import journal_path
from eegdsp.live._backlog import Backlog
from eegdsp.live._listening import Listener
from eegdsp.live._lsl import Outlets
from eegdsp.live._notices import Notices
from eegdsp.live._port import POLL_SECONDS, STANDARD_INPUT
from eegdsp.live._readers import BoardReader, End, EventReader, Marker, Message, News
from eegdsp.live._session import Session
from eegdsp.streaming import Block, Pipeline

_START_SECONDS = 10
_LAST_EVENT_SECONDS = 1  # How long closing waits for the sample of the last event.
_MOST_MESSAGES = 16_384  # Over a minute of reads, should the disk stall.


class Stream:
    """A board on a serial port, read as blocks of filtered samples in µV.

    Making one opens the port, starts the board, and returns once the board sends packets. Use it in
    a ``with`` block, and loop over it or call `read` to get each `Block`.

    Threads read the port, so nothing is lost while your program is busy. If the link goes down they
    reconnect, and the lost time becomes a `Gap`. A fault that does not end the stream is issued as
    a warning by the next `read`, `mark` or `close`.

    Parameters
    ----------
    port : str or path-like
        The port's name, such as "/dev/ttyUSB0" or "COM3"; a pyserial URL; or "-" for standard
        input.
    device : str, path-like or Device
        The board: a name from `eegdsp.devices.names`, the path of a device file, or a `Device`.
    chain : Chain, callable, "default" or None, default "default"
        The filters. "default" takes `Device.default_chain`, and None does not filter. A copy is
        used, primed with the first sample so that it does not ring. A function is called with the
        `Device`, once its channels and rate are known, and returns a chain or None.
    capture : str or path-like, optional
        A file in which to save the board's bytes as they arrive. `eegdsp.read` opens it. Events and
        interruptions go into a journal beside it, whose name adds ``.jsonl``.
    overwrite : bool, default False
        Whether `capture` may replace a file that exists.
    event_port : str or path-like, optional
        A second serial port. Each byte from it becomes an event.
    event_baud : int, default 115200
        The speed of `event_port` in bits a second.
    lsl : str, optional
        A name under which to publish the filtered signal on Lab Streaming Layer.
    backlog : float, default 300
        How many seconds of signal may wait to be read.

    Attributes
    ----------
    port : str
        The port's name.
    device : Device
        The board, with whatever was found out from its first bytes.
    fs : float
        The sample rate of the blocks in Hz. It is below the board's if the chain decimates.
    channel_names : tuple of str
        The name of each row of a block.
    stats : dict of str to int
        Counts so far. "samples" is those at the board's rate, gaps included; "gap_samples" those
        that were filled in; "reconnects" the times that the link came back; and "lost_at_end" the
        samples lost because it never did. The others are as in `DecoderStats`.

    Raises
    ------
    OSError
        If a port cannot be opened, or `capture` exists or cannot be written.
    ValueError
        If the board sends no valid packets, or the chain does not suit it.
    ImportError
        If `lsl` is given and the ``lsl`` extra is not installed.

    Examples
    --------
    With a real board, give its port in place of the simulator's:

    >>> from eegdsp.live import Simulator, Stream
    >>> with Simulator("cyton") as board, Stream(board.port, device="cyton") as stream:
    ...     block = stream.read()
    >>> block.start, len(block.data)
    (0, 8)
    """

    def __init__(
        self,
        port: StrPath,
        *,
        device: StrPath | Device,
        chain: Chain | Callable[[Device], Chain | None] | Literal["default"] | None = "default",
        capture: StrPath | None = None,
        overwrite: bool = False,
        event_port: StrPath | None = None,
        event_baud: int = 115_200,
        lsl: str | None = None,
        backlog: float = 300,
    ) -> None:
        self.port, self.device = os.fspath(port), devices.get(device)
        if not (chain is None or chain == "default" or isinstance(chain, Chain) or callable(chain)):
            raise TypeError(f"chain must be a Chain, None or 'default', got {chain!r}")
        if not (lsl is None or (isinstance(lsl, str) and lsl)):
            raise TypeError(f"lsl must be a name for the outlet, got {lsl!r}")
        backlog, event_baud = (
            positive("backlog", backlog),
            integer("event_baud", event_baud, 1, 100_000_000),
        )
        path = None if capture is None else check_writable(capture, overwrite=overwrite).absolute()
        if path is not None:
            check_writable(journal_path(path), overwrite=overwrite)
        self._last_marked = -math.inf
        self._messages: Queue[Message] = Queue(_MOST_MESSAGES)
        self._stop, self._settled = threading.Event(), threading.Event()
        self._threads: list[threading.Thread] = []
        listener = Listener(self.port, self.device)
        try:
            listener.settle()
            self.device = listener.device
            chain = Device.default_chain if isinstance(chain, str) else chain
            self._pipeline = Pipeline(self.device, chain(self.device) if callable(chain) else chain)
            self.fs, self.channel_names = self._pipeline.fs, self.device.channel_names
            self._backlog = Backlog(backlog * self.fs)
            outlets = None if lsl is None else Outlets(lsl, self.channel_names, self.fs)
            self._notices = Notices(self.port, self.device.fs)
            for text in listener.notices:
                self._notices.add(text)
            self._session = Session(
                self._pipeline,
                self._backlog.put,
                self._notices,
                capture=path,
                overwrite=overwrite,
                outlets=outlets,
            )
            self._update_stats()
            self._start(listener, event_port, event_baud)
        except BaseException:
            listener.close()
            self._shut_down()
            raise

    def __repr__(self) -> str:
        return f"<Stream: {self.device.name} on {self.port}, {self.stats['samples']:,} samples>"

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Block]:
        try:
            while True:
                # Short waits let Ctrl-C through on Windows.
                if (block := self.read(timeout=0.5)) is not None:
                    yield block
        except EOFError:
            return

    @property
    def connected(self) -> bool:
        """Whether the link is up. It is false while the stream tries to reconnect."""
        return self._session.connected

    @property
    def measured_fs(self) -> float | None:
        """The board's rate in Hz by the computer's clock, or None in the first second or two."""
        rate = self._session.clock.measured
        return None if rate is None else rate.fs

    @property
    def warnings(self) -> list[str]:
        """A list with the text of each warning so far."""
        return self._notices.texts

    def read(self, *, timeout: float | None = None) -> Block | None:
        """Take all the samples that have arrived since the last read, waiting if there are none.

        Parameters
        ----------
        timeout : float, optional
            The most seconds to wait. By default there is no limit.

        Returns
        -------
        Block or None
            The samples, or None if none came in time.

        Raises
        ------
        BufferError
            If samples were left out at this point because the backlog was full. The next read
            carries on after them.
        EOFError
            If the stream has ended and every block has been read. If an error ended it, such as a
            full disk, that error is raised first, once.
        """
        self._notices.issue()
        return self._backlog.take(timeout)

    def mark(self, label: str) -> None:
        """Add an event at the sample that is being taken now. Any thread may call this.

        Parameters
        ----------
        label : str
            What happened.

        Raises
        ------
        TypeError
            If `label` is not a string.
        ValueError
            If the stream has ended.
        """
        if not isinstance(label, str):
            raise TypeError(f"an event's label must be a string, got {label!r}")
        if self._stop.is_set():
            self._backlog.raise_error()
            raise ValueError("the stream has ended")
        self._post(Marker(time.monotonic(), label))
        self._notices.issue()

    def close(self) -> None:
        """Stop the board and finish the capture file. Blocks not yet read can still be read.

        The end of a ``with`` block calls this. If an error ended the stream and has not been raised
        yet, it is raised here.
        """
        try:
            self._wait_for_events()
        finally:
            self._shut_down()
        self._backlog.raise_error()
        self._notices.issue()

    def _post(self, message: Message) -> None:
        if isinstance(message, Marker):
            self._last_marked = message.time
        self._messages.put(message)

    def _wait_for_events(self) -> None:
        marked = self._last_marked
        while (
            self._session.last_placed < marked and time.monotonic() < marked + _LAST_EVENT_SECONDS
        ):
            if self._stop.wait(POLL_SECONDS):
                return

    def _start(self, listener: Listener, event_port: StrPath | None, event_baud: int) -> None:
        post = self._post
        if event_port is not None:
            self._spawn(EventReader(os.fspath(event_port), event_baud, post, self._stop).run)
        board = BoardReader(self.port, self.device, post, self._stop, listener.take_port())
        self._spawn(board.run)
        self._spawn(self._work)
        self._settled.wait(None if self.port == STANDARD_INPUT else _START_SECONDS)
        if not self._session.started:
            self.close()
            source = "standard input" if self.port == STANDARD_INPUT else self.port
            raise ValueError(f"{source}: {self._session.why_not_started()}")

    def _spawn(self, job: Callable[[], None]) -> None:
        self._threads.append(threading.Thread(target=job, name="eegdsp stream", daemon=True))
        self._threads[-1].start()

    def _shut_down(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        errors: list[Exception] = []
        while not isinstance(message := self._messages.get(), End):
            # After an error, messages are still taken, or a reader could wait for room for ever.
            if not errors:
                try:
                    self._handle(message)
                except Exception as error:
                    errors.append(error)
                    self._stop.set()
        self._stop.set()
        errors += [message.error] if message.error else []
        try:
            self._session.close(complete=not errors)
        except Exception as error:
            errors.append(error)
        self._update_stats()
        self._backlog.end(errors[0] if errors else None)
        self._settled.set()

    def _handle(self, message: News) -> None:
        try:
            self._session.handle(message)
        finally:
            self._update_stats()
            if self._session.started and not self._settled.is_set():
                self._settled.set()

    def _update_stats(self) -> None:
        """Copied here, as the decoder and filters belong to one thread."""
        stats, session = self._pipeline.stats, self._session
        stats["samples"], stats["gap_samples"] = self._pipeline.samples, session.missing
        stats["reconnects"], stats["lost_at_end"] = session.reconnects, session.lost_at_end
        self.stats = stats
