"""The parts of a described packet, checked. docs/own-board.md says how they are written."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from eegdsp._checks import check_keys, integer, one_of
from eegdsp.protocols._checksums import CHECKSUMS, CRC, REFLECTED_CRC, Checksum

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


def parts_of(description: object) -> tuple[Part, ...]:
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
