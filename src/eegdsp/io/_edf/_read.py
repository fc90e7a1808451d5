"""Reading EDF, EDF+, BDF and BDF+: once through for the events, and again for the samples."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._csv import from_json_list
from eegdsp.io._edf._header import PADDING_LABEL, Header, Signal, name_in, number, read_header
from eegdsp.io._options import (
    Options,
    choose_rate,
    chosen_signals,
    decisions,
    device_for,
    distinct,
    flag,
    likely_channels,
    names_a_trigger,
    scaler,
    signal_roles,
    unit_of,
)
from eegdsp.recording import Event, Gap, from_annotations, trigger_events
from eegdsp.streaming import (
    BREAK,
    Engine,
    Losses,
    Signals,
    Source,
    block_length,
    in_microvolts,
    placed,
    with_marks,
)

_Records = NDArray[np.uint8]  # (records, bytes)
_Note = tuple[float, float, str]  # An onset and a duration in seconds, and a text.

# Larger than a block of floats: the C library then keeps their memory, and need not map it anew.
_CHUNK = 1 << 21
_SECONDS = rb"\d{1,12}(?:\.\d*)?"
# A time-stamped annotation list: an onset, a duration and texts, between control characters.
_TAL = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14([^\0]*)" % (_SECONDS, _SECONDS))

_TRIGGER_BITS = 0xFFFF  # In BioSemi's 24 bits; the others tell the state of the amplifier.

_CYTON_RANGE, _GANGLION_RANGE, _GANGLION_RATE = 187_500, 15_686, 200
_BIT_REVERSED = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], np.uint8)
_SCALE_REMEDY = "--device cyton --unit counts --scale"


def read_edf(file: IO[bytes], options: Options) -> Source:
    options.refuse_table_options("an EDF or BDF file")
    header = read_header(file)
    signals = [s for s in header.signals if s.length and not s.holds_annotations]
    if not signals:
        raise ValueError("the file holds no samples, only annotations")
    names = tuple(name_in(s.fields) if header.is_ours else s.label for s in signals)
    names = names if header.is_ours and len(set(names)) == len(names) else distinct(names)
    units, duration = [signal.unit for signal in signals], _record_duration(header, options)

    triggers = _find_triggers(file, header, signals)
    every = list(range(len(signals)))
    likely = every if header.is_ours else likely_channels(names, units, triggers, options)
    rows = likely
    if options.picks or not header.is_ours:
        rows = chosen_signals(names, units, likely, triggers, options)
    rows = _at_one_rate({row: signals[row].length / duration for row in rows}, names, options)
    triggers = {row: trigger for row, trigger in triggers.items() if row not in rows}
    channels, channel_names = [signals[row] for row in rows], tuple(names[row] for row in rows)

    per_record, device = channels[0].length, device_for(rows, likely, options)
    stated = per_record / duration
    rate = choose_rate(stated, options)
    unit = unit_of(channel_names, [units[row] for row in rows], options)
    to_microvolts = scaler(unit, device)
    calibrated = _as_floats if options.unit == "counts" else _calibration(channels, channel_names)
    is_reversed = False
    if _is_from_openbci_gui(header):
        is_reversed = _has_reversed_bits(header, next(_read_records(file, header))[1])
        if options.unit != "counts" and _stores_microvolts(header, is_old=is_reversed):
            calibrated = _as_floats

    marks = _read_marks(file, header, list(triggers.values()), channels, stated)

    def pieces() -> Iterator[tuple[Signals, Losses]]:
        step = block_length(len(rows))
        for first, records in _read_records(file, header):
            stored = np.stack([_bytes_of(records, signal, header.width) for signal in channels])
            stored = _BIT_REVERSED[stored] if is_reversed else stored
            digital = _integers(stored.reshape(len(rows), -1), header.width)
            digital = digital[:, : marks.stored - first * per_record]
            lost = np.zeros(digital.shape[1], np.int64)
            lost[::per_record] = marks.lost[first : first + len(records)]
            for at in range(0, len(lost), step):
                yield to_microvolts(calibrated(digital[:, at : at + step])), lost[at : at + step]

    blocks = placed(Engine(in_microvolts(len(rows)), rate.fs, stated_gaps=True), pieces())
    marked = with_marks(blocks, marks.events, marks.gaps)
    source = Source(header.kind, rate.fs, channel_names, marked, device, samples=marks.samples)
    with suppress(OverflowError):
        source.start_time = header.start_time and header.start_time + timedelta(0, marks.origin)
    source.lasting_events = any(event.length for event in marks.events)
    source.decisions = decisions(rate, unit, signal_roles(names, rows, triggers))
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


def _at_one_rate(rates: dict[int, float], names: Sequence[str], options: Options) -> list[int]:
    """The signals at `fs`, or else at the most common rate of EEG. Nothing is resampled."""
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
    of_eeg = Counter(rate for row, rate in rates.items() if "eeg" in names[row].casefold())
    chosen = max(matching, key=lambda rate: (of_eeg[rate], counts[rate], rate))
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
            text = signal.fields[field]
            if math.isnan(value) and text.lower().lstrip("+-") not in ("nan", "inf"):
                raise ValueError(
                    f"the header's {field} of signal {name!r} is {text!r}, not a "
                    f"number; {flag('picks')} can choose the other signals"
                )
        if not abs(top - bottom) > 0 or math.isnan(high - low):
            unscaled.append(name)
            lines.append((0.0, 1.0, 0.0))
        else:
            if low == high:
                flat.append(name)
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


def _read_records(file: IO[bytes], header: Header) -> Iterator[tuple[int, _Records]]:
    """A few records at a time, with the number of the first."""
    size = header.record_bytes
    step = max(1, _CHUNK // size)
    file.seek(header.size)
    for first in range(0, header.records, step):
        wanted = min(step, header.records - first) * size
        if len(data := file.read(wanted)) < wanted:
            raise ValueError("the file became shorter while it was read")
        yield first, np.frombuffer(data, np.uint8).reshape(-1, size)


def _bytes_of(records: _Records, signal: Signal, width: int) -> _Records:
    return records[:, signal.start * width : (signal.start + signal.length) * width]


def _integers(stored: _Records, width: int) -> NDArray[Any]:
    """The numbers that the bytes along the last axis stand for."""
    if width == 2:
        return stored.view("<i2")
    # Each is read with the byte before it, which the shift drops as it extends the sign.
    flat = np.concatenate([np.zeros(1, np.uint8), stored.ravel()])
    words = np.ndarray(stored.size // 3, "<i4", flat, strides=3)
    return np.asarray(words >> 8).reshape(*stored.shape[:-1], -1)


class _Trigger:
    """Gathers the changes of a trigger signal, whose value is the current event's code, or 0."""

    def __init__(self, signal: Signal, width: int) -> None:
        self.signal, self._width = signal, width
        self._at: list[NDArray[np.intp]] = []
        self._levels: list[NDArray[np.int64]] = []
        self._samples, self._last = 0, 1 << 24
        lowest = signal.limits("physical")[0]
        self._is_biosemi = width == 3 and signal.label.casefold() == "status" and not lowest >= 0

    def is_analogue(self, records: _Records) -> bool:
        """Whether it moves like a measured signal, whatever its name."""
        stored = self._stored(records)
        changes = len(np.flatnonzero(np.diff(stored)))
        return changes > len(stored) / 2 and len(np.unique(stored)) > 16

    def add(self, records: _Records) -> None:
        stored = self._stored(records)
        changes = np.flatnonzero(np.diff(stored, prepend=self._last))
        self._at.append(changes + self._samples)
        self._levels.append(stored[changes])
        self._samples, self._last = self._samples + len(stored), stored[-1]

    def events(self) -> list[Event]:
        """Counted in the signal's own samples."""
        at, codes = np.concatenate(self._at), self._codes(np.concatenate(self._levels))
        return [event._replace(sample=int(at[event.sample])) for event in trigger_events(codes)]

    def _stored(self, records: _Records) -> NDArray[np.int64]:
        stored = _integers(_bytes_of(records, self.signal, self._width), self._width)
        return stored.astype(np.int64).ravel() & (_TRIGGER_BITS if self._is_biosemi else -1)

    def _codes(self, stored: NDArray[np.int64]) -> NDArray[np.float64]:
        """Some programs scale the codes as the header says, and others store them as they are."""
        unscaled = (stored & _TRIGGER_BITS if self._width == 3 else stored).astype(np.float64)
        (low, high), (bottom, top) = self.signal.limits("physical"), self.signal.limits("digital")
        if self._is_biosemi or not (abs(top - bottom) > 0 and abs(high - low) > 0):
            return unscaled
        step = (high - low) / (top - bottom)
        scaled = (stored - bottom) * step + low
        whole: NDArray[np.float64] = np.rint(scaled)
        near = np.abs(scaled - whole).max() <= (abs(step) if abs(step) < 1.001 else 0) + 1e-6
        if near and len(np.unique(whole)) == len(np.unique(stored)):
            return whole
        if (unscaled == 0).any():
            return unscaled
        return np.where(np.abs(scaled) <= abs(step), 0, scaled.round(3))


def _find_triggers(
    file: IO[bytes], header: Header, signals: Sequence[Signal]
) -> dict[int, _Trigger]:
    named = [row for row, signal in enumerate(signals) if names_a_trigger(signal.label)]
    if header.is_ours or not named:
        return {}
    _, records = next(_read_records(file, header))
    triggers = {row: _Trigger(signals[row], header.width) for row in named}
    return {row: trigger for row, trigger in triggers.items() if not trigger.is_analogue(records)}


class _Marks(NamedTuple):
    """The time line of the file, with its events and gaps."""

    events: list[Event]
    gaps: list[Gap]
    lost: NDArray[np.int64]  # Samples missing before each record, or BREAK.
    stored: int  # Samples in the records, without padding,
    samples: int  # and with the gaps between records.
    origin: float  # Seconds from the header's start time to the first sample.


def _read_marks(
    file: IO[bytes], header: Header, triggers: list[_Trigger], channels: list[Signal], fs: float
) -> _Marks:
    annotations, per_record = _Annotations(header), channels[0].length
    for _, records in _read_records(file, header) if triggers or annotations.signals else ():
        annotations.add(records)
        for trigger in triggers:
            trigger.add(records)
    annotations.report()
    times = np.array(annotations.record_times)
    origin = float(np.nan_to_num(times[:1]).sum())
    notes = [(round(at - origin, 12), length, text) for at, length, text in annotations.notes]

    pauses = np.zeros(header.records, np.int64)
    if header.fields["reserved"].startswith(("EDF+D", "BDF+D")):
        known = np.flatnonzero(np.isfinite(times))  # Any other record follows the one before.
        late = np.rint((times[known] - origin) * fs) - known * per_record
        pauses[known] = np.diff(late, prepend=0).clip(-(2**40), 2**40)
    limits = Engine(in_microvolts(len(channels)), fs, stated_gaps=True)
    lost = limits.limited(pauses.clip(min=BREAK), per_record)
    filled = np.cumsum(lost.clip(min=0))
    if (lost == BREAK).any():
        starts = np.arange(header.records) * per_record
        notes = _moved_with_records(
            notes, (starts + np.cumsum(pauses)) / fs, (starts + filled) / fs, per_record / fs
        )

    samples = header.records * per_record + int(filled[-1])
    samples -= _take_padding(notes, samples, per_record, fs)
    events, gaps = from_annotations(
        notes if header.is_ours else _merged(notes, header), fs, samples
    )
    if header.is_ours:
        events = [event._replace(label=_unescaped(event.label)) for event in events]
    for trigger in triggers:
        for at, label, _ in trigger.events():
            record, place = at // trigger.signal.length, at * per_record / trigger.signal.length
            events.append(Event(round(place) + int(filled[record]), label))
    return _Marks(events, gaps, lost, samples - int(filled[-1]), samples, origin)


def _merged(notes: list[_Note], header: Header) -> list[_Note]:
    """In order. MNE repeats a note for each channel that it applies to, as "text@@channel"."""
    labels = {signal.label for signal in header.signals}
    tagged = {note for note in notes if "@@" in note[2] and note[2].rpartition("@@")[2] in labels}
    merged = {(onset, length, text.rpartition("@@")[0]) for onset, length, text in tagged}
    return sorted([*merged, *(note for note in notes if note not in tagged)])


def _moved_with_records(
    notes: list[_Note], stated: NDArray[np.float64], placed: NDArray[np.float64], duration: float
) -> list[_Note]:
    """Where time is not filled in, a note moves with the record that it falls in or follows."""
    latest, ends = np.maximum.accumulate(stated), [*placed[1:], placed[-1] + 2 * duration]
    moved = []
    for onset, length, text in notes:
        record = max(int(np.searchsorted(latest, onset, "right")) - 1, 0)
        moved.append((min(onset - stated[record] + placed[record], ends[record]), length, text))
    return moved


def _take_padding(notes: list[_Note], samples: int, per_record: int, fs: float) -> int:
    """Remove the note that marks the padding of the last record, and give its length."""
    for onset, duration, text in notes:
        padding = round(duration * fs)
        at_end = round((onset + duration) * fs) == samples
        if text == PADDING_LABEL and at_end and padding < per_record:
            notes.remove((onset, duration, text))
            return padding
    return 0


class _Annotations:
    """Gathers a file's annotations, and the time of each record, which is NaN if it has none."""

    def __init__(self, header: Header) -> None:
        self.signals = [signal for signal in header.signals if signal.holds_annotations]
        self.notes: list[_Note] = []
        self.record_times = array("d")
        self._width = header.width
        self._damaged = self._not_utf8 = 0

    def add(self, records: _Records) -> None:
        for signal in self.signals:
            for row in _bytes_of(records, signal, self._width):
                lists = _TAL.findall(content := row.tobytes().rstrip(b"\0"))
                self._damaged += bool(not lists and content.strip())
                if signal is self.signals[0]:
                    tells_time = lists and lists[0][2].startswith(b"\x14")
                    self.record_times.append(float(lists[0][0]) if tells_time else math.nan)
                for onset, duration, texts in lists:
                    for text in filter(None, texts.split(b"\x14")):
                        self.notes.append((float(onset), float(duration or 0), self._text(text)))

    def report(self) -> None:
        if self._damaged:
            warn(f"data records whose annotations are damaged, and left out: {self._damaged:,}")
        if self._not_utf8:
            warn(f"annotations that are not UTF-8 were read as Latin-1: {self._not_utf8:,}")

    def _text(self, text: bytes) -> str:
        try:
            return text.decode()
        except UnicodeDecodeError:
            self._not_utf8 += 1
            return text.decode("latin-1")


def _unescaped(text: str) -> str:
    labels = from_json_list(text)
    return labels[0] if len(labels) == 1 and labels[0] is not None else text


def _is_from_openbci_gui(header: Header) -> bool:
    """The OpenBCI GUI gives its BDF files the same header, whatever the samples are."""
    first, fields = header.signals[0], header.fields
    signature = (header.kind, fields["recording"], fields["reserved"], first.label)
    has_its_range = first.limits("physical")[1] in (_CYTON_RANGE, _GANGLION_RANGE)
    return (
        signature == ("BDF", "X X X X X", "24BIT", "EEG 1") and has_its_range and first.length > 1
    )


def _has_reversed_bits(header: Header, records: _Records) -> bool:
    """Older versions reverse the bits of each byte, which turns a smooth signal into noise."""
    eeg = [signal for signal in header.signals if signal.label.startswith("EEG")]
    stored = np.stack([_bytes_of(records, s, 3).ravel() for s in eeg if s.length == eeg[0].length])
    as_stored = np.abs(np.diff(_integers(stored, 3))).mean(axis=1)
    corrected = np.abs(np.diff(_integers(_BIT_REVERSED[stored], 3))).mean(axis=1)
    # Each channel has one vote, as one that jumps between its rails would outweigh the others.
    if found := bool((corrected < as_stored / 2).sum() > (as_stored < corrected / 2).sum()):
        warn("the OpenBCI GUI stored the bits of each byte in reverse order: put them right")
    return found


def _stores_microvolts(header: Header, *, is_old: bool) -> bool:
    """Whether the GUI wrote µV under its header for counts. Warns of either wrong scale."""
    high, start = header.signals[0].limits("physical")[1], header.start_time
    if not is_old and (not start or start.year >= 2020):
        warn(
            "from version 5 (2020) on, the OpenBCI GUI stores µV under a header that is scaled for "
            f"counts: corrected the values, which were {2**23 / high:.3g} times too small; for an "
            f"older version's, give {_SCALE_REMEDY} {high / 2**23:.4g}"
        )
        return True
    if header.signals[0].length == _GANGLION_RATE and high == _CYTON_RANGE:
        warn(
            "the OpenBCI GUI stored a Ganglion's counts under a Cyton's scale, which makes the "
            f"values {high / _GANGLION_RANGE:.3g} times too large; {_SCALE_REMEDY} 0.00187 "
            "corrects that"
        )
    return False
