"""The project's C files, in a checkout or in an installed wheel."""

import re
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CSRC = _PACKAGE / "_csrc" if (_PACKAGE / "_csrc").is_dir() else _PACKAGE.parents[1] / "csrc"
CORE = CSRC / "core"
PROTOCOLS = CSRC / "protocols"
BOARDS = CSRC / "firmware"
EMULATED = BOARDS / "emulated"


def with_headers(sources: Iterable[Path]) -> list[Path]:
    """The files and every header beside them that they include, directly or not."""
    found: set[Path] = set()
    waiting = list(sources)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            names = re.findall(r'^#include "(.+)"', path.read_text("utf-8"), re.MULTILINE)
            waiting += [path.with_name(name) for name in names]
    return sorted(found)
