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
    """Opens `port`, starts the board, and returns once it sends packets. Use it in `with`.

    Threads read the port, so nothing is lost while the caller is busy. When the link goes down
    they reconnect, and the lost time becomes a gap. Faults that do not end the stream are issued
    as warnings by the next `read`, `mark` or `close`.

    port: a port's name, a pyserial URL, or "-" for standard input.
    chain: the filters; "default" for the device's own, None for none. A primed copy is used.
        A function is given the device, with the channels and rate that were found, to make them.
    capture: a file for the raw bytes, which `eegdsp.read` opens.
    event_port: a second port, each byte from which is an event.
    lsl: the name of a Lab Streaming Layer outlet for the filtered signal.
    backlog: how many seconds of signal may wait to be read.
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
        """False while the link is down."""
        return self._session.connected

    @property
    def measured_fs(self) -> float | None:
        """The board's rate by the computer's clock, or None in the first second or two."""
        rate = self._session.clock.measured
        return None if rate is None else rate.fs

    @property
    def warnings(self) -> list[str]:
        """The text of each warning so far."""
        return self._notices.texts

    def read(self, *, timeout: float | None = None) -> Block | None:
        """Everything since the last read, or None if nothing comes in `timeout` seconds.

        Raises BufferError where samples were left out of a full backlog; the next read carries
        on. Once all blocks are read, raises what ended the stream, and after that EOFError.
        """
        self._notices.issue()
        return self._backlog.take(timeout)

    def mark(self, label: str) -> None:
        """Add an event at the sample that is being taken now. Any thread may call this."""
        if not isinstance(label, str):
            raise TypeError(f"an event's label must be a string, got {label!r}")
        if self._stop.is_set():
            self._backlog.raise_error()
            raise ValueError("the stream has ended")
        self._post(Marker(time.monotonic(), label))
        self._notices.issue()

    def close(self) -> None:
        """Stop the board and finish the capture. Blocks not yet read can still be read."""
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
