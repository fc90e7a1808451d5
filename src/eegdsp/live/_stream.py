"""A board on a serial port, as filtered blocks."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import Literal, TypeAlias, overload

from eegdsp import devices
from eegdsp._checks import integer, positive
from eegdsp._names import some
from eegdsp._output import StrPath, check_writable
from eegdsp._text import plural
from eegdsp.devices import Device
from eegdsp.filters import Chain
from eegdsp.io import journal_path
from eegdsp.live._listening import Listener
from eegdsp.live._lsl import Outlets, load_pylsl
from eegdsp.live._outputs import CaptureThread
from eegdsp.live._port import STANDARD_INPUT, Port, SerialPort, start_board, stop_board
from eegdsp.live._session import Notices, Session
from eegdsp.streaming import Block, BoardEngine, stages_of

_ChainChoice: TypeAlias = Chain | Callable[[Device], Chain | None] | Literal["default"] | None

_START_SECONDS = 10
_LAST_EVENT_SECONDS = 1  # How long closing waits for the sample of the last event.
# A radio that is out of range, or a board that has reset, leaves its port open and silent.
_SILENCE_SECONDS = 3
_RESTART_SECONDS = 10  # Opening a port resets some boards, which then take a while.
_RETRY_SECONDS = 0.25


class Stream:
    """A board on a serial port, read as blocks of filtered samples in µV.

    Making one opens the port, starts the board, and returns once the board sends packets. Use it in
    a ``with`` block, and loop over it or call `read` to get each `Block`.

    A thread waits on the port, so nothing is lost while your program is busy. If the link goes down
    it reconnects, and the lost time becomes a `Gap`. A fault that does not end the stream is issued
    as a warning by the next `read`, `mark` or `close`.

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
        The name of each row of a block's `data`. Only a `Mix` makes them other than the board's.
    unit : str
        That of a block's `data`: "µV", "µV^2" after a square, or "a.u.", as after a z-score.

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
        chain: _ChainChoice = "default",
        capture: StrPath | None = None,
        overwrite: bool = False,
        event_port: StrPath | None = None,
        event_baud: int = 115_200,
        lsl: str | None = None,
        backlog: float = 300,
        _duration: float = math.inf,
    ) -> None:
        self.port, self.device = os.fspath(port), devices.get(device)
        _check_choice(chain)
        if not (lsl is None or (isinstance(lsl, str) and lsl)):
            raise TypeError(f"lsl must be a name for the outlet, got {lsl!r}")
        backlog = positive("backlog", backlog)
        event_baud = integer("event_baud", event_baud, 1, 100_000_000)
        path = None if capture is None else check_writable(capture, overwrite=overwrite).absolute()
        if path is not None:
            check_writable(journal_path(path), overwrite=overwrite)
        if lsl is not None:
            load_pylsl()
        self._notices = notices = Notices(self.port)
        self._stop, self._settled = threading.Event(), threading.Event()
        self._threads: list[threading.Thread] = []
        listener = events = None
        try:
            if self.device.assumed:  # The filters have to wait for what its bytes show.
                import_module("scipy.signal")  # It would take a second from the running board.
                listener = Listener(self.port, self.device, notices.add)
                self.device = listener.settle()
            self._chain = self._chosen(chain)
            self._engine = BoardEngine(self.device, self._chain, filters=True, warn=notices.add)
            self.fs, (self.channel_names, self.unit) = self._engine.fs, self._labels(self._chain)
            outlets = None if lsl is None else Outlets(lsl, self.channel_names, self.unit, self.fs)
            events = None if event_port is None else SerialPort(os.fspath(event_port), event_baud)
            if listener:
                listener.skip_to_now()
            else:
                listener = Listener(self.port, self.device, notices.add)
                self.device = listener.settle()
        except BaseException:
            if events:
                events.close()
            if listener:
                stop_board(listener.port, listener.device)
            raise
        saver = CaptureThread(path, self.device, overwrite, self._stop) if path else None
        self._session = Session(self._engine, notices, saver, backlog=backlog, duration=_duration)
        self._backlog, self._now = self._session.backlog, self._session.clock.stopwatch.now
        if outlets:
            self._backlog.publish = lambda block: outlets.publish(block, self._time_of)
        self._spawn(self._read_board, listener.port)
        if events and event_port:
            self._spawn(self._read_events, events, os.fspath(event_port), event_baud)
        self._wait_for_the_start()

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
    def stats(self) -> dict[str, int]:
        """A dict of counts so far.

        "samples" is those at the board's rate, gaps included, and "gap_samples" those of them that
        were filled in. "saturated" is the results within the chain that did not fit their type,
        "reconnects" the times that the link came back, and "lost_at_end" the samples lost because
        it never did. The others are as in `DecoderStats`.
        """
        engine, session = self._engine, self._session
        with self._backlog.lock:
            return engine.stats() | {
                "samples": engine.samples,
                "gap_samples": engine.gap_samples,
                "saturated": engine.overflows(),
                "reconnects": session.reconnects,
                "lost_at_end": session.lost_at_end,
            }

    @property
    def chain(self) -> Chain | None:
        """The chain of which a copy is running. Assigning to it calls `set_chain`."""
        return self._chain

    @chain.setter
    def chain(self, chain: _ChainChoice) -> None:
        self.set_chain(chain)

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

    @overload
    def read(self, *, timeout: None = None) -> Block: ...

    @overload
    def read(self, *, timeout: float | None) -> Block | None: ...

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
            If samples were left out at this point because the backlog was full. It says how many,
            and how many events. The next read carries on after them.
        EOFError
            If the stream has ended and every block has been read. If an error ended it, such as a
            full disk, that error is raised first, once.
        """
        if self._notices.unissued:
            self._notices.issue()
        return self._backlog.take(timeout)

    def time_of(self, sample: int) -> float:
        """Find when a sample was taken, on the clock of `time.perf_counter`.

        The time is estimated from the samples that arrived soonest, so a late or bursty link does
        not move it. It is late by the link's shortest delay, which the computer cannot see.

        Parameters
        ----------
        sample : int
            A position, as in `Block.start` and `Event.sample`. It may lie in the future.

        Returns
        -------
        float
            The time in seconds.
        """
        sample = integer("sample", sample, 0, 2**53)
        with self._backlog.lock:
            return self._time_of(sample)

    def set_chain(self, chain: _ChainChoice) -> int:
        """Change the filters between two samples. Any thread may call this.

        A copy of the chain is primed with the mean of the last second, or of 4,096 samples if that
        is less, and then runs over them. So the electrodes' offset causes no transient, and a notch
        has had that long to settle. The capture is not affected.

        Parameters
        ----------
        chain : Chain, callable, "default" or None
            The new filters, as for `Stream`. They must give the rate and the number of channels
            that the old ones do. On LSL, they must also keep `channel_names` and `unit`.

        Returns
        -------
        int
            The position of the first sample that the new filters give.

        Raises
        ------
        ValueError
            If the chain does not suit the board, or would change those. The old one then stays.
        """
        _check_choice(chain)
        chosen, device, engine = self._chosen(chain), self.device, self._engine
        stages = stages_of(chosen, device.channels, device.fs, device)
        if stages.decimation != engine.decimation:
            raise ValueError(
                f"the stream gives {self.fs:g} samples/s, and this chain would give "
                f"{device.fs / stages.decimation:g}: open a new stream to change the rate"
            )
        names, unit = self._labels(chosen)
        if len(names) != len(self.channel_names):
            raise ValueError(
                f"the stream gives {plural(len(self.channel_names), 'channel')}, and this chain "
                f"would give {len(names)}: open a new stream to change their number"
            )
        if self._backlog.publish and (names, unit) != (self.channel_names, self.unit):
            raise ValueError(
                f"the LSL outlet states {some(self.channel_names)} in {self.unit}, and this chain "
                f"would give {some(names)} in {unit}: open a new stream to change them"
            )
        with self._backlog.lock:
            engine.set_stages(stages)
            self._chain, self.channel_names, self.unit = chosen, names, unit
            return (engine.position + engine.ready) // engine.decimation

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
        self._session.markers.append((self._now(), label))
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

    def _chosen(self, chain: _ChainChoice) -> Chain | None:
        chain = Device.default_chain if isinstance(chain, str) else chain
        return chain(self.device) if callable(chain) else chain

    def _labels(self, chain: Chain | None) -> tuple[tuple[str, ...], str]:
        names = self.device.channel_names
        return (names, "µV") if chain is None else (chain._names(names), chain._unit)

    def _time_of(self, sample: int) -> float:
        return self._session.clock.perf_counter_at(sample * self._engine.decimation)

    def _spawn(self, job: Callable[..., None], *arguments: object) -> None:
        thread = threading.Thread(target=job, args=arguments, name="eegdsp stream", daemon=True)
        self._threads.append(thread)
        thread.start()

    def _wait_for_the_start(self) -> None:
        piped = self.port == STANDARD_INPUT
        try:
            self._settled.wait(None if piped else _START_SECONDS)
        except BaseException:
            self._shut_down()
            raise
        if not self._session.started:
            self.close()
            source = "standard input" if piped else self.port
            raise ValueError(f"{source}: {self._session.why_not_started()}")

    def _wait_for_events(self) -> None:
        deadline = time.monotonic() + _LAST_EVENT_SECONDS
        while self._session.markers and time.monotonic() < deadline and not self._stop.wait(0.005):
            pass

    def _shut_down(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _read_board(self, first: Port) -> None:
        """Restarts the board whenever its link has been down."""
        port: Port | None = first
        errors: list[Exception] = []
        try:
            while port is not None and self._read_until_down(port):
                port.close()
                port = None
                port = self._reconnect()
        except EOFError:
            pass
        except Exception as error:
            errors.append(error)
        self._stop.set()
        if port is not None:
            stop_board(port, self.device)
        try:
            self._session.close(self._now(), complete=not errors)
        except Exception as error:
            errors.append(error)
        self._backlog.end(errors[0] if errors else None)
        self._settled.set()

    def _read_until_down(self, port: Port) -> bool:
        """False if the stream is to end instead.

        Only frames show that a board is alive: a dongle may go on sending its status without one.
        """
        session, now, piped = self._session, self._now, self.port == STANDARD_INPUT
        opened = asked = now()
        period = 1 / self.device.fs
        while not (self._stop.is_set() or session.is_complete):
            try:
                data = port.read(wait=True)
            except OSError:
                if piped:
                    raise
                return True
            arrived = now()
            if data:
                session.receive(data, arrived)
                if session.started and not self._settled.is_set():
                    self._settled.set()
            # By the time before the read, so that being suspended is not taken for silence.
            if not session.connected:
                if asked - opened > _RESTART_SECONDS:
                    return True
            elif asked - session.last_frame > _SILENCE_SECONDS + period and not piped:
                return True
            asked = arrived
        if now() - session.last_frame > _SILENCE_SECONDS / 2 + period and not piped:
            session.link_down()
        return False

    def _reconnect(self) -> Port | None:
        while True:
            self._session.link_down()
            if self._stop.wait(_RETRY_SECONDS):
                return None
            with suppress(OSError):
                return start_board(self.port, self.device, self._stop, self._notices.add)[0]

    def _read_events(self, first: SerialPort, name: str, baud: int) -> None:
        """Each byte is an event. A zero is a trigger line at rest."""
        port: SerialPort | None = first
        while not self._stop.wait(0 if port else _RETRY_SECONDS):
            labels = []
            try:
                if port is None:
                    port, labels = SerialPort(name, baud), ["event port back"]
                else:
                    labels = [str(code) for code in port.read(wait=True) if code]
            except OSError:
                if port is not None:
                    port.close()
                    port, labels = None, ["event port lost"]
            self._session.markers.extend([(self._now(), label) for label in labels])
        if port is not None:
            port.close()


def _check_choice(chain: object) -> None:
    if not (chain is None or chain == "default" or isinstance(chain, Chain) or callable(chain)):
        raise TypeError(f"chain must be a Chain, None or 'default', got {chain!r}")
