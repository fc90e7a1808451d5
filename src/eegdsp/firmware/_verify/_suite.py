"""The built-in cases: every kernel of the core, and every board program."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eegdsp import design, devices, filters
from eegdsp.firmware._boards import PROGRAMS, VirtualBoard
from eegdsp.firmware._emulate._targets import Target
from eegdsp.firmware._verify._board_check import Session

CHANNELS = 2
_FS = 250
_SEED = 2011


def chains() -> dict[str, filters.Chain]:
    """The cascades are a second-order high-pass at 1 Hz and a second-order low-pass at 45 Hz."""
    return {name: filters.Chain(stage) for name, stage in _stages()}


def _stages() -> Iterator[tuple[str, filters.Stage]]:
    sos = np.vstack([design.highpass(1, fs=_FS), design.lowpass(45, fs=_FS)])
    for arithmetic in filters.ARITHMETICS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", filters.PrecisionWarning)  # Coarse ones must agree too.
            cascade = filters.BiquadCascade(sos, CHANNELS, arithmetic=arithmetic)
        yield arithmetic, cascade
    for dtype in ("float64", "float32", "int32", "uint16"):
        yield f"average {dtype}", filters.MovingAverage(5, CHANNELS, dtype=dtype)
    taps = np.array([-1201, 2903, 9001, 14_321, 8111, 1777, -2143])
    yield "fir int16", filters.FIR(taps.astype(np.int16), CHANNELS, dtype="int16")
    for dtype in ("float64", "float32"):
        yield f"fir {dtype}", filters.FIR(taps / taps.sum(), CHANNELS, dtype=dtype)
        yield f"comb {dtype}", filters.CombNotch(50, CHANNELS, fs=_FS, dtype=dtype)
        yield f"rc {dtype}", filters.RCHighpass(1, CHANNELS, fs=_FS, dtype=dtype)
    yield "cic", filters.CICDecimator(4, CHANNELS, order=3)
    for source, dtype in [("float64", "int32"), ("int32", "float32"), ("int16", "int32")]:
        options = {"scale": [0.0223517, -70001.3], "offset": [0.5, -512.25]}
        stage = filters.Convert(CHANNELS, **options, input_dtype=source, dtype=dtype)
        yield f"convert {source} to {dtype}", stage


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
        for order, samples in program.suite_steps:
            microvolts = rng.normal(0, 20, (device.channels, samples))
            microvolts[:, :2] = [-1e7, 1e7]
            session += [command(*order) if order else b"", device.to_counts(microvolts)]
        for target in program.suite_targets:
            board = VirtualBoard(device, **program.suite_options)
            yield BoardCase(f"{name} board", target, board, session)
