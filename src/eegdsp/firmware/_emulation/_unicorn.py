"""Cortex-M and MIPS32 on Unicorn, which counts instructions but not cycles."""

import struct
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from eegdsp._extras import needs_extra
from eegdsp.firmware._emulation import _tools
from eegdsp.firmware._emulation._build import Image
from eegdsp.firmware._emulation._targets import Target, ToolFailure

# As in port_unicorn.c. Untouched pages cost nothing.
_INPUT, _OUTPUT, _BLOCK_SIZE = 0x30000000, 0x38000000, 0x08000000
_HEADER = struct.Struct("<II")


def run(
    target: Target, image: Image, data: bytes, paint: int, folder: Path, timeout: float, timed: bool
) -> tuple[bytes, list[int], bytes]:
    """The output, the time of each mark, and the RAM at the end."""
    with needs_extra("firmware"):
        import unicorn
        from unicorn import arm_const, mips_const

    thumb = "ARM" in target.chip
    if thumb:
        cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(getattr(arm_const, target.chip))
        sp, pc = arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_PC
    else:
        cpu = unicorn.Uc(unicorn.UC_ARCH_MIPS, unicorn.UC_MODE_MIPS32)
        cpu.ctl_set_cpu_model(getattr(mips_const, target.chip))
        sp, pc = mips_const.UC_MIPS_REG_SP, mips_const.UC_MIPS_REG_PC

    # UC_TLB_VIRTUAL would make stores quicker, but Unicorn 2.1.4 then runs programs wrongly.
    data_only = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
    cpu.mem_map(target.flash.start, target.flash.size, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
    cpu.mem_map(target.ram.start, target.ram.size, data_only)
    cpu.mem_map(_INPUT, 2 * _BLOCK_SIZE, data_only)
    cpu.mem_write(target.ram.start, bytes([paint]) * target.ram.size)
    cpu.mem_write(_INPUT, _HEADER.pack(len(data), 0) + data)
    for address, section in image.sections.items():
        cpu.mem_write(address, section)
    start, halt = image.symbols["port_start"], image.symbols["port_halt"] & ~1
    cpu.reg_write(sp, target.ram.end - 16)  # A MIPS function may use 16 bytes above its frame.
    if not thumb:
        cpu.reg_write(mips_const.UC_MIPS_REG_T9, start)  # Position-independent code expects it.

    counter = _InstructionCounter(image.symbols["port_mark"] & ~1, thumb)
    if timed:
        cpu.hook_add(unicorn.UC_HOOK_BLOCK, counter.enter_block)
    try:
        _run_until(cpu, start, halt, timeout)
    except unicorn.UcError as error:
        raise ToolFailure(f"the program crashed at {cpu.reg_read(pc):#x}: {error}") from None

    _, size = _HEADER.unpack(cpu.mem_read(_OUTPUT, _HEADER.size))
    output = cpu.mem_read(_OUTPUT + _HEADER.size, size)
    return bytes(output), counter.marks, bytes(cpu.mem_read(target.ram.start, target.ram.size))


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


class _InstructionCounter:
    def __init__(self, mark: int, thumb: bool) -> None:
        self.marks: list[int] = []
        self._mark = mark
        self._thumb = thumb
        self._total = 0
        self._lengths: dict[tuple[int, int], int] = {}

    def enter_block(self, cpu: Any, address: int, size: int, _: object) -> None:
        if address == self._mark:
            self.marks.append(self._total)
        if (address, size) not in self._lengths:
            code = cpu.mem_read(address, size)
            self._lengths[address, size] = _thumb_length(code) if self._thumb else size // 4
        self._total += self._lengths[address, size]


def _thumb_length(code: bytes) -> int:
    count = at = 0
    while at < len(code):
        at += 4 if code[at + 1] >= 0xE8 else 2
        count += 1
    return count
