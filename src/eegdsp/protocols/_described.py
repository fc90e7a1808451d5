"""Packets that are described and not programmed: a user's own, and those of Chords.

docs/own-board.md says how their parts are written.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegdsp._checks import check_keys, integer, one_of
from eegdsp._native import host as native
from eegdsp.protocols._frames import Aux, DecoderStats, Index, Rows
from eegdsp.protocols._protocol import Number, Protocol, big_endian, broadcast, integers

SUM, XOR, CRC, REFLECTED_CRC = range(4)  # as in eegdsp_described.h


class Checksum(NamedTuple):
    """A CRC's numbers are written as catalogues of CRCs write them, also if it is reflected."""

    kind: int
    size: int  # in bytes
    polynomial: int = 0
    initial: int = 0
    final_xor: int = 0

    def c_fields(self) -> dict[str, int]:
        def reflected(value: int) -> int:
            bits = f"{value:0{8 * self.size}b}"
            return int(bits[::-1], 2) if self.kind == REFLECTED_CRC else value

        return {
            "kind": self.kind,
            "polynomial": reflected(self.polynomial),
            "initial": reflected(self.initial),
            "final_xor": self.final_xor,
        }


CHECKSUMS = {
    "sum8": Checksum(SUM, 1),
    "sum8-inverted": Checksum(SUM, 1, final_xor=0xFF),
    "sum8-negated": Checksum(SUM, 1, initial=0xFF, final_xor=0xFF),  # -s is ~(s - 1).
    "sum16": Checksum(SUM, 2),
    "xor8": Checksum(XOR, 1),
    "crc8": Checksum(CRC, 1, 0x07),
    "crc8-maxim": Checksum(REFLECTED_CRC, 1, 0x31),
    "crc16-ccitt-false": Checksum(CRC, 2, 0x1021, 0xFFFF),
    "crc16-xmodem": Checksum(CRC, 2, 0x1021),
    "crc16-kermit": Checksum(REFLECTED_CRC, 2, 0x1021),
    "crc16-modbus": Checksum(REFLECTED_CRC, 2, 0x8005, 0xFFFF),
    "crc16-arc": Checksum(REFLECTED_CRC, 2, 0x8005),
    "crc32": Checksum(REFLECTED_CRC, 4, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF),
}


MAX_PACKET_SIZE = 512  # EEGDSP_DESCRIBED_MAX_SIZE
_MAX_MARK_SIZE = 4
_TYPE = re.compile(r"(uint|int|float)(8|16|24|32)(be|le)?")


class Part(NamedTuple):
    kind: str  # The key that it is written with.
    size: int  # of one value, in bytes
    little_endian: bool = False
    number: str = "uint"  # or "int" or "float"
    repeat: int = 1
    bits: int = 0
    name: str = ""
    mark: bytes = b""
    checksum: Checksum = CHECKSUMS["sum8"]
    first: int = 0  # The offset that a checksum starts at.

    @property
    def limits(self) -> tuple[int, int]:
        """Of a count. That of a float is its bits."""
        bits = self.bits or 8 * self.size
        low = 0 if self.number == "uint" else -(2 ** (bits - 1))
        return low, low + 2**bits - 1


def hex_bytes(name: str, given: object) -> bytes:
    if isinstance(given, str):
        digits = re.sub(r"(?i)\b0x|[\s,]", "", given)
        words = re.split(r"[\s,]+", given.strip())
        if re.fullmatch("[0-9A-Fa-f]+", digits) and not any(len(word) % 2 for word in words):
            return bytes.fromhex(digits)
    raise ValueError(f'{name} must be hexadecimal bytes in quotes, as "A5 5A"; got {given!r:.80}')


def _parts_of(description: object) -> tuple[Part, ...]:
    if not isinstance(description, list | tuple) or not 0 < len(description) <= MAX_PACKET_SIZE:
        raise ValueError(f"packet must be a list of its parts, in order; got {description!r:.80}")
    parts: list[Part] = []
    for number, entry in enumerate(description, 1):
        try:
            parts.append(_part(entry))
            _check_place(parts[-1], parts[:-1])
        except (ValueError, TypeError) as error:
            raise ValueError(f"packet part {number}: {error}") from None
    if not any(part.kind == "samples" for part in parts):
        raise ValueError('packet needs a part for the channels, such as {"samples": "int16le"}')
    return tuple(parts)


def _part(entry: object) -> Part:
    kinds = [kind for kind in _READERS if kind in entry] if isinstance(entry, dict) else []
    if not isinstance(entry, dict) or len(kinds) != 1:
        raise ValueError(f"it must have one of the keys {', '.join(_READERS)}; got {entry!r:.80}")
    return _READERS[kinds[0]](kinds[0], entry)


def _check_place(part: Part, earlier: Sequence[Part]) -> None:
    kinds = [other.kind for other in earlier]
    if part.kind in kinds and part.kind not in ("field", "skip"):
        raise ValueError(f"{part.kind} is given twice")
    if not earlier and part.kind != "sync":
        raise ValueError(f"the first part must be sync, got {part.kind}")
    if "end" in kinds:
        raise ValueError(f"end must be the last part, but {part.kind} follows it")
    if part.name and part.name in ("counter", *(other.name for other in earlier)):
        raise ValueError(f"the field name {part.name!r} is taken")
    if part.kind == "checksum":
        if "samples" not in kinds:
            raise ValueError("checksum must come after samples")
        samples_at = sum(other.size * other.repeat for other in earlier[: kinds.index("samples")])
        integer("from, which must not be past the first sample,", part.first, 0, samples_at)


def _mark(kind: str, entry: Mapping[str, Any]) -> Part:
    check_keys(entry, [kind])
    mark = hex_bytes(kind, entry[kind])
    if len(mark) > _MAX_MARK_SIZE:
        raise ValueError(f"{kind} has at most {_MAX_MARK_SIZE} bytes; skip the others")
    return Part(kind, len(mark), mark=mark)


def _typed(kind: str, key: str, given: object) -> Part:
    match = _TYPE.fullmatch(given) if isinstance(given, str) else None
    if not match or (match[1] == "float" and match[2] != "32"):
        raise ValueError(
            f"{key} must be a type such as uint8, uint16le, int24be or float32le; got {given!r:.80}"
        )
    if match[2] != "8" and not match[3]:
        raise ValueError(f"{key} needs a byte order: {given}be (high byte first) or {given}le")
    return Part(kind, int(match[2]) // 8, match[3] == "le", match[1])


def _counter(kind: str, entry: Mapping[str, Any]) -> Part:
    check_keys(entry, [kind])
    part = _typed(kind, kind, entry[kind])
    if part.number != "uint":
        raise ValueError(f"counter must be unsigned, such as uint8; got {entry[kind]}")
    return part


def _samples(kind: str, entry: Mapping[str, Any]) -> Part:
    part = _typed(kind, kind, entry[kind])
    check_keys(entry, [kind], [] if part.number == "float" else ["bits"])
    bits = integer("bits", entry.get("bits", 8 * part.size), 1, 8 * part.size)
    if (part.number, bits) == ("uint", 32):
        raise ValueError("samples must fit int32: give bits, up to 31, or a signed type")
    return part._replace(bits=bits)


def _field(kind: str, entry: Mapping[str, Any]) -> Part:
    check_keys(entry, [kind, "type"], ["count"])
    name = entry[kind]
    if not isinstance(name, str) or not name.isidentifier() or name in ("self", "counts"):
        raise ValueError(f"field must be a name such as battery_level, got {name!r:.80}")
    repeat = integer("count", entry.get("count", 1), 1, MAX_PACKET_SIZE)
    return _typed(kind, "type", entry["type"])._replace(name=name, repeat=repeat)


def _skip(kind: str, entry: Mapping[str, Any]) -> Part:
    check_keys(entry, [kind])
    return Part(kind, integer(kind, entry[kind], 1, MAX_PACKET_SIZE))


def _checksum(kind: str, entry: Mapping[str, Any]) -> Part:
    check_keys(entry, [kind], ["order", "from"])
    given = entry[kind]
    method = _crc(given) if isinstance(given, dict) else CHECKSUMS[one_of(kind, given, CHECKSUMS)]
    order = one_of("order", entry.get("order", "be" if method.size == 1 else None), ("be", "le"))
    first = integer("from", entry.get("from", 0), 0, MAX_PACKET_SIZE)
    return Part(kind, method.size, order == "le", checksum=method, first=first)


def _crc(entry: Mapping[str, Any]) -> Checksum:
    keys = ["polynomial", "initial", "final_xor"]
    check_keys(entry, [*keys, "reflected"])
    values = [hex_bytes(key, entry[key]) for key in keys]
    size = integer("the number of bytes in polynomial", len(values[0]), 1, 4)
    for key, value in zip(keys, values, strict=True):
        if len(value) != size:
            raise ValueError(f"{key} must have as many digits as polynomial, got {entry[key]!r}")
    if not values[0][-1] & 1:
        raise ValueError("polynomial must be odd: give it unreversed, as 1021 and not 8408")
    kind = REFLECTED_CRC if one_of("reflected", entry["reflected"], (False, True)) else CRC
    return Checksum(kind, size, *(int.from_bytes(value, "big") for value in values))


_READERS: dict[str, Callable[[str, Mapping[str, Any]], Part]] = {
    "sync": _mark,
    "counter": _counter,
    "samples": _samples,
    "field": _field,
    "skip": _skip,
    "checksum": _checksum,
    "end": _mark,
}


DESCRIBED = "described"
_SAMPLE_KINDS = ("uint", "int", "float")  # as in eegdsp_described.h
_ABSENT = Part("", 0)


class Described(Protocol):
    """The C's fields are all the bytes of a packet but its samples."""

    name = DESCRIBED
    default_channels = 1

    def __init__(self, description: object) -> None:
        self._parts = _parts_of(description)
        _, samples = self._find("samples", 0)
        self._field_count = self._size(0)
        self.channel_choices = range(1, (MAX_PACKET_SIZE - self._field_count) // samples.size + 1)
        if not self.channel_choices:
            raise ValueError(f"packet has at most {MAX_PACKET_SIZE} bytes, got {self._size(1)}")
        self.limits, self.float_counts = samples.limits, samples.number == "float"
        self.counter_period = 256 ** self._find("counter", 0)[1].size
        for start, _, part in self.placed(0):
            if part.kind == "counter":
                self.counter = Number(start, part.size, part.little_endian)
            elif part.name == "overruns" and part.repeat == 1 and part.number != "float":
                self.overruns = Number(start, part.size, part.little_endian)
        self.other_names = [part.name for part in self._parts if part.name]

    def placed(self, channels: int) -> Iterator[tuple[int, int, Part]]:
        """Each part, after its offset and that of the next."""
        start = 0
        for part in self._parts:
            end = start + part.size * (channels if part.kind == "samples" else part.repeat)
            yield start, end, part
            start = end

    def new_decoder(self, channels: int) -> native.BulkDecoder:
        return native.BulkDecoder(DESCRIBED, channels, self.read_aux, self.layout(channels))

    def read_aux(self, fields: Rows, index: Index, readings: bytes) -> Aux:
        return {
            part.name or part.kind: _values(part, fields[start:end])
            for start, end, part in self.placed(0)
            if part.kind in ("counter", "field")
        }

    def encode(self, frames: Rows, aux: Mapping[str, ArrayLike], counter: int, _: int) -> bytes:
        fields = np.zeros((len(frames), self._field_count), np.uint8)
        for start, end, part in self.placed(0):
            if part.name in aux:
                fields[:, start:end] = _bytes(part, aux[part.name], len(frames))
        layout = self.layout(frames.shape[1])
        return native.encode(DESCRIBED, frames, fields, counter % self.counter_period, 1, layout)

    def score(self, stats: DecoderStats) -> float:
        # With too many channels, two packets can pass for one and a loss.
        return stats.decoded_bytes * stats.packets / max(stats.packets + stats.lost, 1)

    def layout(self, channels: int) -> dict[str, Any]:
        """The eegdsp_layout."""

        def number(kind: str) -> dict[str, int]:
            offset, part = self._find(kind, channels)
            return {"offset": offset, "size": part.size, "little_endian": part.little_endian}

        sync, samples, check, end = (
            self._find(kind, 0)[1] for kind in ("sync", "samples", "checksum", "end")
        )
        return {
            "size": self._size(channels),
            "sync": list(sync.mark.ljust(4, b"\0")),
            "sync_size": sync.size,
            "end": list(end.mark.ljust(4, b"\0")),
            "end_size": end.size,
            "counter": number("counter"),
            "channels": channels,
            "sample": number("samples"),
            "sample_kind": _SAMPLE_KINDS.index(samples.number),
            "sample_bits": samples.bits,
            "checksum": {
                "first": check.first,
                "number": number("checksum"),
                **check.checksum.c_fields(),
            },
        }

    def _find(self, kind: str, channels: int) -> tuple[int, Part]:
        found = ((start, part) for start, _, part in self.placed(channels) if part.kind == kind)
        return next(found, (0, _ABSENT))

    def _size(self, channels: int) -> int:
        return max(end for _, end, _ in self.placed(channels))


@lru_cache(maxsize=32)
def described(packet: str) -> Described:
    """The protocol of a list of parts, given as JSON."""
    return Described(json.loads(packet))


def _values(part: Part, rows: Rows) -> NDArray[Any]:
    digits = rows.reshape(part.repeat, part.size, rows.shape[1]).swapaxes(0, 1)
    values = big_endian(digits[::-1] if part.little_endian else digits)
    values = values[0] if part.repeat == 1 else values
    if part.number == "float":
        return values.astype(np.uint32).view(np.float32)
    low, high = part.limits
    return ((values - low & high - low) + low).astype(np.int32 if high < 2**31 else np.int64)


def _bytes(part: Part, given: ArrayLike, frames: int) -> NDArray[np.uint8]:
    if part.number == "float":
        values = np.asarray(given, np.float32).view(np.uint32).astype(np.int64)
    else:
        values = integers(part.name, given, *part.limits)
    shifts = 8 * np.arange(part.size)[:: 1 if part.little_endian else -1]
    digits = broadcast(part.name, values, part.repeat, frames).T[..., None] >> shifts
    return np.asarray(digits & 0xFF, np.uint8).reshape(frames, part.repeat * part.size)
