"""Cortex-M, RISC-V and MIPS32 on Unicorn, which counts instructions but not cycles."""

import struct
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from eegdsp._extras import needs_extra
from eegdsp.firmware._emulation import _tools
from eegdsp.firmware._emulation._types import PAINT, Emulator, Image, Trace

# As in port_unicorn.c. Untouched pages cost nothing.
_INPUT, _OUTPUT, _BLOCK_SIZE = 0x30000000, 0x38000000, 0x08000000
_HEADER = struct.Struct("<II")


@dataclass(frozen=True)
class _Architecture:
    """In the names of Unicorn's constants."""

    name: str
    mode: str
    instructions_in: Callable[[bytes], int]
    entry_registers: tuple[str, ...] = ()  # that must start with the entry address
    presets: tuple[tuple[str, int], ...] = ()  # registers that a chip's start-up code would set

    def emulator(self) -> Emulator:
        return Emulator(partial(_run, self), "port_unicorn.c", "instructions", 500_000, slow=False)


def _run(arch: _Architecture, image: Image, data: bytes, timeout: float, timed: bool) -> Trace:
    with needs_extra("firmware"):
        import unicorn

    target = image.target
    names = vars(unicorn) | vars(getattr(unicorn, f"{arch.name.lower()}_const"))
    cpu = unicorn.Uc(names[f"UC_ARCH_{arch.name}"], names[f"UC_MODE_{arch.mode}"])
    cpu.ctl_set_cpu_model(names[target.chip])
    sp, pc, *entry = (names[f"UC_{arch.name}_REG_{r}"] for r in ("SP", "PC", *arch.entry_registers))

    # UC_TLB_VIRTUAL would make stores quicker, but Unicorn 2.1.4 then runs programs wrongly.
    data_only = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
    cpu.mem_map(target.flash.start, len(target.flash), unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
    cpu.mem_map(target.ram.start, len(target.ram), data_only)
    cpu.mem_map(_INPUT, 2 * _BLOCK_SIZE, data_only)
    cpu.mem_write(target.ram.start, bytes([PAINT]) * len(target.ram))
    cpu.mem_write(_INPUT, _HEADER.pack(len(data), 0) + data)
    for address, section in image.sections.items():
        cpu.mem_write(address, section)
    start, halt = image.symbols["port_start"], image.symbols["port_halt"] & ~1
    cpu.reg_write(sp, target.ram.stop - 16)  # A MIPS function may use 16 bytes above its frame.
    for register in entry:
        cpu.reg_write(register, start)
    for name, value in arch.presets:
        cpu.reg_write(names[f"UC_{arch.name}_REG_{name}"], value)

    mark = image.symbols["port_mark"] & ~1
    marks: list[int] = []
    executed = 0
    length = cache(lambda address, size: arch.instructions_in(cpu.mem_read(address, size)))

    def enter_block(_: object, address: int, size: int, __: object) -> None:
        nonlocal executed
        if address == mark:
            marks.append(executed)
        executed += length(address, size)

    if timed:
        cpu.hook_add(unicorn.UC_HOOK_BLOCK, enter_block)
    try:
        _run_until(cpu, start, halt, timeout)
    except unicorn.UcError as error:
        raise _tools.ToolFailure(f"the program crashed at {cpu.reg_read(pc):#x}: {error}") from None

    _, size = _HEADER.unpack(cpu.mem_read(_OUTPUT, _HEADER.size))
    output = cpu.mem_read(_OUTPUT + _HEADER.size, size)
    return bytes(output), marks, bytes(cpu.mem_read(target.ram.start, len(target.ram)))


def _run_until(cpu: Any, start: int, halt: int, timeout: float) -> None:
    # In a thread, so that Ctrl-C works as well as the timeout.
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(cpu.emu_start, start, halt)
        try:
            if not wait([running], timeout).done:
                raise _tools.hung(timeout)
        finally:
            while not running.done():
                cpu.emu_stop()
                wait([running], 0.01)
    running.result()


def _thumb_length(code: bytes) -> int:
    count = at = 0
    while at < len(code):
        at += 4 if code[at + 1] >= 0xE8 else 2
        count += 1
    return count


def _riscv_length(code: bytes) -> int:
    count = at = 0
    while at < len(code):
        at += 4 if code[at] & 3 == 3 else 2
        count += 1
    return count


THUMB = _Architecture("ARM", "THUMB", _thumb_length).emulator()
# Two bits of MSTATUS switch the FPU on, where there is one.
RV32 = _Architecture("RISCV", "RISCV32", _riscv_length, presets=(("MSTATUS", 0x6000),)).emulator()
# Position-independent code expects its own address in T9.
MIPS32 = _Architecture("MIPS", "MIPS32", lambda code: len(code) // 4, ("T9",)).emulator()
