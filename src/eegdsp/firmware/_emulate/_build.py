"""Cross-compiling a program, and reading the result."""

import re
import shutil
import struct
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from eegdsp._extras import needs_extra
from eegdsp.firmware._emulate import _tools
from eegdsp.firmware._emulate._targets import Target
from eegdsp.firmware._emulate._tools import MissingTool, ToolFailure, Unsupported
from eegdsp.firmware._sources import EMULATED

# No -std and no -ffp-contract: the sources must keep their bits at a compiler's own defaults.
_FLAGS = ("-O2", "-ffreestanding", "-ffunction-sections", "-fdata-sections")
_TOO_BIG = re.compile(r"overflowed|will not fit|not within region|too large")
_SYMBOL = struct.Struct("<II8x")  # the name and value of a little-endian Elf32_Sym

# The emulator loads .data and clears .bss, so there is no start-up code to do it.
_LINKER_SCRIPT = """
MEMORY {{
    flash (rx) : ORIGIN = {0.flash.start}, LENGTH = {0.flash.stop} - {0.flash.start}
    ram (rw) : ORIGIN = {0.ram.start}, LENGTH = {0.ram.stop} - {0.ram.start}
}}
SECTIONS {{
    .text : {{ *(.text .text.*) }} > flash
    .rodata : {{ *(.rodata .rodata.* .srodata .srodata.*) }} > flash
    .init_array : {{
        __init_array_start = .;
        KEEP(*(SORT(.init_array.*))) KEEP(*(.init_array))
        __init_array_end = .;
    }} > flash
    __data_start = ORIGIN(ram);
    .data : {{ *(.data .data.* .sdata .sdata.*) }} > ram
    .got : {{ _gp = ALIGN(16) + 0x7ff0; *(.got) }} > ram
    .bss : {{ *(.sbss .sbss.* .bss .bss.* COMMON .noinit*) _end = .; }} > ram
    /DISCARD/ : {{ *(.ARM.exidx* .ARM.extab* .eh_frame* .MIPS.abiflags .reginfo) }}
}}
"""


@dataclass(frozen=True)
class Image:
    """A linked program. `sections` maps an address to the bytes that start out there."""

    target: Target
    folder: Path  # where an emulator may keep files
    sections: dict[int, bytes]
    symbols: dict[str, int]
    flash: int
    ram: int


class Builder:
    """Builds programs for one target in `folder`, and compiles each library file once.

    The tools run in the current folder, so that the user's relative paths hold.
    """

    def __init__(
        self, target: Target, folder: Path, *, cc: str | None = None, cflags: str = ""
    ) -> None:
        self.target = target = target if cc is None else _with_compiler(target, cc)
        self.folder = folder = folder.absolute()
        self._cwd = Path.cwd()
        self._objects: dict[tuple[bytes, Hashable], Path] = {}
        self._count = 0
        program, *options = target.compiler
        self.compiler = [_tools.find(program, target), *options]
        self.cflags = _tools.words(cflags)
        self._command = [*self.compiler, *_FLAGS, *self.cflags]
        self._linker = [_tools.find(target.linker, target)] if target.linker else [*self._command]
        if program == "zig":  # Linking at -Os, it would strip the symbols that we read.
            self._linker.append("-O2")
        if not target.libc_starts:
            self._linker += ["-T", str(folder / "memory.ld")]
            if cc is not None:
                self._linker.append("-nostartfiles")
        (folder / "memory.ld").write_text(_LINKER_SCRIPT.format(target), "ascii")

    def compile(self, source: Path, *flags: str) -> Path:
        return self.compile_with([*self._command, *flags], source)

    def compile_with(self, command: Sequence[str], source: Path) -> Path:
        self._count += 1
        output = self.folder / f"{self._count}-{source.stem}.o"
        self._run([*command, "-c", source, "-o", output])
        return output

    def compile_library(self, source: Path, *flags: str, variant: Hashable = None) -> Path:
        """As `compile`, but once for each text and `variant`, which by default is the flags."""
        key = source.read_bytes(), variant or flags
        if key not in self._objects:
            self._objects[key] = self.compile(source, *flags)
        return self._objects[key]

    def link(self, objects: Sequence[Path | str]) -> Image:
        """A program that runs the objects' `main`. Libraries may follow them."""
        port = self.compile_library(EMULATED / self.target.emulator.port)
        entry = [] if self.target.libc_starts else ["-Wl,-e,port_start"]
        return self._link([port, *objects], entry)

    def link_only(self, objects: Sequence[Path | str], functions: Sequence[str]) -> Image:
        """Nothing but these functions and what they need, to measure."""
        flags = [f"-Wl,-e,{functions[0]}", *(f"-u{name}" for name in functions)]
        if self.target.libc_starts:
            flags.append("-nostartfiles")
        return self._link(objects, flags)

    def _link(self, objects: Sequence[Path | str], flags: list[str]) -> Image:
        flags = [*flags, "-Wl,--gc-sections"]
        if self.target.linker:
            flags = [part for flag in flags for part in flag.removeprefix("-Wl,").split(",")]
        runtime = [self.compile_library(EMULATED / name) for name in self.target.runtime]
        output = self.folder / "program.elf"
        self._run([*self._linker, *flags, *objects, *runtime, "-o", output])
        image = _read_elf(self.target, output)
        if image.ram > len(self.target.ram) or image.flash > len(self.target.flash):
            raise self._too_big()
        return image

    def _run(self, command: Sequence[str | Path]) -> None:
        try:
            _tools.run(command, self.folder, cwd=self._cwd)
        except ToolFailure as error:
            if _TOO_BIG.search(str(error)):
                raise self._too_big() from error
            raise

    def _too_big(self) -> Unsupported:
        flash, ram = len(self.target.flash), len(self.target.ram)
        return Unsupported(f"does not fit in {flash:,} bytes of flash and {ram:,} of RAM")


def _with_compiler(target: Target, cc: str) -> Target:
    program, *options = [cc] if shutil.which(cc) else _tools.words(cc) or [""]
    if not (path := shutil.which(program)):
        raise MissingTool(f"there is no compiler named {program!r}")
    compiler = str(Path(path).absolute()), *options, *target.flags
    return replace(target, compiler=compiler, linker=None, runtime=())


def _read_elf(target: Target, path: Path) -> Image:
    with needs_extra("firmware"):
        from elftools.elf.constants import SH_FLAGS
        from elftools.elf.elffile import ELFFile

    sections: dict[int, bytes] = {}
    flash = ram = 0
    with path.open("rb") as file:
        elf = ELFFile(file)
        for section in elf.iter_sections():
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_size"]:
                sections[section["sh_addr"]] = section.data()
                kind, is_writable = section["sh_type"], section["sh_flags"] & SH_FLAGS.SHF_WRITE
                if kind != "SHT_NOBITS":
                    flash += section["sh_size"]
                if is_writable and kind != "SHT_INIT_ARRAY":
                    ram += section["sh_size"]
        table = elf.get_section_by_name(".symtab")
        if table is None:
            raise ToolFailure("the program has no symbols: do not strip it")
        # Not by iter_symbols, which would take longer than the linker did.
        names = table.stringtable.data()
        symbols = {
            names[at : names.index(0, at)].decode(errors="replace"): address
            for at, address in _SYMBOL.iter_unpack(table.data())
        }
    return Image(target, path.parent, sections, symbols, flash, ram)
