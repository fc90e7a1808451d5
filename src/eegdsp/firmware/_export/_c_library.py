"""Copies definitions out of csrc/, so that exported arithmetic has no second source.

The unit is a paragraph: a definition with its comment, up to the next blank line outside braces and
#if. Every copied function becomes static, so an export links beside any other, and beside the core.
"""

import functools
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from eegdsp.firmware._sources import CORE, EXPORT

T = TypeVar("T")

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_INCLUDE = re.compile(r'^#include ["<](.+)[">]\n', re.MULTILINE)
_FUNCTION = re.compile(r"^(\w[\w *]*?)\b(\w+)\(([^;{]*)\) \{", re.MULTILINE)
_OTHER_NAMES = re.compile(
    r"^(?:#define (\w+)|\} (\w+);|typedef [\w *]*?(\w+)[;(]|static const [\w *]*?(\w+)[][\w]* =)",
    re.MULTILINE,
)
_ENUM = re.compile(r"^(?:typedef )?enum \{(.*?)\}", re.MULTILINE | re.DOTALL)
_CHECK = re.compile(r"^(#error|#pragma|typedef char \w+\[)", re.MULTILINE)
# An include guard, or the condition on which a CPU's assembly applies.
_AROUND_FILE = re.compile(
    r"^(?:#ifndef (\w+_H)\n#define \1|(#if EEGDSP_ASSEMBLY .*?))\n(.*)^#endif\n\Z",
    re.MULTILINE | re.DOTALL,
)
_CPLUSPLUS = re.compile(r"^#ifdef __cplusplus\n.*\n#endif\n", re.MULTILINE)
# These come with the exported header.
_IN_HEADER = ("eegdsp_status.h", "stdbool.h", "stddef.h", "stdint.h")


@dataclass(frozen=True, eq=False)
class Paragraph:
    text: str
    file: str
    condition: str  # an #if around its file, or nothing
    defines: frozenset[str]
    uses: frozenset[str]


@dataclass
class _Library:
    includes: dict[str, list[str]] = field(default_factory=dict)
    paragraphs: list[Paragraph] = field(default_factory=list)  # each after those of its includes
    definitions: dict[str, list[Paragraph]] = field(default_factory=dict)


def definition(name: str) -> str | None:
    """A static name in eegdsp_FILTER.c, such as `section`, is known as eegdsp_FILTER_section."""
    found = _library().definitions.get(name)
    return found[0].text if found else None


def return_type(function: str) -> str | None:
    """None if there is no such function."""
    head = _FUNCTION.search(_COMMENT.sub("", definition(function) or ""))
    return head[1].split()[-1] if head else None


def status_header() -> str:
    """With its include guard, so that it can meet the original and other copies."""
    text = (CORE / "eegdsp_status.h").read_text("utf-8")
    return text[text.index("#ifndef") :].replace("\n\n", "\n").strip()


def excerpt(
    code: str, *, includes: Iterable[str], inlined: Collection[str], without: Collection[str]
) -> tuple[list[str], list[str]]:
    """What must precede `code`: directives for the top of its file, and the definitions it names.

    The compile-time checks of their files come along, as do those of `includes`. The functions in
    `inlined` become EEGDSP_INLINE. Nothing is taken from the files in `without`.
    """
    library = _library()

    def named(names: Iterable[str]) -> list[Paragraph]:
        found = {each for name in names for each in library.definitions.get(name, ())}
        return [each for each in library.paragraphs if each in found and each.file not in without]

    # The second walk keeps the order of the sources, wherever that is an order that compiles.
    needed = set(_depth_first(named(_words(code)), lambda each: named(each.uses)))
    in_order = _depth_first(
        filter(needed.__contains__, library.paragraphs), lambda p: named(p.uses)
    )
    roots = [*includes, *(each.file for each in in_order)]
    files = _depth_first(roots, lambda file: library.includes.get(file, []))
    system = sorted(f"#include <{file}>" for file in files if file not in library.includes)
    checks = [each.text for each in library.paragraphs if each.file in files and not each.defines]
    first = [text for text in checks if "typedef" not in text]
    later = [text for text in checks if "typedef" in text]
    return [*system, *first], [*later, *_under_conditions(in_order, inlined)]


def _depth_first(roots: Iterable[T], needs: Callable[[T], Iterable[T]]) -> list[T]:
    """The roots and all that they need, each after what it needs."""
    seen: set[T] = set()

    def visit(items: Iterable[T]) -> Iterator[T]:
        for item in items:
            if item not in seen:
                seen.add(item)
                yield from visit(needs(item))
                yield item

    return list(visit(roots))


def _under_conditions(paragraphs: Iterable[Paragraph], inlined: Collection[str]) -> Iterator[str]:
    for condition, group in groupby(paragraphs, lambda each: each.condition):
        text = "\n\n".join(
            each.text
            if each.defines.isdisjoint(inlined)
            else _with_storage(each.text, "EEGDSP_INLINE")
            for each in group
        )
        yield f"{condition}\n{text}\n#endif" if condition else text


@functools.cache
def _library() -> _Library:
    library = _Library()
    paths = [EXPORT / "eegdsp_cpu.h", *sorted(CORE.glob("*.h")), *sorted(EXPORT.glob("*.h"))]
    texts = {path.name: path.read_text("utf-8") for path in [*paths, *sorted(CORE.glob("*.c"))]}
    for file, text in texts.items():
        library.includes[file] = [each for each in _INCLUDE.findall(text) if each not in _IN_HEADER]
    for file in _depth_first(texts, lambda file: library.includes.get(file, [])):
        if file in texts and file not in _IN_HEADER:
            library.paragraphs += _parse(file, texts[file])
    for paragraph in library.paragraphs:
        for name in paragraph.defines:
            library.definitions.setdefault(name, []).append(paragraph)
    return library


def _parse(file: str, text: str) -> Iterator[Paragraph]:
    condition = ""
    if around := _AROUND_FILE.search(text):
        condition, text = around[2] or "", around[3]
    text = _CPLUSPLUS.sub("", _INCLUDE.sub("", text))
    if file.endswith(".c"):
        text = _made_private(Path(file).stem, text)
    for paragraph in _split(text):
        names = _defined(paragraph)
        if names or _CHECK.search(paragraph):
            yield Paragraph(
                paragraph, file, condition, names, _words(f"{condition} {paragraph}") - names
            )


def _split(text: str) -> Iterator[str]:
    paragraph = ""
    for part in text.split("\n\n"):
        paragraph = f"{paragraph}\n\n{part}".strip("\n")
        code = f"\n{_COMMENT.sub('', paragraph)}"
        if code.count("{") == code.count("}") and code.count("\n#if") == code.count("\n#endif"):
            yield paragraph
            paragraph = ""


def _defined(text: str) -> frozenset[str]:
    code = _COMMENT.sub("", text)
    names = [head[2] for head in _FUNCTION.finditer(code)]
    names += ["".join(groups) for groups in _OTHER_NAMES.findall(code)]
    names += re.findall(r"(?:^|,)\s*(\w+)", ",".join(_ENUM.findall(code)))
    return frozenset(names)


def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", _COMMENT.sub("", text)))


def _made_private(stem: str, text: str) -> str:
    """A .c file with its public functions static, and its own names unlike any other file's."""
    own = {name for name in _defined(text) if not name.lower().startswith("eegdsp_")}

    def qualified(word: re.Match[str]) -> str:
        return f"{stem}_{word[0]}" if word[0] in own else word[0]

    return _with_storage(re.sub(r"(?s)/\*.*?\*/|(?:\.|->)?\w+", qualified, text), None)


def _with_storage(text: str, storage: str | None) -> str:
    """Gives each function this storage class, or by default a static one, and wraps its head."""

    def head(found: re.Match[str]) -> str:
        own = storage or ("static inline" if "inline" in found[1].split() else "static")
        start = f"{own} {found[1].removeprefix('static ').removeprefix('inline ')}{found[2]}("
        parameters = re.sub(r"(?<!,) ", "\0", " ".join(found[3].split()))  # Break only at commas.
        lines = textwrap.wrap(
            f"{parameters})\0{{", 100, initial_indent=start, subsequent_indent=" " * len(start)
        )
        return "\n".join(lines).replace("\0", " ")

    return _FUNCTION.sub(head, text)
