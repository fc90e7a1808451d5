"""Running a program on an emulated CPU.

simavr (AVR) and mspdebug (MSP430) count cycles. Unicorn (Cortex-M, RISC-V and MIPS32) counts only
instructions.
"""

import re
import struct
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegdsp._extras import needs_extra
from eegdsp.firmware._emulate import _tools
from eegdsp.firmware._emulate._build import Image
from eegdsp.firmware._emulate._targets import Target
from eegdsp.firmware._emulate._tools import ToolFailure, Unsupported
from eegdsp.firmware._report import Cost
from eegdsp.firmware._sources import EMULATED

# Of a run: the output, the time of each mark, and the RAM at the end.
_Trace = tuple[bytes, list[int], bytes]

PAINT = 0xA5  # Stack painting: RAM starts with this, which also shows any reliance on zeros.
_ALIGNMENT_GAPS = 32  # between sections, which an image's size leaves out

# As in port_msp430.c.
_MAILBOX = 0x3900
_PERIPHERALS_END = 0x200
_OUTPUT_PORT, _MARK_PORT, _HALT_PORT = "f0", "f1", "f2"
_BYTES_PER_LINE = 256  # mspdebug cuts script lines at 1024 characters.
_STRAY_WRITE = re.compile(r"write\.\w => (?!0x00f[012] )(0x\w+)")
_WRITE = re.compile(r"(\d+): write\.b => 0x00(f[012]) 0x(\w\w)")

# As in port_unicorn.c. Untouched pages cost nothing.
_INPUT, _OUTPUT, _BLOCK_SIZE = 0x30000000, 0x38000000, 0x08000000
_HEADER = struct.Struct("<II")


@dataclass(frozen=True)
class Run:
    status: int  # what main returned
    output: bytes
    stack: int  # bytes, at the deepest
    costs: NDArray[np.int64]  # between each pair of marks, if timed

    def cost(self, target: Target, flash: int, ram: int, *, last: int = 0) -> Cost:
        """Over the `last` pairs of marks, or over all."""
        costs = self.costs[-last:]
        mean, worst = float(costs.mean()), int(costs.max())
        return Cost(flash, ram, self.stack, mean, worst, target.emulator.cost_unit, target.clock)


def emulate(image: Image, data: bytes, *, timeout: float, timed: bool = False) -> Run:
    """Run the image with `data` as its input. Timing makes Unicorn far slower."""
    output, marks, ram = _EMULATORS[image.target.emulator.name](image, data, timeout, timed)
    if not output:
        raise ToolFailure("the program stopped without a result")

    free = ram[image.ram + _ALIGNMENT_GAPS :]
    stack = len(free.lstrip(bytes([PAINT])))
    if stack == len(free):
        raise Unsupported(f"does not fit in {len(image.target.ram):,} bytes of RAM with its stack")

    spans = np.diff(np.array(marks if timed else [0, 0], np.int64))[::2]
    return Run(output[-1], output[:-1], stack, spans[1:] - spans[0])


def _run_simavr(image: Image, data: bytes, timeout: float, timed: bool) -> _Trace:
    target, folder = image.target, image.folder
    host = folder / "simavr_host"
    if not host.exists():
        build_host(host, target)
    # avr-libc copies .data to RAM from the end of the code.
    flash = b"".join(section for _, section in sorted(image.sections.items()))
    (folder / "flash.bin").write_bytes(flash[: image.flash])
    (folder / "input.bin").write_bytes(data)
    _tools.run([host, target.chip, str(PAINT)], folder, timeout)
    return (
        (folder / "output.bin").read_bytes(),
        np.fromfile(folder / "marks.bin", np.int64).tolist(),
        (folder / "ram.bin").read_bytes()[target.ram.start :],
    )


def build_host(host: Path, target: Target) -> None:
    """Compile the C file that has the name of `host`."""
    command = [_tools.find("cc", target), "-O2", str(EMULATED / f"{host.name}.c"), "-lsimavr"]
    try:
        _tools.run([*command, "-o", host], host.parent)
    except ToolFailure as error:
        if "sim_avr.h" in str(error) or "-lsimavr" in str(error):
            raise _tools.missing("libsimavr", target) from error
        raise


def _run_mspdebug(image: Image, data: bytes, timeout: float, timed: bool) -> _Trace:
    target, folder = image.target, image.folder
    memory = bytearray(1 << 16)
    memory[target.ram.start : target.ram.stop] = bytes([PAINT]) * len(target.ram)
    for address, section in image.sections.items():
        memory[address : address + len(section)] = section
    (folder / "memory.bin").write_bytes(memory[_PERIPHERALS_END:])

    script = [
        "simio add tracer log",
        "simio config log verbose",
        f"load_raw memory.bin {_PERIPHERALS_END}",
        f"set 0 {image.symbols['port_start']}",
        f"set 1 {target.ram.stop}",
        f"setbreak {image.symbols['port_wait']}",
        "run",
    ]
    for start in [*range(0, len(data), _BYTES_PER_LINE), len(data)]:
        part = data[start : start + _BYTES_PER_LINE]
        mailbox = struct.pack("<HH", len(part), 0) + part
        script += [f"mw {_MAILBOX} {mailbox.hex(' ')}", "run"]  # load_raw would reset the CPU.
    script.append(f"save_raw {_PERIPHERALS_END} {len(memory) - _PERIPHERALS_END} after.bin")
    (folder / "script.txt").write_text("\n".join(script) + "\n", "ascii")

    command = [_tools.find("mspdebug", target), "-n", "sim", "read script.txt"]
    trace = _tools.run(command, folder, timeout)
    writes = _WRITE.findall(trace)
    if not writes or writes[-1][1] != _HALT_PORT:
        raise ToolFailure("the program crashed")
    after = bytes(_PERIPHERALS_END) + (folder / "after.bin").read_bytes()
    # The simulator lets a program write anywhere.
    fixed = slice(target.ram.start), slice(_MAILBOX + 4 + _BYTES_PER_LINE, None)
    if _STRAY_WRITE.search(trace) or any(after[part] != memory[part] for part in fixed):
        raise ToolFailure("the program wrote outside its RAM")
    return (
        bytes.fromhex("".join(value for _, address, value in writes if address == _OUTPUT_PORT)),
        [int(cycle) for cycle, address, _ in writes if address == _MARK_PORT],
        after[target.ram.start : target.ram.stop],
    )


@dataclass(frozen=True)
class _Architecture:
    """An instruction set, in the names of Unicorn's constants."""

    name: str
    mode: str
    is_32_bit: Callable[[int], bool]  # of an instruction, from its first 16 bits
    entry_registers: tuple[str, ...] = ()  # that must start with the entry address
    presets: tuple[tuple[str, int], ...] = ()  # registers that a chip's start-up code would set

    def instructions_in(self, code: bytes) -> int:
        count = at = 0
        while at < len(code):
            at += 4 if self.is_32_bit(int.from_bytes(code[at : at + 2], "little")) else 2
            count += 1
        return count


def _run_unicorn(
    arch: _Architecture, image: Image, data: bytes, timeout: float, timed: bool
) -> _Trace:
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
        raise ToolFailure(f"the program crashed at {cpu.reg_read(pc):#x}: {error}") from None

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


_THUMB = _Architecture("ARM", "THUMB", lambda bits: bits >= 0xE800)
# Two bits of MSTATUS switch the FPU on, where there is one.
_RV32 = _Architecture(
    "RISCV", "RISCV32", lambda bits: bits & 3 == 3, presets=(("MSTATUS", 0x6000),)
)
# Position-independent code expects its own address in T9.
_MIPS32 = _Architecture("MIPS", "MIPS32", lambda bits: True, ("T9",))

_EMULATORS: dict[str, Callable[[Image, bytes, float, bool], _Trace]] = {
    "simavr": _run_simavr,
    "mspdebug": _run_mspdebug,
    "unicorn-thumb": partial(_run_unicorn, _THUMB),
    "unicorn-rv32": partial(_run_unicorn, _RV32),
    "unicorn-mips32": partial(_run_unicorn, _MIPS32),
}
