"""Helpers for the tests on emulated CPUs."""

import numpy as np
import pytest

from eegdsp import Frames
from eegdsp.firmware._emulate._run import emulate
from eegdsp.firmware._emulate._targets import TARGETS
from eegdsp.firmware._sources import CORE, EMULATED, EXPORT, PROTOCOLS

ALL_TARGETS = list(TARGETS)
TIMEOUT = 120
INCLUDES = [f"-I{folder}" for folder in (CORE, EXPORT, PROTOCOLS, EMULATED)]

on_every_target = pytest.mark.parametrize("target", ALL_TARGETS)
# For what depends on the emulator and the instruction set, but not on the CPU within it.
on_every_emulator = pytest.mark.parametrize(
    "target", list({target.emulator: name for name, target in TARGETS.items()}.values())
)


def supports(target, dtype):
    lacks = {"avr": ["float64"], "msp430": ["float32", "float64"]}
    return np.dtype(dtype).name not in lacks.get(target, [])


def build_all(builder, sources, *flags):
    """In one call of the compiler, where that can link."""
    if builder.target.linker:
        return builder.link([builder.compile(source, *flags) for source in sources])
    return builder.link([*flags, *sources])


def build_c(builder, text):
    source = builder.folder / "test.c"
    source.write_text(f'#include "port.h"\n{text}\n')
    return build_all(builder, [source], *INCLUDES)


def run_c(builder, text, data=b"", *, timeout=TIMEOUT, timed=False):
    return emulate(build_c(builder, text), data, timeout=timeout, timed=timed)


def decode(decoder, data):
    return Frames.concatenate([decoder.feed(data), decoder.flush()])
