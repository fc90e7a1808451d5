"""A board program on an emulated CPU, against the virtual board."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eegdsp.firmware._build import Builder
from eegdsp.firmware._emulate import Run, emulate
from eegdsp.firmware._report import Difference, Result
from eegdsp.firmware._sources import BOARDS, CORE, EMULATED, PROTOCOLS
from eegdsp.firmware._targets import ToolFailure
from eegdsp.firmware._virtual_board import VirtualBoard

# Commands from the host, and (channels, n) counts, in the order they happen.
Session = Sequence[bytes | NDArray[np.int32]]

# The core files and protocol files of each program.
_PARTS = {
    "veerg": (["df2_f64", "comb_f64"], ["ads1299", "command", "veerg"]),
    "nctu16": (["average_u16"], ["nctu16"]),
    "modulareeg": ([], ["p2", "p3"]),
    "node": (["cic", "convert_fixed", "df1_q31_ef"], ["command", "node"]),
}
_TIMED_FRAMES = 64
_STATE_SIZE = struct.Struct("<I")


def check_board(
    builder: Builder, case: str, board: VirtualBoard, session: Session, timeout: float
) -> Result:
    """`board` must be fresh. The cost is that of the session's last samples."""
    program, target = board._program, builder.target
    core, protocols = _PARTS[program]
    flags = [f"-I{folder}" for folder in (CORE, PROTOCOLS, BOARDS)]
    flags += [f"-DEEGDSP_NODE_BOARD_CHANNELS={board.channels}"] * (program == "node")
    objects = [
        *(builder.compile_library(CORE / f"eegdsp_{name}.c") for name in core),
        *(builder.compile_library(PROTOCOLS / f"eegdsp_{n}.c", f"-I{CORE}") for n in protocols),
        builder.compile_library(BOARDS / f"eegdsp_{program}_board.c", *flags),
    ]
    name = f"eegdsp_{program}_board"
    alone = builder.link_only(objects, [f"{name}_poll", f"{name}_init"])
    chosen = [f"-DBOARD={name}", f"-DSTART=eegdsp_bench_start_{program}"]
    bench = builder.compile_library(BOARDS / "eegdsp_bench.c", *flags)
    main = builder.compile_library(EMULATED / "board_main.c", *flags, *chosen)
    image = builder.link([*objects, bench, main])

    def run(steps: Session, *, timed: bool = False) -> Run:
        requests = struct.pack("<7i", *board._settings) + _requests(board, steps)
        done = emulate(target, image, requests, builder.folder, timeout=timeout, timed=timed)
        if done.status != 0:
            raise ToolFailure(f"the board refused to start (code {done.status})")
        return done

    output = run(session).output
    (state_size,), actual = _STATE_SIZE.unpack_from(output), output[_STATE_SIZE.size :]
    expected = b"".join(
        board.send(step) if isinstance(step, bytes) else board.sample(step) for step in session
    )
    commands = [step for step in session if isinstance(step, bytes)]
    last = [step for step in session if not isinstance(step, bytes)][-1]
    timed = run([*commands, last[:, : 2 * _TIMED_FRAMES]], timed=True)
    difference = _first_difference(expected, actual)
    return Result(
        target.name,
        case,
        "different" if difference else "equal",
        compared_bytes=len(actual),
        difference=difference,
        cost=timed.cost(target, alone.flash, alone.ram + state_size, last=_TIMED_FRAMES),
    )


def _requests(board: VirtualBoard, session: Session) -> bytes:
    """As board_main.c reads them."""
    parts = []
    for step in session:
        if isinstance(step, bytes):
            letter, rows = "B", np.frombuffer(step, np.uint8)[:, None]
        else:
            letter, rows = "S", board._converter_frames(step).astype("<i4").view(np.uint8)
        parts.append(np.insert(rows, 0, ord(letter), axis=1).tobytes())
    return b"".join(parts)


def _first_difference(expected: bytes, actual: bytes) -> Difference | None:
    if expected == actual:
        return None
    at = next(i for i in range(len(expected) + 1) if expected[i : i + 1] != actual[i : i + 1])
    wanted, got = (data[at : at + 1].hex() or "the end" for data in (expected, actual))
    return Difference("the UART bytes", at, 0, wanted, got)
