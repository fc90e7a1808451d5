"""Reading EDF, EDF+, BDF and BDF+ with edfio."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._edf._writer import PADDING_LABEL
from eegdsp.io._options import Options
from eegdsp.io._reading import (
    Unit,
    choose_rate,
    decisions,
    distinct,
    microvolts_per,
)
from eegdsp.recording import from_annotations, trigger_events
from eegdsp.streaming import BREAK, Block, Source, Timeline, block_length, with_marks

_FIXED_HEADER = 256
_SAMPLE_COUNTS_AT = 216  # Bytes a signal in the header's fields before this one.


def is_edf(head: bytes) -> bool:
    return head.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in head[:184]


def read_edf(file: IO[bytes], options: Options) -> Source:
    import edfio

    options.refuse_all_but([], "an EDF or BDF file")
    fs, device = options.fs, options.device
    content = file.read()
    kind = "BDF" if content[0] == 0xFF else "EDF"
    try:
        if len(content) < _FIXED_HEADER or len(content) < int(content[184:192]):
            raise ValueError("it is cut short within its header")
        read = edfio.read_bdf if kind == "BDF" else edfio.read_edf
        edf = read(content, header_encoding="latin-1")
        if not edf.num_data_records or not edf.signals:
            raise ValueError("it holds no samples")
        notes = [(note.onset, note.duration or 0.0, note.text) for note in edf.annotations]
        # BioSemi's trigger inputs are the low 16 bits of this channel.
        status = [s for s in edf.signals if kind == "BDF" and s.label == "Status"]
        status = [s for s in status if microvolts_per(s.physical_dimension) is None]
        signals = _at_one_rate(_voltages([s for s in edf.signals if s not in status]), fs)
        stated, per_record = signals[0].sampling_frequency, signals[0].samples_per_data_record
        if not stated > 0 or min(s.digital_max - s.digital_min for s in signals) <= 0:
            raise ValueError("a signal has no valid rate or digital range")
        gains = [
            (s.physical_max - s.physical_min) / (s.digital_max - s.digital_min) for s in signals
        ]
        lost = np.zeros(edf.num_data_records, np.int64)
        if edf.reserved.startswith(f"{kind}+D"):
            lost = _lost_before_records(content, kind, stated, per_record)
    except (ValueError, IndexError, ArithmeticError, UnboundLocalError) as error:
        raise ValueError(f"cannot read it as {kind}: {error}") from error

    rate, stored = choose_rate(stated, options), edf.num_data_records * per_record
    samples = stored + int(np.maximum(lost, 0).sum())
    for onset, duration, text in list(notes):
        if text == PADDING_LABEL and round((onset + duration) * stated) == samples:
            padding = round(duration * stated)
            if padding < per_record:
                notes.remove((onset, duration, text))
                samples, stored = samples - padding, stored - padding
    events, gaps = from_annotations(notes, stated, samples)
    for trigger in status:
        ratio = stated / trigger.sampling_frequency
        triggers = trigger_events((trigger.digital & 0xFFFF).astype(np.float64))
        events += [event._replace(sample=round(event.sample * ratio)) for event in triggers]

    def blocks() -> Iterator[Block]:
        timeline, step = (
            Timeline(len(signals), rate.fs, stated_gaps=True),
            block_length(len(signals)),
        )
        units = np.array([[microvolts_per(s.physical_dimension) or 1.0] for s in signals])
        floors = np.array([[s.digital_min, s.physical_min] for s in signals], np.float64)
        for start in range(0, stored, step):
            stop = min(start + step, stored)
            digital = np.array([signal.digital[start:stop] for signal in signals], np.float64)
            values = ((digital - floors[:, :1]) * np.c_[gains] + floors[:, 1:]) * units
            record, within = np.divmod(np.arange(start, stop), per_record)
            yield from timeline.extend(values, np.where(within == 0, lost[record], 0))

    names = distinct(signal.label for signal in signals)
    marked = with_marks(blocks(), events, gaps)
    source = Source(kind, rate.fs, names, marked, device, samples=samples)
    source.start_time = _start_time(edf)
    source.lasting_events = any(event.length for event in events)
    source.decisions = decisions(rate, Unit([s.physical_dimension for s in signals], "file"))
    return source


def _start_time(edf: Any) -> datetime | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The two date fields often differ; EDF+'s is taken.
            return datetime.combine(edf.startdate, edf.starttime)
    except (ValueError, IndexError, OverflowError):  # Anonymised, or not a date.
        return None


def _voltages(signals: Sequence[Any]) -> Sequence[Any]:
    voltages = [signal for signal in signals if microvolts_per(signal.physical_dimension)]
    if not voltages:
        warn("no signal has a unit of voltage: all values are taken as µV")
    elif others := [signal.label for signal in signals if signal not in voltages]:
        warn(f"left out signals that are not voltages: {some(others)}")
    return voltages or signals


def _at_one_rate(signals: Sequence[Any], fs: float | None) -> Sequence[Any]:
    """The signals at `fs`, or else at the most common rate. Nothing is resampled."""
    rates = Counter(signal.sampling_frequency for signal in signals)
    if len(rates) == 1:
        return signals
    choices = ", ".join(f"{rate:g}" for rate in sorted(rates))
    matching = [rate for rate in rates if fs is None or abs(rate - fs) <= 1e-5 * fs]
    if not matching:
        raise ValueError(f"no signal has fs={fs:g}; the rates in the file are {choices}")
    chosen = max(matching, key=lambda rate: (rates[rate], rate))
    if fs is None:
        others = [signal.label for signal in signals if signal.sampling_frequency != chosen]
        warn(
            f"the file mixes rates ({choices}): read the signals at {chosen:g} samples/s and "
            f"left out {some(others)}; choose another rate with --fs (fs=)"
        )
    return [signal for signal in signals if signal.sampling_frequency == chosen]


def _lost_before_records(
    content: bytes, kind: str, fs: float, per_record: int
) -> NDArray[np.int64]:
    """Samples missing before each record of a discontinuous file; edfio keeps the times private."""
    count, width = int(content[_FIXED_HEADER - 4 : _FIXED_HEADER]), 3 if kind == "BDF" else 2
    fields = content[_FIXED_HEADER : _FIXED_HEADER * (count + 1)]
    labels = [fields[16 * i : 16 * i + 16].strip() for i in range(count)]
    lengths = fields[_SAMPLE_COUNTS_AT * count :]
    sizes = [int(lengths[8 * i : 8 * i + 8]) * width for i in range(count)]
    offset = sum(sizes[: labels.index(f"{kind} Annotations".encode())])
    records = range(_FIXED_HEADER * (count + 1), len(content) - sum(sizes) + 1, sum(sizes))
    onsets = [float(content[at + offset : content.index(b"\x14", at + offset)]) for at in records]
    starts = np.rint((np.array(onsets) - onsets[0]) * fs).astype(np.int64)
    lost: NDArray[np.int64] = np.diff(starts, prepend=-per_record) - per_record
    return lost.clip(min=BREAK)
