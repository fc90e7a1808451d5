"""The options with which a user's code is compiled, and the library that it is linked with."""

import re
import shlex
from collections.abc import Iterable
from pathlib import Path

from eegdsp.firmware._emulate import _tools
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._sources import EMULATED
from eegdsp.firmware._user_code._source import Source

HARNESS = EMULATED / "function"

_CPP = ("-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics", "-fpermissive")
_NOT_SHOWN = (*_CPP, "-g0", "-fno-sanitize=undefined")
# These change no result. The first two let Clang take what GCC only warns of.
_PLUMBING = (
    *("-Wno-narrowing", "-Wno-register", "-w", "-Dmain=eegdsp_users_main"),
    *("-ffunction-sections", "-fdata-sections"),
)
# Zig has headers for C and C++ only for an operating system, so it compiles as if for Linux.
_NOT_LINUX = (
    *(f"-U{name}" for name in ("__linux__", "__linux", "linux", "__unix__", "__unix", "unix")),
    *("-fno-pic", "-fno-stack-protector", "-fno-unwind-tables", "-fomit-frame-pointer"),
    "-D_LIBCPP_HAS_THREAD_API_PTHREAD=1",
)


def include_folders(cflags: str) -> list[Path]:
    options = "\n".join(_tools.words(cflags))
    names = re.findall(r"^-(?:I|iquote|isystem)\n?(.+)", options, re.MULTILINE)
    return [Path(name).absolute() for name in names]


class Toolchain:
    """Compiles as an IDE would. Unlike an export, nothing forbids fusing a multiply and an add."""

    def __init__(self, builder: Builder, source: Source) -> None:
        self._builder, self._source = builder, source
        self.stand_ins = builder.folder / "stand-ins"
        self._program, *self._options = builder.compiler
        self._is_zig = builder.target.compiler[0] == "zig"
        self._library: dict[str, Path] = {}
        self._plumbing = list(_PLUMBING)
        if self._is_zig:
            self._options = [_with_musl(option) for option in self._options]
            self._plumbing += _NOT_LINUX

    def name(self) -> str:
        driver = [self._program, *["cc"] * self._is_zig]
        version = _tools.run([*driver, "--version"], self._builder.folder).partition("\n")[0]
        return f"Zig's {version}" if self._is_zig else version.strip()

    def flags(self) -> str:
        """Those that can change a result."""
        flags = self._flags(self._source.is_c)[self._is_zig :]
        return shlex.join(flag for flag in flags if flag not in _NOT_SHOWN)

    def compile(self, file: Path) -> Path:
        is_c = file.suffix == ".c"
        command = [self._program, *self._flags(is_c), *self._plumbing]
        if self._is_zig and not is_c:
            command[1] = "c++"
        command += [f"-I{self._source.folder}", f"-I{HARNESS}", "-idirafter", str(self.stand_ins)]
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
        command = [self._program, *self._options, *self._plumbing, *flags]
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
