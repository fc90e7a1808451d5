"""The annotations of EDF+ and BDF+: an onset, a duration and texts, between control characters."""

import json
import math
import re
from array import array
from contextlib import suppress

from eegdsp._checks import warn
from eegdsp.io._edf._header import Header, decimal
from eegdsp.io._edf._records import Records, bytes_of

# Covers what was added to fill the last data record. MNE marks its own padding so.
PADDING_LABEL = "BAD_ACQ_SKIP"

_ESCAPE = "'["
_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14([^\0]*)" % (_SECONDS, _SECONDS))


class Annotations:
    """Gathers a file's annotations, and the time of each record, which is NaN if it has none."""

    def __init__(self, header: Header) -> None:
        self.signals = [signal for signal in header.signals if signal.holds_annotations]
        self.notes: list[tuple[float, float, str]] = []
        self.record_times = array("d")
        self._width = header.width
        self._damaged = self._not_utf8 = 0

    def add(self, records: Records) -> None:
        for signal in self.signals:
            for row in bytes_of(records, signal, self._width):
                lists = _LIST.findall(content := row.tobytes().rstrip(b"\0"))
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


def annotation(onset: float, duration: float = 0, text: str = "") -> bytes:
    """With no text, it tells the time of a record."""
    timing = f"+{decimal(onset)}" + (f"\x15{decimal(duration)}" if duration else "")
    return f"{timing}\x14{text}\x14\0".encode()


def escaped(label: str, *, is_reserved: bool) -> str:
    """The label as it is, or else spelt as in our CSV: ' and a list in JSON."""
    unfit = not label or label.startswith(_ESCAPE) or re.search(r"[\0-\x1f\ud800-\udfff]", label)
    return "'" + json.dumps([label]) if unfit or is_reserved else label


def unescaped(text: str) -> str:
    with suppress(ValueError, RecursionError):
        if text.startswith(_ESCAPE):
            (label,) = json.loads(text[1:])
            return label if isinstance(label, str) else text
    return text
