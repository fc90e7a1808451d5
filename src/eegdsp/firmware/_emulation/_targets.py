"""The emulated CPUs, and the ways in which one can fail to run a program."""

from dataclasses import dataclass, replace
from typing import Literal


class Unsupported(ValueError):
    """The target lacks an arithmetic, or has too little memory."""


class MissingTool(FileNotFoundError):
    """A compiler or emulator is not installed."""


class ToolFailure(OSError):
    """A compiler or emulator failed or hung."""


@dataclass(frozen=True)
class Region:
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


@dataclass(frozen=True)
class Target:
    name: str
    emulator: Literal["unicorn", "simavr", "mspdebug"]
    chip: str  # as the emulator or the user knows it
    clock: float  # Hz, of a typical chip: only the CPU load depends on it
    flash: Region
    ram: Region
    flags: tuple[str, ...]  # that choose the CPU, as GCC spells them
    zig_flags: tuple[str, ...] = ()
    runtime: tuple[str, ...] = ()  # files that complete the default compiler's library
    lacks: tuple[str, ...] = ()  # dtypes
    why_lacking: str = ""

    @property
    def quick_values(self) -> int:
        """How many input values its emulator takes through a small chain in under a minute."""
        return 500_000 if self.emulator == "unicorn" else 20_000

    @property
    def cost_unit(self) -> Literal["cycles", "instructions"]:
        return "instructions" if self.emulator == "unicorn" else "cycles"


_FLASH_32, _RAM_32 = Region(0x10000, 1 << 20), Region(0x20000000, 1 << 20)

_ALL = [
    Target(
        "cortex-m0plus",
        "unicorn",
        "UC_CPU_ARM_CORTEX_M0",
        48e6,
        _FLASH_32,
        _RAM_32,
        ("-mcpu=cortex-m0plus", "-mthumb"),
        ("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus"),
    ),
    Target(
        "cortex-m4f",
        "unicorn",
        "UC_CPU_ARM_CORTEX_M4",
        80e6,
        _FLASH_32,
        _RAM_32,
        ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
        ("-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m4+vfp4d16sp"),
    ),
    Target(
        "mips32",
        "unicorn",
        "UC_CPU_MIPS32_24KF",
        200e6,
        _FLASH_32,
        _RAM_32,
        ("-march=mips32r2", "-EL", "-mno-abicalls", "-fno-pic", "-G0"),
        ("-target", "mipsel-freestanding-eabihf", "-mcpu=mips32r2"),
    ),
    Target(
        "avr",
        "simavr",
        "atmega1284p",
        16e6,
        Region(0, 128 << 10),
        Region(0x100, 16 << 10),
        ("-mmcu=atmega1284p",),
        lacks=("float64",),
        why_lacking="its double has 32 bits; use float32 (df2-f32, df2t-f32) or fixed point",
    ),
    Target(
        "msp430",
        "mspdebug",
        "msp430f1611",
        8e6,
        Region(0x4000, 0xBFE0),
        Region(0x1100, 10 << 10),
        (),
        runtime=("msp430_runtime.c", "msp430_arithmetic.S"),
        lacks=("float32", "float64"),
        why_lacking="Clang has no floating-point library for it; use fixed point (df1-q31-ef)",
    ),
]
TARGETS = {target.name: target for target in _ALL}

ATMEGA8 = replace(
    TARGETS["avr"],
    chip="atmega8",
    clock=7.3728e6,
    flash=Region(0, 8 << 10),
    ram=Region(0x60, 1 << 10),
    flags=("-mmcu=atmega8",),
)
MSP430_OF_NCTU16 = replace(TARGETS["msp430"], clock=4.096e6)
