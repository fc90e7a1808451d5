"""The top-level declarations of a C or C++ file, found by its brackets alone.

Only the compiler decides what the code means. The outline places prototypes, tells which
declaration an error is in, and suggests names.
"""

import re
from dataclasses import dataclass

_COMMENT = r"//(?:\\\n|[^\n])*|/\*.*?\*/"
_LITERAL = r"""R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\\n])*"|(?<!\d)'(?:\\.|[^'\\\n])*'"""
_COMMENT_OR_LITERAL = re.compile(f"{_LITERAL}|{_COMMENT}", re.DOTALL)
DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|[^\n])*", re.MULTILINE)
_SCOPE = re.compile(r"\s*(?:extern|(?:inline\s+)?namespace\s*([\w:]*))\s*")
_ATTRIBUTE = re.compile(r"__attribute__\s*\(\((?:[^()]|\([^()]*\))*\)\)|template\s*<[^{;]*?>")
_FUNCTION = re.compile(r"([^=()]*?)([\w:~]+|operator[^(]+)\s*\((.*)\)[^=()]*", re.DOTALL)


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


def blanked(text: str) -> str:
    """Spaces in place of the text, so that positions and line numbers hold."""
    return re.sub(r"[^\n]", " ", text)


def without_comments(text: str) -> str:
    return _COMMENT_OR_LITERAL.sub(lambda m: blanked(m[0]) if m[0][0] == "/" else m[0], text)


def mentions(code: str, name: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", code))


def outline(text: str) -> list[Declaration]:
    code = _COMMENT_OR_LITERAL.sub(lambda match: blanked(match[0]), text)
    code = DIRECTIVE.sub(lambda match: blanked(match[0]), code)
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
