"""Rewriting what serial monitors and loggers save as the lines of a plain table.

A line keeps its number. One that a dialect does not understand is left as it is, for the table's
reader to report.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

from eegdsp._checks import warn
from eegdsp.io._lines import Lines, excerpt
from eegdsp.io._reading import MAX_CHANNELS
from eegdsp.io._tables._cells import Table, find_delimiter, is_filler

_MOST_TRANSPOSED = 1 << 27  # characters
_STAMP = re.compile(
    r"\s*(?:(?P<arrow>\d\d:\d\d:\d\d[.:]\d+) ->"
    r"|\[(?:[-\d/.]+[ T])?(?P<bracket>\d\d:\d\d:\d\d(?:\.\d+)?)\])\s*"
)
_PYTHON_BYTES = re.compile(r"""\bb(['"])(.*?)(?:\\r|\\n)*\1""")
_FIELD = re.compile(
    r"""(?:["']?(?P<label>[^\W\d][^,;|:="'{}\[\]\t]{0,40}?)["']?\s*[:=]\s*["']?)?"""
    r"(?P<number>(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|ovf|inf))"
    r"(?: ?(?P<unit>[uµμm]?V|ms)\b)?"
    r"""(?:[\s,;|{}\[\]()<>"']+|$)""",
    re.IGNORECASE,
)
_OPENING = re.compile(r"""[\s{\[(<>"'$]*""")
_SPACED_ROW = re.compile(r"\d+(?:,\d+)?(?:, -?\d+(?:,\d+)?(?:E-?\d+)?){2,}(?:, [-\d:., ]+)?\s*")
_DECORATION = re.compile(r"""[\[({<=]|[^\W\d]\w*\W?:|\bb['"]|V\b|^\$.*;$""")
_ENDED_LIST = re.compile(r"[^;,.]*[,.][^;,]*,[^;]*;")  # "1,2,3;", but not a decimal comma's "1,2;"
_NUMPY_NUMBER = re.compile(r"\bnp\.\w+\(([^()]*)\)")
_SENSOR_ROW = re.compile(
    r"""([\d.]+)\s*,\s*["']?([\w-]*/[\w/-]+|[A-Z][A-Z_]+(?=,"))["']?\s*(?:,"?(.*?)"?)?"""
)


class Dialect:
    """This one is a plain table already."""

    titles: Sequence[str] = ()
    other_streams: Sequence[str] = ()

    def rewrite(self, line: str) -> str:
        return line


def as_plain_table(head: Lines, rest: Iterator[Lines]) -> tuple[Iterator[Lines], Dialect]:
    lines = [line for line in head.lines[:2000] if not is_filler(line)]
    sample = lines[len(lines) // 2 :][:50]

    def mostly(found: Sequence[object]) -> bool:
        return sum(map(bool, found)) > len(sample) / 2

    chunks, dialect = chain([head], rest), Dialect()
    sensors = [row[2] if (row := _SENSOR_ROW.fullmatch(line)) else "" for line in sample]
    if mostly(sensors) and any("/" in sensor or sensor == "EEG" for sensor in sensors):
        dialect = _SensorRows(lines)
    elif mostly([_SPACED_ROW.fullmatch(line) and re.search(r"\d,\d", line) for line in sample]):
        dialect = _SpacedDecimalCommas()
    elif mostly([_is_printed(line) for line in sample]):
        dialect = _PrintedValues(lines[:100] + sample)
    else:
        return chunks, dialect
    return (each._replace(lines=list(map(dialect.rewrite, each.lines))) for each in chunks), dialect


class _SpacedDecimalCommas(Dialect):
    """What the OpenBCI GUI writes in some countries: "0, -12,50, 3,25"."""

    def rewrite(self, line: str) -> str:
        return re.sub(r"(?<=\d),(?=\d)", ".", line)


class _SensorRows(Dialect):
    """A Muse export with a sensor a row: "1700000000.25, /muse/eeg, 800.1, 811.5, ...".

    Muse Direct writes the sensor as EEG, and puts its values in quotes.
    """

    def __init__(self, lines: list[str]) -> None:
        rows = list(filter(None, map(_SENSOR_ROW.fullmatch, lines)))
        paths = Counter(row[2] for row in rows)
        eeg = [path for path, _ in paths.most_common() if path.endswith(("/eeg", "EEG"))]
        self._path = eeg[0] if eeg else paths.most_common(1)[0][0]
        widths = Counter((row[3] or "").count(",") + 1 for row in rows if row[2] == self._path)
        self._width = widths.most_common(1)[0][0]
        names = ["TP9", "AF7", "AF8", "TP10"] if eeg else []
        names += [f"AUX{n + 1}" for n in range(self._width)]
        self.titles = ["timestamp", *names[: self._width], "marker"]
        self.other_streams = [p for p in paths if p != self._path and not self._is_marker(p)]

    @staticmethod
    def _is_marker(path: str) -> bool:
        return "marker" in path.casefold() or path.endswith("/annotation")

    def rewrite(self, line: str) -> str:
        if not (row := _SENSOR_ROW.fullmatch(line)):
            return line
        if row[2] == self._path:
            return f"{row[1]},{row[3]},"
        if self._is_marker(row[2]):
            note = (row[3] or "").split(",")[0].strip(" '\"")
            return f"{row[1]}{',' * self._width},{note if 'annotation' in row[2] else row[2]}"
        return ""


class _PrintedValues(Dialect):
    """Lines such as "[512, 498]", "EEG:512", "b'512\\r\\n'" and "12:00:01.250 -> 512 498"."""

    def __init__(self, sample: list[str]) -> None:
        parts = [_stamp_and_text(line) for line in sample]
        self._stamped = sum(bool(stamp) for stamp, _ in parts) > len(parts) / 2
        rows = [_fields(text) or [] for _, text in parts]
        labels = Counter(label for row in rows for label, _ in row)
        most = max(labels.values(), default=0)
        self._usual = {label for label, count in labels.items() if count > most / 2}
        self._labels: list[str] = []
        if any(not label.isdecimal() for label in self._usual):
            self._labels = [label for label, count in labels.items() if count > min(2, most / 2)]
            titles = [label * (not label.isdecimal()) for label in self._labels]
            self.titles = ["time"] * self._stamped + titles
        self._waiting: dict[str, str] = {}

    def rewrite(self, line: str) -> str:
        stamp, text = _stamp_and_text(line)
        prefix = f"{stamp}," * self._stamped
        fields = _fields(text)
        if self._labels:
            return self._by_label(prefix, text, fields)
        if fields:
            return prefix + ",".join(number for _, number in fields)
        if not self._stamped or is_filler(text):
            return text
        if not re.search(r"[^\W\d]{2}", text):
            return prefix + text
        return ",".join(["time", *re.split(r"[,;\t]", text)])  # Titles, or a message.

    def _by_label(self, prefix: str, text: str, fields: list[tuple[str, str]] | None) -> str:
        """A sample may be spread over lines, a label on each. It is whole with its usual labels."""
        values = dict(fields or ())
        if not values.keys() & self._labels or len(values) < len(fields or ()):
            is_ours = any(label in text for label in self._usual if not label.isdecimal())
            damaged = is_ours and bool(re.search(r"\d", text))
            return prefix + ",".join(["garbled"] * len(self._labels)) + ",0" if damaged else text
        repeats = bool(values.keys() & self._waiting.keys() & self._usual)
        whole = self._usual <= values.keys()
        if repeats and not whole:  # A line was lost, so the sample before is all there will be.
            row, self._waiting = self._waiting, values
        elif self._usual <= self._waiting.keys() | values.keys():
            row, self._waiting = self._waiting | values, {}
        else:
            self._waiting |= values
            return "#"
        return prefix + ",".join(row.get(label, "") for label in self._labels)


def _stamp_and_text(line: str) -> tuple[str, str]:
    found = _STAMP.match(line)
    stamp = re.sub(r":(\d{3})$", r".\1", found["arrow"] or found["bracket"]) if found else ""
    text = _PYTHON_BYTES.sub(r"\2", line[found.end() if found else 0 :])
    return stamp, _NUMPY_NUMBER.sub(r"\1", text).replace("\\t", "\t")


def _fields(text: str) -> list[tuple[str, str]] | None:
    """Each number with its label, or else its place; None if the text holds anything more."""
    if re.search(r"\([\d.]+\)", text):  # A spreadsheet's way to write a negative number.
        return None
    fields: list[tuple[str, str]] = []
    opening = _OPENING.match(text)
    at = opening.end() if opening else 0
    while at < len(text):
        if len(fields) > MAX_CHANNELS or not (found := _FIELD.match(text, at)):
            return None
        label = (found["label"] or "").strip()
        if found["unit"]:
            label = f"{label or f'ch{len(fields) + 1}'} ({found['unit']})"
        fields.append((label or str(len(fields)), found["number"].lower().replace("ovf", "nan")))
        at = found.end()
    return fields or None


def _is_printed(line: str) -> bool:
    decorated = _STAMP.match(line) or _DECORATION.search(line) or _ENDED_LIST.fullmatch(line)
    return bool(decorated and _fields(_stamp_and_text(line)[1]))


def transposed(chunks: Iterator[Lines]) -> Iterator[Lines]:
    """A table with a channel a row, turned round. It has to be held in memory."""
    lines, notes, size = [], [], 0
    for chunk in chunks:
        size += sum(map(len, chunk.lines))
        if size > _MOST_TRANSPOSED:
            raise ValueError(f"with channels in rows, the limit is {_MOST_TRANSPOSED:,} characters")
        lines += [re.sub(r"^\s*\[+|\]+,?\s*$", "", x) for x in chunk.lines if not is_filler(x)]
        notes += [line for line in chunk.lines if is_filler(line)]
    if len(lines) > MAX_CHANNELS or not lines:
        raise ValueError(f"it has {len(lines):,} rows, and may have 1 to {MAX_CHANNELS} channels")
    table = Table(find_delimiter([line[:10_000] for line in lines]))
    rows = [table.split(line) for line in lines]
    longest = max(map(len, rows))
    for line, row in zip(lines, rows, strict=True):
        if len(row) < longest / 2:
            notes.append(f"# {line}")
            if len(row) > 2 and all(map(table.is_value, row[1:])):
                warn(f"left out a row with {len(row):,} of {longest:,} cells: {excerpt(line)}")
    rows = [row for row in rows if len(row) >= longest / 2]
    if len(rows) > 1 and rows[0][1:] in ([str(n + k) for n in range(longest - 1)] for k in (0, 1)):
        rows = rows[1:]  # pandas numbers the samples.
    samples = [";".join(cells) for cells in zip_longest(*rows, fillvalue="")]
    yield Lines(1 - len(notes), notes + samples, unfinished=False)
