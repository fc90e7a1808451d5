"""The time line of an EDF or BDF file, with its events and gaps."""

from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp.io._edf._annotations import PADDING_LABEL, Annotations, unescaped
from eegdsp.io._edf._header import Header
from eegdsp.io._edf._records import read_records
from eegdsp.io._edf._triggers import Trigger
from eegdsp.recording import Event, Gap, from_annotations
from eegdsp.streaming import BREAK, Timeline

Note = tuple[float, float, str]  # An onset and a duration in seconds, and a text.


class Marks(NamedTuple):
    events: list[Event]
    gaps: list[Gap]
    lost: NDArray[np.int64]  # Samples missing before each record, or BREAK.
    stored: int  # Samples in the records, without padding,
    samples: int  # and with the gaps between records.
    origin: float  # Seconds from the header's start time to the first sample.


def read_marks(
    file: IO[bytes], header: Header, triggers: list[Trigger], per_record: int, fs: float
) -> Marks:
    annotations = Annotations(header)
    for _, records in read_records(file, header) if triggers or annotations.signals else ():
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
    lost = Timeline(1, fs, stated_gaps=True).limited(pauses.clip(min=BREAK))
    filled = np.cumsum(lost.clip(min=0))
    if (lost == BREAK).any():
        starts = np.arange(header.records) * per_record
        notes = _moved(
            notes, (starts + np.cumsum(pauses)) / fs, (starts + filled) / fs, per_record / fs
        )

    samples = header.records * per_record + int(filled[-1])
    samples -= _take_padding(notes, samples, per_record, fs)
    events, gaps = from_annotations(notes if header.is_ours else sorted(notes), fs, samples)
    if header.is_ours:
        events = [event._replace(label=unescaped(event.label)) for event in events]
    for trigger in triggers:
        for at, label, _ in trigger.events():
            record, place = at // trigger.signal.length, at * per_record / trigger.signal.length
            events.append(Event(round(place) + int(filled[record]), label))
    return Marks(events, gaps, lost, samples - int(filled[-1]), samples, origin)


def _moved(
    notes: list[Note], stated: NDArray[np.float64], placed: NDArray[np.float64], duration: float
) -> list[Note]:
    """Where time is not filled in, a note moves with the record that it falls in or follows."""
    latest, ends = np.maximum.accumulate(stated), [*placed[1:], placed[-1] + 2 * duration]
    moved = []
    for onset, length, text in notes:
        record = max(int(np.searchsorted(latest, onset, "right")) - 1, 0)
        moved.append((min(onset - stated[record] + placed[record], ends[record]), length, text))
    return moved


def _take_padding(notes: list[Note], samples: int, per_record: int, fs: float) -> int:
    """Remove the note that marks the padding of the last record, and give its length."""
    for onset, duration, text in notes:
        padding = round(duration * fs)
        at_end = round((onset + duration) * fs) == samples
        if text == PADDING_LABEL and at_end and padding < per_record:
            notes.remove((onset, duration, text))
            return padding
    return 0
