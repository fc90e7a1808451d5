"""BrainFlow's files, which have no titles and name neither the board nor the rate."""

from typing import NamedTuple

import numpy as np

from eegdsp.io._options import Options
from eegdsp.io._tables._cells import Table
from eegdsp.io._tables._clock import Clock, unix_unit
from eegdsp.io._tables._counter import find_counting
from eegdsp.io._tables._layout import Layout
from eegdsp.io._tables._openbci import COUNTER_PERIOD, board_with
from eegdsp.recording import numbered_names
from eegdsp.streaming import Signals


class _Board(NamedTuple):
    time: int  # The column of Unix times. Since version 4, a column of markers follows it.
    channels: int
    rates: tuple[float, ...]
    first: int = 1  # The column of the first channel.
    counter: int = 0
    names: str = ""
    step: int | None = None  # Of the counter, for a Cyton.


_MUSE = "TP9 AF7 AF8 TP10"
# From BoardShim.get_board_descr of BrainFlow 5.24. Boards with the same columns share a line.
_OPENBCI = (
    _Board(22, 8, (250, 1000), step=1),  # Cyton, by radio or by WiFi
    _Board(30, 16, (125,), step=2),  # Cyton with Daisy
    _Board(30, 16, (250, 1000)),  # the synthetic board; a Daisy by WiFi
    _Board(13, 4, (200,)),  # Ganglion
    _Board(23, 4, (1600,)),  # Ganglion by WiFi
)
_OTHERS = (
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


def brainflow_layout(table: Table, options: Options) -> Layout | None:
    if table.names and table.numbered_from is None:
        return None
    stamps = next((i for i, column in enumerate(table.numbers.T) if unix_unit(column) == 1), None)
    if not stamps:
        return None
    shift = table.numbered_from or int(_has_an_index(table, stamps))
    numbers, time = table.numbers[:, shift:], stamps - shift
    marks = numbers[:, time + 1 : time + 2]
    marked = bool(np.isfinite(marks).any())
    added = [i for i in range(shift + time + 2, table.width) if not table.is_blank(i)]
    known = _OPENBCI + _OTHERS if marked and not added else _OPENBCI
    boards = [board for board in known if board.time == time]
    if not boards or np.mean(marks == 0 if marked else 1) < 0.5:
        return None
    board = _likeliest(boards, numbers)
    if np.mean(numbers[:, board.counter] % 1 == 0) < 0.9:
        return None
    channels = [shift + board.first + i for i in range(board.channels)]
    names = tuple(board.names.split()) or numbered_names(board.channels)
    layout = Layout("BrainFlow", channels, names, "uV", is_a_boards=True)
    layout.counter, layout.time = shift + board.counter, shift + time
    layout.markers, layout.likely_rates = [shift + time + 1] * marked, board.rates
    if board.step or options.device:
        layout.device = board_with(board.channels, options.device)
        layout.names = layout.device.channel_names if layout.device else names
    layout.doubtful = added
    if board in _OPENBCI:
        layout.counter_period = COUNTER_PERIOD if board.channels > 4 else None
    else:  # Anyone's script may have written as many columns.
        others = [i for i in layout.left_out(table) if i >= shift]
        layout.doubtful = [i for i in others if _is_live(table.numbers[:, i])]
    return layout


def _has_an_index(table: Table, stamps: int) -> bool:
    """Whether pandas has put its row numbers first, though no header shows it."""
    if table.names or not table.numbers_the_rows(0):
        return False
    no_board = all(board.time != stamps for board in _OPENBCI + _OTHERS)
    return no_board or find_counting(table.numbers[:, 1], share=0.75) is not None


def _likeliest(boards: list[_Board], numbers: Signals) -> _Board:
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
