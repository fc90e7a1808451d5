"""The built-in suite: every kernel, and every board program against its virtual board."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp import devices
from eegdsp.filters import BiquadCascade, Chain, stage_examples
from eegdsp.firmware._boards import PROGRAMS, VirtualBoard
from eegdsp.firmware._emulate._build import Builder
from eegdsp.firmware._emulate._run import Run, emulate
from eegdsp.firmware._emulate._targets import Target
from eegdsp.firmware._emulate._tools import ToolFailure
from eegdsp.firmware._report import Cost, Difference, Result, compared
from eegdsp.firmware._signals import as_requests
from eegdsp.firmware._sources import BOARDS, CORE, CSRC, EMULATED, PROTOCOLS

CHANNELS = 2
_SEED = 2011

# Commands from the host, and (channels, n) counts, in the order they happen.
Session = list[bytes | NDArray[np.int32]]

_TIMED_FRAMES = 64
_STATE_SIZE = struct.Struct("<I")


def chains() -> dict[str, Chain]:
    """The examples of every kind of stage, with the cascades first."""
    stages = stage_examples(CHANNELS)
    names = sorted(stages, key=lambda name: not isinstance(stages[name], BiquadCascade))
    return {name: Chain(stages[name]) for name in names}


class BoardCase(NamedTuple):
    name: str
    target: Target
    board: VirtualBoard
    session: Session


def command(*values: int) -> bytes:
    return bytes([0x01, 0x02, *values, 0x03])


def boards() -> Iterator[BoardCase]:
    """Fresh boards, with noise that starts at both rails between the commands."""
    rng = np.random.default_rng(_SEED)
    for name, program in PROGRAMS.items():
        device = devices.get(name)
        session: Session = []
        for body, samples in program.suite_steps:
            microvolts = rng.normal(0, 20, (device.channels, samples))
            microvolts[:, :2] = [-1e7, 1e7]
            session += [command(*body) if body else b"", device.to_counts(microvolts)]
        for target in program.suite_targets:
            board = VirtualBoard(device, **program.suite_options)
            yield BoardCase(f"{name} board", target, board, session)


class BoardProgram:
    """The program of a virtual board, built around board_main.c. Each run is from power-on."""

    def __init__(self, builder: Builder, board: VirtualBoard, timeout: float, *flags: str) -> None:
        self._builder, self._board, self._timeout = builder, board, timeout
        program = board._program
        self._name = f"eegdsp_{program.name}_board"
        options = [*(f"-I{folder}" for folder in (CORE, PROTOCOLS, BOARDS)), *program.defines]
        chosen = [f"-DBOARD={self._name}", f"-DSTART=eegdsp_bench_start_{program.name}"]
        build = builder.compile_library
        sources = [CSRC / f"{name.replace('/', '/eegdsp_')}.c" for name in program.sources.split()]
        self._objects = [build(source, f"-I{CORE}") for source in sources]
        self._objects.append(build(BOARDS / f"{self._name}.c", *options, *flags))
        self._with_bench = [*self._objects, build(BOARDS / "eegdsp_bench.c", *options)]
        main = build(EMULATED / "board_main.c", *options, *chosen)
        self._image = builder.link([*self._with_bench, main])

    def uart_bytes(self, session: Session) -> bytes:
        return self._run(session).output[_STATE_SIZE.size :]

    def cost(self, session: Session) -> Cost:
        """Of the session's last samples, after all its commands."""
        commands = [step for step in session if isinstance(step, bytes)]
        last = [step for step in session if not isinstance(step, bytes)][-1]
        run = self._run([*commands, last[:, : 2 * _TIMED_FRAMES]], timed=True)
        alone = self._builder.link_only(self._objects, [f"{self._name}_poll", f"{self._name}_init"])
        ram = alone.ram + _STATE_SIZE.unpack_from(run.output)[0]
        return run.cost(self._builder.target, alone.flash, ram, last=_TIMED_FRAMES)

    def _run(self, session: Session, *, timed: bool = False) -> Run:
        requests = struct.pack("<7i", *self._board._settings)
        for step in session:
            if isinstance(step, bytes):
                requests += as_requests("B", np.frombuffer(step, np.uint8)[:, None])
            else:
                requests += as_requests("S", self._board._converter_frames(step))
        done = emulate(self._image, requests, timeout=self._timeout, timed=timed)
        if done.status != 0:
            raise ToolFailure(f"the board refused to start (code {done.status})")
        return done


def check_board(
    builder: Builder, case: str, board: VirtualBoard, session: Session, timeout: float
) -> Result:
    """`board` must be fresh."""
    program = BoardProgram(builder, board, timeout)
    actual = program.uart_bytes(session)
    expected = b"".join(
        board.send(step) if isinstance(step, bytes) else board.sample(step) for step in session
    )
    difference = _first_difference(expected, actual)
    return compared(builder.target.name, case, len(actual), difference, program.cost(session))


def _first_difference(expected: bytes, actual: bytes) -> Difference | None:
    if expected == actual:
        return None
    at = next(i for i in range(len(expected) + 1) if expected[i : i + 1] != actual[i : i + 1])
    wanted, got = (data[at : at + 1].hex() or "the end" for data in (expected, actual))
    return Difference("the UART bytes", at, 0, wanted, got)
