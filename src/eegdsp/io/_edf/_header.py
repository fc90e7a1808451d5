"""The header of EDF and BDF: fields of text with fixed widths. Reading is tolerant."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import IO

from eegdsp._checks import warn
from eegdsp._names import some
from eegdsp.io._options import distinct

# In the equipment's place. Such a file holds only channels, and its texts may be escaped.
WRITER = "eegdsp"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
BDF_VERSION = "\xffBIOSEMI"
LARGEST_RECORD = 1 << 30  # bytes
# The annotation that covers what was added to fill the last data record. MNE marks its own so.
PADDING_LABEL = "BAD_ACQ_SKIP"

_PART = 256  # Bytes for the file's own fields, and as many for each signal's.
_FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "reserved": 44,
    "number of records": 8,
    "record duration": 8,
    "number of signals": 4,
}
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples in a record": 8,
    "reserved": 32,
}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?0?[0-9]{1,2})?", re.I)
_MICRO_SIGNS = ("\x83\xca", "\xa6\xcc", "\xe6")  # Shift-JIS, GBK and DOS, seen as Latin-1

Fields = Mapping[str, str]

_LABEL_LENGTH = _SIGNAL_FIELDS["label"]
_NAME_PREFIX = "name "
# Those who type on a Cyrillic keyboard spell C3 and P4 with the letters that look the same.
_LOOK_ALIKE = str.maketrans("АВЕКМНОРСТХаеорсх", "ABEKMHOPCTXaeopcx")  # noqa: RUF001
_TRANSLITERATION = "a b v g d e zh z i j k l m n o p r s t u f h c ch sh shch  y  e yu ya"
_CYRILLIC = dict(enumerate(_TRANSLITERATION.split(" "), ord("\N{CYRILLIC SMALL LETTER A}")))


@dataclass(frozen=True)
class Signal:
    fields: Fields
    start: int  # Its first sample within a record,
    length: int  # and how many it has there.

    @property
    def label(self) -> str:
        return self.fields["label"]

    @property
    def unit(self) -> str:
        return re.sub(f"^({'|'.join(_MICRO_SIGNS)})V$", "µV", self.fields["unit"])

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")

    def limits(self, kind: str) -> tuple[float, float]:
        """The "physical" or "digital" minimum and maximum, of which either may be NaN."""
        return number(self.fields[f"{kind} minimum"]), number(self.fields[f"{kind} maximum"])


@dataclass(frozen=True)
class Header:
    fields: Fields
    signals: Sequence[Signal]
    width: int  # bytes in a sample
    size: int
    records: int  # The whole ones that the file holds.

    @property
    def kind(self) -> str:
        return "BDF" if self.width == 3 else "EDF"

    @property
    def record_bytes(self) -> int:
        return self.width * (self.signals[-1].start + self.signals[-1].length)

    @property
    def is_ours(self) -> bool:
        return self.fields["recording"].split()[4:] == [WRITER]

    @property
    def start_time(self) -> datetime | None:
        """None if it is anonymised or not a date. The recording field has the whole year."""
        words = self.fields["recording"].upper().split()
        if words[:2] == ["STARTDATE", "X"]:
            return None
        with suppress(ValueError, OverflowError):
            hour, minute, second = map(int, re.findall(r"\d+", self.fields["start time"]))
            with suppress(ValueError, IndexError):
                d, month_name, y = words[1].split("-")
                if words[0] == "STARTDATE" and len(y) == 4:
                    month = MONTHS.index(month_name) + 1
                    return datetime(int(y), month, int(d), hour, minute, second)
            day, month, year = map(int, re.findall(r"\d+", self.fields["start date"]))
            return datetime(1985 + (year - 85) % 100, month, day, hour, minute, second)
        return None


def is_edf(head: bytes) -> bool:
    """By its version, or else, as programs put other things there, by its sizes."""
    if head.startswith((b"0       ", BDF_VERSION.encode("latin-1"))) and b"\n" not in head[:184]:
        return True
    (fields,) = _split(head, _FILE_FIELDS, 1)
    count = number(fields["number of signals"])
    return count > 0 and number(fields["header size"]) == _PART * (count + 1)


def read_header(file: IO[bytes]) -> Header:
    file_size = file.seek(0, 2)
    file.seek(0)
    if file_size < _PART:
        raise ValueError("the file is cut short within its header")
    (fields,) = _split(first := file.read(_PART), _FILE_FIELDS, 1)
    count = _count(fields, "number of signals", "")
    size, stated_size = _PART * (count + 1), number(fields["header size"])
    try:
        if file_size < size:
            raise ValueError("the file is cut short within its header")
        signals = _signals(_split(file.read(size - _PART), _SIGNAL_FIELDS, count))
    except ValueError:
        if size == stated_size:
            raise
        raise ValueError(
            f"the header's number of signals, {count}, does not agree with its header size, "
            f"{fields['header size']!r}, which must be {_PART} bytes for each and {_PART} more"
        ) from None
    if not (values := sum(signal.length for signal in signals)):
        raise ValueError("the file holds no samples")

    stated = number(fields["number of records"])
    is_wide = any(signal.limits("digital")[1] >= 2**16 for signal in signals)
    width = 3 if first[0] == 0xFF or (is_wide and file_size - size == stated * values * 3) else 2
    if fields["version"] not in ("0", BDF_VERSION):
        warn(f"the header's version is {fields['version']!r}: read it as EDF or BDF by its sizes")
    if stated_size != size:
        if stated_size > size and file_size - stated_size == stated * values * width:
            size = int(stated_size)
        else:
            warn(f"the header size is given as {fields['header size']!r}: took it to be {size}")
    records = (file_size - size) // (values * width)
    if records <= 0:
        raise ValueError("the file holds no samples: it ends before its first data record does")
    if values * width > LARGEST_RECORD:
        raise ValueError(f"a data record has more than {LARGEST_RECORD:,} bytes")
    if records != stated:
        warn(
            f"the header gives {fields['number of records']!r} as the number of records, as when "
            f"a recording is interrupted: read the {records:,} whole ones that the file holds"
        )
    return Header(fields, signals, width, size, records)


def header_bytes(fields: Fields, signals: Sequence[Fields]) -> bytes:
    sizes = {"header size": str(_PART * (len(signals) + 1)), "number of signals": str(len(signals))}
    return _joined([{**fields, **sizes}], _FILE_FIELDS) + _joined(signals, _SIGNAL_FIELDS)


def number(text: str) -> float:
    """NaN if it is none."""
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def decimal(value: float) -> str:
    """The shortest text that reads back as the value, with no exponent."""
    text = repr(float(value))
    return f"{Decimal(text):f}" if "e" in text else text.removesuffix(".0")


def _count(fields: Fields, name: str, owner: str) -> int:
    value = number(fields[name])
    if not (0 <= value < 1e8 and value.is_integer()):
        raise ValueError(f"the header's {name}{owner} is {fields[name]!r}, not a whole number")
    return int(value)


def _signals(described: Iterable[Fields]) -> list[Signal]:
    signals, start = [], 0
    for place, fields in enumerate(described, 1):
        length = _count(fields, "samples in a record", f" of signal {place} ({fields['label']!r})")
        signals.append(Signal(fields, start, length))
        start += length
    return signals


def _split(data: bytes, widths: Mapping[str, int], count: int) -> list[dict[str, str]]:
    """Each field is stored for all `count` owners before the next field begins."""
    owners: list[dict[str, str]] = [{} for _ in range(count)]
    at = 0
    for name, width in widths.items():
        for fields in owners:
            text = data[at : at + width].strip(b"\0 ").partition(b"\0")[0]
            try:
                fields[name] = text.decode().strip()
            except UnicodeDecodeError:
                fields[name] = text.decode("latin-1").strip()
            at += width
    return owners


def _joined(owners: Sequence[Fields], widths: Mapping[str, int]) -> bytes:
    texts = []
    for name, width in widths.items():
        for fields in owners:
            if len(text := fields.get(name, "")) > width:
                raise ValueError(f"the {name}, {text}, is too large for the header; write NPZ")
            texts.append(text.ljust(width))
    return "".join(texts).encode("latin-1")


def name_fields(names: Sequence[str]) -> list[Fields]:
    """The label and the transducer field of each channel.

    Other programs see the nearest label of 16 ASCII characters. The name itself goes in the
    transducer field, which we have no other use for, as a JSON string in UTF-7.
    """
    plain = [_ascii_label(name) for name in names]
    labels = distinct(plain)
    if max(map(len, labels)) > _LABEL_LENGTH:
        labels = distinct(name[: _LABEL_LENGTH - len(f"-{len(names)}")] for name in plain)
    fields: list[Fields] = []
    changed, lost = [], []
    for name, label in zip(names, labels, strict=True):
        whole = ""
        if name != label:
            changed.append(f"{name!r} as {label!r}")
            whole = _NAME_PREFIX + json.dumps(name, ensure_ascii=False).encode("utf-7").decode()
        if len(whole) > _SIGNAL_FIELDS["transducer"]:
            whole = ""
            lost.append(label)
        fields.append({"label": label, "transducer": whole})
    if changed:
        warn(
            f"a label has {_LABEL_LENGTH} ASCII characters at most: "
            f"other programs see {some(changed)}"
        )
    if lost:
        warn(f"the header has no room for the whole names of {some(lost)}; NPZ and CSV keep them")
    return fields


def name_in(fields: Fields) -> str:
    """A channel's name in a file of ours, unless someone has changed the label since."""
    label, whole = fields["label"], fields["transducer"]
    with suppress(ValueError):
        if whole.startswith(f'{_NAME_PREFIX}"'):
            name: str = json.loads(whole.removeprefix(_NAME_PREFIX).encode().decode("utf-7"))
            if label.startswith(_ascii_label(name)[: _LABEL_LENGTH - len("-9999")].strip()):
                return name
    return label


def _ascii_label(name: str) -> str:
    """Empty if no letter of the name has a Latin spelling."""
    text = unicodedata.normalize("NFKD", name.replace("µ", "u"))
    alike = text.translate(_LOOK_ALIKE)
    text = alike if alike.isascii() else "".join(map(_transliterated, text))
    text = re.sub(r"[^ -~]", "", text)[:_LABEL_LENGTH].strip()
    if any(map(str.isalpha, name)) and not any(map(str.isalpha, text)):
        return ""
    return re.sub(r"(?i)^([EB]DF) (Annotations)$", r"\1_\2", text)


def _transliterated(letter: str) -> str:
    greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(letter, ""))
    spelt = greek[1].lower() if greek else letter.lower().translate(_CYRILLIC)
    return spelt.capitalize() if letter.isupper() else spelt
