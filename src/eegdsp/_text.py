"""Decoding, wording and laying out text."""

import codecs
import re
from collections.abc import Container, Sequence


def plural(count: int, noun: str) -> str:
    """A count with its noun: "1 channel", "2 channels". The count has no thousands separator."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """With the control characters that a terminal would obey spelled out, as JSON spells them."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", text)


def decoded(data: bytes) -> str:
    """UTF-8 or UTF-16. Numbers are ASCII, so an unknown code page spoils only the comments."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    return data.decode("utf-8-sig", "replace")


def table(rows: Sequence[Sequence[str]], *, left: Container[int] = (0,)) -> str:
    """Align the columns numbered in `left` to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[column]) if column in left else cell.rjust(widths[column])
            for column, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
