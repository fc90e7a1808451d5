"""Compiling the user's source, and linking it into a program that calls one function of it."""

import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from eegdsp.firmware._emulate import _tools
from eegdsp.firmware._emulate._build import Builder, Image
from eegdsp.firmware._emulate._run import PAINT
from eegdsp.firmware._emulate._tools import ToolFailure, Unsupported
from eegdsp.firmware._sources import EMULATED
from eegdsp.firmware._user_code._source import Declaration, Source, mentions

_HARNESS = EMULATED / "function"

_CPP = ("-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics", "-fpermissive")
_NOT_SHOWN = (*_CPP, "-g0", "-fno-sanitize=undefined")
# These change no result. The first two let Clang take what GCC only warns of.
_HARNESS_FLAGS = (
    *("-Wno-narrowing", "-Wno-register", "-w", "-Dmain=eegdsp_users_main"),
    *("-ffunction-sections", "-fdata-sections"),
)
# Zig has headers for C and C++ only for an operating system, so it compiles as if for Linux.
_NOT_LINUX = (
    *(f"-U{name}" for name in ("__linux__", "__linux", "linux", "__unix__", "__unix", "unix")),
    *("-fno-pic", "-fno-stack-protector", "-fno-unwind-tables", "-fomit-frame-pointer"),
    "-D_LIBCPP_HAS_THREAD_API_PTHREAD=1",
)

_PART = r"[A-Za-z_]\w*(?:<[\w ,]+>)?(?:\[\d+\])*"
_NAME = re.compile(rf"{_PART}(?:(?:::|\.|->){_PART})*", re.ASCII)
_CALL = re.compile(rf"{_NAME.pattern}(\([\w ,.+-]*\))?", re.ASCII)
_OUR_FILE = "<eegdsp>"
_ERROR = re.compile(r"^(.+?):(\d+):(?:\d+:)? (?:fatal )?error: (.*)", re.MULTILINE)
_MISSING_HEADER = re.compile(r"'(.+)' file not found|(.+): No such file or directory")
_SYNTAX = re.compile(r"expected (?!constructor)|stray|missing terminating|extraneous")
_UNDEFINED = re.compile(r"undefined (?:hidden )?symbol: (.+)|undefined reference to `(.+)'")
_SOFT_FLOAT = re.compile(r"__mspabi_(?:(?:add|sub|mpy|div|cmp)[fd]|fix|flt|cvt)|__\w+[sd]f[23]$")
_STUB_HEADER = "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n"


def include_folders(cflags: str) -> list[Path]:
    options = "\n".join(_tools.words(cflags))
    names = re.findall(r"^-(?:I|iquote|isystem)\n?(.+)", options, re.MULTILINE)
    return [Path(name).absolute() for name in names]


class _Toolchain:
    """Compiles as an IDE would. Unlike an export, nothing forbids fusing a multiply and an add."""

    def __init__(self, builder: Builder, source: Source) -> None:
        self._builder, self._source = builder, source
        self.stubs = builder.folder / "stubs"
        self._program, *self._options = builder.compiler
        self._is_zig = builder.target.compiler[0] == "zig"
        self._library: dict[str, Path] = {}
        self._harness_flags = list(_HARNESS_FLAGS)
        if self._is_zig:
            self._options = [_with_musl(option) for option in self._options]
            self._harness_flags += _NOT_LINUX

    def name(self) -> str:
        driver = [self._program, "cc"] if self._is_zig else [self._program]
        version = _tools.run([*driver, "--version"], self._builder.folder).partition("\n")[0]
        return f"Zig's {version}" if self._is_zig else version.strip()

    def flags(self) -> str:
        """Those that can change a result."""
        flags = self._flags(self._source.is_c)[1 if self._is_zig else 0 :]
        return shlex.join(flag for flag in flags if flag not in _NOT_SHOWN)

    def compile(self, file: Path) -> Path:
        is_c = file.suffix == ".c"
        command = [self._program, *self._flags(is_c), *self._harness_flags]
        if self._is_zig and not is_c:
            command[1] = "c++"
        command += [f"-I{self._source.folder}", f"-I{_HARNESS}", "-idirafter", str(self.stubs)]
        return self._builder.compile_with(command, file)

    def _flags(self, is_c: bool) -> list[str]:
        target = self._builder.target
        flags = [*self._options]
        if not is_c:
            flags += ["-std=gnu++11" if target.name == "avr" else "-std=gnu++17", *_CPP]
        if self._source.is_arduino:
            flags += [f"-DF_CPU={target.clock:.0f}L", "-DARDUINO=10819", "-Os"]
        else:
            flags.append("-O2")
        return [*flags, *self._builder.cflags]

    def libraries(self) -> list[Path | str]:
        # Debian's Clang has no library at all for the one target that it serves.
        return [*self._library.values()] if self._is_zig or self._builder.target.linker else ["-lm"]

    def extend_library(self, symbols: Iterable[str]) -> bool:
        """Build what Zig's C library has for these, if anything. All of it would take too long."""
        if not self._is_zig:
            return False
        root = Path(self._program).with_name("lib")
        musl = root / "libc/musl"
        before = len(self._library)
        for symbol in filter(str.isidentifier, symbols):
            stem = re.sub(r"^__(\w+?)(?:_log2?)?_data$", r"\1_data", symbol)
            file = next(musl.glob(f"src/*/{stem}.c"), None)
            if file is None and "zig" not in self._library:
                self._library["zig"] = self._build_zig(root / "c.zig")
            elif file and file.parent.name in ("math", "complex", "string", "stdlib"):
                self._library[stem] = self._library.get(stem) or self._build_musl(musl, file)
        return len(self._library) > before

    def _build_musl(self, musl: Path, file: Path) -> Path:
        cpu = self._triple().partition("-")[0]
        arch = {"thumb": "arm", "mipsel": "mips"}.get(cpu, cpu)
        folders = f"arch/{arch}", "arch/generic", "src/include", "src/internal"
        flags = ["-O2", "-ffreestanding", "-ffp-contract=off", *(f"-I{musl / f}" for f in folders)]
        command = [self._program, *self._options, *self._harness_flags, *flags]
        return self._builder.compile_with(command, file)

    def _build_zig(self, file: Path) -> Path:
        output = self._builder.folder / "zig-libc.o"
        cpu = [option for option in self._options if option.startswith("-mcpu=")]
        flags = "-OReleaseSmall", "-ffunction-sections", "-fdata-sections", "-fsingle-threaded"
        command = [self._program, "build-obj", "-lc", "-target", self._triple(), *cpu, *flags]
        _tools.run([*command, "-fno-PIC", file, f"-femit-bin={output}"], self._builder.folder)
        return output

    def _triple(self) -> str:
        return self._options[self._options.index("-target") + 1]


def _with_musl(option: str) -> str:
    return re.sub(r"-freestanding-(?:none)?", "-linux-musl", option)


class BuildError(ValueError):
    """The user's code does not compile or link."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class _Diagnostic(NamedTuple):
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}"


def check_names(source: Source, function: str | None, init: str | None) -> None:
    """Refuse what is no name, or a name that the source nowhere has."""
    if function is None:
        raise ValueError(f"name the function in {source.path}; {_suggestions(source)}")
    if not isinstance(function, str) or not isinstance(init, str | None):
        raise TypeError(f"function and init must be names, got {function!r} and {init!r}")
    if not _NAME.fullmatch(function) or not _is_in(source, function):
        raise ValueError(f"{source.path} has no function {function!r}; {_suggestions(source)}")
    if init and not (_CALL.fullmatch(init) and _is_in(source, init)):
        raise ValueError(f"{source.path} has no function {init!r} to run as init")


def _suggestions(source: Source) -> str:
    if names := source.candidates():
        return f"these take one sample and return one: {', '.join(names)}"
    return "none in it seems to take one sample and return one"


def _is_in(source: Source, name: str) -> bool:
    return all(mentions(source.code, word) for word in re.findall(r"\w+", name.partition("(")[0]))


class Build:
    """Compiles a source, less what needs a board's own libraries or registers.

    A header that is not found is replaced by a stub. Then, and in Arduino code, a
    declaration that does not compile is left out, as are in turn those that use it. If that reaches
    the filter, the first cause is raised. Bad syntax is raised at once.
    """

    def __init__(self, builder: Builder, source: Source, function: str) -> None:
        self.builder, self.source, self.function = builder, source, function
        self.toolchain = _Toolchain(builder, source)
        self.missing_headers: list[str] = []
        self._left_out: dict[Declaration, _Diagnostic] = {}
        self._objects: list[Path] = []

    def link(self, init: str) -> Image:
        ours = [
            self.builder.compile_library(_HARNESS / name, f"-DPAINT={PAINT}", "-fno-lto", "-w")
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
        if not (self.missing_headers or self._left_out):
            return ""
        functions = dict.fromkeys(f"{part.name}()" for part in self._left_out if part.name)
        names = ", ".join([*self.missing_headers, *functions]) or "declarations"
        note = f"left out, as not available here: {names}"
        return note if self.missing_headers else f"{note} ({next(iter(self._left_out.values()))})"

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
                (self.toolchain.stubs / name).parent.mkdir(parents=True, exist_ok=True)
                (self.toolchain.stubs / name).write_text(_STUB_HEADER, "ascii")

    def _text(self, init: str) -> str:
        signature = self.function
        if not self.source.is_c and (method := re.fullmatch(r"(.+)(\.|->)(.+)", signature)):
            owner = f"*{method[1]}" if method[2] == "->" else method[1]
            signature = f"&EEGDSP_TYPE_OF({owner})::{method[3]}"
        call = f"{init}()" if init and "(" not in init else init
        return (
            f"#include <eegdsp_function.h>\n{self.source.text(self._left_out)}"
            f"#define EEGDSP_NAME {self.function}\n#define EEGDSP_SIGNATURE {signature}\n"
            f'#line 1 "{_OUR_FILE}"\nEEGDSP_FUNCTION(EEGDSP_NAME, EEGDSP_SIGNATURE)\n'
            f"void eegdsp_function_init(void) {{ {call}; }}\n"
        )

    def _leave_out(self, errors: list[_Diagnostic]) -> None:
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
        if error.file == _OUR_FILE or Path(error.file).parent == _HARNESS:
            raise ValueError(
                f"{self.function} in {self.source.path} is not one function that takes a number "
                f"and returns one; {_suggestions(self.source)}"
            )
        raise self._error(str(error))

    def _origin(self, error: _Diagnostic) -> _Diagnostic:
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


def _errors(failure: ToolFailure) -> list[_Diagnostic]:
    return [_Diagnostic(file, int(line), text) for file, line, text in _ERROR.findall(failure.log)]
