"""What describes a target, its emulator, and a program built for it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

PAINT = 0xA5  # RAM starts with this, so the stack leaves a trace and nothing relies on zeros.
# Of a run: the output, the time of each mark, and the RAM at the end.
Trace = tuple[bytes, list[int], bytes]


@dataclass(frozen=True)
class Image:
    """A linked program. `sections` maps an address to the bytes that start out there."""

    target: "Target"
    folder: Path  # where an emulator may keep files
    sections: dict[int, bytes]
    symbols: dict[str, int]
    flash: int
    ram: int


@dataclass(frozen=True)
class Emulator:
    run: Callable[[Image, bytes, float, bool], Trace]  # of image, input, timeout and timed
    port: str  # its file in csrc/firmware/emulated
    cost_unit: Literal["cycles", "instructions"] = "cycles"
    quick_values: int = 20_000  # input values that it takes through a small chain in a minute
    slow: bool = True  # so it gets more values than that only if its target is named


@dataclass(frozen=True)
class Target:
    name: str
    emulator: Emulator
    chip: str  # as the emulator or the user knows it
    clock: float  # Hz, of a typical chip: only the CPU load depends on it
    compiler: tuple[str, ...]  # a program and its options, unless the user gives one
    flags: tuple[str, ...] = ()  # that choose the CPU for the user's compiler, as GCC spells them
    flash: range = range(0x10000, 0x110000)
    ram: range = range(0x20000000, 0x20100000)
    linker: str | None = None  # an ld, where `compiler` cannot link
    runtime: tuple[str, ...] = ()  # files that complete the library of `compiler`
    libc_starts: bool = False  # its C library has the start-up code and the memory map
    fusing_compiler: str = ""  # the GCC of its boards, if that fuses where `compiler` does not
    apt: str = ""  # the Debian packages of its tools, if pip does not bring them
    lacks: tuple[str, ...] = ()  # dtypes
    why_lacking: str = ""
