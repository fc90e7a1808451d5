"""Intel HEX, the file that avrdude writes to a chip."""

from pathlib import Path

from eegdsp._text import decoded

_DATA, _END, _SEGMENT, _UPPER_ADDRESS = 0, 1, 2, 4
_LARGEST_FILE = 1 << 20


def read_hex(path: Path, flash_size: int) -> bytes:
    """The flash up to its last programmed byte."""
    with path.open("rb") as file:
        lines = decoded(file.read(_LARGEST_FILE)).splitlines()
    flash, base = bytearray(), 0
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if (record := _record(line.strip())) is None:
            raise ValueError(f"{path}: line {number} is damaged, or this is not Intel HEX")
        kind, data = record[3], record[4:-1]
        if kind == _END and flash:
            return bytes(flash)
        if kind in (_SEGMENT, _UPPER_ADDRESS):
            base = int.from_bytes(data, "big") << (4 if kind == _SEGMENT else 16)
        elif kind == _DATA:
            start = base + int.from_bytes(record[1:3], "big")
            if (end := start + len(data)) > flash_size:
                raise ValueError(f"{path} does not fit in the chip's {flash_size:,} bytes of flash")
            flash = flash.ljust(end, b"\xff")
            flash[start:end] = data
    raise ValueError(f"{path} is cut short, or holds no program")


def _record(line: str) -> bytes | None:
    try:
        record = bytes.fromhex(line[1:])
    except ValueError:
        return None
    whole = line[0] == ":" and len(record) >= 5 and len(record) == record[0] + 5
    return record if whole and sum(record) % 256 == 0 else None
