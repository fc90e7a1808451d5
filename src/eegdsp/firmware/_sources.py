"""The project's C files, in a checkout or in an installed wheel."""

import re
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CSRC = _PACKAGE / "_csrc" if (_PACKAGE / "_csrc").is_dir() else _PACKAGE.parents[1] / "csrc"
CORE = CSRC / "core"
EXPORT = CSRC / "export"
PROTOCOLS = CSRC / "protocols"
BOARDS = CSRC / "firmware"
EMULATED = BOARDS / "emulated"
ARDUINO = BOARDS / "arduino"
AVR = BOARDS / "avr"


def with_headers(sources: Iterable[Path]) -> list[Path]:
    """The files and every header that they include, directly or not, beside them or in core/."""
    found: set[Path] = set()
    waiting = list(sources)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            names = re.findall(r'^#include "(.+)"', path.read_text("utf-8"), re.MULTILINE)
            waiting += [near if (near := path.with_name(n)).exists() else CORE / n for n in names]
    return sorted(found)
