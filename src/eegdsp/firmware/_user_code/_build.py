"""From the user's source to a program that calls one function of it."""

import re
from pathlib import Path
from typing import NamedTuple

from eegdsp.firmware._emulate._build import Builder, Image
from eegdsp.firmware._emulate._run import PAINT
from eegdsp.firmware._emulate._tools import ToolFailure, Unsupported
from eegdsp.firmware._user_code._outline import Declaration, mentions
from eegdsp.firmware._user_code._source import Source
from eegdsp.firmware._user_code._toolchain import HARNESS, Toolchain

_PART = r"[A-Za-z_]\w*(?:<[\w ,]+>)?(?:\[\d+\])*"
_NAME = re.compile(rf"{_PART}(?:(?:::|\.|->){_PART})*", re.ASCII)
_CALL = re.compile(rf"{_NAME.pattern}(\([\w ,.+-]*\))?", re.ASCII)
_OUR_FILE = "<eegdsp>"
_ERROR = re.compile(r"^(.+?):(\d+):(?:\d+:)? (?:fatal )?error: (.*)", re.MULTILINE)
_MISSING_HEADER = re.compile(r"'(.+)' file not found|(.+): No such file or directory")
_SYNTAX = re.compile(r"expected (?!constructor)|stray|missing terminating|extraneous")
_UNDEFINED = re.compile(r"undefined (?:hidden )?symbol: (.+)|undefined reference to `(.+)'")
_SOFT_FLOAT = re.compile(r"__mspabi_(?:(?:add|sub|mpy|div|cmp)[fd]|fix|flt|cvt)|__\w+[sd]f[23]$")
_STAND_IN = "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n"


class BuildError(ValueError):
    """The user's code does not compile or link."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class _Error(NamedTuple):
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}"


def check_names(source: Source, function: str | None, init: str | None) -> None:
    """Refuse what is no name, or a name that the source nowhere has."""
    if function is None:
        raise ValueError(f"name the function in {source.path}; {suggestions(source)}")
    if not isinstance(function, str) or not isinstance(init, str | None):
        raise TypeError(f"function and init must be names, got {function!r} and {init!r}")
    if not _NAME.fullmatch(function) or not _is_in(source, function):
        raise ValueError(f"{source.path} has no function {function!r}; {suggestions(source)}")
    if init and not (_CALL.fullmatch(init) and _is_in(source, init)):
        raise ValueError(f"{source.path} has no function {init!r} to run as init")


def suggestions(source: Source) -> str:
    if names := source.candidates():
        return f"these take one sample and return one: {', '.join(names)}"
    return "none in it seems to take one sample and return one"


def _is_in(source: Source, name: str) -> bool:
    return all(mentions(source.code, word) for word in re.findall(r"\w+", name.partition("(")[0]))


class Build:
    """Compiles a source, less what needs a board's own libraries or registers.

    A header that is not found is replaced by an empty one. Then, and in Arduino code, a
    declaration that does not compile is left out, as are in turn those that use it. If that reaches
    the filter, the first cause is raised. Bad syntax is raised at once.
    """

    def __init__(self, builder: Builder, source: Source, function: str) -> None:
        self.builder, self.source, self.function = builder, source, function
        self.toolchain = Toolchain(builder, source)
        self.missing_headers: list[str] = []
        self._left_out: dict[Declaration, _Error] = {}
        self._objects: list[Path] = []

    def link(self, init: str) -> Image:
        ours = [
            self.builder.compile_library(HARNESS / name, f"-DPAINT={PAINT}", "-fno-lto", "-w")
            for name in ("function_main.c", "function_runtime.c")
        ]
        self._objects = [self._compile(init), *ours]
        companions, failures = self.source.companions(), []
        while True:
            try:
                return self.builder.link([*self._objects, *self.toolchain.libraries()])
            except ToolFailure as error:
                undefined = list(dict.fromkeys(map("".join, _UNDEFINED.findall(error.log))))
                if not undefined:
                    raise self._error(str(error)) from None
            if companions:
                for path in companions:
                    try:
                        self._objects.append(self._compile_file(path))
                    except ToolFailure as error:
                        failures.append(f"; {next(iter(_errors(error)), error)}")
                companions = []
            elif any(map(_SOFT_FLOAT.match, undefined)):
                raise Unsupported(
                    f"{self.builder.target.name} has no floating point, which the code uses"
                )
            elif not self.toolchain.extend_library(undefined):
                names = ", ".join(undefined[:5])
                raise self._error(f"it needs {names}, which no file defines{''.join(failures[:1])}")

    def why_left_out(self, function: str) -> str:
        return next((str(why) for part, why in self._left_out.items() if part.name == function), "")

    def omissions(self) -> str:
        """What was left out and why, if anything was."""
        functions = dict.fromkeys(f"{part.name}()" for part in self._left_out if part.name)
        names = [*self.missing_headers, *functions] or ["declarations"] * bool(self._left_out)
        cause = "" if self.missing_headers else next(iter(self._left_out.values()), "")
        if not names:
            return ""
        return f"left out, as not available here: {', '.join(names)}" + f" ({cause})" * bool(cause)

    def size(self) -> tuple[int, int]:
        """Bytes of flash and RAM for the function, with global constructors."""
        alone = self.builder.link_only(
            [*self._objects, *self.toolchain.libraries()], ["eegdsp_function_call"]
        )
        return alone.flash, alone.ram

    def _compile(self, init: str) -> Path:
        file = self.builder.folder / f"eegdsp-source.{'c' if self.source.is_c else 'cpp'}"
        while True:
            file.write_text(self._text(init), "utf-8")
            try:
                return self._compile_file(file)
            except ToolFailure as failure:
                if not (errors := _errors(failure)):
                    raise self._error(str(failure)) from None
                self._leave_out(errors)

    def _compile_file(self, file: Path) -> Path:
        while True:
            try:
                return self.toolchain.compile(file)
            except ToolFailure as failure:
                found = (_MISSING_HEADER.match(error.message) for error in _errors(failure))
                name = next((match[1] or match[2] for match in found if match), "")
                is_plain = re.fullmatch(r"(?:\w[\w .+-]*/)*\w[\w .+-]*", name)
                if not is_plain or name in self.missing_headers:
                    raise
                self.missing_headers.append(name)
                (self.toolchain.stand_ins / name).parent.mkdir(parents=True, exist_ok=True)
                (self.toolchain.stand_ins / name).write_text(_STAND_IN, "ascii")

    def _text(self, init: str) -> str:
        signature = self.function
        if not self.source.is_c and (method := re.fullmatch(r"(.+)(\.|->)(.+)", signature)):
            owner = "*" * (method[2] == "->") + method[1]
            signature = f"&EEGDSP_TYPE_OF({owner})::{method[3]}"
        call = init + "()" * ("(" not in init) if init else ""
        return (
            f"#include <eegdsp_function.h>\n{self.source.text(self._left_out)}"
            f"#define EEGDSP_NAME {self.function}\n#define EEGDSP_SIGNATURE {signature}\n"
            f'#line 1 "{_OUR_FILE}"\nEEGDSP_FUNCTION(EEGDSP_NAME, EEGDSP_SIGNATURE)\n'
            f"void eegdsp_function_init(void) {{ {call}; }}\n"
        )

    def _leave_out(self, errors: list[_Error]) -> None:
        before = len(self._left_out)
        # What follows a first error may only look like bad syntax.
        if (self.source.is_arduino or self.missing_headers) and not _SYNTAX.match(
            errors[0].message
        ):
            for error in errors:
                parts = self.source.declarations_at(error.file, error.line)
                for part in [] if _SYNTAX.match(error.message) else parts:
                    # Or a call would quietly go to another overload.
                    for overload in self.source.overloads(part):
                        self._left_out.setdefault(overload, self._origin(error))
        if len(self._left_out) > before:
            return
        error = self._origin(errors[0])
        if error.file == _OUR_FILE and error.line == 2:
            raise self._error(f"the init function cannot be called: {error.message}")
        if error.file == _OUR_FILE or Path(error.file).parent == HARNESS:
            raise ValueError(
                f"{self.function} in {self.source.path} is not one function that takes a number "
                f"and returns one; {suggestions(self.source)}"
            )
        raise self._error(str(error))

    def _origin(self, error: _Error) -> _Error:
        """The error itself, or that for which the name it complains of was left out."""
        for name in re.findall(r"'(\w+)'", error.message)[:1]:
            for part, cause in self._left_out.items():
                if name == part.name or mentions("" if part.name else part.code, name):
                    return cause
        return error

    def _error(self, cause: str) -> BuildError:
        if self.missing_headers:
            cause += f"; not found: {', '.join(self.missing_headers)}, so add -I FOLDER to cflags"
        target = self.builder.target.name
        return BuildError(f"{self.source.path} does not build for {target}: {cause}", cause)


def _errors(failure: ToolFailure) -> list[_Error]:
    return [_Error(file, int(line), text) for file, line, text in _ERROR.findall(failure.log)]
