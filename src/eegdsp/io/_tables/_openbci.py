"""The text files of OpenBCI boards: the GUI's layouts, BrainFlow's, and the SD card's log."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from eegdsp import devices
from eegdsp._checks import warn
from eegdsp.devices import Device
from eegdsp.io._lines import Lines, excerpt
from eegdsp.io._reading import choose_rate
from eegdsp.io._tables._cells import Table, is_filler
from eegdsp.io._tables._columns import Layout, stated_rate, unix_unit
from eegdsp.io._tables._timing import RowCounter, find_counter
from eegdsp.recording import numbered_names
from eegdsp.streaming import BREAK, Block, RailCounter, Source, Timeline

_BOARDS = {8: "cyton", 16: "cyton-daisy"}
_COUNTER_MODULUS = 256
# Columns in a BrainFlow file: (EEG channels, step of the counter, samples/s)
_BRAINFLOW = {24: (8, 1, 250.0), 32: (16, 2, 125.0)}
_SD_ROW = re.compile(
    r"([0-9a-f]{2}),((?:[0-9a-f]{6},){7}(?:(?:[0-9a-f]{6},){8})?[0-9a-f]{6})(?:,[0-9a-f]{0,4})*",
    re.IGNORECASE,
)
_SD_SEPARATORS = str.maketrans(";\t", ",,", ' "\0')


def _board(channels: int, device: Device | None) -> Device | None:
    """The profile with this file's channels; the caller's, with its gain, if it has as many."""
    if device and device.channels != channels:
        raise ValueError(f"it has {channels} channels, and {device.name} has {device.channels}")
    return device or (devices.get(_BOARDS[channels]) if channels in _BOARDS else None)


def _layout(name: str, table: Table, channels: list[int], device: Device | None) -> Layout:
    board = _board(len(channels), device)
    names = board.channel_names if board else numbered_names(len(channels))
    modulus = _COUNTER_MODULUS if len(channels) in _BOARDS else None
    keys = [title.casefold() for title in table.names]
    column = keys.index("sample index") if "sample index" in keys else 0
    counter = find_counter(table.numbers[:, column], share=0.5, modulus=modulus)
    counted = (column, counter) if counter and column not in channels else None
    return Layout(name, channels, names, counter=counted, device=board)


def gui_layout(table: Table, device: Device | None) -> Layout | None:
    title = re.search(r"%\s*(OpenBCI Raw (\w+) Data|OBCI SD Convert)", table.preamble, re.I)
    keys = [name.casefold() for name in table.names]
    channels = [i for i, key in enumerate(keys) if re.fullmatch(r"exg channel \d+", key)]
    channels.sort(key=lambda column: int(keys[column].split()[-1]))
    if not channels and (not title or keys):
        return None
    if title and title[2] and title[2].casefold() == "aux":
        raise ValueError(
            "this is the GUI's file of auxiliary data; the EEG is in the one beside it"
        )
    if not keys and "%board" in table.preamble.casefold() and not np.nansum(abs(table.numbers[0])):
        # The sample file of version 5 has zeros where the names belong.
        table.first_row, table.numbers = table.first_row + 1, table.numbers[1:]
    channels = channels or list(range(1, _unnamed_channels(table) + 1))
    layout = _layout("OpenBCI GUI", table, channels, device)
    layout.fs = stated_rate(table.preamble)
    layout.ragged = not keys
    for column, key in enumerate(keys[1:], 1):
        # Until version 6 the marker column, which follows the time stamp, had no name of its own.
        if key == "marker channel" or (key, keys[column - 1]) == ("other", "timestamp"):
            layout.markers.append(column)
    if "timestamp" in keys and (layout.fs is None or layout.counter):
        layout.time_is_advisory = layout.fs is not None
        layout.time = keys.index("timestamp")
        layout.time_unit = unix_unit(table.numbers[:, layout.time])
    if layout.fs is None and layout.time is None and device is None:
        layout.device = None  # Its rate would be a guess.
    return layout


def _unnamed_channels(table: Table) -> int:
    numbers = int(np.argmin(np.append(np.isfinite(table.numbers).any(axis=0), False))) - 1
    stated = re.search(r"%\s*number of channels\s*=\s*(\d+)", table.preamble, re.IGNORECASE)
    channels = int(stated[1]) if stated else next((n for n in (16, 8) if n <= numbers), 4)
    if not 1 <= channels <= numbers:
        raise ValueError(f"there should be {channels} channels, but rows have {numbers} values")
    return channels


def brainflow_layout(table: Table, device: Device | None) -> Layout | None:
    """No header; a counter first, and a Unix time and a marker last."""
    stamps = [i for i in range(table.width - 1) if unix_unit(table.numbers[:, i]) == 1]
    width = stamps[0] + 2 if stamps else 0
    if table.names or width < 8 or np.isfinite(table.numbers[:, width:]).any():
        return None
    if width not in _BRAINFLOW:
        raise ValueError(
            f"this looks like a BrainFlow file, but with {width} columns it is not a Cyton's: "
            "add a first line that names them, with Other for those that are not EEG"
        )
    channels, step, fs = _BRAINFLOW[width]
    layout = _layout("BrainFlow", table, list(range(1, channels + 1)), device)
    layout.markers, layout.time, layout.time_unit = [width - 1], width - 2, 1.0
    if layout.counter is None or layout.counter[1].step == step:
        layout.fs = fs
    elif device is None:
        layout.device = None  # Another board with as many columns.
    return layout


def is_sd_log(head: Lines) -> bool:
    rows = [line for line in head.lines[:100] if not is_filler(line)]
    matches = [row for row in rows if _SD_ROW.fullmatch(row.translate(_SD_SEPARATORS))]
    return len(matches) > len(rows) / 3


def read_sd_log(
    head: Lines, rest: Iterator[Lines], fs: float | None, device: Device | None
) -> Source:
    rows = filter(None, (_SD_ROW.fullmatch(x.translate(_SD_SEPARATORS)) for x in head.lines[:100]))
    channels = max(row[2].count(",") + 1 for row in rows)
    board = _board(channels, device)
    assert board is not None
    if fs is None and device is None:
        raise ValueError(
            f"an SD log does not tell its sample rate: give --fs (fs=), or --device {board.name} "
            "if the board ran at its usual 250 samples/s"
        )
    # The card gets every sample, and not the half that a Daisy sends by radio.
    rate = fs or choose_rate(None, None, device) * (channels // 8)
    rails = RailCounter(board, channels)

    def blocks() -> Iterator[Block]:
        timeline, counter = Timeline(channels, rate), RowCounter(1, _COUNTER_MODULUS)
        for texts, restarts in _sd_rows(chain([head], rest), channels):
            table = np.frombuffer(bytes.fromhex("".join(texts).replace(",", "")), np.uint8)
            table = table.reshape(len(texts), -1)
            words = np.zeros((len(texts), channels, 4), np.uint8)
            words[:, :, :3] = table[:, 1:].reshape(len(texts), channels, 3)
            counts = (words.view(">i4")[:, :, 0].T >> 8).astype(np.int32)
            lost = counter.lost(table[:, 0].astype(np.float64))
            lost[restarts] = BREAK
            rails.add(counts)
            yield from timeline.extend(board.to_microvolts(counts), lost)

    return Source("Cyton SD log", rate, board.channel_names, blocks(), board, clipped=rails.totals)


def _sd_rows(chunks: Iterator[Lines], channels: int) -> Iterator[tuple[list[str], list[int]]]:
    """The counter and channels of each good row, and which rows follow a stop."""
    damaged, first, started, stopped, in_note = 0, "", False, False, False
    for chunk in chunks:
        texts: list[str] = []
        restarts: list[int] = []
        for number, line in enumerate(chunk.lines, chunk.first_number):
            row = _SD_ROW.fullmatch(line) or _SD_ROW.fullmatch(line.translate(_SD_SEPARATORS))
            if row and len(row[2]) == 7 * channels - 1:
                restarts += [len(texts)] if stopped and started else []
                texts.append(row[1] + row[2])
                started, stopped, in_note = True, False, False
            elif note := re.match(r"\W*%\s*(stop|start)?", line, re.IGNORECASE):
                stopped, in_note = stopped or bool(note[1]), True
            elif not is_filler(line) and started and not in_note:
                damaged, first = damaged + 1, first or f"line {number}, {excerpt(line)}"
        if texts:
            yield texts, restarts
    if damaged:
        warn(f"cut or damaged rows left out: {damaged}, the first on {first}")
