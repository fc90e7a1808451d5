"""Reading tables of numbers: CSV and the text files of other programs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain

import numpy as np

from eegdsp.io._clock import unix_unit
from eegdsp.io._lines import Lines, excerpt
from eegdsp.io._options import Options, decisions, flag, scaler, warn_of_made_up_scale
from eegdsp.io._tables._columns import Layout, override, settle_unit
from eegdsp.io._tables._layouts import find_layout, own_table
from eegdsp.io._tables._parse import Problems, RowParser
from eegdsp.io._tables._sniff import Table, as_plain_table, clock_seconds, find_table, transposed
from eegdsp.io._tables._timing import Timing, batches
from eegdsp.recording import Event
from eegdsp.streaming import BREAK, Block, Engine, Signals, Source, in_microvolts

_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d?:\d\d:\d\d")


def read_table(chunks: Iterator[Lines], options: Options) -> Source:
    table, body = _table_and_body(chunks, options)
    layout = find_layout(table, options)
    if len(layout.channels) > max(64, len(table.rows)) and not table.names and not options.picks:
        raise ValueError(
            "more columns than rows: a table needs a row a sample, a column a channel; "
            f"if it is the other way round, give {flag('channels_in_rows')}"
        )
    device, problems = override(layout, table, options), Problems()
    unit = settle_unit(layout, table, options)
    to_microvolts = scaler(unit, device)
    if device and "counts" in unit.names:
        warn_of_made_up_scale(device, options)
    pieces = batches(RowParser(table, layout, problems).parse(body))
    first = next(pieces, None)
    if first is None:
        raise ValueError("the table has no complete row")
    timing = Timing(layout, first, options, problems)
    railed = device if layout.device or "counts" in unit.names else None
    scaling = in_microvolts(len(layout.channels), railed)
    starts_blank = layout.has_board_counter or (
        not layout.is_ours and _is_far_from_zero(first.values)
    )
    engine = Engine(scaling, timing.rate.fs, layout.device, starts_blank=starts_blank)

    def blocks() -> Iterator[Block]:
        for rows, lost in timing.place(chain([first], pieces)):
            lost[rows.breaks & (lost == 0)] = BREAK
            marked = np.flatnonzero(rows.events).tolist()
            yield from engine.extend(
                to_microvolts(rows.values),
                lost,
                [Event(row, *event) for row in marked for event in rows.events[row]],
                in_gap=rows.in_gap,
                counter=None if layout.counter is None else rows.counter,
                unscaled=rows.values,
            )
        yield from engine.finish()
        problems.report()

    # A column that turned out to tell nothing is reported as left out.
    used = replace(layout, counter=layout.counter if timing.counting else None)
    used.time = layout.time if timing.clock else None
    source = Source(layout.format, timing.rate.fs, layout.names, blocks(), device)
    source.clipped = engine.clipped if railed else tuple
    source.start_time = layout.start_time or _start_time(table, used)
    source.lasting_events = layout.event_lengths is not None
    source.decisions = decisions(timing.rate, unit, used.columns(table))
    return source


def _table_and_body(chunks: Iterator[Lines], options: Options) -> tuple[Table, Iterator[Lines]]:
    chunks = transposed(chunks) if options.channels_in_rows else chunks
    written = head = next(chunks)
    if not (table := own_table(head)):
        chunks, dialect = as_plain_table(head, chunks)
        head = next(chunks)
        table = find_table(head, dialect.titles)
        if table is None:
            first = next(line for line in written.lines if line.strip())
            raise ValueError(
                f"No valid packets and no rows of numbers: it is text, from {excerpt(first)}"
            )
        table.other_streams = dialect.other_streams

    def body() -> Iterator[Lines]:  # Lazy, as a layout may still move the first row.
        skipped = table.first_row
        yield Lines(head.first_number + skipped, head.lines[skipped:], head.unfinished)
        yield from chunks

    return table, body()


def _start_time(table: Table, layout: Layout) -> datetime | None:
    """A date and time in the first rows, or else their Unix time on this computer's clock."""
    rows, times = table.rows[:7], []
    with suppress(ValueError, OverflowError, OSError):
        for cell in (row[i] for row in rows for i in [*layout.left_out(table), layout.time or 0]):
            if _DATE.match(cell):
                midnight = datetime.fromisoformat(cell[:10].replace("/", "-"))
                times.append(midnight + timedelta(0, clock_seconds(cell) or 0))
        stamps = table.numbers[: 0 if times or layout.time is None else 7, layout.time or 0]
        times += [datetime.fromtimestamp(t) for t in stamps * (unix_unit(stamps) or 0) if t > 3e8]
    usual = sorted(times)[len(times) // 2 :]  # The first may be damaged.
    return next((time for time in times if abs(time - usual[0]) < timedelta(minutes=1)), None)


def _is_far_from_zero(values: Signals) -> bool:
    """Whether electrode offsets keep these channels from ever reading 0 all at once."""
    values = np.nan_to_num(values[:, :1000])
    if len(values) < 2 or values.shape[1] < 10:
        return False
    spread = np.ptp(np.percentile(values, [10, 90], axis=1), axis=0)
    return bool((np.abs(np.median(values, axis=1)) > 5 * spread).any())
