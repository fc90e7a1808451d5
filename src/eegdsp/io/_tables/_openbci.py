"""The text files of the OpenBCI GUI."""

import re

import numpy as np

from eegdsp import devices
from eegdsp.devices import Device
from eegdsp.io._options import Options
from eegdsp.io._reading import distinct
from eegdsp.io._tables._cells import Table
from eegdsp.io._tables._clock import unix_unit
from eegdsp.io._tables._counter import find_counting
from eegdsp.io._tables._layout import Layout
from eegdsp.io._tables._titles import stated_rate
from eegdsp.recording import numbered_names

_BOARDS = {8: "cyton", 16: "cyton-daisy"}
COUNTER_PERIOD = 256


def board_with(channels: int, device: Device | None) -> Device | None:
    """The profile with this file's channels; the caller's, with its gain, if it has as many."""
    if device and device.channels != channels:
        raise ValueError(
            f"it has {channels} channels, and {device.name} has {device.channels}: "
            "leave out --device (device=)"
        )
    return device or (devices.get(_BOARDS[channels]) if channels in _BOARDS else None)


def gui_layout(table: Table, options: Options) -> Layout | None:
    title = re.search(r"%\s*(OpenBCI Raw (\w+) Data|OBCI SD Convert)", table.preamble, re.I)
    keys = [name.casefold() for name in table.names]
    channels = [i for i, key in enumerate(keys) if re.fullmatch(r"exg channel \d+", key)]
    channels.sort(key=lambda column: int(keys[column].split()[-1]))
    if not channels and (keys or not (title or _has_lost_its_header(table))):
        return None
    if title and title[2] and title[2].casefold() == "aux" and not options.picks:
        raise ValueError(
            "this is the GUI's file of auxiliary data; the EEG is in the one beside it"
        )
    if not keys and "%board" in table.preamble.casefold() and not np.nansum(abs(table.numbers[0])):
        # The sample file of version 5 has zeros where the names belong.
        table.first_row, table.numbers = table.first_row + 1, table.numbers[1:]
    channels = channels or list(range(1, _unnamed_channels(table) + 1))
    board = board_with(len(channels), options.device)
    names = board.channel_names if board else numbered_names(len(channels))
    if keys and not board:  # Someone may have deleted the columns of unused channels.
        names = distinct(f"ch{int(keys[column].split()[-1]) + 1}" for column in channels)
    layout = Layout("OpenBCI GUI", channels, names, "uV", is_a_boards=True, ragged=not keys)
    layout.fs = stated_rate(table.preamble)
    counter = keys.index("sample index") if "sample index" in keys else 0
    layout.counter = None if counter in channels else counter
    layout.counter_period = COUNTER_PERIOD if len(channels) in _BOARDS else None
    for column, key in enumerate(keys[1:], 1):
        # Until version 6 the marker column, which follows the time stamp, had no name of its own.
        if key == "marker channel" or (key, keys[column - 1]) == ("other", "timestamp"):
            layout.markers.append(column)
    after = range(max(channels) + 1, table.width)
    stamps = (column for column in after if unix_unit(table.numbers[:, column]))
    layout.time = keys.index("timestamp") if "timestamp" in keys else next(stamps, None)
    if layout.time is None and not keys:
        layout.time = next(filter(table.is_clock, after), None)
        layout.time_of_day = layout.time is not None
    # With nothing to show the rate, that of the board would be a guess.
    layout.device = board if layout.fs or layout.time is not None or options.device else None
    return layout


def _has_lost_its_header(table: Table) -> bool:
    """Versions 2 to 4 write a counter, the channels, three accelerations and the time of day."""
    clock = next((i + 4 for i in (4, 8, 16) if i + 4 < table.width and table.is_clock(i + 4)), None)
    if clock is None or table.width > clock + 2:
        return False
    gentle = np.mean(np.abs(table.numbers[:, clock - 3 : clock]) < 8) > 0.9
    return bool(gentle and find_counting(table.numbers[:, 0], share=0.5))


def _unnamed_channels(table: Table) -> int:
    numbers = int(np.argmin(np.append(np.isfinite(table.numbers).any(axis=0), False))) - 1
    stated = re.search(r"%\s*number of channels\s*=\s*(\d+)", table.preamble, re.IGNORECASE)
    channels = int(stated[1]) if stated else next((n for n in (16, 8) if n <= numbers), 4)
    if not 1 <= channels <= numbers:
        raise ValueError(f"there should be {channels} channels, but rows have {numbers} values")
    return channels
