"""The layouts of the tables that known programs write."""

import re
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from eegdsp import devices
from eegdsp.devices import Device, family_of
from eegdsp.io import _csv
from eegdsp.io._clock import Clock, unix_unit
from eegdsp.io._lines import Lines
from eegdsp.io._options import Options, distinct, flag
from eegdsp.io._tables._columns import Layout, general_layout, stated_rate
from eegdsp.io._tables._counter import find_counting
from eegdsp.io._tables._sniff import Table, numbering
from eegdsp.recording import numbered_names
from eegdsp.streaming import Signals

_CYTON_PROFILES = {8: "cyton", 16: "cyton-daisy"}
COUNTER_PERIOD = 256


class _Board(NamedTuple):
    """The columns that BrainFlow writes for a board."""

    time: int  # The column of Unix times. Since version 4, a column of markers follows it.
    channels: int
    rates: tuple[float, ...]
    first: int = 1  # The column of the first channel.
    counter: int = 0
    names: str = ""
    step: int | None = None  # Of the counter, for a Cyton.


_MUSE = "TP9 AF7 AF8 TP10"
_BRAINALIVE_TIME = 16  # Its markers come before the times.
# From BoardShim.get_board_descr of BrainFlow 5.24. Boards with the same columns share a line.
_OPENBCI_BOARDS = (
    _Board(22, 8, (250, 1000), step=1),  # Cyton, by radio or by WiFi
    _Board(30, 16, (125,), step=2),  # Cyton with Daisy
    _Board(30, 16, (250, 1000)),  # the synthetic board; a Daisy by WiFi
    _Board(13, 4, (200,)),  # Ganglion
    _Board(23, 4, (1600,)),  # Ganglion by WiFi
)
_OTHER_BOARDS = (
    _Board(2, 1, (250,)),  # Callibri, Synchroni Uno
    _Board(4, 2, (250,)),  # Synchroni Trio
    _Board(5, 4, (256,), names=_MUSE),  # Muse 2016
    _Board(5, 4, (250,)),  # Enophone
    _Board(6, 4, (256,), names=_MUSE),  # Muse 2 and S
    _Board(6, 4, (250,)),  # BrainBit by dongle, Explore
    _Board(9, 4, (256,), names=_MUSE),  # Muse Athena
    _Board(9, 8, (250,)),  # PiEEG, Synchroni
    _Board(10, 4, (250,), names="T3 T4 O1 O2"),  # BrainBit
    _Board(10, 8, (250, 256)),  # Notion, Crown, Explore
    _Board(11, 8, (125, 500)),  # Knight, BioListener
    _Board(15, 8, (50,)),  # AAVAA
    _Board(_BRAINALIVE_TIME, 8, (250,)),
    _Board(17, 8, (250,), first=0, counter=15, names="Fz C3 Cz C4 Pz PO7 Oz PO8"),  # Unicorn
    _Board(20, 8, (125,)),  # Knight with IMU
    _Board(23, 8, (250,)),  # NTL WiFi
    _Board(25, 23, (500,)),  # OB3000
    _Board(27, 16, (250,), first=9),  # Galea
    _Board(33, 32, (512,)),  # FreeEEG32, IronBCI
    _Board(34, 32, (250,)),  # Explore
    _Board(129, 128, (256,)),  # FreeEEG128
    # ANT Neuro, whose rate is chosen freely
    *(_Board(*pair, ()) for pair in [(12, 8), (20, 16), (32, 24), (36, 32), (60, 32), (68, 64)]),
    _Board(92, 64, ()),
)


def find_layout(table: Table, options: Options) -> Layout:
    return (
        _own_layout(table)
        or _gui_layout(table, options)
        or _opensignals_layout(table)
        or _brainflow_layout(table, options)
        or _bare_layout(table, options)
        or general_layout(table, options)
    )


def own_table(head: Lines) -> Table | None:
    """Our file as we wrote it, where nothing has to be guessed from the rows."""
    table = Table(",", first_row=1)
    if not head.lines[0].startswith(f"{_csv.FIRST_COLUMN},"):
        return None
    table.names = table.split(head.lines[0])
    table.width = len(table.names)
    return table.sampled(head.lines[1:]) if _own_channel_count(table) else None


def _own_layout(table: Table) -> Layout | None:
    """The CSV that eegdsp writes, in which a channel or an event may have any name."""
    if not (count := _own_channel_count(table)):
        return None
    names = [_csv.name_in(cell) for cell in table.names[1 : count + 1]]
    layout = Layout("eegdsp CSV", list(range(1, count + 1)), unit="uV", is_ours=True)
    layout.names = tuple(names) if len(set(names)) == count else distinct(names)
    layout.time, layout.time_unit = 0, 1.0
    layout.gap_flags, layout.markers = count + 1, [count + 2]
    layout.event_lengths = count + 3 if any(table.names[count + 3 :]) else None
    return layout


def _own_channel_count(table: Table) -> int:
    keys = [name.casefold() for name in table.names]
    while keys and not keys[-1]:
        keys.pop()
    if keys[-1:] == [_csv.LENGTH_COLUMN]:
        keys.pop()
    ours = len(keys) > 3 and (keys[0], *keys[-2:]) == (_csv.FIRST_COLUMN, *_csv.LAST_COLUMNS)
    return len(keys) - 3 if ours else 0


def board_with(channels: int, device: Device | None) -> Device | None:
    """The profile with this file's channels; the caller's, with its gain, if it has as many."""
    if device and device.channels != channels:
        raise ValueError(
            f"it has {channels} channels, and {device.name} has {device.channels}: "
            "leave out --device (device=)"
        )
    profile = _CYTON_PROFILES.get(channels)
    return device or (devices.get(profile) if profile else None)


def _gui_layout(table: Table, options: Options) -> Layout | None:
    """The text files of the OpenBCI GUI."""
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
    layout = Layout("OpenBCI GUI", channels, names, "uV", has_board_counter=True, ragged=not keys)
    layout.fs = stated_rate(table.preamble)
    counter = keys.index("sample index") if "sample index" in keys else 0
    layout.counter = None if counter in channels else counter
    layout.counter_period = COUNTER_PERIOD if len(channels) in _CYTON_PROFILES else None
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


def _opensignals_layout(table: Table) -> Layout | None:
    """BITalino's files, whose header lists each device's columns, and which of them are sensors."""
    titles, labels, sensors = (
        re.findall(r'"(.*?)"', "".join(re.findall(rf'"{key}": \[(.*?)\]', table.preamble)))
        for key in ("column", "label", "sensor")
    )
    analogue = [i for i, title in enumerate(titles[: table.width]) if title in labels]
    if titles[:1] != ["nSeq"] or len(analogue) != len(sensors):
        return None
    eeg = [i for i, sensor in zip(analogue, sensors, strict=True) if sensor.startswith("EEG")]
    table.names, channels = titles, eeg or analogue
    layout = Layout("OpenSignals", channels, distinct(titles[i] for i in channels), counter=0)
    layout.fs, layout.guessed = stated_rate(table.preamble), [] if eeg else channels
    stated = dict(re.findall(r'"(date|time)": "([^".]*)', table.preamble))
    with suppress(KeyError, ValueError):
        layout.start_time = datetime.strptime("{date} {time}".format(**stated), "%Y-%m-%d %H:%M:%S")
    return layout


def _brainflow_layout(table: Table, options: Options) -> Layout | None:
    """BrainFlow's files, which have no titles and name neither the board nor the rate."""
    numbered_from = numbering(table.names)
    if table.names and numbered_from is None:
        return None
    stamps = next((i for i, column in enumerate(table.numbers.T) if unix_unit(column) == 1), None)
    if not stamps:
        return None
    shift = numbered_from or int(_has_an_index(table, stamps))
    numbers, time = table.numbers[:, shift:], stamps - shift
    marker = time - 1 if time == _BRAINALIVE_TIME else time + 1
    marks = numbers[:, marker : marker + 1]
    marked = bool(np.isfinite(marks).any())
    added = [i for i in range(shift + time + 2, table.width) if not table.is_blank(i)]
    known = _OPENBCI_BOARDS + _OTHER_BOARDS if marked and not added else _OPENBCI_BOARDS
    boards = [board for board in known if board.time == time]
    if not boards or np.mean(marks == 0 if marked else 1) < 0.5:
        return None
    board = _likeliest_board(boards, numbers)
    if np.mean(numbers[:, board.counter] % 1 == 0) < 0.9:
        return None
    channels = [shift + board.first + i for i in range(board.channels)]
    names = tuple(board.names.split()) or numbered_names(board.channels)
    layout = Layout("BrainFlow", channels, names, "uV", has_board_counter=True)
    layout.counter, layout.time = shift + board.counter, shift + time
    layout.markers = [shift + marker] if marked else []
    layout.likely_rates = board.rates
    if board.step or options.device:
        layout.device = board_with(board.channels, options.device)
        layout.names = layout.device.channel_names if layout.device else names
    layout.guessed = added
    if board in _OPENBCI_BOARDS:
        layout.counter_period = COUNTER_PERIOD if board.channels > 4 else None
    else:  # Anyone's script may have written as many columns.
        others = [i for i in layout.left_out(table) if i >= shift]
        layout.guessed, layout.unit = [i for i in others if _is_live(table.numbers[:, i])], None
    return layout


def _has_an_index(table: Table, stamps: int) -> bool:
    """Whether pandas has put its row numbers first, though no header shows it."""
    if table.names or not table.numbers_the_rows(0):
        return False
    no_board = all(board.time != stamps for board in _OPENBCI_BOARDS + _OTHER_BOARDS)
    return no_board or find_counting(table.numbers[:, 1], share=0.75) is not None


def _likeliest_board(boards: list[_Board], numbers: Signals) -> _Board:
    """By how many columns look like signals, by the counter's step, and then by the rate."""
    counting = find_counting(numbers[:, 0], share=0.5)
    fs = Clock(numbers[:, boards[0].time], None).fs
    widest = max(board.channels for board in boards)
    live = max((i for i in range(1, widest + 1) if _is_live(numbers[:, i])), default=0)

    def misfit(board: _Board) -> tuple[bool, bool, int, float]:
        wrong_step = counting is not None and counting.step != (board.step or 1)
        slip = min((abs(rate - fs) for rate in board.rates), default=0)
        return live > board.channels, wrong_step, board.channels, slip

    return min(boards, key=misfit)


def _is_live(column: Signals) -> bool:
    return bool(np.count_nonzero(np.diff(column)) > 0.8 * len(column))


def _bare_layout(table: Table, options: Options) -> Layout | None:
    """A PC program's TXT: no header, a column a channel, and perhaps a column of event codes."""
    device = options.device
    if table.names or device is None or not family_of(device).saves_bare_tables:
        return None
    used = [i for i in range(table.width) if not table.is_blank(i)]
    if len(used) - device.channels not in (0, 1):
        if options.picks:
            return None
        raise ValueError(
            f"a TXT of {device.name} has {device.channels} columns, or one more for events; "
            f"this has {len(used)}: choose some with {flag('picks')}"
        )
    channels = used[: device.channels]
    values = np.nan_to_num(table.numbers[:, channels])
    codes = np.mean((values % 1 == 0) & (values >= 0) & (values <= device.rails[1])) > 0.99
    beyond = np.mean(np.abs(values) > 1.01 * np.max(device.scale) * device.zero) > 0.01
    if beyond and not codes and not options.unit:
        raise ValueError(
            f"the values are neither codes of {device.name} nor µV within its range: "
            f"give {flag('unit')}"
        )
    layout = Layout(f"{device.protocol} TXT", channels, device.channel_names, device=device)
    layout.unit, layout.markers = "counts" if codes else "uV", used[device.channels :]
    return layout
