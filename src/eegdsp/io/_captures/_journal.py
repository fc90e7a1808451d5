"""Captures: a board's bytes as they came, with a journal of JSON lines beside them.

The journal's first line names the device. Each later line is a break or an event at a byte offset.
Both files only ever grow, so whatever stops the writer leaves a capture that opens.
"""

import dataclasses
import json
import os
import shutil
import time
from contextlib import ExitStack
from datetime import datetime
from io import FileIO
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from eegdsp import devices
from eegdsp._checks import check_version, integer, warn
from eegdsp._output import StrPath, check_writable
from eegdsp.devices import Device, family_of

FORMAT = "eegdsp-capture"
VERSION = 2  # It adds described packets and lines. Other boards are still written as version 1.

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


class CaptureWriter:
    """Appends bytes, breaks and events. Call it as you call the `Pipeline`, from one thread.

    Nothing is buffered here, so killing the process loses nothing that was written. Writes are
    forced to the disk twice a second, which bounds what a power cut loses.

    A capture that is overwritten waits as NAME.replaced until the new one closes without a fault.
    """

    def __init__(self, path: StrPath, device: str | Device, *, overwrite: bool = False) -> None:
        self.path = check_writable(path, overwrite=overwrite)
        journal = check_writable(journal_path(self.path), overwrite=overwrite)
        board = devices.get(device)
        header = {
            "format": FORMAT,
            "version": VERSION if board.filtered else family_of(board).since_journal,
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
    """The journal beside a capture, which may have been compressed since."""
    unpacked = capture.with_name(capture.name.removesuffix(".gz"))
    path = next(filter(Path.is_file, map(journal_path, (capture, unpacked))), None)
    if path is None:
        return None
    entries: list[Any] = []
    lines = [line for line in path.read_bytes().splitlines() if line.strip(b" \0")]
    for number, line in enumerate(lines, 1):
        try:
            entries.append(json.loads(line))
        except (ValueError, RecursionError):
            warn(f"line {number} of {path.name} is cut or damaged: left out")
    if not entries or not isinstance(entries[0], dict) or entries[0].get("format") != FORMAT:
        return None
    check_version(path.name, entries[0].get("version"), VERSION)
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
