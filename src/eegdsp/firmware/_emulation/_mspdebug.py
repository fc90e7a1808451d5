"""MSP430 on mspdebug's simulator, which counts cycles."""

import re
import struct

from eegdsp.firmware._emulation import _tools
from eegdsp.firmware._emulation._types import PAINT, Emulator, Image, Trace

# As in port_msp430.c.
_MAILBOX = 0x3900
_PERIPHERALS_END = 0x200
_OUTPUT, _MARK, _HALT = "f0", "f1", "f2"
_BYTES_A_LINE = 256  # mspdebug cuts script lines at 1024 characters.
_STRAY_WRITE = re.compile(r"write\.\w => (?!0x00f[012] )(0x\w+)")
_WRITE = re.compile(r"(\d+): write\.b => 0x00(f[012]) 0x(\w\w)")


def _run(image: Image, data: bytes, timeout: float, timed: bool) -> Trace:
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
    for start in [*range(0, len(data), _BYTES_A_LINE), len(data)]:
        part = data[start : start + _BYTES_A_LINE]
        mailbox = struct.pack("<HH", len(part), 0) + part
        script += [f"mw {_MAILBOX} {mailbox.hex(' ')}", "run"]  # load_raw would reset the CPU.
    script.append(f"save_raw {_PERIPHERALS_END} {len(memory) - _PERIPHERALS_END} after.bin")
    (folder / "script.txt").write_text("\n".join(script) + "\n", "ascii")

    command = [_tools.find("mspdebug", target), "-n", "sim", "read script.txt"]
    trace = _tools.run(command, folder, timeout)
    writes = _WRITE.findall(trace)
    if not writes or writes[-1][1] != _HALT:
        raise _tools.ToolFailure("the program crashed")
    after = bytes(_PERIPHERALS_END) + (folder / "after.bin").read_bytes()
    # The simulator lets a program write anywhere.
    fixed = slice(target.ram.start), slice(_MAILBOX + 4 + _BYTES_A_LINE, None)
    if _STRAY_WRITE.search(trace) or any(after[part] != memory[part] for part in fixed):
        raise _tools.ToolFailure("the program wrote outside its RAM")
    return (
        bytes.fromhex("".join(value for _, address, value in writes if address == _OUTPUT)),
        [int(cycle) for cycle, address, _ in writes if address == _MARK],
        after[target.ram.start : target.ram.stop],
    )


MSP430 = Emulator(_run, "port_msp430.c")
