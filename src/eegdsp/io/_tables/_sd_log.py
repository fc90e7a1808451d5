"""The log that a Cyton writes to its SD card, in hexadecimal counts."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, starmap

import numpy as np

from eegdsp.io._lines import Lines, excerpt
from eegdsp.io._options import Options, Rate, Unit, choose_rate, decisions
from eegdsp.io._tables._columns import Layout
from eegdsp.io._tables._layouts import COUNTER_PERIOD, board_with
from eegdsp.io._tables._parse import Problems, Rows
from eegdsp.io._tables._sniff import is_filler
from eegdsp.io._tables._timing import Timing, batches
from eegdsp.streaming import BREAK, Block, Engine, Source, in_counts

_SD_ROW = re.compile(
    r"([0-9a-f]{2}),((?:[0-9a-f]{6},){7}(?:(?:[0-9a-f]{6},){8})?[0-9a-f]{6})(?:,[0-9a-f]{0,4})*",
    re.IGNORECASE,
)
_SD_SEPARATORS = str.maketrans(";\t", ",,", ' "\0')
_RATE_NOTE = re.compile(r"%\s*SamplingFreq\W*([0-9a-f]{1,8})\b", re.IGNORECASE)


def is_sd_log(head: Lines) -> bool:
    rows = [line for line in head.lines[:100] if not is_filler(line)]
    matches = [row for row in rows if _SD_ROW.fullmatch(row.translate(_SD_SEPARATORS))]
    return len(matches) > len(rows) / 3


def read_sd_log(
    head: Lines, read_from_start: Callable[[], Iterator[Lines]], options: Options
) -> Source:
    options.refuse_table_options("an SD log", holds_counts=True)
    rows = filter(None, (_SD_ROW.fullmatch(x.translate(_SD_SEPARATORS)) for x in head.lines[:100]))
    channels = max(row[2].count(",") + 1 for row in rows)
    board = board_with(channels, options.device)
    assert board is not None
    stated = _stated_rate(read_from_start())
    if not (stated or options.fs or options.device):
        raise ValueError(
            f"this SD log does not tell its sample rate: give --fs (fs=), or --device {board.name} "
            "if the board ran at its usual 250 samples/s"
        )
    rate = choose_rate(stated, options)
    if rate.origin == "device":  # The card gets every sample, and not the half that a Daisy sends.
        rate = Rate(rate.fs * (channels // 8), rate.origin)
    engine, problems = Engine(in_counts(board, channels), rate.fs, starts_blank=True), Problems()

    def blocks() -> Iterator[Block]:
        layout = Layout("", fs=rate.fs, counter=0, counter_period=COUNTER_PERIOD)
        pieces = batches(starmap(_as_rows, _sd_rows(read_from_start(), channels, problems)))
        first = next(pieces)
        for rows, lost in Timing(layout, first, Options(), problems).place(chain([first], pieces)):
            lost[rows.breaks] = BREAK
            yield from engine.extend(rows.values, lost, counter=rows.counter)
        yield from engine.finish()
        problems.report()

    source = Source("Cyton SD log", rate.fs, board.channel_names, blocks(), board)
    source.clipped, source.decisions = engine.clipped, decisions(rate, Unit(["counts"], "layout"))
    return source


def _stated_rate(chunks: Iterator[Lines]) -> int | None:
    """Firmware 3.1.5 ends the log with its rate."""
    text = ""
    for chunk in chunks:
        text = text[-100:] + "\n".join(chunk.lines) + "\n"
        if "%" in text and (found := _RATE_NOTE.search(text)):
            return int(found[1], 16) or None
    return None


def _as_rows(texts: list[str], lines: list[int], restarts: list[int]) -> Rows:
    count = len(texts)
    table = np.frombuffer(bytes.fromhex("".join(texts).replace(",", "")), np.uint8)
    table = table.reshape(count, -1)
    words = np.zeros((count, table.shape[1] // 3, 4), np.uint8)
    words[:, :, :3] = table[:, 1:].reshape(count, -1, 3)
    counts = (words.view(">i4")[:, :, 0].T >> 8).astype(np.float64)
    rows = Rows.of(counts, np.array(lines))
    rows.breaks[restarts] = True
    return rows._replace(counter=table[:, 0].astype(np.float64))


def _sd_rows(
    chunks: Iterator[Lines], channels: int, problems: Problems
) -> Iterator[tuple[list[str], list[int], list[int]]]:
    """The counter and channels of each good row, its line, and which rows follow a stop."""
    started = stopped = in_note = False
    for chunk in chunks:
        texts: list[str] = []
        lines: list[int] = []
        restarts: list[int] = []
        for number, line in enumerate(chunk.lines, chunk.first_number):
            row = _SD_ROW.fullmatch(line) or _SD_ROW.fullmatch(line.translate(_SD_SEPARATORS))
            if row and len(row[2]) == 7 * channels - 1:
                if stopped and started:
                    restarts.append(len(texts))
                texts.append(row[1] + row[2])
                lines.append(number)
                started, stopped, in_note = True, False, False
            elif note := re.match(r"\W*%\s*(stop|start)?", line, re.IGNORECASE):
                stopped, in_note = stopped or bool(note[1]), True
            elif not is_filler(line) and started and not in_note:
                problems.note("cut or damaged rows left out", number, f", {excerpt(line)}")
        if texts:
            yield texts, lines, restarts
