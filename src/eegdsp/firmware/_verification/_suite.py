"""The built-in cases: every kernel of the core, and every board program."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegdsp import design, devices
from eegdsp.filters import (
    FIR,
    BiquadCascade,
    Chain,
    CICDecimator,
    CombNotch,
    Convert,
    MovingAverage,
    PrecisionWarning,
    RCHighpass,
)
from eegdsp.filters._base import Stage
from eegdsp.filters._quantise import ARITHMETICS
from eegdsp.firmware._boards._virtual_board import VirtualBoard
from eegdsp.firmware._emulation._targets import ATMEGA8, MSP430_OF_NCTU16, TARGETS, Target
from eegdsp.firmware._verification._board_check import Session

CHANNELS = 2
_FS = 250
_SEED = 2011


def chains() -> dict[str, Chain]:
    """The cascades are a second-order high-pass at 1 Hz and a second-order low-pass at 45 Hz."""
    return {name: Chain(stage) for name, stage in _stages()}


def _stages() -> Iterator[tuple[str, Stage]]:
    sos = np.vstack([design.highpass(1, fs=_FS), design.lowpass(45, fs=_FS)])
    for arithmetic in ARITHMETICS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PrecisionWarning)  # Coarse or not, the bits must agree.
            cascade = BiquadCascade(sos, CHANNELS, arithmetic=arithmetic)
        yield arithmetic, cascade
    for dtype in ("float64", "float32", "int32", "uint16"):
        yield f"average {dtype}", MovingAverage(5, CHANNELS, dtype=dtype)
    taps = np.array([-1201, 2903, 9001, 14_321, 8111, 1777, -2143])
    yield "fir int16", FIR(taps.astype(np.int16), CHANNELS, dtype="int16")
    for dtype in ("float64", "float32"):
        yield f"fir {dtype}", FIR(taps / taps.sum(), CHANNELS, dtype=dtype)
        yield f"comb {dtype}", CombNotch(50, CHANNELS, fs=_FS, dtype=dtype)
        yield f"rc {dtype}", RCHighpass(1, CHANNELS, fs=_FS, dtype=dtype)
    yield "cic", CICDecimator(4, CHANNELS, order=3)
    for source, dtype in [("float64", "int32"), ("int32", "float32"), ("int16", "int32")]:
        options = {"scale": [0.0223517, -70001.3], "offset": [0.5, -512.25]}
        stage = Convert(CHANNELS, **options, input_dtype=source, dtype=dtype)
        yield f"convert {source} to {dtype}", stage


class BoardCase(NamedTuple):
    name: str
    target: Target
    board: VirtualBoard
    session: Session


def command(*values: int) -> bytes:
    return bytes([0x01, 0x02, *values, 0x03])


def boards() -> Iterator[BoardCase]:
    """Fresh boards. Each session ends in the busiest mode, which is the one that is timed."""
    rng = np.random.default_rng(_SEED)

    def signal(name: str, samples: int) -> NDArray[np.int32]:
        device = devices.get(name)
        microvolts = rng.normal(0, 20, (device.channels, samples))
        microvolts[:, :2] = [-1e7, 1e7]
        return device.to_counts(microvolts)

    veerg: list[bytes | NDArray[np.int32]] = []
    orders = [[0x10], [0x11], [0x20], [0x24], [0x30, 0x3D], [0x31, 0x04], [0x32, 0x30], [0x21]]
    orders += [[0x12], [0x13], [0x11], [0x26], [0x22], [0x24], [0x33, 0xFF]]
    for order in orders:
        veerg += [command(*order), signal("veerg", 12)]
    veerg += [command(0x20), signal("veerg", 128)]
    yield BoardCase("veerg board", TARGETS["mips32"], VirtualBoard("veerg"), veerg)

    nctu16 = [signal("nctu16", 128)]
    yield BoardCase("nctu16 board", MSP430_OF_NCTU16, VirtualBoard("nctu16"), nctu16)

    for name in ("modulareeg", "modulareeg-p3"):
        board = VirtualBoard(name, calibration_wave=True)
        yield BoardCase(f"{name} board", ATMEGA8, board, [signal(name, 300)])

    node: list[bytes | NDArray[np.int32]] = []
    orders = [[0x11], [0x44], [0x45], [0x41, 2], [0x43, 5], [0x41, 0], [0x40, 6], [0x42, 2]]
    for order in orders:
        node += [command(*order), signal("node", 200)]
    for name in ("cortex-m0plus", "cortex-m4f"):
        board = VirtualBoard("node", offset=-3000, gain_error=0.02)
        yield BoardCase("node board", TARGETS[name], board, node)
