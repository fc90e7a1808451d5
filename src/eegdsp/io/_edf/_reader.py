"""Reading EDF, EDF+, BDF and BDF+: once through for the events, and again for the samples."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._edf import _openbci
from eegdsp.io._edf._header import Header, Signal, number, read_header
from eegdsp.io._edf._labels import name_in
from eegdsp.io._edf._marks import read_marks
from eegdsp.io._edf._records import bytes_of, integers, read_records
from eegdsp.io._edf._triggers import Trigger
from eegdsp.io._options import Options, flag
from eegdsp.io._reading import Columns, choose_rate, decisions, distinct, scaler
from eegdsp.io._signals import (
    device_for,
    likely_channels,
    names_a_trigger,
    picked_signals,
    unit_of,
    warn_of_left_out,
)
from eegdsp.streaming import Block, Signals, Source, Timeline, block_length, with_marks


def read_edf(file: IO[bytes], options: Options) -> Source:
    options.refuse_all_but(["unit"], "an EDF or BDF file")
    header = read_header(file)
    signals = [s for s in header.signals if s.length and not s.holds_annotations]
    if not signals:
        raise ValueError("the file holds no samples, only annotations")
    names = tuple(name_in(s.fields) if header.is_ours else s.label for s in signals)
    names = names if header.is_ours and len(set(names)) == len(names) else distinct(names)
    units, duration = [signal.unit for signal in signals], _record_duration(header, options)

    triggers = _triggers(file, header, signals)
    every = list(range(len(signals)))
    likely = every if header.is_ours else likely_channels(names, units, triggers, options)
    if not options.picks:
        warn_of_left_out([names[row] for row in every if row not in {*likely, *triggers}])
    rows = picked_signals(names, options.picks) if options.picks else likely
    rows = _at_one_rate({row: signals[row].length / duration for row in rows}, names, options)
    triggers = {row: trigger for row, trigger in triggers.items() if row not in rows}
    channels, channel_names = [signals[row] for row in rows], tuple(names[row] for row in rows)

    per_record, device = channels[0].length, device_for(rows, likely, options)
    stated = per_record / duration
    rate = choose_rate(stated, options)
    unit = unit_of(channel_names, [units[row] for row in rows], options)
    to_microvolts = scaler(unit, device)
    calibrated = _as_floats if options.unit == "counts" else _calibration(channels, channel_names)
    is_mirrored = False
    if _openbci.is_from_gui(header):
        is_mirrored = _openbci.has_mirrored_bytes(header, next(read_records(file, header))[1])
        if options.unit != "counts":
            _openbci.warn_of_scale(header, is_old=is_mirrored)

    marks = read_marks(file, header, list(triggers.values()), per_record, stated)

    def blocks() -> Iterator[Block]:
        timeline, step = Timeline(len(rows), rate.fs, stated_gaps=True), block_length(len(rows))
        for first, records in read_records(file, header):
            stored = np.stack([bytes_of(records, signal, header.width) for signal in channels])
            stored = _openbci.mirrored(stored) if is_mirrored else stored
            digital = integers(stored.reshape(len(rows), -1), header.width)
            digital = digital[:, : marks.stored - first * per_record]
            lost = np.zeros(digital.shape[1], np.int64)
            lost[::per_record] = marks.lost[first : first + len(records)]
            for at in range(0, len(lost), step):
                values = to_microvolts(calibrated(digital[:, at : at + step]))
                if lost.any():
                    yield from timeline.extend(values, lost[at : at + step])
                else:
                    yield timeline.advance(values)

    marked = with_marks(blocks(), marks.events, marks.gaps)
    source = Source(header.kind, rate.fs, channel_names, marked, device, samples=marks.samples)
    with suppress(OverflowError):
        source.start_time = header.start_time and header.start_time + timedelta(0, marks.origin)
    source.lasting_events = any(event.length for event in marks.events)
    left_out = [names[row] for row in every if row not in {*rows, *triggers}]
    columns = Columns(channel_names, markers=[names[row] for row in triggers], left_out=left_out)
    source.decisions = decisions(rate, unit, columns)
    return source


def _record_duration(header: Header, options: Options) -> float:
    text = header.fields["record duration"]
    if number(text) > 0:
        return number(text)
    if options.fs:
        return max(s.length for s in header.signals if not s.holds_annotations) / options.fs
    if number(text) != 0:
        raise ValueError(f"the header's record duration is {text!r}: give the rate with --fs (fs=)")
    warn("the header's record duration is 0: took it to be 1 s; --fs (fs=) gives the rate")
    return 1.0


def _triggers(file: IO[bytes], header: Header, signals: Sequence[Signal]) -> dict[int, Trigger]:
    named = [row for row, signal in enumerate(signals) if names_a_trigger(signal.label)]
    if header.is_ours or not named:
        return {}
    _, records = next(read_records(file, header))
    triggers = {row: Trigger(signals[row], header.width) for row in named}
    return {row: trigger for row, trigger in triggers.items() if not trigger.is_analogue(records)}


def _at_one_rate(rates: dict[int, float], names: Sequence[str], options: Options) -> list[int]:
    """The signals at `fs`, or else at the most common rate. Nothing is resampled."""
    counts, fs = Counter(rates.values()), options.fs
    if len(counts) == 1:
        return list(rates)
    if options.picks:
        each = some(f"{names[row]} has {rate:g}" for row, rate in rates.items())
        raise ValueError(f"the picks must have one rate, but {each} samples/s")
    choices = ", ".join(f"{rate:g}" for rate in sorted(counts))
    matching = [rate for rate in counts if fs is None or abs(rate - fs) <= 1e-5 * fs]
    if not matching:
        raise ValueError(f"no signal has fs={fs:g}; the rates in the file are {choices}")
    chosen = max(matching, key=lambda rate: (counts[rate], rate))
    if fs is None:
        others = [names[row] for row, rate in rates.items() if rate != chosen]
        warn(
            f"the file mixes rates ({choices}): read the signals at {chosen:g} samples/s and "
            f"left out {some(others)}; choose another rate with --fs (fs=)"
        )
    return [row for row, rate in rates.items() if rate == chosen]


def _as_floats(digital: NDArray[Any]) -> Signals:
    return digital.astype(np.float64)


def _calibration(
    channels: Sequence[Signal], names: Sequence[str]
) -> Callable[[NDArray[Any]], Signals]:
    """What turns the stored integers into each signal's own unit."""
    lines, unscaled, flat = [], [], []
    for signal, name in zip(channels, names, strict=True):
        (low, high), (bottom, top) = signal.limits("physical"), signal.limits("digital")
        for field, value in [("physical minimum", low), ("physical maximum", high)]:
            if math.isnan(value) and signal.fields[field].lower().lstrip("+-") not in (
                "nan",
                "inf",
            ):
                raise ValueError(
                    f"the header's {field} of signal {name!r} is {signal.fields[field]!r}, not a "
                    f"number; {flag('picks')} can choose the other signals"
                )
        if not abs(top - bottom) > 0 or math.isnan(high - low):
            unscaled.append(name)
            lines.append((0.0, 1.0, 0.0))
        else:
            flat += [name] * (low == high)
            lines.append((bottom, (high - low) / (top - bottom), low))
    if unscaled:
        warn(
            f"the minimum and maximum of {some(unscaled)} give no range, and so no scale: "
            "read the stored integers as they are"
        )
    if flat:
        warn(
            f"the physical minimum and maximum of {some(flat)} are equal, which makes a flat "
            "line; --unit counts (unit=) reads the stored integers"
        )
    bottoms, gains, lows = np.array(lines).T[:, :, None]

    def calibrated(digital: NDArray[Any]) -> Signals:
        values = _as_floats(digital)
        values -= bottoms
        values *= gains
        values += lows
        return values

    return calibrated
