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


_THUMB, _RV32, _MIPS32 = (
    Emulator(name, "port_unicorn.c", "instructions", 500_000, slow=False)
    for name in ("unicorn-thumb", "unicorn-rv32", "unicorn-mips32")
)
_SIMAVR = Emulator("simavr", "port_avr.c")
_MSPDEBUG = Emulator("mspdebug", "port_msp430.c")


def _zig(system: str, cpu: str) -> tuple[str, ...]:
    return "zig", "cc", "-target", system, f"-mcpu={cpu}", "-g0", "-fno-sanitize=undefined"


def _cortex_m(name: str, model: str, clock: float, features: str = "", fpu: str = "") -> Target:
    """`model` is as Unicorn spells it, `features` as Zig does, and `fpu` as GCC does."""
    core = name.removesuffix("f")
    system = "thumb-freestanding-eabihf" if fpu else "thumb-freestanding-eabi"
    hard_float = ("-mfloat-abi=hard", f"-mfpu={fpu}") if fpu else ()
    return Target(
        f"cortex-{name}",
        _THUMB,
        f"UC_CPU_ARM_CORTEX_{model}",
        clock,
        _zig(system, f"cortex_{core}{features}"),
        (f"-mcpu=cortex-{core}", "-mthumb", *hard_float),
        # Unicorn checks each store for changed code, unless the CPU cannot execute from there.
        ram=range(0xB0000000, 0xB0100000),
        fusing_compiler="arm-none-eabi-gcc" if fpu else "",
    )


_ALL = [
    _cortex_m("m0plus", "M0", 48e6),
    _cortex_m("m3", "M3", 72e6),
    _cortex_m("m4f", "M4", 80e6, "+vfp4d16sp", "fpv4-sp-d16"),
    _cortex_m("m33", "M33", 150e6, "+dsp+fp_armv8d16sp", "fpv5-sp-d16"),
    _cortex_m("m7", "M7", 600e6, "+fp_armv8d16", "fpv5-d16"),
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
TARGETS = {target.name: target for target in _ALL}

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
