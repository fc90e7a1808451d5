"""Finding a table in text: its dialect, delimiter, decimal mark, header and first row.

A dialect rewrites what a serial monitor or logger saved as the lines of a plain table. A line keeps
its number, and one that the dialect does not understand is left for the parser to report.
"""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, filterfalse, islice, zip_longest

import numpy as np

from eegdsp._checks import warn
from eegdsp._native.tables import scan
from eegdsp.io._lines import BYTES_LITERAL, Lines, excerpt, legible
from eegdsp.io._options import MAX_CHANNELS, flag, microvolts_per
from eegdsp.protocols import split_fields
from eegdsp.streaming import Signals

_SAMPLE_ROWS = 1000
_BODY_ROWS = 200  # That tell the delimiter and the width.
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?i)(?<![\d:+-])(\d{1,2}):(\d\d)(?::(\d\d))?([.,]\d+|:\d{3,})?\s*([ap]m)?")
_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity)|n/?a|<na>|null|none|nil|missing|[-–—?!.]|--|\\n|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"""\s*["']?(?:%|//|```|=~=|#(?![a-z/0]+[!?]|n/a))""", re.IGNORECASE)
_MESSAGE = re.compile(r": | 0x|(?:[!:]|\.\.)$")
_QUOTED = re.compile(r'"[^"]*"')
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

_MOST_TRANSPOSED = 1 << 27  # characters
_STAMP = re.compile(
    r"\s*(?:(?P<arrow>\d\d:\d\d:\d\d[.:]\d+) ->"
    r"|\[(?:[-\d/.]+[ T])?(?P<bracket>\d\d:\d\d:\d\d(?:\.\d+)?)\])\s*"
)
# In a file, "12:30" is a time of day, "# rate: 250" a comment and "[INFO] rate: 250" a message.
_LABEL_START = re.compile(r"[^\W\d]|[\[(<]\w+[\])>]$")
_PRINTED_BYTES = re.compile(rf"""(?!b["']\s*:){BYTES_LITERAL.pattern}""")  # But not a key "b".
_SPACED_ROW = re.compile(r"\d+(?:,\d+)?(?:, -?\d+(?:,\d+)?(?:E-?\d+)?){2,}(?:, [-\d:., ]+)?\s*")
_DECORATION = re.compile(r"""[\[({<=]|[^\W\d]\w{0,64}\W?:|\bb['"]|V\b|^\$.*;$""")
_ENDED_LIST = re.compile(r"[^;,.]*[,.][^;,]*,[^;]*;")  # "1,2,3;", but not a decimal comma's "1,2;"
_NUMPY_NUMBER = re.compile(r"\bnp\.\w+\(([^()]*)\)")
_SENSOR_ROW = re.compile(
    r"""([\d.]+)\s*,\s*["']?([\w-]*/[\w/-]+|[A-Z][A-Z_]+(?=,"))["']?\s*(?:,"?(.*?)"?)?"""
)


@dataclass
class Table:
    """What the start of a file shows. A delimiter of None is any run of white space."""

    delimiter: str | None
    decimal_comma: bool = False
    width: int = 0
    first_row: int = 0  # Index into the lines.
    preamble: str = ""
    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)  # The first few, padded to `width`.
    numbers: Signals = field(default_factory=lambda: np.empty((0, 0)))  # The same; NaN for text.
    later_numbers: Signals = field(default_factory=lambda: np.empty((0, 0)))  # From here and there.
    other_streams: Sequence[str] = ()  # What the file held on lines of its own.

    def title(self, column: int) -> str:
        return "".join(self.names[column : column + 1]) or f"column {column + 1}"

    def is_blank(self, column: int) -> bool:
        titled = any(self.names[column : column + 1])
        return not titled and all(is_missing(row[column]) for row in self.rows)

    def numbers_the_rows(self, column: int) -> bool:
        return bool((np.diff(self.numbers[:, column]) == 1).all())

    def is_clock(self, column: int) -> bool:
        cells = [row[column] for row in self.rows[:20] if not is_missing(row[column])]
        return sum(clock_seconds(cell) is not None for cell in cells) > len(cells) / 2

    def sampled(self, lines: list[str]) -> "Table":
        """Take the evidence about the columns from the table's lines."""
        first = islice(filterfalse(is_filler, lines), _SAMPLE_ROWS)
        later = filterfalse(is_filler, lines[_SAMPLE_ROWS : -1 : len(lines) // 100 + 1])
        self.rows, self.numbers = self._cells_and_numbers(list(first))
        self.later_numbers = self._cells_and_numbers(list(later))[1]
        return self

    def _cells_and_numbers(self, lines: list[str]) -> tuple[list[list[str]], Signals]:
        rows = [(self.split(line) + [""] * self.width)[: self.width] for line in lines]
        numbers = np.empty((len(rows), self.width))
        numeric = [i for row in rows[:1] for i, cell in enumerate(row) if _NUMBER.fullmatch(cell)]
        if found := scan(lines, self.delimiter, self.decimal_comma, self.width, numeric, []):
            numbers[:, numeric] = found[0].T
        for column in set(range(self.width)).difference(numeric if found else ()):
            numbers[:, column] = np.array([self.number(row[column]) for row in rows], np.float64)
        return rows, numbers

    def split(self, line: str) -> list[str]:
        if '"' not in line:
            cells = list(map(str.strip, line.split(self.delimiter)))
            # An editor may have turned some of a row's tabs into spaces.
            edited = self.delimiter == "\t" and len(cells) < self.width == len(line.split())
            return line.split() if edited else cells
        reader = csv.reader(
            [line.strip(" ")], delimiter=self.delimiter or " ", skipinitialspace=True
        )
        try:
            return [cell.strip() for cell in next(reader)]
        except csv.Error as error:
            raise ValueError(f"cannot split {excerpt(line)}: {error}") from error

    def number(self, cell: str) -> float | None:
        """The value of a cell: NaN if it is missing, None if it is text."""
        text = (cell.replace(",", ".") if self.decimal_comma else cell).replace("−", "-")
        if _NUMBER.fullmatch(text):
            return float(text)
        return math.nan if is_missing(cell) else None

    def is_value(self, cell: str) -> bool:
        number = self.number(cell)
        return clock_seconds(cell) is not None if number is None else not math.isnan(number)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_filler(line: str) -> bool:
    """An empty row or a comment."""
    return not line.strip(' \t,;|"\0\xa0') or bool(_COMMENT.match(line))


def clock_seconds(cell: str) -> float | None:
    """Seconds since midnight in a time of day. A date is ignored, whatever its order."""
    found = _CLOCK.search(cell)
    if not found or re.search(r"[^\W\d_]{5}", cell):
        return None
    first, second, third, fraction, half = found.groups()
    if third is None and fraction:  # A spreadsheet's minutes:seconds.tenths
        first, second, third = "0", first, second
    hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
    seconds = float(f"{third or 0}.{(fraction or '.0')[1:]}")
    return 3600 * hours + 60 * int(second) + seconds


def find_table(head: Lines, titles: Sequence[str] = ()) -> Table | None:
    """The table that `head` begins, or None if it holds no rows of numbers."""
    content = list(
        islice(((i, x) for i, x in enumerate(head.lines) if not is_filler(x)), _SAMPLE_ROWS)
    )
    body = [line for _, line in content[len(content) // 2 :]]
    if head.unfinished and len(body) > 1:
        body.pop()
    body = body[:_BODY_ROWS]
    if not body:
        return None
    table = Table(";" if _is_one_column(body) else _find_delimiter(body))
    body_rows = [table.split(line) for line in body]
    table.width = Counter(map(len, body_rows)).most_common(1)[0][0]
    if table.width > MAX_CHANNELS:
        raise ValueError(
            f"rows have {table.width:,} cells and the limit is {MAX_CHANNELS}: a table needs "
            f"one row a sample; if it has one row a channel, give {flag('channels_in_rows')}"
        )
    table.decimal_comma = _has_decimal_commas(body_rows)

    is_value = cache(table.is_value)
    value_counts = Counter(i for row in body_rows for i, cell in enumerate(row) if is_value(cell))
    numeric = [i for i in range(table.width) if value_counts[i] > len(body_rows) / 2]
    clocks = {i for row in body_rows for i, cell in enumerate(row) if ":" in cell}
    is_data = (_is_data(table, table.split(line), numeric, clocks) for _, line in content)
    if (first := next((i for i, found in enumerate(is_data) if found), None)) is None:
        return None
    rows = [table.split(line) for _, line in content[: first + 3]]
    if _numbers_the_columns(rows[first], rows[first + 1 : first + 3], has_header=first > 0):
        first += 1
    elif first > 1 and len(rows[first - 2]) == len(rows[first - 1]) == table.width:
        # Between the header and the first good row there may be a damaged one.
        values = sum(table.is_value(rows[first - 1][i]) for i in numeric)
        first -= values >= len(numeric) / 2 and numbering(rows[first - 1]) is None
    table.first_row = content[first][0]
    above = head.lines[: table.first_row]
    table.preamble = "\n".join(above)
    table.names = list(titles) or _header(table, above, numeric, [rows[first], *body_rows])
    table.width = max(table.width, len(table.names))
    return table.sampled(head.lines[table.first_row :])


def _is_one_column(lines: list[str]) -> bool:
    """Whether rows such as -12,05 are one number with a decimal comma, and not two."""
    if not all(re.fullmatch(r"-?(?!0\d)\d+(?:,\d+)?", line.strip()) for line in lines):
        return False
    return any(re.search(r"^-0,|,0\d", line) for line in lines)


def _find_delimiter(lines: list[str]) -> str | None:
    bare = [_QUOTED.sub("q", line).strip(" ") for line in lines]

    def mostly(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in bare) > len(bare) / 2

    if mostly(";"):
        return ";"
    if mostly(r"\t") and not mostly(r",\t|\t,|,[^\t]*,"):
        return "\t"
    if mostly(r"\|"):
        return "|"
    if mostly(",") and not mostly(r"^[-+\d.]+(?:,[-+\deE]+)?(?: +[-+\d.]+(?:,[-+\deE]+)?)+$"):
        return ","
    # Rows of one cell may have a name with spaces above them.
    return None if mostly(r"\S\s+\S") else ";"


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    cells = [cell for row in rows for cell in row]
    with_comma = [c for c in cells if "," in c and _NUMBER.fullmatch(c.replace(",", "."))]
    if not with_comma:
        return False
    with_point = [c for c in cells if "." in c and _NUMBER.fullmatch(c)]
    if len(with_point) > len(with_comma):
        return False
    if all(_GROUPED.fullmatch(cell) for cell in with_comma):
        columns = zip(*(row for row in rows if len(row) == len(rows[0])), strict=True)
        for column in columns:
            if any(map(_GROUPED.fullmatch, column)) and any(
                re.fullmatch(r"-?\d+", c) for c in column
            ):
                raise ValueError(
                    f"{excerpt(with_comma[0])} may have a decimal comma or a thousands "
                    "separator: save the numbers with a decimal point and no separator"
                )
    return True


def _is_data(table: Table, row: list[str], numeric: list[int], clocks: set[int]) -> bool:
    """Whether a row is more like the samples below than like a title or a header."""
    if not numeric or len(row) <= numeric[-1] * 0.7:
        return False
    filled = [i for i in numeric if i < len(row) and not is_missing(row[i])]
    values = sum(table.is_value(row[i]) and (i in clocks or ":" not in row[i]) for i in filled)
    return values > 2 * (len(filled) - values)


def _numbers_the_columns(row: list[str], following: list[list[str]], *, has_header: bool) -> bool:
    """Whether a row is a header such as pandas writes for unnamed columns: 0, 1, 2..."""
    if not following or (numbering(row) is None and row not in (["0"], ["", "0"])):
        return False
    fractional = any(re.search("[.,]", cell) for cells in following for cell in cells)
    if len(row) > 3 or not row[0] or (fractional and len(row) > 1):
        return True
    if not has_header:
        taken = "the titles that pandas writes" if fractional else "a sample, and not as titles"
        warn(f"took the first row, {','.join(row)!r}, as {taken}: a row of titles settles it")
    return fractional and not has_header


def numbering(row: list[str]) -> int | None:
    """The cell from which a row counts up from 0 or 1, but for an odd cell, if it does."""
    names = [re.sub(r"[.,]0$", "", name) for name in "\n".join(row).rstrip().split("\n")]
    for start, first in (0, 0), (1, 0), (0, 1), (1, 1):
        wrong = sum(name != str(n) for n, name in enumerate(names[start:], first))
        untitled = not start or not names[0].isdecimal()
        if len(names) - start > 1 and wrong <= len(names) // 8 and untitled:
            return start
    return None


def _header(table: Table, above: list[str], numeric: list[int], rows: list[list[str]]) -> list[str]:
    """The column names, each with any unit from a row of units below it."""
    lines = [line for line in above if re.search(r"\w", line)]
    plain = [line for line in lines if not is_filler(line)]
    if not lines:
        return []
    names = table.split(plain[-1] if plain else lines[-1].lstrip("#%/ "))
    filled = [name for name in names if name]
    if not plain and (len(filled) != table.width or re.search("[=:]", lines[-1])):
        return []  # A comment is a header only if it fits exactly.
    if len(names) == table.width and any((table.number(name) or 0) % 1 > 0 for name in names):
        raise ValueError(f"{excerpt(lines[-1])} is neither a header nor a row of numbers")
    units = [name.strip("()[] ") for name in names]
    if len(plain) > 1 and sum(bool(microvolts_per(unit)) for unit in units) >= len(filled) / 2:
        titles = table.split(plain[-2])
        if len(titles) == len(names):
            names = [f"{a} ({b})" if b else a for a, b in zip(titles, units, strict=True)]
    setting = len(filled) < len(numeric) and re.search(r"[=:]\s*\d", lines[-1])
    message = (len(filled) == 1 or table.delimiter is None) and _MESSAGE.search(" ".join(filled))
    if setting or message or (len(filled) == 1 and len(numeric) > 2):
        return []  # A title.
    too_few = len(names) <= numeric[-1] and len(names) != len(rows[0])  # More may come later.
    unnamed_first = lines[-1][0] == '"' or numbering(names) == 0
    if too_few and len(names) == table.width - 1 and unnamed_first:
        names.insert(0, "")  # R and pandas give their column of row numbers no name.
    elif too_few and _splits_at_decimal_commas(table, len(filled), rows):
        raise ValueError(
            f"the header {excerpt(lines[-1])} has {len(names)} names but rows have "
            f"{table.width} cells; decimal commas need semicolons or quotes"
        )
    elif too_few or (table.delimiter is None and len(names) > table.width):
        if len(filled) > 1:
            warn(
                f"ignored the line {excerpt(lines[-1])}, which has {len(names)} names for "
                f"{table.width} columns"
            )
        return []  # A banner.
    return [legible(name) for name in names[:MAX_CHANNELS]]


def _splits_at_decimal_commas(table: Table, names: int, rows: list[list[str]]) -> bool:
    """Whether rows have too many cells for their names because numbers fell in two."""
    rows = [row for row in rows if len(row) == table.width]
    if table.delimiter != "," or table.width > 2 * names or any("." in c for r in rows for c in r):
        return False
    if any(re.match(r"0\d", row[0]) for row in rows):  # Whole numbers, padded with zeros.
        return False
    # Decimals have no sign; they have a single digit, or sometimes begin with 0.
    return any(
        all(map(str.isdecimal, cells))
        and (all(len(cell) == 1 for cell in cells) or any(re.match(r"0\d", cell) for cell in cells))
        for cells in list(zip(*rows, strict=True))[1:]
    )


@dataclass
class Dialect:
    """This one is a plain table already, or becomes one by a substitution."""

    pattern: str = ""
    replacement: str = ""
    titles: Sequence[str] = ()
    other_streams: Sequence[str] = ()

    def rewrite(self, line: str) -> str:
        return re.sub(self.pattern, self.replacement, line.strip(" "))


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
        dialect = Dialect(r"(?<=\d),(?=\d)", ".")  # In some countries the GUI writes "0, -12,50".
    elif mostly([_is_printed(line) for line in sample]):
        dialect = _PrintedValues(lines[:100] + sample)
    elif mostly([_mixes_separators(line) for line in sample]):
        dialect = Dialect(r"(?<! ) *[\t,;|] *|(?<=\d) +(?=[-+.\d])", ",")
    else:
        return chunks, dialect
    return (each._replace(lines=list(map(dialect.rewrite, each.lines))) for each in chunks), dialect


def _mixes_separators(line: str) -> bool:
    """As where a logger puts a cell and a tab before the "90003 520" that a board printed."""
    kinds = {gap.strip(" ")[:1] for gap in re.findall(r"(?<=\d)[ \t,;|]+(?=[-+.\d])", line)}
    # A comma may be a decimal mark, and a space may group thousands.
    grouped = re.search(r"(?<![\d.])\d{1,3} \d{3}(?!\d)", line)
    decimal = re.search(r"\d,\d", line) and not re.search(r"\.\d+,-?\d+\.|,[-\d.]+,", line)
    return len(kinds) > 1 and not grouped and not decimal and bool(split_fields(line))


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
            titles = ["" if label.isdecimal() else label for label in self._labels]
            self.titles = ["time", *titles] if self._stamped else titles
        self._pending: dict[str, str] = {}

    def rewrite(self, line: str) -> str:
        stamp, text = _stamp_and_text(line)
        prefix = f"{stamp}," if self._stamped else ""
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
        repeats = bool(values.keys() & self._pending.keys() & self._usual)
        whole = self._usual <= values.keys()
        if repeats and not whole:  # A line was lost, so the sample before is all there will be.
            row, self._pending = self._pending, values
        elif self._usual <= self._pending.keys() | values.keys():
            row, self._pending = self._pending | values, {}
        else:
            self._pending |= values
            return "#"
        return prefix + ",".join(row.get(label, "") for label in self._labels)


def _stamp_and_text(line: str) -> tuple[str, str]:
    found = _STAMP.match(line)
    stamp = re.sub(r":(\d{3})$", r".\1", found["arrow"] or found["bracket"]) if found else ""
    text = line[found.end() if found else 0 :]
    text = _PRINTED_BYTES.sub(lambda b: b[0][2:-1].replace(r"\r", "").removesuffix(r"\n"), text)
    return stamp, _NUMPY_NUMBER.sub(r"\1", text).replace("\\t", "\t")


def _fields(text: str) -> list[tuple[str, str]] | None:
    """Each number with its title, or else its place; None if the text holds anything more."""
    if not (fields := split_fields(text)):
        return None
    titled = []
    labels = map(str.strip, fields.labels)
    for place, (label, unit) in enumerate(zip(labels, fields.units, strict=True)):
        if label and not _LABEL_START.match(label):
            return None
        title = f"{label or f'ch{place + 1}'} ({unit})" if unit else label
        titled.append((title or str(place), fields.numbers[place]))
    return titled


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
    table = Table(_find_delimiter([line[:10_000] for line in lines]))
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
