"""The emulated CPUs."""

from dataclasses import replace

from eegdsp.firmware._emulation import _mspdebug, _simavr, _unicorn
from eegdsp.firmware._emulation._types import Target


def _zig(system: str, cpu: str) -> tuple[str, ...]:
    return "zig", "cc", "-target", system, f"-mcpu={cpu}", "-g0", "-fno-sanitize=undefined"


_ALL = [
    Target(
        "cortex-m0plus",
        _unicorn.THUMB,
        "UC_CPU_ARM_CORTEX_M0",
        48e6,
        _zig("thumb-freestanding-eabi", "cortex_m0plus"),
        ("-mcpu=cortex-m0plus", "-mthumb"),
    ),
    Target(
        "cortex-m3",
        _unicorn.THUMB,
        "UC_CPU_ARM_CORTEX_M3",
        72e6,
        _zig("thumb-freestanding-eabi", "cortex_m3"),
        ("-mcpu=cortex-m3", "-mthumb"),
    ),
    Target(
        "cortex-m4f",
        _unicorn.THUMB,
        "UC_CPU_ARM_CORTEX_M4",
        80e6,
        _zig("thumb-freestanding-eabihf", "cortex_m4+vfp4d16sp"),
        ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
        fusing_compiler="arm-none-eabi-gcc",
    ),
    Target(
        "cortex-m33",
        _unicorn.THUMB,
        "UC_CPU_ARM_CORTEX_M33",
        150e6,
        _zig("thumb-freestanding-eabihf", "cortex_m33+dsp+fp_armv8d16sp"),
        ("-mcpu=cortex-m33", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-sp-d16"),
        fusing_compiler="arm-none-eabi-gcc",
    ),
    Target(
        "cortex-m7",
        _unicorn.THUMB,
        "UC_CPU_ARM_CORTEX_M7",
        600e6,
        _zig("thumb-freestanding-eabihf", "cortex_m7+fp_armv8d16"),
        ("-mcpu=cortex-m7", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv5-d16"),
        fusing_compiler="arm-none-eabi-gcc",
    ),
    Target(
        "rv32imc",
        _unicorn.RV32,
        "UC_CPU_RISCV32_SIFIVE_E31",
        160e6,
        _zig("riscv32-freestanding-none", "generic_rv32+m+c"),
        ("-march=rv32imc", "-mabi=ilp32"),
    ),
    Target(
        "rv32imafc",
        _unicorn.RV32,
        "UC_CPU_RISCV32_SIFIVE_U34",
        360e6,
        (*_zig("riscv32-freestanding-none", "generic_rv32+m+a+f+c"), "-mabi=ilp32f"),
        ("-march=rv32imafc", "-mabi=ilp32f"),
        fusing_compiler="riscv32-esp-elf-gcc",
    ),
    Target(
        "mips32",
        _unicorn.MIPS32,
        "UC_CPU_MIPS32_24KF",
        200e6,
        _zig("mipsel-freestanding-eabihf", "mips32r2"),
        ("-march=mips32r2", "-EL", "-mno-abicalls", "-fno-pic", "-G0"),
    ),
    Target(
        "avr",
        _simavr.AVR,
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
        _mspdebug.MSP430,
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
    target.name: replace(target, ram=_NEVER_EXECUTED)
    if target.emulator is _unicorn.THUMB
    else target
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
