"""Lines of numbers, as a sketch prints them: their grammar, and the protocol of such a board.

A port and a saved log are read with the same grammar. At a port, a line that Arduino's serial
plotter can draw is first taken as the plotter takes it, as stored captures rely on that. Only a
host reads lines, so there is no C.
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp.protocols._frames import Aux, Index, Rows
from eegdsp.protocols._protocol import INT32, Protocol

_LONGEST_LINE = 4096  # From a port.
_LONGEST_TEXT = 1 << 17  # Of a line in a file, which may have 1,024 labelled channels.
_MOST_CHANNELS = 256
_LARGEST = 1e30  # So that no scale makes it infinite.
_FEWEST_LINES = 3
_LINES_TO_AGREE, _MOST_HELD = 16, 64  # More than a sketch's countdown or calibration prints.
_TITLES = re.compile(rb"[A-Za-z][\w-]*(?:[,\t][A-Za-z][\w-]*)+")
_LINE_END = re.compile(rb"[\r\n]")

_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|nan|inf|ovf)"
# To the plotter, all that stands before a colon is a label, as in "gain=24 EEG:512".
_PLOTTED = re.compile(
    rf"(?:([^\x00-\x1f,;:]{{1,64}}?) *:[ \t]*)??({_NUMBER})".encode()
    + rb"(?:[ \t]*[,;][ \t]*|[ \t]+|$)|(.+)"
)
_PUNCTUATION = r"""\s,;|{}\[\]()<>"'"""  # What may stand between values.
# The brackets of "[0]:512" and of "[EEG] raw:512" belong to the label.
_NOT_A_LABEL = r"(?![\[(<]\w+[\])>][ ]*:|\[[^\W\d][^,;:=]{0,32}\][^,;:=]{0,32}:)"
_SEPARATOR = rf"(?:{_NOT_A_LABEL}[{_PUNCTUATION}])"
_OPENING = re.compile(rf"""(?:{_NOT_A_LABEL}[\s{{\[(<>"'$])*""")
_FIELD = re.compile(
    rf"""(?:  # A label, if the number cannot be read without one.
        (?P<quoted>(?<='))?
        (?P<label>(?:[^\x00-\x1f,;|:="\[\]]|\[[^,;:\[\]]{{0,32}}\]){{1,64}}?)
        (?(quoted)'?|"?)  # Outside quotes, C3' keeps its prime.
        \s*[:=]\s*(?P<quote>["']?)
    )??
    (?P<number>(?ai:{_NUMBER}))
    (?:\ ?(?P<unit>(?i:[uµμm]?V|ms))\b)?
    (?={_SEPARATOR}|$)[ \t]*[,;]?(?P<extra>{_SEPARATOR}*)
    |(?P<unreadable>.+)""",
    re.VERBOSE | re.DOTALL,
)
# A spreadsheet's way to write a negative number, and a time of day in or after brackets.
_NOT_VALUES = re.compile(r"\([\d.]+\)(?! *:)|(?:[\[(<]|\] )\d\d?:\d\d")
_WHOLE_NUMBERS = re.compile(rf"[\d{_PUNCTUATION}]+")


class Fields(NamedTuple):
    """The values of a line. A label or unit is empty where a value has none."""

    labels: tuple[str, ...]
    numbers: list[str]  # As `float` takes them. Arduino's ovf is nan.
    units: tuple[str, ...]
    punctuation: str  # Whatever is more than a plain delimiter.


def split_fields(text: str) -> Fields | None:
    """A line such as "512 498", "[512, 498]", "a:1,b:2" or "A0 = 1.5 mV"; None for any other."""
    if len(text) > _LONGEST_TEXT or _NOT_VALUES.search(text):
        return None
    opening = _OPENING.match(text)
    if not opening or not (matches := _FIELD.findall(text, opening.end())):
        return None
    _, labels, quotes, numbers, units, extras, unreadable = zip(*matches, strict=True)
    if unreadable[-1]:
        return None
    punctuation = "".join((opening[0], *quotes, *extras)).replace(" ", "").replace("\t", "")
    return Fields(labels, [n.lower().replace("ovf", "nan") for n in numbers], units, punctuation)


def whole_numbers(text: str) -> list[str] | None:
    """The quick way through a line of any length that has only digits and punctuation."""
    return re.findall(r"\d+", text) if _WHOLE_NUMBERS.fullmatch(text) else None


class Line(NamedTuple):
    # What all lines of a signal share: a label for each value, which may be empty, and then any
    # punctuation that the plotter does not take. A digit damaged into a bracket changes it.
    shape: tuple[bytes, ...]
    values: list[float]
    size: int

    @property
    def is_plotted(self) -> bool:
        return len(self.shape) == len(self.values)


def _parse_line(text: bytes) -> Line | None:
    cells = _PLOTTED.findall(text.strip(b" \t"))
    if cells and not cells[-1][2]:
        values = [float(number.replace(b"ovf", b"nan")) for _, number, _ in cells]
        return Line(tuple(cell[0] for cell in cells), values, len(text) + 1)
    fields = split_fields(text.decode(errors="replace"))
    # A decoder gives counts, so a line that states a voltage would lose its unit.
    if fields is None or "v" in "".join(fields.units).lower():
        return None
    shape = tuple(part.encode() for part in (*fields.labels, fields.punctuation))
    return Line(shape, list(map(float, fields.numbers)), len(text) + 1)


def usual_labels(sample: bytes) -> tuple[str, ...]:
    """The labels of the commonest kind of line, or the titles printed above it. () if none is."""
    texts = [text for text in _LINE_END.split(sample)[:-1] if 0 < len(text) <= _LONGEST_LINE]
    lines = list(map(_parse_line, texts))
    plotted = [line for line in lines if line and line.is_plotted]
    # Messages such as "t=120" may outnumber the plotter's lines, but damage makes few of those.
    voters = plotted if len(plotted) >= max(_FEWEST_LINES, len(lines) / _LINES_TO_AGREE) else lines
    kinds = Counter((line.shape, len(line.values)) for line in voters if line)
    (shape, channels), count = (kinds.most_common(1) or [(((), 0), 0)])[0]
    if count < _FEWEST_LINES or channels > _MOST_CHANNELS:
        return ()
    labels = shape[:channels]
    for text, below in zip(texts, lines[1:], strict=False):
        if not any(labels) and below and below.shape == shape and _TITLES.fullmatch(text):
            titles = tuple(re.split(b"[,\t]", text))
            labels = titles if len(titles) == channels else labels
    return tuple(label.decode(errors="replace") for label in labels)


class LineDecoder:
    """Keeps the lines that have the right number of values, and the first shape to come often.

    The first line is skipped: had it lost its first digits, nothing would show it.
    """

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._unfinished, self._partial, self._overlong = b"", True, False
        self._shape: tuple[bytes, ...] | None = None
        self._held: list[Line] = []
        self._packets = self._lost = self._rejected = self._decoded = self._received = 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"_spoilt": "_partial", "_labels": "_shape"}  # Since the pickles of 0.2.
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})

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
            self._unfinished, self._partial, self._overlong = b"", True, False
        elif len(self._unfinished) > _LONGEST_LINE:
            self._unfinished, self._partial, self._overlong = b"", True, True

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
        partial, overlong = self._partial or len(text) > _LONGEST_LINE, self._overlong
        self._partial = self._overlong = False
        if not text and not overlong:  # The other half of CR LF, or a blank line.
            self._decoded += 1
            return []
        line = None if partial else _parse_line(text)
        if not line or len(line.values) != self._channels or self._shape not in (None, line.shape):
            self._rejected += 1
            return []
        if self._shape is not None:
            return [line]
        if line.is_plotted:  # Any other lines so far were messages.
            self._rejected += sum(not other.is_plotted for other in self._held)
            self._held = [other for other in self._held if other.is_plotted]
        self._held.append(line)
        if len(self._held) > _MOST_HELD:
            del self._held[0]
            self._rejected += 1
        alike = sum(other.shape == line.shape for other in self._held)
        return self._settle() if alike == _LINES_TO_AGREE else []

    def _settle(self) -> list[Line]:
        held, self._held = self._held, []
        self._shape = Counter(line.shape for line in reversed(held)).most_common(1)[0][0]
        kept = [line for line in held if line.shape == self._shape]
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
