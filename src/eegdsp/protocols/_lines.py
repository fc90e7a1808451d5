"""Lines of numbers, as Arduino's serial plotter takes them. Only a host reads them: no C."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import INT32, Protocol

_LONGEST_LINE = 4096
_MOST_CHANNELS = 256
_LARGEST = 1e30  # So that no scale makes it infinite.
_FEWEST_LINES = 3
_LINES_TO_AGREE, _MOST_HELD = 16, 64  # More than a sketch's countdown or calibration prints.
_NUMBER = rb"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|nan|inf|ovf)"
_CELL = re.compile(
    rb"(?:([^\x00-\x1f,;:]{1,64}?) *:[ \t]*)??(%s)(?:[ \t]*[,;][ \t]*|[ \t]+|$)" % _NUMBER
)
_TITLES = re.compile(rb"[A-Za-z][\w-]*(?:[,\t][A-Za-z][\w-]*)+")
_LINE_END = re.compile(rb"[\r\n]")


class Line(NamedTuple):
    labels: tuple[bytes, ...]  # One for each value; empty where it has none.
    values: list[float]  # NaN where the sketch printed nan, inf or ovf.
    size: int


def parsed(text: bytes) -> Line | None:
    """None if it is anything but numbers, each with or without a label."""
    cells, at, stripped = [], 0, text.strip(b" \t")
    while at < len(stripped) and (cell := _CELL.match(stripped, at)):
        cells.append(cell)
        at = cell.end()
    if not cells or at < len(stripped):
        return None
    values = [math.nan if cell[2].endswith(b"ovf") else float(cell[2]) for cell in cells]
    return Line(tuple(cell[1] or b"" for cell in cells), values, len(text) + 1)


def usual_labels(sample: bytes) -> tuple[str, ...]:
    """The labels of the commonest kind of line, or the titles printed above it. () if none is."""
    texts = [text for text in _LINE_END.split(sample)[:-1] if 0 < len(text) <= _LONGEST_LINE]
    shapes = [line and line.labels for line in map(parsed, texts)]
    labels, count = (Counter(filter(None, shapes)).most_common(1) or [((), 0)])[0]
    if count < _FEWEST_LINES or len(labels) > _MOST_CHANNELS:
        return ()
    for text, below in zip(texts, shapes[1:], strict=False):
        titles = tuple(re.split(b"[,\t]", text))
        if below == labels and not any(labels) and len(titles) == len(labels):
            labels = titles if _TITLES.fullmatch(text) else labels
    return tuple(label.decode(errors="replace") for label in labels)


class LineDecoder:
    """Keeps the lines that have the right number of values, and the first labels to come often.

    The first line is skipped: had it lost its first digits, nothing would show it.
    """

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._unfinished, self._spoilt, self._overlong = b"", True, False
        self._labels: tuple[bytes, ...] | None = None
        self._held: list[Line] = []
        self._packets = self._lost = self._rejected = self._decoded = self._received = 0

    def decode(self, data: Any, last: bool) -> tuple[NDArray[Any], Index, Aux]:
        view = memoryview(data)
        if view.itemsize != 1:
            raise TypeError(f"data must be bytes, got items of {view.itemsize} bytes each")
        self._received += view.nbytes
        *texts, self._unfinished = _LINE_END.split(self._unfinished + view.tobytes())
        lines = [line for text in texts for line in self._take(text)]
        if last:
            lines += self._settle() if self._held else []
            self._rejected += bool(self._unfinished or self._overlong)
            self._unfinished, self._spoilt, self._overlong = b"", True, False
        elif len(self._unfinished) > _LONGEST_LINE:
            self._unfinished, self._spoilt, self._overlong = b"", True, True

        values = np.array([line.values for line in lines]).reshape(-1, self._channels)
        finite = (np.abs(values) < _LARGEST).all(axis=1)
        index = self._packets + self._lost + np.flatnonzero(finite).astype(np.int64)
        self._packets += len(index)
        self._lost += len(lines) - len(index)
        self._decoded += sum(line.size for line, kept in zip(lines, finite, strict=True) if kept)
        return values[finite].T.copy(), index, {}

    def copy_to(self, twin: "LineDecoder") -> None:
        vars(twin).update(vars(self), _held=list(self._held))

    def stats(self) -> tuple[int, int, int, int, int, int, int]:
        pending = len(self._unfinished) + sum(line.size for line in self._held)
        skipped = self._received - self._decoded - pending
        return self._packets, self._lost, 0, self._rejected, skipped, self._decoded, pending

    def _take(self, text: bytes) -> list[Line]:
        """The lines that this one makes ready."""
        spoilt, overlong = self._spoilt or len(text) > _LONGEST_LINE, self._overlong
        self._spoilt = self._overlong = False
        if not text and not overlong:  # The other half of CR LF, or a blank line.
            self._decoded += 1
            return []
        line = None if spoilt else parsed(text)
        if (
            not line
            or len(line.values) != self._channels
            or self._labels not in (None, line.labels)
        ):
            self._rejected += 1
            return []
        if self._labels is not None:
            return [line]
        self._held.append(line)
        if len(self._held) > _MOST_HELD:
            del self._held[0]
            self._rejected += 1
        alike = sum(other.labels == line.labels for other in self._held)
        return self._settle() if alike == _LINES_TO_AGREE else []

    def _settle(self) -> list[Line]:
        held, self._held = self._held, []
        self._labels = Counter(line.labels for line in reversed(held)).most_common(1)[0][0]
        kept = [line for line in held if line.labels == self._labels]
        self._rejected += len(held) - len(kept)
        return kept


class Lines(Protocol):
    name = "lines"
    default_channels, channel_choices = 1, range(1, _MOST_CHANNELS + 1)
    limits = INT32
    trial_channels = ()  # A file of text is read as a table.

    def new_decoder(self, channels: int) -> LineDecoder:
        return LineDecoder(channels)

    def encode(self, frames: Rows, aux: Mapping[str, ArrayLike], counter: int, _: int) -> bytes:
        lines = "".join(",".join(map(str, frame)) + "\r\n" for frame in frames.tolist())
        return (("\r\n" if lines and not counter else "") + lines).encode()
