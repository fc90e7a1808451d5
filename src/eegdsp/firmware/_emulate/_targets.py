"""The emulated CPUs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from eegdsp._checks import one_of


@dataclass(frozen=True)
class Emulator:
    name: str  # its key in `_run._EMULATORS`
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


def _zig(system: str, cpu: str) -> tuple[str, ...]:
    return "zig", "cc", "-target", system, f"-mcpu={cpu}", "-g0", "-fno-sanitize=undefined"


_THUMB, _RV32, _MIPS32 = (
    Emulator(name, "port_unicorn.c", "instructions", 500_000, slow=False)
    for name in ("unicorn-thumb", "unicorn-rv32", "unicorn-mips32")
)
_SIMAVR = Emulator("simavr", "port_avr.c")
_MSPDEBUG = Emulator("mspdebug", "port_msp430.c")

_ALL = [
    Target(
        "cortex-m0plus",
        _THUMB,
        "UC_CPU_ARM_CORTEX_M0",
        48e6,
        _zig("thumb-freestanding-eabi", "cortex_m0plus"),
        ("-mcpu=cortex-m0plus", "-mthumb"),
    ),
    Target(
        "cortex-m3",
        _THUMB,
        "UC_CPU_ARM_CORTEX_M3",
        72e6,
        _zig("thumb-freestanding-eabi", "cortex_m3"),
        ("-mcpu=cortex-m3", "-mthumb"),
    ),
    Target(
        "cortex-m4f",
        _THUMB,
        "UC_CPU_ARM_CORTEX_M4",
        80e6,
        _zig("thumb-freestanding-eabihf", "cortex_m4+vfp4d16sp"),
        ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
        fusing_compiler="arm-none-eabi-gcc",
    ),
    Target(
        "cortex-m33",
        _THUMB,
        "UC_CPU_ARM_CORTEX_M33",
        150e6,
        _zig("thumb-freestanding-eabihf", "cortex_m33+dsp+fp_armv8d16sp"),
        ("-mcpu=cortex-m33", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-sp-d16"),
        fusing_compiler="arm-none-eabi-gcc",
    ),
    Target(
        "cortex-m7",
        _THUMB,
        "UC_CPU_ARM_CORTEX_M7",
        600e6,
        _zig("thumb-freestanding-eabihf", "cortex_m7+fp_armv8d16"),
        ("-mcpu=cortex-m7", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-d16"),
        fusing_compiler="arm-none-eabi-gcc",
    ),
    Target(
        "rv32imc",
        _RV32,
        "UC_CPU_RISCV32_SIFIVE_E31",
        160e6,
        _zig("riscv32-freestanding-none", "generic_rv32+m+c"),
        ("-march=rv32imc", "-mabi=ilp32"),
    ),
    Target(
        "rv32imafc",
        _RV32,
        "UC_CPU_RISCV32_SIFIVE_U34",
        360e6,
        (*_zig("riscv32-freestanding-none", "generic_rv32+m+a+f+c"), "-mabi=ilp32f"),
        ("-march=rv32imafc", "-mabi=ilp32f"),
        fusing_compiler="riscv32-esp-elf-gcc",
    ),
    Target(
        "mips32",
        _MIPS32,
        "UC_CPU_MIPS32_24KF",
        200e6,
        _zig("mipsel-freestanding-eabihf", "mips32r2"),
        ("-march=mips32r2", "-EL", "-mno-abicalls", "-fno-pic", "-G0"),
    ),
    Target(
        "avr",
        _SIMAVR,
        "atmega1284p",
        16e6,
        ("avr-gcc", "-mmcu=atmega1284p"),
        ("-mmcu=atmega1284p",),
        flash=range(128 << 10),
        ram=range(0x100, 0x4100),
        libc_starts=True,
        apt="gcc-avr avr-libc libsimavr-dev",
        lacks=("float64",),
        why_lacking="its double has 32 bits; use float32 (df2-f32, df2t-f32) or fixed point",
    ),
    Target(
        "msp430",
        _MSPDEBUG,
        "msp430f1611",
        8e6,
        ("clang", "--target=msp430"),
        flash=range(0x4000, 0xFFE0),
        ram=range(0x1100, 0x3900),
        linker="ld.lld",
        runtime=("msp430_runtime.c", "msp430_arithmetic.S"),
        apt="clang lld mspdebug",
        lacks=("float32", "float64"),
        why_lacking="Clang has no floating-point library for it; use fixed point (df1-q31-ef)",
    ),
]
# Unicorn checks each store for changed code, unless the CPU cannot run code from that address.
_NEVER_EXECUTED = range(0xB0000000, 0xB0100000)
TARGETS = {
    target.name: replace(target, ram=_NEVER_EXECUTED) if target.emulator is _THUMB else target
    for target in _ALL
}

ATMEGA8 = replace(
    TARGETS["avr"],
    chip="atmega8",
    clock=7.3728e6,
    compiler=("avr-gcc", "-mmcu=atmega8"),
    flags=("-mmcu=atmega8",),
    flash=range(8 << 10),
    ram=range(0x60, 0x460),
)


def choose_targets(names: Iterable[str] | None, cc: str | None) -> list[Target]:
    """Those that the user named, each once, or else all."""
    chosen = [TARGETS[one_of("target", name, TARGETS)] for name in dict.fromkeys(names or TARGETS)]
    if cc is not None and len(chosen) != 1:
        raise ValueError("a compiler of your own needs one target: say which CPU it builds for")
    return chosen
