"""Captures: a board's bytes as they came, with a journal of JSON lines beside them.

The journal's first line names the device. Each later line is a break or an event at a byte offset.
Both files only ever grow, so whatever stops the writer leaves a capture that opens.
"""

import dataclasses
import json
import os
import shutil
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import datetime
from io import FileIO
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from eegdsp import devices
from eegdsp._checks import check_version, integer, warn
from eegdsp._output import StrPath, check_writable, lock
from eegdsp.devices import (
    SAMPLE_BYTES,
    Device,
    candidates,
    family_of,
    no_packets_message,
    recognize,
)
from eegdsp.io._options import Options, Rate, Unit, decisions, warn_of_made_up_scale
from eegdsp.streaming import Block, BoardEngine, Source

_FORMAT = "eegdsp-capture"
_VERSION = 2  # It adds described packets and lines. Other boards are still written as version 1.

_SYNC_SECONDS = 0.5
_MAX_COUNT = 2**62


class Mark(NamedTuple):
    """An event if it has a label, and otherwise a break."""

    offset: int
    label: str | None
    samples: int | None  # Where the event is, or how long the break.


class Journal(NamedTuple):
    device: Device
    marks: list[Mark]
    start_time: datetime

    def device_or(self, given: Device | None) -> Device:
        """Naming the same board again does not undo the gain or rate it was recorded with."""
        own = self.device
        if given is None or given == own:
            return own
        if given.name == own.name and own.name not in devices.names() and given.assumed:
            found = {name: getattr(own, name) for name in given.assumed if name != "channels"}
            return devices.get(given, **found)
        if given.name == own.name and own.name in devices.names():
            usual = dataclasses.asdict(devices.get(own.name))
            stated = {*usual["assumed"]} - {*given.assumed}
            changes = {
                k: v for k, v in dataclasses.asdict(given).items() if v != usual[k] or k in stated
            }
            changes.pop("assumed", None)
            if "channel_names" in given.assumed and given.channels == own.channels:
                changes.pop("channel_names", None)
            return dataclasses.replace(own, **changes)
        warn(f"using the device as given, and not the {own.name} described beside the capture")
        return given


def journal_path(capture: Path) -> Path:
    return capture.with_name(f"{capture.name}.jsonl")


def journal_candidates(capture: Path) -> tuple[Path, Path]:
    """Where a capture's journal may be. The capture may have been compressed since it was made."""
    return journal_path(capture), capture.with_name(f"{capture.name.removesuffix('.gz')}.jsonl")


class CaptureWriter:
    """Appends bytes, breaks and events. Call it as you call the `BoardEngine`, from one thread.

    Nothing is buffered here, so killing the process loses nothing that was written. Writes are
    forced to the disk twice a second, which bounds what a power cut loses.

    Both files are locked while they are open. A capture that is overwritten waits as NAME.replaced
    until the new one closes without a fault.
    """

    def __init__(self, path: StrPath, device: str | Device, *, overwrite: bool = False) -> None:
        self.path = check_writable(path, overwrite=overwrite)
        journal = check_writable(journal_path(self.path), overwrite=overwrite)
        board = devices.get(device)
        header = {
            "format": _FORMAT,
            "version": _VERSION if board.filtered else family_of(board).since_journal,
            "start": datetime.now().astimezone().isoformat(timespec="milliseconds"),
            "device": _device_to_json(board),
        }
        self.size = 0
        self._synced = time.monotonic()
        self._replaced = _set_aside(self.path) if overwrite else []
        with ExitStack() as stack:
            mode = "w" if overwrite else "x"
            self._bytes = stack.enter_context(FileIO(self.path, mode))
            self._journal = stack.enter_context(FileIO(journal, mode))
            lock(self._bytes)
            lock(self._journal)
            self._note(header)
            self._files = stack.pop_all()

    def __enter__(self) -> "CaptureWriter":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.close(complete=kind is None)

    def write(self, data: bytes) -> None:
        self._append(self._bytes, data)

    def mark_break(self, missing_samples: int | None = None) -> None:
        if missing_samples is not None:
            missing_samples = integer("missing_samples", missing_samples, 0, _MAX_COUNT)
        self._note({"offset": self.size, "break": missing_samples})

    def mark_event(self, label: str, *, sample: int | None = None) -> None:
        if not isinstance(label, str):
            raise TypeError(f"an event's label must be a string, got {label!r}")
        place = {} if sample is None else {"sample": integer("sample", sample, 0, _MAX_COUNT)}
        self._note({"offset": self.size, "event": label, **place})

    def sync(self) -> None:
        self._synced = time.monotonic()
        for file in (self._bytes, self._journal):
            if Path(file.name).is_file():  # A pipe or a device cannot be synced.
                os.fsync(file.fileno())

    def close(self, *, complete: bool = True) -> None:
        replaced, self._replaced = self._replaced, []
        with self._files:
            if not self._bytes.closed:
                self.sync()
        for path in replaced if complete else ():
            path.unlink(missing_ok=True)

    def _note(self, entry: dict[str, Any]) -> None:
        self._append(self._journal, json.dumps(entry).encode() + b"\n")

    def _append(self, file: FileIO, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                written = file.write(rest)
                rest = rest[written:]
                self.size += written if file is self._bytes else 0
        except OSError as error:
            kept = f"{error.strerror}; the {self.size:,} bytes recorded so far are kept"
            raise OSError(error.errno, kept, str(file.name)) from error
        if time.monotonic() - self._synced >= _SYNC_SECONDS:
            self.sync()


def _set_aside(capture: Path) -> list[Path]:
    """Move a capture and its journal to a name that is free, and return where they are."""
    endings = ("" if number == 1 else f"-{number}" for number in count(1))
    names = (capture.with_name(f"{capture.name}.replaced{ending}") for ending in endings)
    free = next(name for name in names if not (name.exists() or journal_path(name).exists()))
    moves = {capture: free, journal_path(capture): journal_path(free)}
    return [Path(shutil.move(old.resolve(), new)) for old, new in moves.items() if old.is_file()]


def _device_to_json(device: Device) -> dict[str, Any]:
    fields = dataclasses.asdict(device)
    del fields["assumed"]
    if not device.filtered:  # Version 1 does not know the field.
        del fields["filtered"]
    if (packet := fields.pop("packet")) is not None:
        fields["packet"] = json.loads(packet)
    return {
        key: value.hex() if isinstance(value, bytes) else value for key, value in fields.items()
    }


def _device_from_json(fields: dict[str, Any]) -> Device:
    commands: dict[str, Any] = {
        key: bytes.fromhex(fields[key]) for key in ("start_command", "stop_command")
    }
    packet: dict[str, Any] = (
        {"packet": json.dumps(fields["packet"], sort_keys=True)} if "packet" in fields else {}
    )
    return Device(**(fields | commands | packet))


def read_journal(capture: Path) -> Journal | None:
    path = next(filter(Path.is_file, journal_candidates(capture)), None)
    if path is None:
        return None
    entries: list[Any] = []
    lines = [line for line in path.read_bytes().splitlines() if line.strip(b" \0")]
    for number, line in enumerate(lines, 1):
        try:
            entries.append(json.loads(line))
        except (ValueError, RecursionError):
            warn(f"line {number} of {path.name} is cut or damaged: left out")
    if not entries or not isinstance(entries[0], dict) or entries[0].get("format") != _FORMAT:
        return None
    check_version(path.name, entries[0].get("version"), _VERSION)
    try:
        part = "an event or a break"
        marks = sorted(map(_mark, entries[1:]), key=lambda mark: mark.offset)
        part = "the start time"
        start_time = datetime.fromisoformat(entries[0]["start"]).replace(tzinfo=None)
        part = "the device"
        return Journal(_device_from_json(entries[0]["device"]), marks, start_time)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"{path.name} has a missing or wrong field in {part}; mend it, or move it away "
            "and give --device"
        ) from error


def _mark(entry: dict[str, Any]) -> Mark:
    label = str(entry["event"]) if "event" in entry else None
    samples = entry["break"] if label is None else entry.get("sample")
    samples = None if samples is None else integer("a number of samples", samples, 0, _MAX_COUNT)
    return Mark(integer("offset", entry["offset"], 0, _MAX_COUNT), label, samples)


def read_capture(
    kind: str, chunks: Iterator[bytes], options: Options, journal: Journal | None = None
) -> Source:
    options.refuse_table_options("a board's packets", holds_counts=True)
    fs, device = options.fs, options.device
    head = b""
    while len(head) < SAMPLE_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    if not head:
        raise ValueError("the file is empty")
    if journal is not None:
        device = journal.device_or(device)
    elif device and (other := family_of(device).mistaken_for(device, head[:SAMPLE_BYTES])):
        warn(f"reading as {device.name}, but the packets look like those of {other}")
    board = device or recognize(head)
    if device is not None:
        if journal is None:
            board = family_of(device).fitted(device, head[:SAMPLE_BYTES]) or device
        _check_fit(head, board)
    elif fs is None:
        family_of(board).check_rate_is_known(board)
    if fs is None and "fs" in board.assumed:
        warn(
            f"the bytes of {board.name} do not tell their rate: taken as {board.fs:g} samples/s; "
            "give --fs (fs=)"
        )
    if journal is None:
        warn_of_made_up_scale(board, options)
    engine = BoardEngine(devices.get(board, fs=fs) if fs else board)
    origin = "option" if fs else "file" if journal else "device"

    def blocks() -> Iterator[Block]:
        yield from _replay(engine, chain([head], chunks), deque(journal.marks if journal else ()))
        decoded, skipped = engine.stats()["decoded_bytes"], engine.stats()["skipped_bytes"]
        if not engine.samples:
            raise ValueError(no_packets_message(head, board))
        if skipped > decoded:
            warn(
                f"only {decoded / (decoded + skipped):.0%} of the bytes are packets of {board.name}"
            )

    return Source(
        kind,
        engine.fs,
        board.channel_names,
        blocks(),
        engine.device,
        stats=engine.stats,
        clipped=engine.clipped,
        start_time=journal.start_time if journal else None,
        decisions=decisions(Rate(engine.fs, origin), Unit(["counts"], "layout")),
    )


def _check_fit(head: bytes, device: Device) -> None:
    """Refuse a device that finds only a few chance packets in the bytes of another board."""
    decoder = device.decoder()
    decoder.feed(head[:SAMPLE_BYTES])
    poor = 4 * decoder.stats.decoded_bytes < min(len(head), SAMPLE_BYTES)
    found = [(other.protocol, other.channels) for other in candidates(head)] if poor else []
    if found and (device.protocol, device.channels) not in found:
        raise ValueError(no_packets_message(head, device))


def _replay(engine: BoardEngine, chunks: Iterable[bytes], marks: deque[Mark]) -> Iterator[Block]:
    def apply(mark: Mark) -> Iterator[Block]:
        if mark.label is None:
            yield from engine.mark_break(mark.samples)
        else:
            engine.mark_event(mark.label, sample=mark.samples)

    offset = 0
    for chunk in chunks:
        done = 0
        while marks and marks[0].offset - offset <= len(chunk):
            mark = marks.popleft()
            yield from engine.feed(chunk[done : mark.offset - offset])
            yield from apply(mark)
            done = mark.offset - offset
        yield from engine.feed(chunk[done:])
        offset += len(chunk)
    if marks:
        warn(f"the capture is shorter than its journal says: left out {len(marks)} later marks")
    yield from engine.finish()
