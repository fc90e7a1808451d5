"""The user's files, and the text that the compiler is given.

Top-level declarations are found by their brackets alone, and only the compiler decides what the
code means. This outline places prototypes, tells which declaration an error is in, and suggests
names.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from eegdsp._output import StrPath
from eegdsp._text import decoded

_SKETCHES = (".ino", ".pde")
_COMPILED = (".c", ".cpp", ".cc", ".cxx")
_SUFFIXES = (*_SKETCHES, *_COMPILED, ".h", ".hpp")
_MOST_BYTES = 4 << 20
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)', re.MULTILINE)
_CALL_WITH_ONE_VALUE = re.compile(
    r"(?<![\w.>])(\w+)(\[[^\]]*\])?((?:\.|->)\w+)?\s*\((?:[^(),;]|\([^()]*\))+\)"
)

_COMMENT = r"//(?:\\\n|[^\n])*|/\*.*?\*/"
_LITERAL = r"""R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\\n])*"|(?<!\d)'(?:\\.|[^'\\\n])*'"""
_COMMENT_OR_LITERAL = re.compile(f"{_LITERAL}|{_COMMENT}", re.DOTALL)
_DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|[^\n])*", re.MULTILINE)
_SCOPE = re.compile(r"\s*(?:extern|(?:inline\s+)?namespace\s*([\w:]*))\s*")
_ATTRIBUTE = re.compile(r"__attribute__\s*\(\((?:[^()]|\([^()]*\))*\)\)|template\s*<[^{;]*?>")
_FUNCTION = re.compile(r"([^=()]*?)([\w:~]+|operator[^(]+)\s*\((.*)\)[^=()]*", re.DOTALL)


@dataclass(frozen=True)
class _File:
    path: Path
    text: str


@dataclass(frozen=True)
class Declaration:
    """From `start` up to `end` of the text. A function's definition has a `name`."""

    start: int
    end: int
    code: str  # without comments, literals and directives
    name: str = ""
    scope: str = ""  # its namespaces, as in "dsp::"
    head: str = ""  # all before the body, on one line
    is_filter: bool = False  # it takes one value and returns one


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
        self._declarations = [(file, part) for file in self._files for part in _outline(file.text)]
        self.code = "\n".join(_without_comments(f.text) for f in [*self._files, *self._headers])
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
        parts = own + [part for file in local for part in _outline(file.text)]
        names = [part.scope + part.name for part in parts if part.is_filter]
        heads = (re.sub(r"\{.*\}|[(=].*", "", p.code, flags=re.S) for p in own if not p.name)
        variables = {name for head in heads for name in re.findall(r"(\w+)\s*(?:[\[,;]|$)", head)}
        functions = {part.name for part in parts}
        for part in own:
            for call in _CALL_WITH_ONE_VALUE.finditer(part.code if part.name else ""):
                is_used = part.code[: call.start()].rstrip()[-1:] not in ";{})"
                if is_used and call[1] not in functions and call[1] in variables:
                    names.append(call[1] + ("[0]" if call[2] else "") + (call[3] or ""))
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
        pieces = ["#include <Arduino.h>\n"] if self.is_sketch else []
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
        macros = " ".join(_DIRECTIVE.findall(self.code))
        words = [set(re.findall(r"\w+", part.code)) for part in parts]
        before = dict.fromkeys(parts, "")
        for index, function in enumerate(parts):
            name = function.name
            is_macro = function.head.partition("(")[0].strip() == name  # as in ISR(vector)
            has_defaults = "=" in function.head  # A prototype could not repeat them.
            if not name.isidentifier() or function.scope or is_macro or has_defaults:
                continue
            anywhere = mentions(macros, name)
            for part, used in zip(parts[:index], words, strict=False):
                if not part.name and re.match(rf"[^=(){{]*[\s*&]{name}\s*\(", part.code):
                    break  # The user's own prototype.
                if (name in used or (anywhere and part.name)) and part.name != name:
                    before[part] += f"{function.head}; "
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
        for name in _INCLUDE.findall(_without_comments(file.text)):
            places = (folder / name for folder in [file.path.absolute().parent, *folders])
            path = next((place for place in places if place.is_file()), None)
            if path and path.resolve() not in found:
                found[path.resolve()] = header = _File(path, _read(path))
                waiting.append(header)
    return list(found.values())


def _directives_only(text: str) -> str:
    text = _without_comments(text)
    return re.sub(
        f"({_DIRECTIVE.pattern})|[^\n]+", lambda m: m[1] or _blanked(m[0]), text, flags=re.M
    )


def _blanked(text: str) -> str:
    """Spaces in place of the text, so that positions and line numbers hold."""
    return re.sub(r"[^\n]", " ", text)


def _without_comments(text: str) -> str:
    return _COMMENT_OR_LITERAL.sub(lambda m: _blanked(m[0]) if m[0][0] == "/" else m[0], text)


def mentions(code: str, name: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", code))


def _outline(text: str) -> list[Declaration]:
    code = _COMMENT_OR_LITERAL.sub(lambda match: _blanked(match[0]), text)
    code = _DIRECTIVE.sub(lambda match: _blanked(match[0]), code)
    found: list[Declaration] = []
    scopes: list[str] = []
    start = body = depth = 0
    for mark in re.finditer(r"[{}();]", code):
        sign, end = mark[0], mark.end()
        if depth == 0 and sign == "{":
            body = mark.start()
            if scope := _SCOPE.fullmatch(code, start, body):
                scopes.append(f"{scope[1]}::" if scope[1] else "")
                start = end
                continue
        if depth == 0 and sign == "}":
            del scopes[-1:]
            start = end
            continue
        depth = max(0, depth + (sign in "{(") - (sign in "})"))
        if depth or sign not in ";}":
            continue
        start = end - len(code[start:end].lstrip())
        head = " ".join(code[start:body].split())
        if sign == ";":
            found.append(Declaration(start, end, code[start:end]))
        elif function := _FUNCTION.fullmatch(_ATTRIBUTE.sub("", head)):
            result, name, parameters = function.groups()
            is_filter = _is_filter(result, parameters) and "::" not in name
            found.append(
                Declaration(start, end, code[start:end], name, "".join(scopes), head, is_filter)
            )
        else:
            continue  # A class or an initialiser goes on to its semicolon.
        start = end
    return found


def _is_filter(result: str, parameters: str) -> bool:
    first, *others = parameters.split(",")
    return all(
        part.strip() and not re.search(r"\bvoid\b|[*\[]", part) for part in (result, first)
    ) and all("=" in other for other in others)
