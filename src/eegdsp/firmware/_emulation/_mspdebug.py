"""MSP430 on mspdebug's simulator, which counts cycles."""

import re
import struct

from eegdsp.firmware._emulation import _tools
from eegdsp.firmware._emulation._types import PAINT, Emulator, Image, Trace

# As in port_msp430.c.
_MAILBOX = 0x3900
_OUTPUT, _MARK, _HALT = "f0", "f1", "f2"
_BYTES_A_LINE = 256  # mspdebug cuts script lines at 1024 characters.
_WRITE = re.compile(r"(\d+): write\.b => 0x00(f[012]) 0x(\w\w)")


def _run(image: Image, data: bytes, timeout: float, timed: bool) -> Trace:
    target, folder = image.target, image.folder
    memory = bytearray(1 << 16)
    memory[target.ram.start : target.ram.stop] = bytes([PAINT]) * len(target.ram)
    for address, section in image.sections.items():
        memory[address : address + len(section)] = section
    (folder / "memory.bin").write_bytes(memory[target.ram.start :])

    script = [
        "simio add tracer log",
        "simio config log verbose",
        f"load_raw memory.bin {target.ram.start}",
        f"set 0 {image.symbols['port_start']}",
        f"set 1 {target.ram.stop}",
        f"setbreak {image.symbols['port_wait']}",
        "run",
    ]
    for start in [*range(0, len(data), _BYTES_A_LINE), len(data)]:
        part = data[start : start + _BYTES_A_LINE]
        mailbox = struct.pack("<H", len(part)) + part
        script += [f"mw {_MAILBOX} {mailbox.hex(' ')}", "run"]  # load_raw would reset the CPU.
    script.append(f"save_raw {target.ram.start} {len(target.ram)} ram.bin")
    (folder / "script.txt").write_text("\n".join(script) + "\n", "ascii")

    command = [_tools.find("mspdebug", target), "-n", "sim", "read script.txt"]
    writes = _WRITE.findall(_tools.run(command, folder, timeout))
    if not writes or writes[-1][1] != _HALT:
        raise _tools.ToolFailure("the program crashed")
    return (
        bytes.fromhex("".join(value for _, address, value in writes if address == _OUTPUT)),
        [int(cycle) for cycle, address, _ in writes if address == _MARK],
        (folder / "ram.bin").read_bytes(),
    )


MSP430 = Emulator(_run, "port_msp430.c")
