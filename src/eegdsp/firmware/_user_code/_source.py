"""The user's files, and the text that the compiler is given."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from eegdsp._output import StrPath
from eegdsp._text import decoded
from eegdsp.firmware._user_code._outline import (
    DIRECTIVE,
    Declaration,
    blanked,
    mentions,
    outline,
    without_comments,
)

_SKETCHES = (".ino", ".pde")
_COMPILED = (".c", ".cpp", ".cc", ".cxx")
_SUFFIXES = (*_SKETCHES, *_COMPILED, ".h", ".hpp")
_MOST_BYTES = 4 << 20
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)', re.MULTILINE)
_CALL_WITH_ONE_VALUE = re.compile(
    r"(?<![\w.>])(\w+)(\[[^\]]*\])?((?:\.|->)\w+)?\s*\((?:[^(),;]|\([^()]*\))+\)"
)


@dataclass(frozen=True)
class _File:
    path: Path
    text: str


class Source:
    """A file, with the other tabs if it is a sketch, and the local headers that they include."""

    def __init__(self, path: StrPath, include_folders: Iterable[Path] = ()) -> None:
        path = Path(path)
        if path.is_dir() and (main := path / f"{path.resolve().name}.ino").is_file():
            path = main
        if path.suffix.lower() not in _SUFFIXES:
            raise ValueError(f"the source must be a {', '.join(_SUFFIXES)} file; got {path}")
        self.path = path
        self.folder = path.absolute().parent
        self.is_sketch = path.suffix.lower() in _SKETCHES
        self.is_c = path.suffix == ".c"
        # As in the Arduino IDE, a folder is one sketch if it holds a sketch of its own name.
        main = self.folder / f"{self.folder.resolve().name}{path.suffix}"
        self._owns_folder = self.is_sketch and main.is_file()
        tabs = [path]
        if self._owns_folder:
            path.stat()
            others = _with_suffix(self.folder.iterdir(), _SKETCHES)
            tabs = [path.with_name(tab.name) for tab in dict.fromkeys([main, *others])]
        self._files = [_File(tab, _read(tab)) for tab in tabs]
        self._headers = _headers(self._files, [self.folder, *include_folders])
        self._declarations = [(file, part) for file in self._files for part in outline(file.text)]
        self.code = "\n".join(without_comments(f.text) for f in [*self._files, *self._headers])
        self.is_arduino = self.is_sketch or "Arduino.h" in self.code
        self.has_floats = bool(re.search(r"\b(?:float|double)|\d\.\d", self.code))

    def defines(self, function: str) -> bool:
        return any(part.name == function for _, part in self._declarations)

    def companions(self) -> list[Path]:
        """The other files that may define what the source only declares."""
        found = [file.path.with_suffix(end) for file in self._headers for end in _COMPILED]
        if self._owns_folder:
            found += _with_suffix(
                [*self.folder.iterdir(), *self.folder.glob("src/**/*")], _COMPILED
            )
        paths = dict.fromkeys(path.resolve() for path in found if path.is_file())
        return [path for path in paths if path != self.path.resolve()]

    def candidates(self) -> list[str]:
        """Functions that take one value and return one, and global objects that are so used."""
        own = [part for _, part in self._declarations]
        local = [f for f in self._headers if f.path.parent == self.folder]
        parts = own + [part for file in local for part in outline(file.text)]
        names = [part.scope + part.name for part in parts if part.is_filter]
        heads = (re.sub(r"\{.*\}|[(=].*", "", p.code, flags=re.S) for p in own if not p.name)
        variables = {name for head in heads for name in re.findall(r"(\w+)\s*(?:[\[,;]|$)", head)}
        functions = {part.name for part in parts}
        for part in own:
            for call in _CALL_WITH_ONE_VALUE.finditer(part.code if part.name else ""):
                is_used = part.code[: call.start()].rstrip()[-1:] not in ";{})"
                if is_used and call[1] not in functions and call[1] in variables:
                    names.append(call[1] + "[0]" * bool(call[2]) + (call[3] or ""))
        return list(dict.fromkeys(names))

    def declarations_at(self, file_name: str, line: int) -> list[Declaration]:
        """Those on a line, as the compiler names it."""
        return [
            part
            for file, part in self._declarations
            if file_name == _shown(file.path)
            and file.text.count("\n", 0, part.start)
            < line
            <= file.text.count("\n", 0, part.end) + 1
        ]

    def overloads(self, part: Declaration) -> list[Declaration]:
        same = [other for _, other in self._declarations if other.name == part.name]
        return same if part.name else [part]

    def text(self, left_out: Collection[Declaration]) -> str:
        """The files as one, with their own line numbers, and a sketch with its prototypes."""
        kept = [part for _, part in self._declarations if part not in left_out]
        prototypes = self._prototypes(kept) if self.is_sketch else {}
        pieces = ["#include <Arduino.h>\n"] * self.is_sketch
        for file in self._files:
            pieces.append(f'#line 1 "{_shown(file.path)}"\n')
            at = 0
            for part in (part for owner, part in self._declarations if owner is file):
                text = file.text[part.start : part.end]
                text = _directives_only(text) if part in left_out else text
                pieces += [file.text[at : part.start], prototypes.get(part, ""), text]
                at = part.end
            pieces.append(f"{file.text[at:]}\n\n")
        return "".join(pieces)

    def _prototypes(self, parts: list[Declaration]) -> dict[Declaration, str]:
        """Just before each use that comes too early, where the types are most likely known."""
        macros = " ".join(DIRECTIVE.findall(self.code))
        words = [set(re.findall(r"\w+", part.code)) for part in parts]
        before = dict.fromkeys(parts, "")
        for index, function in enumerate(parts):
            name = function.name
            is_macro = function.head.partition("(")[0].strip() == name  # as in ISR(vector)
            if not name.isidentifier() or function.scope or is_macro:
                continue
            anywhere = mentions(macros, name)
            for part, used in zip(parts[:index], words, strict=False):
                if not part.name and re.match(rf"[^=(){{]*[\s*&]{name}\s*\(", part.code):
                    break  # The user's own prototype.
                if (name in used or (anywhere and part.name)) and part.name != name:
                    before[part] += f"{function.head}; " * ("=" not in function.head)
        return before


def _with_suffix(paths: Iterable[Path], suffixes: Collection[str]) -> list[Path]:
    return sorted(p for p in paths if p.suffix.lower() in suffixes and not p.name.startswith("."))


def _shown(path: Path) -> str:
    """A file's name as it may stand in a C string."""
    return re.sub(r"[^\w .+-]", "_", path.name, flags=re.ASCII)


def _read(path: Path) -> str:
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"{path} is larger than {_MOST_BYTES >> 20} MB")
    return re.sub(r"\r\n?", "\n", decoded(path.read_bytes()))


def _headers(files: list[_File], folders: list[Path]) -> list[_File]:
    found: dict[Path, _File] = {}
    waiting = list(files)
    while waiting:
        file = waiting.pop()
        for name in _INCLUDE.findall(without_comments(file.text)):
            places = (folder / name for folder in [file.path.absolute().parent, *folders])
            path = next((place for place in places if place.is_file()), None)
            if path and path.resolve() not in found:
                found[path.resolve()] = header = _File(path, _read(path))
                waiting.append(header)
    return list(found.values())


def _directives_only(text: str) -> str:
    text = without_comments(text)
    return re.sub(
        f"({DIRECTIVE.pattern})|[^\n]+", lambda m: m[1] or blanked(m[0]), text, flags=re.M
    )
